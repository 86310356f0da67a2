shared:
  - &slow [{name: Slow, type: sleep, duration: PT1M, end: true}]
  - &pets
    openapi: 3.0.3
    servers: [{url: "http://pets.test/v1"}]
    paths:
      /pets/{id}:
        get: {operationId: getPet, parameters: [{name: id, in: path, required: true}]}

cases:
  - name: an action sleeps before and after, unless its condition skips it
    definition:
      states:
        - name: A
          type: operation
          end: true
          actions:
            - {functionRef: f, sleep: {before: PT2S, after: PT3S}}
            - {functionRef: g, sleep: {before: PT1M}, condition: "${ .done | not }"}
            - {functionRef: h, condition: "${ .done }"}
    replies: {f: [{result: {done: true}}]}
    expect: {calls: [{function: f, at: 2}, {function: h, at: 5}], output: {done: true}}

  - name: an asynchronous call holds up only the end, and its error is only logged
    definition:
      states:
        - {name: A, type: operation, actions: [{functionRef: {refName: f, invoke: async}}, {functionRef: g}], transition: B}
        - {name: B, type: operation, actions: [{functionRef: h}], end: {terminate: true}}
    replies: {f: [{error: Broken, after: 30}], g: [{after: 1}]}
    expect:
      calls: [{function: f, at: 0}, {function: g, at: 0}, {function: h, at: 1}]
      logs: ['warn: the asynchronous action "f" has failed: Broken: it failed']
      output: {}
      at: 30

  - name: each iteration may leave a call running
    definition:
      states: [{name: A, type: foreach, inputCollection: "[1, 2]", mode: sequential, actions: [{functionRef: {refName: f, invoke: async, arguments: {n: .item}}}], end: true}]
    replies: {f: [{after: 30}]}
    expect: {calls: [{function: f, arguments: {n: 1}, at: 0}, {function: f, arguments: {n: 2}, at: 0}], output: {}, at: 30}

  - name: an asynchronous subflow ends with its parent
    definition:
      states:
        - {name: A, type: operation, actions: [{subFlowRef: {workflowId: sub, invoke: async}}], transition: B}
        - {name: B, type: sleep, duration: PT5S, end: true}
    others: [{id: sub, states: *slow}]
    expect: {children: [{phase: Cancelled, at: 5}], output: {}, at: 5}

  - name: a subflow is chosen by its version
    definition: {states: [{name: A, type: operation, actions: [{subFlowRef: {workflowId: sub, version: "2"}}], end: true}]}
    others:
      - {id: sub, version: "1", states: [{name: S, type: inject, data: {v: 1}, end: true}]}
      - {id: sub, version: "2", states: [{name: S, type: inject, data: {v: 2}, end: true}]}
    expect: {children: [{output: {v: 2}}], output: {v: 2}}

  - name: a subflow waits for its version to be applied
    definition: {states: [{name: A, type: operation, actions: [{subFlowRef: {workflowId: sub, version: "2"}}], end: true}]}
    others: [{id: sub, version: "1", states: *slow}]
    expect: {phase: Running}

  - name: continueAs compensates, produces, and then starts afresh with its own timeout
    definition:
      events: [{name: bye, type: bye}]
      states:
        - {name: Which, type: switch, dataConditions: [{condition: .again, transition: Slow}], defaultCondition: {transition: A}}
        - name: A
          type: inject
          compensatedBy: Undo
          end:
            compensate: true
            produceEvents: [{eventRef: bye, data: .}]
            continueAs: {workflowId: main, data: {again: true}, workflowExecTimeout: PT5S}
        - {name: Undo, type: inject, usedForCompensation: true, data: {undone: true}}
        - {name: Slow, type: sleep, duration: PT1M, end: true}
    expect:
      path: [Which, A, Undo, bye, Which, Slow]
      produced: [{type: bye, data: {undone: true}}]
      error: {name: TimeoutError}
      at: 5

  - name: a parent gets the output of the last execution that its subflow continues as
    definition: {states: [{name: A, type: operation, actions: [{subFlowRef: one}], end: true}]}
    others:
      - {id: one, states: [{name: S, type: inject, data: {one: 1}, end: {continueAs: two}}]}
      - {id: two, states: [{name: S, type: inject, data: {two: 2}, end: {continueAs: {workflowId: three, data: "del(.one)"}}}]}
      - {id: three, states: [{name: S, type: inject, data: {three: 3}, end: true}]}
    expect:
      children: [{workflow: one, output: &last {two: 2, three: 3}}, {workflow: three, output: *last}, {workflow: two, phase: Succeeded}]
      output: *last

  - name: an OpenAPI operation is called with its auth definition
    definition:
      secrets: [login, TOKEN]
      auth:
        - {name: basic, properties: {username: ada, password: "${ $SECRETS.login.password }"}}
        - {name: whole, scheme: basic, properties: "${ $SECRETS.login }"}
        - {name: bearer, scheme: bearer, properties: "${ $SECRETS.TOKEN }"}
      functions:
        - {name: a, operation: "http://pets.test/api.json#getPet", authRef: basic}
        - {name: b, operation: "http://pets.test/api.json#getPet", authRef: whole}
        - {name: c, operation: "http://pets.test/api.json#getPet", authRef: bearer}
      states:
        - name: A
          type: operation
          actions: [{functionRef: {refName: a, arguments: &id {id: a/b}}}, {functionRef: {refName: b, arguments: *id}}, {functionRef: {refName: c, arguments: *id}}]
          end: true
    downloads: {"http://pets.test/api.json": *pets}
    secrets: {login: {username: bob, password: sesame}, token: {token: t-12345}}
    replies: {a: [{result: {name: Rex}}]}
    expect:
      calls: [{function: a, method: GET, url: "http://pets.test/v1/pets/a%2Fb"}, {function: b}, {function: c}]
      output: {name: Rex}

  - name: a binding replaces any function, and needs no document
    definition:
      functions:
        - {name: a, operation: "absent.json#getPet"}
        - {name: b, type: rpc, operation: "file://users.proto#Users#List"}
        - {name: c, type: custom, operation: "service:java:com.acme.Shop::buy", metadata: {tier: gold}}
      states:
        - {name: A, type: operation, actions: [{functionRef: a}, {functionRef: b}, {functionRef: {refName: c, arguments: {n: 1}}}], end: true}
    bindings: {a: {http: {url: "http://a.test/"}}, b: {http: {url: "http://b.test/"}}, c: {job: {image: shop}}}
    replies: {c: [{result: {bought: 1}}]}
    expect:
      calls: [{function: a, url: "http://a.test/"}, {function: b, url: "http://b.test/"}, {function: c, arguments: {n: 1}, metadata: {tier: gold}}]
      output: {bought: 1}

  - name: a custom function with no binding fails
    definition:
      functions: [{name: c, type: custom, operation: "knative:shop"}]
      states: [{name: A, type: operation, actions: [{functionRef: c}], end: true}]
    expect: {error: {name: FunctionNotBound}}

  - name: sysout writes to the log
    definition:
      functions: [{name: say, type: custom, operation: sysout}, {name: warn, type: custom, operation: "sysout:WARN"}]
      states:
        - name: A
          type: operation
          actions: [{functionRef: {refName: say, arguments: {message: '"Data is \(.)"'}}}, {functionRef: {refName: warn, arguments: {message: Mind the gap}}}]
          end: true
    input: {n: 1}
    expect: {logs: ['info: Data is {"n":1}', "warn: Mind the gap"], output: {n: 1}}

  - name: rest with a method and a path sorts its arguments
    definition:
      functions:
        - {name: post, type: custom, operation: "rest:post:/numbers/{by}/sum"}
        - {name: get, type: custom, operation: "rest:get:http://rooms.test:8080/t/{room}?unit={unit}&v=1"}
      states:
        - name: A
          type: operation
          end: true
          actions:
            - functionRef: {refName: post, arguments: {by: 3, numbers: [1, 2], HEADER_X-Team: shop, QUERY_dry: true}}
            - functionRef: {refName: get, arguments: {room: a b, unit: c&d, page: 2}}
    bindings: {post: {http: {url: "http://maths.test/api"}}}
    replies: {post: [{result: 9}]}
    expect:
      calls:
        - {function: post, method: POST, url: "http://maths.test/api/numbers/3/sum?dry=true", headers: {X-Team: shop}, body: {numbers: [1, 2]}}
        - {function: get, method: GET, url: "http://rooms.test:8080/t/a%20b?unit=c%26d&v=1&page=2"}
      output: {response: 9}

  - name: a GraphQL field is called with its arguments as literals
    definition: &graphql
      functions: [{name: pet, type: graphql, operation: "http://pets.test/graphql#mutation#createPet"}]
      states:
        - name: A
          type: operation
          actions: [{functionRef: {refName: pet, arguments: {pet: "${ .pet }"}, selectionSet: "{ id, age(in: ${ .unit }) }"}}]
          end: true
    input: {pet: {name: 'Rex") { x }', tags: [1, null]}, unit: years}
    replies: {pet: [{result: {data: {createPet: {id: 4}}}}]}
    expect:
      calls:
        - function: pet
          url: http://pets.test/graphql
          body: {query: 'mutation { createPet(pet: {name: "Rex\") { x }", tags: [1, null]}) { id, age(in: "years") } }'}
      output: {pet: {name: 'Rex") { x }', tags: [1, null]}, unit: years, createPet: {id: 4}}

  - name: a GraphQL error is named for its code
    definition: *graphql
    replies: {pet: [{result: {data: null, errors: [{message: No such pet, extensions: {code: NOT_FOUND}}]}}]}
    expect: {calls: [{function: pet}], error: {name: NOT_FOUND, message: No such pet}}

  - name: a key of the data cannot become part of a GraphQL query
    definition: *graphql
    input: {pet: {"a: 1) { x": 1}}
    expect: {error: {name: InvalidRequest, message: cannot be a name in GraphQL}}

  - name: a GraphQL enum is written bare
    definition: *graphql
    input: {pet: {kind: {$enum: DOG}}, unit: {$enum: YEARS}}
    replies: {pet: [{result: {data: {}}}]}
    expect:
      calls: [{function: pet, body: {query: "mutation { createPet(pet: {kind: DOG}) { id, age(in: YEARS) } }"}}]
      output: {pet: {kind: {$enum: DOG}}, unit: {$enum: YEARS}}

  - name: an enum cannot become another part of a GraphQL query
    definition: *graphql
    input: {pet: {$enum: "DOG) { x"}}
    expect: {error: {name: InvalidRequest, message: cannot be a name in GraphQL}}
