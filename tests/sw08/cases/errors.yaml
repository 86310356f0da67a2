shared:
  - &errors [{name: Busy, code: 503}, {name: Gone, code: "404"}, {name: Late, code: TimedOut}, {name: Any, code: "*"}]
  - &busy {f: [{status: 503}]}
  - &never {f: [{after: 100000}]}
  - &handled {name: Handled, type: inject, stateDataFilter: {output: .error.name}, end: true}

cases:
  - name: the first handler whose error matches takes it, and finished results are kept
    definition:
      errors: *errors
      states:
        - name: A
          type: operation
          actions: [{functionRef: e}, {functionRef: f}, {functionRef: g}]
          onErrors: [{errorRef: Busy, end: true}, {errorRefs: [Late, Gone], transition: B}, {errorRef: Any, end: true}]
          end: true
        - {name: B, type: inject, stateDataFilter: {output: "[.e, .error.status]"}, end: true}
    replies: {e: [{result: {e: 1}}], f: [{status: 404}]}
    expect: {path: [A, B], calls: [{function: e}, {function: f}], output: [1, 404]}

  - name: a code may be that of the reply's body
    definition:
      errors: [{name: Empty, code: E17}]
      states: [{name: A, type: operation, actions: [{functionRef: f}], onErrors: [{errorRef: Empty, transition: Handled}], end: true}, *handled]
    replies: {f: [{status: 409, result: {code: E17}}]}
    expect: {calls: [{function: f}], output: FunctionExecutionError}

  - name: an error that no handler names fails the instance, and is not retried
    definition:
      errors: *errors
      states: [{name: A, type: operation, actions: [{functionRef: f}], onErrors: [{errorRef: Gone, end: true}], end: true}]
    replies: *busy
    expect: {calls: [{function: f}], error: {name: FunctionExecutionError, state: A}}

  - name: a subflow's error is its parent's to handle
    definition:
      errors: *errors
      states: [{name: A, type: operation, actions: [{subFlowRef: sub}], onErrors: [{errorRef: Busy, transition: Handled}], end: true}, *handled]
    others: [{id: sub, states: [{name: S, type: operation, actions: [{functionRef: f}], end: true}]}]
    replies: *busy
    expect: {calls: [{function: f}], children: [{error: {name: FunctionExecutionError}}], output: FunctionExecutionError}

  - name: a failed foreach keeps the results that it has
    definition:
      errors: *errors
      states:
        - name: A
          type: foreach
          mode: sequential
          inputCollection: "[1, 2, 3]"
          outputCollection: .out
          actions: [{functionRef: f}]
          onErrors: [{errorRef: Any, end: true}]
          stateDataFilter: {output: .out}
          end: true
    replies: {f: [{result: a}, {status: 500}]}
    expect: {calls: [{function: f}, {function: f}], output: [a]}

  - name: an increment is added to each delay, and onErrors comes after the last retry
    definition:
      errors: *errors
      retries: [{name: r, delay: PT10S, increment: PT2S, maxAttempts: 3}]
      states: &retried
        - name: A
          type: operation
          actions: [{functionRef: f, retryRef: r, retryableErrors: [Busy, Late]}]
          onErrors: [{errorRef: Any, transition: Handled}]
          end: true
        - *handled
    replies: *busy
    expect:
      calls: [{function: f, at: 0}, {function: f, at: 10}, {function: f, at: 22}, {function: f, at: 36}]
      output: FunctionExecutionError

  - name: a multiplier grows the delay up to maxDelay
    definition: {errors: *errors, retries: [{name: r, delay: PT10S, multiplier: 4, maxDelay: PT100S, maxAttempts: "9"}], states: *retried}
    replies: {f: [{status: 503}, {status: 503}, {status: 503}, {result: {ok: true}}]}
    expect:
      calls: [{function: f, at: 0}, {function: f, at: 10}, {function: f, at: 50}, {function: f, at: 150}]
      output: {ok: true}

  - name: only the retryable errors are retried
    definition: {errors: *errors, retries: [{name: r, maxAttempts: 3}], states: *retried}
    replies: {f: [{status: 503}, {status: 404}]}
    expect: {calls: [{function: f, at: 0}, {function: f, at: 1}], output: FunctionExecutionError}

  - name: autoRetries doubles a second until an error that is not to be retried
    definition:
      autoRetries: true
      errors: *errors
      states: [{name: A, type: operation, actions: [{functionRef: e}, {functionRef: f, nonRetryableErrors: [Gone]}], end: true}]
    replies: {f: [{status: 500}, {error: Odd}, {status: 503}, {status: 404}]}
    expect:
      calls: [{function: e}, {function: f, at: 0}, {function: f, at: 1}, {function: f, at: 3}, {function: f, at: 7}]
      error: {name: FunctionExecutionError, message: "404"}

  - name: autoRetries does not repeat an expression that cannot succeed
    definition:
      autoRetries: true
      states: [{name: A, type: operation, actions: [{functionRef: {refName: f, arguments: {a: "${ .n.m }"}}}], end: true}]
    input: {n: 1}
    expect: {error: {name: ExpressionError}, at: 0}

  - name: actionExecTimeout limits each attempt
    definition: {errors: *errors, retries: [{name: r, maxAttempts: 1}], timeouts: {actionExecTimeout: PT5S}, states: *retried}
    replies: *never
    expect: {calls: [{function: f, at: 0, cancelled: true}, {function: f, at: 6, cancelled: true}], output: TimeoutError, at: 11}

  - name: a state's single timeout limits each attempt, and its total all of them
    definition: {errors: *errors, retries: [{name: r}], timeouts: {stateExecTimeout: {single: PT5S, total: PT14S}}, states: *retried}
    replies: *never
    expect:
      calls: [{function: f, at: 0, cancelled: true}, {function: f, at: 6, cancelled: true}, {function: f, at: 12, cancelled: true}]
      output: TimeoutError
      at: 14

  - name: a state's own timeout replaces the workflow's, and may be an expression
    definition:
      timeouts: {stateExecTimeout: PT1S}
      states: [{name: A, type: operation, timeouts: {stateExecTimeout: "${ .limit }"}, actions: [{functionRef: f}], end: true}]
    input: {limit: PT10M}
    replies: *never
    expect:
      calls: [{function: f, cancelled: true}]
      error: {name: TimeoutError, message: the state "A" timed out after PT10M}
      at: 600

  - name: a branch's timeout replaces its state's
    definition:
      states:
        - name: A
          type: parallel
          timeouts: {branchExecTimeout: PT5S}
          branches:
            - {name: patient, timeouts: {branchExecTimeout: PT9S}, actions: [{functionRef: f}]}
            - {name: quick, actions: [{functionRef: g}]}
          end: true
    replies: *never
    expect:
      calls: [{function: f, cancelled: true}, {function: g}]
      error: {name: TimeoutError, message: the branch "patient"}
      at: 9

  - name: workflowExecTimeout fails the instance past every handler
    definition:
      errors: *errors
      timeouts: {workflowExecTimeout: PT5S}
      states: [{name: A, type: sleep, duration: PT1M, onErrors: [{errorRef: Any, end: true}], end: true}]
    expect: {error: {name: TimeoutError, message: the workflow timed out after PT5S}, at: 5}

  - name: runBefore interrupts a state and gets the data that it began with
    definition:
      timeouts: {workflowExecTimeout: {duration: PT5S, runBefore: Last}}
      states: &slow
        - {name: A, type: inject, data: {a: 1}, transition: B}
        - {name: B, type: operation, actions: [{functionRef: f}], transition: C}
        - {name: C, type: inject, data: {c: 1}, end: true}
        - &last {name: Last, type: sleep, duration: PT1M, end: true}
    replies: {f: [{result: {b: 1}, after: 9}]}
    expect: {path: [A, B, Last], calls: [{function: f, cancelled: true}], output: {a: 1}, at: 65}

  - name: without interrupt the state at work finishes first
    definition: {timeouts: {workflowExecTimeout: &patient {duration: PT5S, interrupt: false, runBefore: Last}}, states: *slow}
    replies: {f: [{result: {b: 1}, after: 9}]}
    expect: {path: [A, B, Last], calls: [{function: f}], output: {a: 1, b: 1}, at: 69}

  - name: without interrupt a wait for events still ends
    definition:
      timeouts: {workflowExecTimeout: *patient}
      events: [{name: e, type: e}]
      states: [{name: A, type: callback, action: {functionRef: f}, eventRef: e, end: true}, *last]
    replies: {f: [{result: {b: 1}}]}
    expect: {path: [A, Last], calls: [{function: f}], output: {b: 1}, at: 65}

  - name: keepActive holds an instance until its timeout
    definition: {keepActive: true, timeouts: {workflowExecTimeout: PT1M}, states: [{name: A, type: inject, data: {a: 1}, end: true}]}
    expect: {path: [A], output: {a: 1}, at: 60}

  - name: terminate ends an instance that is kept active
    definition: {keepActive: true, states: [{name: A, type: inject, end: {terminate: true}}]}
    expect: {output: {}, at: 0}

  - name: compensation runs newest first, for each completion and only once
    definition:
      errors: *errors
      events: [{name: undone, type: undone}]
      states:
        - {name: Book, type: inject, stateDataFilter: {output: ".n += 1"}, compensatedBy: Unbook, transition: Again}
        - {name: Again, type: switch, dataConditions: [{condition: .n < 2, transition: Book}], defaultCondition: {transition: Pay}}
        - {name: Pay, type: inject, compensatedBy: Refund, transition: Ship}
        - name: Ship
          type: operation
          actions: [{functionRef: f}]
          compensatedBy: Recall
          onErrors: [{errorRef: Any, transition: {nextState: Sorry, compensate: true, produceEvents: [{eventRef: undone, data: .log}]}}]
          end: true
        - {name: Sorry, type: inject, stateDataFilter: {output: .log}, end: {compensate: true}}
        - {name: Unbook, type: inject, usedForCompensation: true, stateDataFilter: {output: '.log += ["unbook"]'}}
        - {name: Refund, type: inject, usedForCompensation: true, stateDataFilter: {output: '.log += ["refund"]'}, transition: Tell}
        - {name: Tell, type: sleep, duration: PT5S, usedForCompensation: true, stateDataFilter: {output: '.log += ["tell"]'}, end: true}
        - {name: Recall, type: inject, usedForCompensation: true, stateDataFilter: {output: '.log += ["recall"]'}}
    replies: *busy
    expect:
      calls: [{function: f}]
      produced: [{type: undone, data: [refund, tell, unbook, unbook]}]
      output: [refund, tell, unbook, unbook]
      at: 5

  - name: an error in a compensation fails the instance
    definition:
      states:
        - {name: A, type: inject, compensatedBy: Undo, end: {compensate: true}}
        - {name: Undo, type: operation, usedForCompensation: true, actions: [{functionRef: f}]}
    replies: *busy
    expect: {calls: [{function: f}], error: {name: FunctionExecutionError, state: Undo}}
