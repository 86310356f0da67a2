# Books a trip, and gives the room back if the payment fails.
#   stepwell test examples/sw-0.8
id: trip
version: "1.0"
specVersion: "0.8"
constants: {nightCents: 9000}
functions:
  - {name: bookRoom, operation: "specs/hotel.yaml#bookRoom"}
  - {name: cancelRoom, operation: "specs/hotel.yaml#cancelRoom"}
  - {name: charge, type: custom, operation: "rest:post:http://billing:8080/charges"}
  - {name: price, type: expression, operation: ".nights * $CONST.nightCents"}
  - {name: log, type: custom, operation: "sysout:INFO"}
events:
  - {name: Confirmed, type: hotel.confirmed, source: hotel, correlation: [{contextAttributeName: booking}]}
errors:
  - {name: Busy, code: 503}
  - {name: Declined, code: 402}
retries:
  - {name: patient, delay: PT2S, multiplier: 2, jitter: 0.1, maxAttempts: 3}
states:
  - name: Book
    type: operation
    actions:
      - functionRef: {refName: bookRoom, arguments: {guest: "${ .guest }", nights: "${ .nights }"}}
        retryRef: patient
        retryableErrors: [Busy]
    compensatedBy: Cancel
    transition: AwaitHotel
  - name: AwaitHotel
    type: switch
    timeouts: {eventTimeout: PT1H}
    eventConditions: [{eventRef: Confirmed, transition: Pay}]
    defaultCondition: {end: {compensate: true}}
  - name: Pay
    type: operation
    actions:
      - functionRef: {refName: charge, arguments: {cents: "${ fn:price }"}}
      - functionRef: {refName: log, arguments: {message: "${ .guest } has paid for ${ .booking }"}}
    onErrors: [{errorRef: Declined, end: {compensate: true}}]
    stateDataFilter: {output: "${ {booking, receipt} }"}
    end: true
  - name: Cancel
    type: operation
    usedForCompensation: true
    actions:
      - functionRef: {refName: cancelRoom, arguments: {id: "${ .booking }"}}
    stateDataFilter: {output: "${ {cancelled: .booking} }"}
