# stepwell run workflow.yaml --input @order.json --event payment.json --jobs process
document:
  dsl: '1.0.3'
  namespace: shop
  name: checkout
  version: '1.0.0'
  summary: Waits a day for an order to be paid in full, and prints its receipt.
input:
  schema:
    document:
      type: object
      required: [id, items]
do:
  - price:
      set:
        id: ${ .id }
        cents: ${ [.items[] | .count * .cents] | add }
  - collect:
      try:
        - awaitPayment:
            listen:
              to:
                one:
                  with:
                    type: shop.payment
                    data: ${ .cents >= $input.cents }
                  correlate:
                    order: {from: .orderid, expect: '${ .id }'}
            timeout:
              after: {days: 1}
            output:
              as: $input
      catch:
        errors:
          with: {type: 'https://serverlessworkflow.io/spec/1.0.0/errors/timeout'}
        do:
          - giveUp:
              set: {status: unpaid}
              then: end
  - printReceipt:
      run:
        script:
          language: python
          arguments: ['${ .id }', '${ .cents }']
          code: |
            import sys
            print(f"Order {sys.argv[1]}: {int(sys.argv[2]) / 100:.2f} EUR")
      output:
        as: '{status: "paid", receipt: .}'
