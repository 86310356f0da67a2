# The definitions of sw08.py, by id. Each lacks its heading, functions and events.
actions:
  timeouts: {workflowExecTimeout: {duration: P9D, interrupt: false}}
  states:
    - name: Work
      type: operation
      timeouts: {stateExecTimeout: P9D, actionExecTimeout: P9D}
      actions: [{functionRef: quick}, {functionRef: held, condition: "${ true }", sleep: {after: PT1M}}]
      end: true
backoff:
  errors: [{name: Down, code: "503"}]
  retries: [{name: Later, delay: PT1H, maxAttempts: 2}]
  states:
    - {name: Work, type: operation, actions: [{functionRef: flaky, retryRef: Later, retryableErrors: [Down]}], end: true}
sleep:
  states: [{name: Rest, type: sleep, duration: PT1H, end: true}]
parallel:
  states:
    - name: Work
      type: parallel
      timeouts: {branchExecTimeout: P9D}
      branches: [{name: a, actions: [{functionRef: quick}]}, {name: b, actions: [{functionRef: held}]}]
      end: true
foreach:
  states:
    - name: Work
      type: foreach
      inputCollection: ${ [1, 2, 3] }
      outputCollection: ${ .results }
      iterationParam: item
      batchSize: 1
      actions: [{functionRef: {refName: item, arguments: {item: "${ .item }"}}}]
      end: true
exchange:
  states:
    - {name: Work, type: operation, actions: [{eventRef: {triggerEventRef: trigger, resultEventRef: go}}], end: true}
gathering:
  states:
    - {name: Begin, type: inject, data: {}, transition: Wait}
    - {name: Wait, type: event, exclusive: false, timeouts: {eventTimeout: P9D}, onEvents: [{eventRefs: [early, go]}], end: true}
event-actions:
  states:
    - {name: Begin, type: inject, data: {}, transition: Wait}
    - {name: Wait, type: event, onEvents: [{eventRefs: [early], actions: [{functionRef: held}]}], end: true}
callback:
  states: [{name: Ask, type: callback, action: {functionRef: held}, eventRef: early, end: true}]
switch:
  states:
    - name: Wait
      type: switch
      timeouts: {eventTimeout: PT1H}
      eventConditions: [{eventRef: never, end: true}]
      defaultCondition: {transition: Late}
    - {name: Late, type: inject, data: {late: true}, end: true}
compensation:
  states:
    - {name: First, type: inject, data: {}, compensatedBy: UndoFirst, transition: Second}
    - {name: Second, type: inject, data: {}, compensatedBy: UndoSecond, end: {compensate: true}}
    - {name: UndoFirst, type: inject, data: {undone: true}, usedForCompensation: true}
    - {name: UndoSecond, type: operation, actions: [{functionRef: held}], usedForCompensation: true}
asynchronous:
  states:
    - name: Work
      type: operation
      actions: [{functionRef: {refName: held, invoke: async}}, {functionRef: quick}]
      end: true
continuing:
  states:
    - name: Work
      type: operation
      actions: [{functionRef: {refName: held, invoke: async}}]
      end: {continueAs: {workflowId: sleep, data: {continued: true}}}
continued:
  states:
    - name: Work
      type: inject
      data: {}
      end: {continueAs: {workflowId: sleep, data: {continued: true}, workflowExecTimeout: {duration: P9D}}}
overdue:
  timeouts: {workflowExecTimeout: {duration: PT1H, runBefore: Report}}
  states:
    - {name: Rest, type: sleep, duration: P9D, end: true}
    - {name: Report, type: inject, data: {reported: true}, end: true}
measuring:
  states:
    - {name: Work, type: operation, actions: [{functionRef: held}], stateDataFilter: {output: "${ {length: (.pin | length)} }"}, end: true}
secretive:
  secrets: [card]
  states:
    - name: Work
      type: operation
      actions:
        - subFlowRef: measuring
          actionDataFilter: {fromStateData: "${ {pin: $SECRETS.card.pin} }"}
        - functionRef: {refName: item, arguments: {pin: "${ $SECRETS.card.pin }"}}
          actionDataFilter: {useResults: false}
      end: true
resident:
  keepActive: true
  timeouts: {workflowExecTimeout: {duration: PT1H, runBefore: Report}}
  states:
    - {name: Wait, type: event, onEvents: [{eventRefs: [reading], eventDataFilter: {toStateData: "${ .got }"}}], end: true}
    - {name: Report, type: inject, data: {}, stateDataFilter: {output: "${ .got }"}, end: true}
