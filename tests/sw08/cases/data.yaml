cases:
  - name: state filters select, and one that selects nothing does not filter
    definition:
      states:
        - {name: A, type: inject, data: {b: 2}, stateDataFilter: {input: "${ {a} }", output: "${ .absent }"}, transition: B}
        - {name: B, type: inject, stateDataFilter: {output: "{sum: (.a + .b), keys: keys}"}, end: true}
    input: {a: 1, noise: 0}
    expect: {output: {sum: 3, keys: [a, b]}}

  - name: objects merge deeply, arrays gain what they lack, and other values are replaced
    definition: {states: [{name: A, type: operation, actions: [{functionRef: f}], end: true}]}
    input: {who: {name: Jo, zip: 1}, tags: [{a: 1, b: 2}, 1], age: 20}
    replies: {f: [{result: {who: {zip: 2}, tags: [{b: 2, a: 1}, true, 3], age: 30}}]}
    expect:
      calls: [{function: f, arguments: {}}]
      output: {who: {name: Jo, zip: 2}, tags: [{a: 1, b: 2}, 1, true, 3], age: 30}

  - name: action filters choose what goes in, what comes back, and where it goes
    definition:
      states:
        - name: A
          type: operation
          end: true
          actions:
            - functionRef: {refName: f, arguments: {word: "${ .es }"}}
              actionDataFilter: {fromStateData: "${ .hello }", results: "${ [.x[0], .y] }", toStateData: "${ .list }"}
            - {functionRef: f, actionDataFilter: {fromStateData: .hello, useResults: false}}
            - {functionRef: f, actionDataFilter: {results: .y, toStateData: .list}}
            - {functionRef: f, actionDataFilter: {results: .y, toStateData: ".new.deep"}}
            - {functionRef: f, actionDataFilter: {results: .y, toStateData: "${ (.rows[] | select(.id == 2)).mark }"}}
    input: {hello: {es: Hola}, list: [0], rows: [{id: 1}, {id: 2}]}
    replies: {f: [{result: {x: [a, b], y: c}}]}
    expect:
      calls: [{function: f, arguments: {word: Hola}}, {function: f, arguments: {es: Hola}}, {function: f}, {function: f}, {function: f}]
      output: {hello: {es: Hola}, list: [0, a, c, c], rows: [{id: 1}, {id: 2, mark: c}], new: {deep: c}}

  - name: a target that is not one place is an error
    definition:
      states: [{name: A, type: operation, actions: [{functionRef: f, actionDataFilter: {toStateData: ".rows[]"}}], end: true}]
    input: {rows: [1, 2]}
    replies: {f: [{result: 3}]}
    expect: {calls: [{function: f}], error: {name: ExpressionError, state: A, message: "must select one place in the data, not 2"}}

  - name: arguments are values, text with expressions in it, or bare jq
    definition:
      version: "2"
      constants: {rate: 3}
      states:
        - name: A
          type: operation
          end: true
          actions:
            - functionRef:
                refName: f
                arguments:
                  value: " ${ .n * $CONST.rate } "
                  text: 'Book ${ .title } has ${ {n} } and ${ "a } \("b")" }'
                  nested: [{n: "${ .n }"}, 5, null]
                  bare: [.n, '"n is \(.n)"', $CONST.rate, $WORKFLOW.version]
                  plain: [./file, $5, '"quoted"', .5, length, '${ ".txt" }']
    input: {n: 2, title: Emma}
    expect:
      calls:
        - function: f
          arguments:
            value: 6
            text: 'Book Emma has {"n":2} and a } b'
            nested: [{n: 2}, 5, null]
            bare: [2, n is 2, 3, "2"]
            plain: [./file, $5, '"quoted"', .5, length, .txt]
      phase: Succeeded

  - name: data that looks like an expression stays data
    definition: {states: [{name: A, type: operation, actions: [{functionRef: {refName: f, arguments: {t: "<${ .t }>"}}}], end: true}]}
    input: {t: "${ 1 + 1 }"}
    expect: {calls: [{function: f, arguments: {t: "<${ 1 + 1 }>"}}], phase: Succeeded}

  - name: expression functions are called by fn, by each other and by actions
    definition:
      constants: {adult: 18}
      functions:
        - {name: age, type: expression, operation: .person.age}
        - {name: age in months, type: expression, operation: "fn:age * 12"}
        - {name: isAdult, type: expression, operation: "${ fn:age >= $CONST.adult }"}
        - {name: double, type: expression, operation: "{doubled: (.n * 2)}"}
      states:
        - name: Check
          type: switch
          dataConditions: [{condition: "${ fn:isAdult | not }", end: true}, {condition: "${ fn:isAdult }", transition: Count}]
          defaultCondition: {end: true}
        - name: Count
          type: operation
          actions: [{functionRef: {refName: double, arguments: {n: "${ fn:age in months }"}}}]
          stateDataFilter: {output: '${ {doubled, text: "fn:age is \(fn:age)", fn:1} }'}
          end: true
    input: {person: {age: 20}}
    expect: {path: [Check, Count], output: {doubled: 480, text: "fn:age is 20", fn: 1}}

  - name: a condition must give a boolean
    definition:
      states: [{name: A, type: switch, dataConditions: [{condition: .n, end: true}], defaultCondition: {end: true}}]
    input: {n: 1}
    expect: {error: {name: ExpressionError, message: "gives a number, not true or false"}}

  - name: a secret is its one value, or its keys
    definition:
      secrets: [API_KEY, db, single]
      states:
        - name: A
          type: operation
          end: true
          actions:
            - functionRef:
                refName: f
                arguments: {key: "${ $SECRETS.API_KEY }", user: "${ $SECRETS.db.user }", one: "${ $SECRETS.single.word }"}
    secrets: {api-key: {value: k-12345}, db: {user: u-12345, password: p-12345}, single: {word: w-12345}}
    expect: {calls: [{function: f, arguments: {key: k-12345, user: u-12345, one: w-12345}}], output: {}}

  - name: descriptive fields read the input
    definition: {version: "${ .v }", states: [{name: A, type: inject, end: true}]}
    input: {v: 1.0.0}
    expect: {description: {version: 1.0.0}, output: {v: 1.0.0}}

  - name: input that breaks its schema fails before any state
    definition: {dataInputSchema: in.json, states: &call [{name: A, type: operation, actions: [{functionRef: f}], end: true}]}
    assets: &schema {in.json: {required: [id]}}
    expect: {error: {name: SchemaViolation, message: in.json}}

  - name: input that breaks its schema is only logged if that is asked for
    definition: {dataInputSchema: {schema: in.json, failOnValidationErrors: false}, states: *call}
    assets: *schema
    expect:
      calls: [{function: f}]
      logs: ["warn: the input does not match in.json: at $, 'id' is a required property"]
      output: {}

  - name: an instance that an event starts has no input to check
    definition:
      dataInputSchema: in.json
      events: [{name: go, type: go}]
      states: [{name: A, type: event, onEvents: [{eventRefs: [go]}], end: true}]
    assets: *schema
    startedBy: itself
    events: [{at: 1, type: go, source: anywhere, data: {n: 1}}]
    expect: {output: {n: 1}}

  - name: sections come from files and from URLs
    definition:
      functions: file://defs/functions.yaml
      constants: http://files.test/constants.json
      timeouts: timeouts.json
      states: [{name: A, type: operation, actions: [{functionRef: rate, sleep: {before: PT1M}}], end: true}]
    assets:
      file://defs/functions.yaml: "functions: [{name: rate, type: expression, operation: '{rate: $CONST.rate}'}]"
      timeouts.json: {stateExecTimeout: PT2M}
    downloads: {"http://files.test/constants.json": {rate: 7}}
    expect: {output: {rate: 7}, at: 60}

  - name: data that deepens in a loop stops at the limit
    definition:
      states: [{name: A, type: inject, data: {}, stateDataFilter: {output: "{a: {a: {a: {a: .}}}}"}, transition: A}]
    expect: {error: {name: LimitExceeded, message: nests deeper}}

  - name: branches change only what they change, in the order of definition
    definition:
      states:
        - name: A
          type: parallel
          end: true
          branches:
            - {name: slow, actions: [{functionRef: f}]}
            - {name: echo, actions: [{subFlowRef: echo}]}
    others: [{id: echo, states: [{name: E, type: inject, data: {b: echo}, end: {terminate: true}}]}]
    input: {a: old, b: old}
    replies: {f: [{result: {a: new, b: slow}, after: 5}]}
    expect: {calls: [{function: f}], children: [{phase: Succeeded}], output: {a: new, b: echo}, at: 5}

  - name: atLeast cancels the branches that are not needed
    definition:
      states:
        - name: A
          type: parallel
          completionType: atLeast
          numCompleted: "1"
          branches: [{name: a, actions: [{functionRef: a}]}, {name: b, actions: [{functionRef: b}]}]
          end: true
    replies: {a: [{result: {a: 1}, after: 9}], b: [{result: {b: 1}, after: 2}]}
    expect: {calls: [{function: a, cancelled: true}, {function: b}], output: {b: 1}, at: 2}

  - name: a foreach runs batchSize at a time, and its item is also a variable
    definition:
      states:
        - name: A
          type: foreach
          inputCollection: "${ [.rows[] | select(. > 0)] }"
          outputCollection: .out
          iterationParam: row
          batchSize: 2
          actions:
            - functionRef: {refName: f, arguments: {row: "${ $row }", unit: "${ .name }"}}
              actionDataFilter: {fromStateData: .unit}
              condition: "${ .row != 4 }"
          end: true
    input: {rows: [1, 0, 2, 3, 4], unit: {name: kg}, out: [x]}
    replies: {f: [{result: x, after: 5}]}
    expect:
      calls:
        - {function: f, arguments: {row: 1, unit: kg}, at: 0}
        - {function: f, arguments: {row: 2, unit: kg}, at: 0}
        - {function: f, arguments: {row: 3, unit: kg}, at: 5}
      output: {rows: [1, 0, 2, 3, 4], unit: {name: kg}, out: [x, x, x, x, null]}

  - name: a sequential foreach merges each iteration's results, and hands a subflow its item
    definition:
      states:
        - name: A
          type: foreach
          mode: sequential
          inputCollection: .rows
          outputCollection: .out
          actions: [{functionRef: f}, {subFlowRef: echo}]
          stateDataFilter: {output: .out}
          end: true
    others: [{id: echo, states: [{name: E, type: inject, data: {seen: true}, end: true}]}]
    input: {rows: [1, 2]}
    replies: {f: [{result: {f: 1}, after: 5}]}
    expect:
      calls: [{function: f, at: 0}, {function: f, at: 5}]
      children: [{output: {item: 1, f: 1, seen: true}}, {output: {item: 2, f: 1, seen: true}}]
      output: [{f: 1, item: 1, seen: true}, {f: 1, item: 2, seen: true}]

  - name: a foreach over nothing that is an array is an error before any call
    definition: {states: [{name: A, type: foreach, inputCollection: .rows, actions: [{functionRef: f}], end: true}]}
    expect: {error: {name: ExpressionError, message: "inputCollection gives null, not an array"}}

  - name: an output collection that is no array is an error before any call
    definition:
      states: [{name: A, type: foreach, inputCollection: .rows, outputCollection: .out, actions: [{functionRef: f}], end: true}]
    input: {rows: [1], out: 5}
    expect: {error: {name: ExpressionError, message: "outputCollection is a number"}}
