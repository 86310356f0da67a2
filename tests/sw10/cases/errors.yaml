shared:
  - &communication https://serverlessworkflow.io/spec/1.0.0/errors/communication
  - &get [{get: {call: http, with: {method: get, endpoint: "http://service.test/"}}}]
  - &tell [{tell: {set: "${ $error }"}}]
  - &down {get: [{status: 503}]}

cases:
  - name: a reply's status and body are in the error
    definition: {do: [{a: {try: *get, catch: {do: *tell}}}]}
    replies: {get: [{status: 409, result: {reason: sold}}]}
    expect:
      output: {type: *communication, status: 409, title: Conflict, detail: GET http://service.test/ answered 409., body: {reason: sold}, instance: /do/0/a/try/0/get}

  - name: a failure of the network is a communication error
    definition: {do: [{a: {try: *get, catch: {errors: {with: {title: FunctionExecutionError, details: it failed}}, do: [{b: {set: "${ [$error.type, $error.status] }"}}]}}}]}
    replies: {get: [{error: FunctionExecutionError}]}
    expect: {output: [*communication, 500]}

  - name: a failed expression is caught where it happened
    definition:
      do: [{a: {try: [{b: {set: "${ 1 + [] }"}}], catch: {as: e, do: [{c: {set: "${ $e | [.type, .status, .instance] }"}}]}}}]
    expect: {output: ["https://serverlessworkflow.io/spec/1.0.0/errors/expression", 400, /do/0/a/try/0/b]}

  - name: a timeout is caught by its status
    definition:
      do: [{a: {try: [{b: {wait: PT1H, timeout: {after: PT2S}}}], catch: {errors: {with: {status: 408}}}}}]
    expect: {output: {}, at: 2}

  - name: when and exceptWhen pass an error on to an outer catch
    definition:
      do:
        - outer:
            try:
              - middle:
                  try: [{inner: {try: *get, catch: {when: $error.status < 500}}}]
                  catch: {exceptWhen: $error.status == $input.fatal}
            catch: {do: [{b: {set: "${ $error.status }"}}]}
    input: {fatal: 503}
    replies: *down
    expect: {output: 503}

  - name: a catch's conditions read the error, and a policy's read the input
    definition:
      do: [{a: {try: *get, catch: {when: .status == 503, exceptWhen: .again, retry: {when: .again, limit: {attempt: {count: 1}}}, do: []}}}]
    input: {again: true}
    replies: *down
    expect: {output: {again: true}, calls: [{function: get}, {function: get}]}

  - name: an error in a handler is not caught again
    definition: {do: [{a: {try: *get, catch: {do: [{b: {raise: {error: {type: "https://shop.test/worse", status: 500, detail: "${ $error.title }"}}}}]}}}]}
    replies: *down
    expect: {error: {name: "https://shop.test/worse", message: Service Unavailable}}

  - name: the handler runs when the retries are used up
    definition:
      do: [{a: {try: *get, catch: {retry: {delay: PT2S, backoff: {linear: {}}, limit: {attempt: {count: 3}}}, do: [{b: {set: {gaveUp: true}}}]}}}]
    replies: *down
    expect: {output: {gaveUp: true}, calls: [{function: get, at: 0}, {function: get, at: 2}, {function: get, at: 6}, {function: get, at: 12}]}

  - name: no retry starts after the limit on their duration
    definition: {do: [{a: {try: *get, catch: {retry: {delay: PT4S, backoff: {constant: {}}, limit: {duration: PT10S}}}}}]}
    replies: *down
    expect: {error: {name: *communication}, at: 8}

  - name: each attempt has its own time
    definition: {do: [{a: {try: *get, catch: {retry: {limit: {attempt: {count: 1, duration: PT5S}}}}}}]}
    replies: {get: [{after: 60}, {result: ok, after: 4}]}
    expect: {output: ok, at: 9, calls: [{function: get, cancelled: true}, {function: get, at: 5}]}

  - name: a policy's own condition stops the retries
    definition: {do: [{a: {try: *get, catch: {retry: {exceptWhen: $error.status == 400}}}}]}
    replies: {get: [{status: 503}, {status: 503}, {status: 400}]}
    expect: {error: {name: *communication, message: answered 400}, at: 2}

  - name: an error that is not caught is not retried
    definition: {do: [{a: {try: *get, catch: {errors: {with: {status: 500}}, retry: {delay: PT1S}}}}]}
    replies: *down
    expect: {error: {name: *communication}, calls: [{function: get}]}
