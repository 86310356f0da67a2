# stepwell test examples/orders
files: [../workflow.yaml]

shared:
  - &order
    order: {id: 17, items: [{sku: tea, count: 2, cents: 450}, {sku: pot, count: 1, cents: 3300}]}
  - &reserved {result: {reservation: R-17}}
  - &invoiced {result: {invoice: {cents: 4200, text: "Invoice 17: 42.00 EUR"}}, after: 2}
  - &released {result: {result: {status: released, reservation: R-17}}}

cases:
  - name: a paid order is shipped
    input: *order
    replies: {reserveStock: [*reserved], renderInvoice: [*invoiced]}
    events:
      - {at: 60, type: shop.payment, source: payments, attributes: {orderid: "17"}, data: {payment: {cents: 4200}}}
    expect:
      path: [Reserve, Invoice, CheckPayment, Ship]
      calls:
        - {function: reserveStock, method: POST, url: "http://orders-stock:8080/reserve"}
        - {function: renderInvoice, arguments: *order}
      output: {result: {status: shipped, reservation: R-17, invoice: "Invoice 17: 42.00 EUR"}}
      at: 60

  - name: another order's payment is not taken, and the stock is released after a day
    input: *order
    replies: {reserveStock: [*reserved], renderInvoice: [*invoiced], releaseStock: [*released]}
    events:
      - {at: 60, type: shop.payment, source: payments, attributes: {orderid: "71"}, data: {payment: {cents: 4200}}}
    expect:
      calls:
        - {function: reserveStock}
        - {function: renderInvoice}
        - {function: releaseStock, arguments: {reservation: R-17}, at: 86402}
      output: {result: {status: released, reservation: R-17}}

  - name: a stock service that is down is tried again, ever less often
    input: *order
    replies: {reserveStock: [{status: 503}, {status: 503}, *reserved], renderInvoice: [*invoiced]}
    until: 3600
    expect:
      calls:
        - {function: reserveStock, at: 0}
        - {function: reserveStock, at: 2}
        - {function: reserveStock, at: 6}
        - {function: renderInvoice}
      phase: Waiting

  - name: an order that is out of stock fails at once
    input: *order
    replies: {reserveStock: [{status: 409, result: {name: OutOfStock, message: not enough pot}}]}
    expect:
      calls: [{function: reserveStock}]
      error: {name: OutOfStock, state: Reserve, message: pot}
