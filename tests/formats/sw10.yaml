# The definitions of sw10.py, by name. Each lacks its heading.
tasks:
  timeout: {after: P9D}
  do:
    - first: {call: quick, export: {as: "${ . }"}}
    - second: {call: held, timeout: {after: P9D}, output: {as: "${ $context + . }"}}
wait:
  do: [{rest: {wait: PT1H}}]
http:
  do:
    - fetch:
        call: http
        with: {method: post, endpoint: "http://services.test/", query: {a: b}, body: {n: 1}, output: response}
        output: {as: "${ [.request.uri, .statusCode, .content] }"}
for:
  do:
    - each:
        for: {in: "${ [1, 2, 3] }"}
        do: [{one: {call: item, with: {item: "${ $item }"}, output: {as: "${ {all: ($input.all + [[$index, .]])} }"}}}]
fork:
  do: [{both: {fork: {branches: [{a: {call: quick}}, {b: {call: held}}]}}}]
race:
  do: [{either: {fork: {compete: true, branches: [{a: {wait: P9D}}, {b: {call: held}}]}}}]
backoff:
  do: [{guarded: {try: [{work: {call: flaky}}], catch: {retry: {delay: PT1H, limit: {attempt: {count: 2}}}}}}]
attempt:
  do: [{guarded: {try: [{work: {call: held}}], catch: {retry: {limit: {attempt: {count: 2, duration: P9D}}}}}}]
catch:
  do:
    - guarded:
        try: [{work: {call: flaky}}]
        catch: {do: [{mend: {call: held, output: {as: "${ . + {status: $error.status} }"}}}]}
function:
  use: {functions: {own: {call: held, output: {as: "${ $input + . }"}}}}
  do: [{work: {call: own, with: {given: true}}}]
extension:
  use: {extensions: [{around: {extend: set, before: [{ask: {call: held}}], after: [{tell: {call: held}}]}}]}
  do: [{work: {set: {extended: true}}}]
where:
  do:
    - large: {listen: {to: {one: {with: {type: number, data: "${ .n > 1 }"}}}}, export: {as: "${ {large: .} }"}}
    - pause: {call: held}
    - rest: {listen: {to: {any: [{with: {type: number}}], until: "${ length == 2 }"}}, output: {as: "${ $context.large + . | map(.n) }"}}
until:
  do:
    - gather:
        listen: {to: {any: [{with: {type: number}, correlate: {order: {from: .order}}}], until: {one: {with: {type: go}}}}}
        output: {as: "${ map(.n) }"}
foreach:
  do:
    - gather:
        listen: {to: {any: [{with: {type: number}}], until: "${ length == 3 }"}}
        foreach: {do: [{one: {call: item, with: {item: "${ $item.n }"}}}], output: {as: "${ [$index, .] }"}}
shell:
  do: [{script: {run: {shell: {command: echo done}, return: all}}}]
measuring:
  do: [{work: {call: held, output: {as: "${ $input.pin | length }"}}}]
secretive:
  use: {secrets: [card]}
  do:
    - child: {run: {workflow: {namespace: test, name: measuring, version: 1.0.0, input: {pin: "${ $secrets.card.pin }"}}}}
    - again: {set: "${ [., ($secrets.card.pin | length)] }"}
emit:
  do: [{tell: {emit: {event: {with: {type: told, source: "https://shop.test/"}}}, output: {as: "${ .type }"}}}]
starter:
  schedule: {"on": {all: [{with: {type: number, data: "${ .n == 2 }"}}, {with: {type: go}}]}}
  do: [{read: {set: "${ map(.data) }"}}]
resting:
  schedule: {after: PT50M}
  do: [{work: {set: {rested: true}}}]
