shared:
  - &events [{name: a, type: a, source: test}, {name: b, type: b, source: test}]
  - &first {name: First, type: inject, transition: Wait}
  - &both {name: Wait, type: event, exclusive: false, timeouts: {eventTimeout: PT10S}, onEvents: [{eventRefs: [a, b], actions: [{functionRef: f}]}], end: true}

cases:
  - name: event filters choose what is kept and where
    definition:
      events: [{name: a, type: a}, {name: b, type: b}, {name: c, type: c, dataOnly: false, correlation: [{contextAttributeName: orderId}]}]
      states:
        - *first
        - name: Wait
          type: event
          exclusive: false
          end: true
          onEvents:
            - {eventRefs: [a], eventDataFilter: {data: "${ .who }", toStateData: "${ .a }"}}
            - {eventRefs: [b], eventDataFilter: {useData: false}}
            - {eventRefs: [c], eventDataFilter: {data: "{orderId, source, data}"}}
    events:
      - {at: 1, type: b, data: {b: 1}}
      - {at: 2, type: a, data: {who: Ada, noise: 1}}
      - {at: 3, type: c, attributes: {orderid: "7"}, data: [1]}
    expect: {output: {a: Ada, orderId: "7", source: test, data: [1]}, at: 3}

  - name: a correlation takes its value from the data, an expression, a constant or the first event
    definition:
      events:
        - {name: a, type: a, correlation: [{contextAttributeName: order}, {contextAttributeName: shop, contextAttributeValue: "${ .at.shop }"}]}
        - {name: b, type: b, correlation: &late [{contextAttributeName: van}, {contextAttributeName: lane, contextAttributeValue: fast}]}
        - {name: c, type: c, correlation: *late}
      states: [*first, {name: Wait, type: event, exclusive: false, onEvents: [{eventRefs: [a, b, c]}], stateDataFilter: {output: .got}, end: true}]
    input: {order: 7, at: {shop: s}}
    events:
      - {at: 1, type: a, attributes: {order: "8", shop: s}, data: {got: [1]}}
      - {at: 2, type: a, attributes: {order: "7", shop: t}, data: {got: [2]}}
      - {at: 3, type: a, attributes: {order: "7", shop: s}, data: {got: [3]}}
      - {at: 4, type: b, attributes: {van: v, lane: slow}, data: {got: [4]}}
      - {at: 5, type: b, attributes: {van: w, lane: fast}, data: {got: [5]}}
      - {at: 6, type: c, attributes: {van: v, lane: fast}, data: {got: [6]}}
      - {at: 7, type: c, attributes: {van: w, lane: fast}, data: {got: [7]}}
    expect: {output: [3, 5, 7]}

  - name: an event state that times out moves on with the events that it has, and no actions
    definition: {events: *events, states: [*first, *both]}
    events: [{at: 6, type: a, data: {a: 1}}]
    expect: {output: {a: 1}, at: 10}

  - name: a start state's timeout runs between its events
    definition: {events: *events, states: [*both]}
    startedBy: itself
    events: [{at: 20, type: a, data: {a: 1}}, {at: 40, type: a, data: {a: 2}}, {at: 45, type: b}]
    expect: {calls: [{function: f, at: 45}], output: {a: 2}}

  - name: an exclusive start state ignores its timeout
    definition: {events: *events, timeouts: {eventTimeout: PT1S}, states: [{name: Wait, type: event, onEvents: [{eventRefs: [a]}], end: true}]}
    expect: {phase: Waiting}

  - name: events that a kept instance leaves behind start the next one
    definition:
      keepActive: true
      timeouts: {workflowExecTimeout: {duration: PT10S, runBefore: Report}}
      events: *events
      states:
        - {name: Wait, type: event, onEvents: [{eventRefs: [a, b], eventDataFilter: {toStateData: .got}}], end: true}
        - {name: Report, type: sleep, duration: PT5S, stateDataFilter: {output: .got}, end: true}
    startedBy: itself
    events:
      - {at: 1, type: a, data: [1]}
      - {at: 2, type: b, data: [2]}
      - {at: 12, type: b, data: [3]}
      - {at: 13, type: a, data: [4]}
      - {at: 17, type: a, data: [5]}
      - {at: 60, type: a, data: [6]}
    expect: {instances: [{output: [1, 2], at: 16}, {output: [3, 4, 5], at: 31}, {output: [6], at: 75}]}

  - name: a callback keeps an event that comes before the reply
    definition: {events: *events, states: [{name: A, type: callback, action: {functionRef: f}, eventRef: a, end: true}]}
    events: [{at: 1, type: a, data: {n: event}}]
    replies: {f: [{result: {n: reply, f: 1}, after: 5}]}
    expect: {calls: [{function: f}], output: {n: event, f: 1}, at: 5}

  - name: a callback's state timeout moves on while it waits, past a handler of any error
    definition:
      events: *events
      errors: [{name: Any, code: "*"}]
      states:
        - &callback {name: A, type: callback, action: {functionRef: f}, eventRef: a, timeouts: {stateExecTimeout: PT9S}, onErrors: [{errorRef: Any, transition: B}], end: true}
        - &b {name: B, type: inject, stateDataFilter: {output: .error.name}, end: true}
    replies: {f: [{result: {f: 1}, after: 5}]}
    expect: {calls: [{function: f}], output: {f: 1}, at: 9}

  - name: a callback's state timeout is an error while its action runs
    definition: {events: *events, errors: [{name: Any, code: "*"}], states: [*callback, *b]}
    replies: {f: [{after: 50}]}
    expect: {calls: [{function: f, cancelled: true}], output: TimeoutError, at: 9}

  - name: a handler that names the timeout takes it
    definition: {events: *events, errors: [{name: Any, code: TimedOut}], states: [*callback, *b]}
    expect: {calls: [{function: f}], output: TimeoutError, at: 9}

  - name: an event action that gets no result times out
    definition:
      events: *events
      timeouts: {actionExecTimeout: PT1S}
      states:
        - name: A
          type: operation
          end: true
          actions: [{eventRef: {triggerEventRef: a, resultEventRef: b, resultEventTimeout: PT7S, data: {n: "${ .n }"}, contextAttributes: {orderId: .n}}}]
    input: {n: 3}
    expect: {produced: [{type: a, orderid: "3", data: {n: 3}}], error: {name: TimeoutError}, at: 7}

  - name: an asynchronous event action waits for no result
    definition:
      events: *events
      states: [{name: A, type: operation, actions: [{eventRef: {triggerEventRef: a, invoke: async}}], end: true}]
    expect: {produced: [{type: a, data: {}}], output: {}, at: 0}

  - name: a transition produces its events in order, from the state's output
    definition:
      events: *events
      states:
        - name: A
          type: inject
          stateDataFilter: {output: "{n: 5}"}
          transition: {nextState: second, produceEvents: [{eventRef: b, data: "${ .n }"}, {eventRef: a, data: {n: "${ .n }"}}]}
        - {name: B, id: second, type: inject, end: true}
    expect: {produced: [{type: b, data: 5}, {type: a, data: {n: 5}}], output: {n: 5}}

  - name: a cron ticks in its zone until it is no longer valid
    definition:
      start: {stateName: A, schedule: {cron: {expression: "0 22,23 * * *", validUntil: "2027-01-05T22:30:00"}, timezone: Asia/Tokyo}}
      states: &tick [{name: A, type: inject, end: true}]
    startedBy: itself
    until: 100000
    expect: {instances: [{output: {}, at: 3600}, {output: {}, at: 7200}, {output: {}, at: 90000}]}

  - name: an interval ticks from its start
    definition: {start: {stateName: A, schedule: {interval: "R/2027-01-04T12:30:00Z/PT20M"}}, states: *tick}
    startedBy: itself
    expect: {instances: [{output: {}, at: 1800}, {output: {}, at: 3000}]}
