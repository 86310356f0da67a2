apiVersion: stepwell.dev/v1
kind: Workflow
metadata:
  name: orders
spec:
  definition:
    id: orders
    name: Orders
    description: Reserve stock, render an invoice, wait for the payment, then ship or release.
    functions:
      - {name: reserveStock, resource: "http://orders-stock:8080/reserve"}
      - {name: releaseStock, resource: "http://orders-stock:8080/release"}
      - {name: renderInvoice}
    events:
      - name: Payment
        type: shop.payment
        source: payments
        correlation:
          - {contextAttributeName: orderid, contextAttributeValue: "{{ $.order.id }}"}
    states:
      - name: Reserve
        type: operation
        start: {kind: default}
        actions:
          - functionRef:
              refName: reserveStock
              parameters: {order: "{{ $.order.id }}", items: "{{ $.order.items }}"}
            timeout: PT30S
        retry:
          - expression: "{{ $.errors[?(@.name != 'OutOfStock')] }}"
            interval: PT2S
            multiplier: PT2S
            maxAttempts: 10
        transition: {nextState: Invoice}

      - name: Invoice
        type: callback
        action:
          functionRef:
            refName: renderInvoice
            parameters: {order: "{{ $.order }}"}
        eventRef: Payment
        eventDataFilter: {dataOutputPath: "{{ $.data.payment }}"}
        timeout: P1D
        transition: {nextState: CheckPayment}

      - name: CheckPayment
        type: switch
        dataConditions:
          - condition: "{{ $[?(@.payment.cents >= @.invoice.cents)] }}"
            transition: {nextState: Ship}
        default: {nextState: Release}

      - name: Ship
        type: inject
        data:
          result: {invoice: "{{ $.invoice.text }}", reservation: "{{ $.reservation }}", status: shipped}
        stateDataFilter: {dataOutputPath: "{{ $.result }}"}
        end: {kind: default}

      - name: Release
        type: operation
        actions:
          - functionRef:
              refName: releaseStock
              parameters: {reservation: "{{ $.reservation }}"}
        stateDataFilter: {dataOutputPath: "{{ $.result }}"}
        end: {kind: default}

  functions:
    renderInvoice:
      job:
        image: python:3.12-slim
        command:
          - python
          - -c
          - |
            import json, os, time
            order = json.loads(os.environ["STEPWELL_INPUT"])["order"]
            cents = sum(item["count"] * item["cents"] for item in order["items"])
            time.sleep(2)  # Long enough to watch.
            text = f"Invoice {order['id']}: {cents / 100:.2f} EUR"
            print(json.dumps({"invoice": {"cents": cents, "text": text}}))
