# What files that are written for SonataFlow rely on, beyond the specification.
cases:
  - name: an event action with no result only sends, and an event with no data carries the action's
    definition:
      events: [{name: e, type: e, source: null}]
      states:
        - name: A
          type: operation
          actions:
            - eventRef: {triggerEventRef: e}
            - {eventRef: {triggerEventRef: e}, actionDataFilter: {fromStateData: .order}}
            - eventRef: {triggerEventRef: e, data: {}}
          end: "true"
    input: {order: {id: 7}}
    expect:
      produced: [{type: e, data: {order: {id: 7}}}, {type: e, data: {id: 7}}, {type: e, data: {}}]
      output: {order: {id: 7}}
      at: 0

  - name: a custom function with no arguments gets the data, and only as a body
    definition:
      functions:
        - {name: post, type: custom, operation: "rest:post:http://shop.test/a"}
        - {name: get, type: custom, operation: "rest:get:http://shop.test/b"}
        - {name: java, type: custom, operation: "service:Shop::buy"}
      states: [{name: A, type: operation, actions: [{functionRef: post}, {functionRef: get}, {functionRef: java}], end: true}]
    bindings: {java: {http: {url: "http://shop.test/c"}}}
    input: &data {id: 7, QUERY_admin: true}
    expect:
      calls:
        - {function: post, url: "http://shop.test/a", body: *data}
        - {function: get, url: "http://shop.test/b"}
        - {function: java, arguments: *data}
      output: *data

  - name: an argument called body is a member of the body like any other
    definition:
      functions: [{name: comment, type: custom, operation: "rest:post:http://forum.test/{id}"}]
      states: [{name: A, type: operation, actions: [{functionRef: {refName: comment, arguments: {id: 7, body: Hello}}}], end: true}]
    expect: {calls: [{function: comment, url: "http://forum.test/7", body: {body: Hello}}], output: {}}

  - name: jq in brackets needs no braces if it reads the data
    definition:
      states:
        - name: A
          type: operation
          actions:
            - functionRef:
                refName: f
                arguments: {list: "[ . ]", object: "{m: .n}", sum: "(.n + 1) * 2", json: '{"host": "a.test"}', note: "[1] Done."}
          end: true
    input: {n: 1}
    expect:
      calls: [{function: f, arguments: {list: [{n: 1}], object: {m: 1}, sum: 4, json: '{"host": "a.test"}', note: "[1] Done."}}]
      output: {n: 1}

  - name: a switch with no default takes the condition that is met
    definition: &switch
      states: [{name: A, type: switch, dataConditions: [{condition: .n == 1, end: true}, {condition: .n == 2, end: true}]}]
    input: {n: 2}
    expect: {output: {n: 2}}

  - name: a switch with no default fails when none is
    definition: *switch
    input: {n: 3}
    expect: {error: {name: NoConditionMet}}

  - name: a switch with no default fails when no event comes in time
    definition:
      events: [{name: e, type: e}]
      states: [{name: A, type: switch, timeouts: {eventTimeout: PT5S}, eventConditions: [{eventRef: e, end: true}]}]
    expect: {error: {name: NoConditionMet}, at: 5}

  - name: Java's RuntimeException stands for any error
    definition:
      errors: [{name: Any, code: java.lang.RuntimeException}]
      states:
        - {name: A, type: operation, actions: [{functionRef: f}], onErrors: [{errorRef: Any, transition: B}], end: true}
        - {name: B, type: inject, stateDataFilter: {output: "{caught: true}"}, end: true}
    replies: {f: [{status: 400}]}
    expect: {calls: [{function: f}], output: {caught: true}}
