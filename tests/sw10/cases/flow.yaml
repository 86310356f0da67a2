shared:
  - &expression https://serverlessworkflow.io/spec/1.0.0/errors/expression
  - &validation https://serverlessworkflow.io/spec/1.0.0/errors/validation
  - &timeout https://serverlessworkflow.io/spec/1.0.0/errors/timeout
  - &get {call: http, with: {method: get, endpoint: "http://service.test/"}}

cases:
  - name: exit ends only its own list
    definition:
      do:
        - inner: {do: [{a: {set: "${ [1] }", then: exit}}, {b: {set: "${ [2] }"}}]}
        - after: {set: "${ . + [3] }"}
    expect: {output: [1, 3]}

  - name: end leaves every task around it, and only the workflow's output applies
    definition:
      output: {as: "{ended: .}"}
      do:
        - branches:
            fork: {branches: [{slow: {wait: PT1H}}, {quick: {do: [{a: {set: "${ 1 }", then: end}}]}}]}
            output: {as: ".[0]"}
        - never: {set: "${ 2 }"}
    expect: {output: {ended: 1}, at: 0}

  - name: then goes back, and a switch transforms its output before it goes
    definition:
      do:
        - count: {set: {n: "${ .n + 1 }"}}
        - again:
            switch: [{done: {then: end}}, {more: {when: .n < 30, then: count}}]
            output: {as: "{n: (.n * 2)}"}
    expect: {output: {n: 62}}

  - name: a fork gives its branches' outputs in their order
    definition:
      do: [{both: {fork: {branches: [{slow: {wait: PT5S, output: {as: '"slow"'}}}, {quick: {set: '${ "quick" }'}}]}}}]
    expect: {output: [slow, quick], at: 5}

  - name: a branch that fails cancels the others
    definition:
      do: [{both: {fork: {branches: [{a: *get}, {b: *get}]}}}]
    replies: {a: [{after: 60}], b: [{status: 500, after: 1}]}
    expect:
      error: {name: "https://serverlessworkflow.io/spec/1.0.0/errors/communication"}
      calls: [{function: a, cancelled: true}, {function: b}]

  - name: loops nest, while sees the item, and exit ends one turn
    definition:
      do:
        - rows:
            input: {from: "[]"}
            for: {each: row, in: [a, b, c]}
            while: $row != "c"
            do:
              - cells:
                  for: {in: "[1, 2]", at: n}
                  do:
                    - add: {set: '${ . + ["\($row)\($index)\($item)\($n)"] }', then: exit}
                    - never: {set: "${ null }"}
    expect: {output: [a010, a021, b110, b121]}

  - name: a loop needs a list
    definition: {do: [{each: {for: {in: .missing}, do: []}}]}
    expect: {error: {name: *expression, message: "for.in gave null, not a list"}}

  - name: a loop is bounded
    definition: {do: [{each: {for: {in: "[range(100001)]"}, do: []}}]}
    expect: {error: {name: "https://serverlessworkflow.io/spec/1.0.0/errors/runtime", message: "limit of 100,000"}}

  - name: a condition must be true, false or null
    definition: {do: [{a: {if: .n = 1, set: {}}}]}
    expect: {error: {name: *expression, message: gave an object}}

  - name: data passes through input, output and export in that order
    definition:
      input: {from: .order}
      output: {as: {result: "${ . }", context: "${ $context }", raw: "${ $workflow.input }"}}
      do:
        - price:
            input: {from: {cents: "${ .euros * 100 }"}}
            set: {gross: "${ .cents + 19 }"}
            output: {as: "[.gross, $input.cents, $task.input.euros]"}
            export: {as: "$context + {output: $output, raw: $task.output}"}
    input: {order: {euros: 1}}
    expect:
      output: {result: [119, 100, 1], context: {euros: 1, output: [119, 100, 1], raw: {gross: 119}}, raw: {order: {euros: 1}}}

  - name: the runtime arguments describe the task, the workflow and the runtime
    definition:
      do:
        - pause: {wait: {minutes: 1, milliseconds: 500}}
        - a/b:
            metadata: {team: shop}
            set: "${ [$task.name, $task.reference, $task.definition.metadata.team, $task.startedAt.epoch.seconds - $workflow.startedAt.epoch.seconds, $workflow.startedAt.iso8601[:19], $workflow.definition.document.name, ($workflow.id | length), $runtime.name] }"
    expect: {output: [a/b, /do/1/a~1b, shop, 60, "2027-01-04T12:00:00", main, 20, Stepwell]}

  - name: a task's output is checked after it is transformed
    definition: {do: [{a: {set: {n: 1}, output: {as: .n, schema: {document: {type: string}}}}}]}
    expect: {error: {name: *validation, message: the output does not match, state: a}}

  - name: the context is checked against a schema from a URL
    definition:
      do: [{a: {set: {n: 1}, export: {as: ., schema: {resource: {endpoint: "https://files.test/context.json"}}}}}]
    downloads: {"https://files.test/context.json": {required: [customer]}}
    expect: {error: {name: *validation, message: the context does not match}}

  - name: in loose mode any string that evaluates is an expression
    definition: {evaluate: {mode: loose}, do: [{a: {set: {n: .n + 1, word: hello there, failed: .n.x}}}]}
    input: {n: 1}
    expect: {output: {n: 2, word: hello there, failed: .n.x}}

  - name: an expression gives a duration
    definition: {do: [{a: {wait: '${ "PT\(.n)S" }'}}, {b: {wait: "${ {seconds: .n} }"}}, {c: {wait: "${ .n }"}}]}
    input: {n: 4}
    expect: {error: {name: *expression, state: c, message: gave no duration}, at: 8}

  - name: a task's timeout cancels its call
    definition: {use: {timeouts: {long: {after: PT10M}}}, do: [{a: {<<: *get, timeout: long}}]}
    replies: {a: [{after: 9999}]}
    expect: {error: {name: *timeout, message: PT10M}, at: 600, calls: [{function: a, cancelled: true}]}

  - name: no try catches the workflow's timeout
    definition: {timeout: {after: {seconds: 5}}, do: [{a: {try: [{b: {wait: PT1H}}], catch: {}}}]}
    expect: {error: {name: *timeout}, at: 5}

  - name: an extension runs around each task of its kind, and changes no data
    definition:
      use:
        extensions:
          - audit:
              extend: set
              when: $task.name != "quiet"
              before: [{note: {emit: {event: {with: {type: before, data: "${ [$task.name, .] }"}}}}}]
              after: [{note: {emit: {event: {with: {type: after, data: "${ [$task.name, .] }"}}}}}]
      do: [{loud: {set: {n: 1}}}, {pause: {wait: PT1S}}, {quiet: {set: {n: "${ .n + 1 }"}}}]
    expect:
      output: {n: 2}
      produced: [{type: before, data: [loud, {}]}, {type: after, data: [loud, {n: 1}]}]

  - name: exit in an extension stands for the task
    definition:
      use: {extensions: [{mock: {extend: call, before: [{answer: {set: {mocked: true}, then: exit}}]}}]}
      do: [{a: {<<: *get, output: {as: .mocked}}}, {b: {set: "${ [.] }"}}]
    expect: {output: [true], calls: []}

  - name: an extended switch still chooses
    definition:
      use: {extensions: [{nothing: {extend: all, after: [{noise: {set: {noise: true}}}]}}]}
      do: [{a: {switch: [{always: {then: c}}]}}, {b: {set: {b: 1}}}, {c: {set: "${ . + {c: 1} }"}}]
    expect: {output: {c: 1}}

  - name: a secret is read, and concealed in the output
    definition: {use: {secrets: [dbLogin]}, do: [{a: {set: "${ [$secrets.dbLogin.password, ($secrets.dbLogin.password | length)] }"}}]}
    secrets: {db-login: {password: correct-horse}}
    expect: {output: ["[redacted]", 13]}

  - name: a child is chosen by its version, and gets the task's input by default
    definition: {do: [{a: {run: {workflow: {namespace: test, name: child, version: 2.0.0}}}}]}
    subflows:
      - {document: {name: child}, do: [{a: {set: "${ [1, .n] }"}}]}
      - {document: {name: child, version: 2.0.0}, do: [{a: {set: "${ [2, .n] }", then: end}}]}
    input: {n: 5}
    expect: {output: [2, 5]}

  - name: a child is chosen by its namespace
    definition: {do: [{a: {run: {workflow: {namespace: billing, name: child, version: 1.0.0}}}}]}
    subflows:
      - {document: {namespace: shipping, name: child}, do: [{a: {set: {by: shipping}}}]}
      - {document: {namespace: billing, name: child}, do: [{a: {set: {by: billing}}}]}
    expect: {output: {by: billing}}

  - name: the latest child has the highest version
    definition: {do: [{a: {run: {workflow: {namespace: test, name: child, version: latest}}}}]}
    subflows:
      - {document: {name: child, version: 1.9.0}, do: &own [{a: {set: $workflow.definition.document.version}}]}
      - {document: {name: child, version: 1.10.0-rc.1}, do: *own}
      - {document: {name: child, version: 1.10.0}, do: *own}
      - {document: {name: child, version: 1.2.0}, do: *own}
      - {document: {namespace: other, name: child, version: 2.0.0}, do: *own}
    expect: {output: 1.10.0}

  - name: a child that is not awaited leaves the input
    definition: {do: [{a: {run: {await: false, workflow: {name: child, input: {n: 1}}}}}]}
    subflows: [{document: {name: child}, do: [{a: {wait: PT1M}}]}]
    input: {n: 5}
    expect: {output: {n: 5}, at: 0, children: [{output: {n: 1}, at: 60}]}

  - name: a child's error is caught as it was raised
    definition:
      do: [{a: {try: [{b: {run: {workflow: {name: child}}}}], catch: {do: [{c: {set: "${ $error }"}}]}}}]
    subflows: [{document: {name: child}, do: [{fail: {raise: {error: {type: "https://shop.test/sold-out", status: 409}}}}]}]
    expect: {output: {type: "https://shop.test/sold-out", status: 409, instance: /do/0/fail}}
