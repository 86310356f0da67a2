# stepwell test examples/sw-1.0
files: [workflow.yaml]

shared:
  - &order {id: 17, items: [{count: 2, cents: 450}]}

cases:
  - name: a paid order gets its receipt
    input: *order
    events: [{at: 60, type: shop.payment, attributes: {orderid: "17"}, data: {cents: 900}}]
    replies: {printReceipt: [{result: "Order 17: 9.00 EUR"}]}
    expect:
      calls: [{function: printReceipt, arguments: {arguments: [17, 900]}}]
      output: {status: paid, receipt: "Order 17: 9.00 EUR"}

  - name: too small a payment does not count
    input: *order
    events: [{at: 60, type: shop.payment, attributes: {orderid: "17"}, data: {cents: 899}}]
    expect: {output: {status: unpaid}, at: 86400}
