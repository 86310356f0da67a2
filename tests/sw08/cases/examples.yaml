# The specification's examples. Their functions go through OpenAPI documents that the test writes.
shared:
  - &nothing [{name: Nothing, type: inject, end: true}]
  - &visas
    - {id: handleApprovedVisaWorkflowID, states: *nothing}
    - {id: handleRejectedVisaWorkflowID, states: *nothing}
    - {id: handleNoVisaDecisionWorkflowId, states: *nothing}
  - &orders
    - {id: handleMissingItemExceptionWorkflow, states: *nothing}
    - {id: applyOrderWorkflowId, states: *nothing}

cases:
  - name: hello world
    example: helloworld
    expect: {path: [Hello State], output: {result: Hello World!}}

  - name: a greeting is the response
    example: greeting
    input: {person: {name: Ada}}
    replies: {greetingFunction: [{result: {greeting: Hi Ada, noise: 1}}]}
    expect:
      calls: [{function: greetingFunction, method: POST, url: "http://services.test/greeting", body: {name: Ada}}]
      output: {person: {name: Ada}, response: Hi Ada}

  - name: an event starts a greeting
    example: eventbasedgreeting
    startedBy: itself
    events:
      - {at: 1, type: greetingEventType, source: elsewhere, data: {greet: {name: Eve}}}
      - {at: 2, type: greetingEventType, source: greetingEventSource, data: {greet: {name: Ada}}}
    replies: {greetingFunction: [{result: {payload: {greeting: Hi Ada}}}]}
    expect: {calls: [{function: greetingFunction, body: {name: Ada}, at: 2}], output: Hi Ada}

  - name: math problems are solved at once and collected in order
    example: solvemathproblems
    input: {expressions: [2+2, 5-1, 1+2]}
    replies: {solveMathExpressionFunction: [{result: 4, after: 9}, {result: 4, after: 5}, {result: 3, after: 1}]}
    expect:
      calls:
        - {function: solveMathExpressionFunction, body: {expression: 2+2}, at: 0}
        - {function: solveMathExpressionFunction, body: {expression: 5-1}, at: 0}
        - {function: solveMathExpressionFunction, body: {expression: 1+2}, at: 0}
      output: [4, 4, 3]

  - name: parallel execution waits for the longer subflow
    example: parallelexec
    others:
      - {id: shortdelayworkflowid, states: [{name: Short, type: sleep, duration: PT15S, end: true}]}
      - {id: longdelayworkflowid, states: [{name: Long, type: sleep, duration: PT2M, end: true}]}
    expect:
      children: [{workflow: longdelayworkflowid, output: {}, at: 120}, {workflow: shortdelayworkflowid, output: {}, at: 15}]
      output: {}
      at: 120

  - name: an email is sent asynchronously
    example: sendcustomeremail
    input: {customer: ada}
    replies: {emailFunction: [{result: {sent: true}, after: 3}]}
    expect: {calls: [{function: emailFunction, body: {customer: ada}}], output: {customer: ada}}

  - name: onboarding outlives its parent
    example: onboardcustomer
    others: [{id: customeronboardingworkflow, version: "1.0", states: [{name: Slow, type: sleep, duration: PT1M, end: true}]}]
    expect: {children: [{output: {}, at: 60}], output: {}, at: 0}

  - name: a visa is rejected
    example: eventbasedswitchstate
    others: *visas
    events: [{at: 60, type: VisaRejected, source: visaCheckSource, data: {why: late}}]
    expect:
      path: [CheckVisaStatus, HandleRejectedVisa]
      children: [{workflow: handleRejectedVisaWorkflowID, output: {why: late}}]
      output: {why: late}

  - name: no visa decision comes within the hour
    example: eventbasedswitchstate
    others: *visas
    expect:
      path: [CheckVisaStatus, HandleNoVisaDecision]
      children: [{workflow: handleNoVisaDecisionWorkflowId, output: {}}]
      output: {}
      at: 3600

  - name: an adult's application starts
    example: applicantrequest
    others: [{id: startApplicationWorkflowId, states: [{name: Open, type: inject, data: {open: true}, end: true}]}]
    input: {applicants: {age: 18}}
    expect:
      path: [CheckApplication, StartApplication]
      children: [{phase: Succeeded}]
      output: {applicants: {age: 18}, open: true}

  - name: a minor's application is rejected
    example: applicantrequest
    input: {applicants: {age: 17}, applicant: Tim}
    expect:
      path: [CheckApplication, RejectApplication]
      calls: [{function: sendRejectionEmailFunction, body: {applicant: Tim}}]
      phase: Succeeded

  - name: a missing item is handled by its name
    example: provisionorders
    others: *orders
    input: {order: {id: 1}}
    replies: {provisionOrderFunction: [{status: 400, result: {name: Missing order item}}]}
    expect:
      path: [ProvisionOrder, MissingItem]
      calls: [{function: provisionOrderFunction, body: {order: {id: 1}}}]
      children: [{workflow: handleMissingItemExceptionWorkflow, phase: Succeeded}]
      phase: Succeeded

  - name: a provisioned order is applied
    example: provisionorders
    others: *orders
    input: {order: {id: 1}}
    expect:
      path: [ProvisionOrder, ApplyOrder]
      calls: [{function: provisionOrderFunction}]
      children: [{workflow: applyOrderWorkflowId, output: {order: {id: 1}}}]
      output: {order: {id: 1}}

  # Its filters leave a bare id and then a bare status, so only an object in their place reaches the switch.
  - name: a job is polled until it has succeeded
    example: jobmonitoring
    input: {job: {name: backup}, jobuid: {jobuid: j1}}
    replies: {checkJobStatus: [{result: {jobstatus: {jobStatus: RUNNING}}}, {result: {jobstatus: {jobStatus: SUCCEEDED}}}]}
    expect:
      calls:
        - {function: submitJob, body: {name: backup}}
        - {function: checkJobStatus, body: {name: j1}, at: 5}
        - {function: checkJobStatus, body: {name: j1}, at: 10}
        - {function: reportJobSuceeded, body: {name: j1}, at: 10}
      output: {jobuid: j1, jobStatus: SUCCEEDED}

  - name: provisioned orders are announced
    example: sendcloudeventonprovision
    input: {orders: [a, b]}
    replies: {provisionOrderFunction: [{result: {id: 1}}, {result: {id: 2}}]}
    expect:
      calls: [{function: provisionOrderFunction, body: {order: a}}, {function: provisionOrderFunction, body: {order: b}}]
      produced: [{type: provisionCompleteType, data: [{id: 1}, {id: 2}]}]
      output: {orders: [a, b], provisionedOrders: [{id: 1}, {id: 2}]}

  - name: each vital sign has its own action
    example: patientVitalsWorkflow
    startedBy: itself
    events:
      - {at: 1, type: org.monitor.highBloodPressure, source: monitoringSource, attributes: {patientid: p1}, data: {patientId: p1}}
      - {at: 2, type: org.monitor.highBodyTemp, source: monitoringSource, attributes: {patientid: p2}, data: {patientId: p2}}
    expect:
      calls: [{function: callNurse, body: {patientid: p1}}, {function: sendTylenolOrder, body: {patientid: p2}}]
      instances: [{output: {patientId: p1}}, {output: {patientId: p2}}]

  - name: a college application needs three events of one applicant
    example: finalizeCollegeApplication
    startedBy: itself
    events:
      - {at: 1, type: org.application.satscores, source: applicationsource, attributes: {applicantid: a}, data: {sat: 1500}}
      - {at: 2, type: org.application.submitted, source: applicationsource, attributes: {applicantid: a}, data: {applicantId: a}}
      - {at: 3, type: org.application.recommendationLetter, source: applicationsource, attributes: {applicantid: b}}
      - {at: 4, type: org.application.recommendationLetter, source: applicationsource, attributes: {applicantid: a}}
    expect:
      calls: [{function: finalizeApplicationFunction, body: {student: a}, at: 4}]
      output: {sat: 1500, applicantId: a}

  - name: every two hours an instance waits for a bid
    example: handleCarAuctionBid
    startedBy: itself
    events:
      - {at: 60, type: carBidMadeType, source: carBidEventSource, data: {bid: 1}}
      - {at: 7260, type: carBidMadeType, source: carBidEventSource, data: {bid: 2}}
    until: 15000
    expect:
      calls: [{function: StoreBidFunction, body: {bid: 2}, at: 7260}]
      instances: [{output: {bid: 2}}, {phase: Waiting}]

  - name: the inbox is checked every quarter of an hour
    example: checkInbox
    startedBy: itself
    replies: {checkInboxFunction: [{result: {messages: [hi]}}, {result: {messages: []}}]}
    until: 2000
    expect:
      calls:
        - {function: checkInboxFunction, at: 900}
        - {function: sendTextFunction, body: {message: hi}}
        - {function: checkInboxFunction, at: 1800}
      instances: [{output: {messages: [hi]}}, {output: {messages: []}}]

  - name: a vet's appointment is made by events
    example: VetAppointmentWorkflow
    input: {patientInfo: {name: Mia}}
    events: [{at: 30, type: events.vet.appointments, source: VetServiceSource, data: {appointmentInfo: {day: 5}}}]
    expect:
      produced: [{type: events.vet.appointments, source: VetServiceSource, data: {name: Mia}}]
      output: {patientInfo: {name: Mia}, day: 5}

  - name: a glass is filled
    example: fillglassofwater
    input: {counts: {current: 0, max: 2}}
    expect:
      path: [Check if full, Add Water, Check if full, Add Water, Check if full]
      output: {counts: {current: 2, max: 2}}

  - name: an order is confirmed and shipped
    example: order
    startedBy: itself
    events:
      - {at: 1, type: my.company.orders, source: /orders/new, attributes: {orderid: "7"}}
      - {at: 2, type: my.company.orders, source: /orders/confirmed, attributes: {orderid: "8"}}
      - {at: 3, type: my.company.orders, source: /orders/confirmed, attributes: {orderid: "7"}}
      - {at: 4, type: my.company.orders, source: /orders/shipped, attributes: {orderid: "7"}}
    expect:
      calls: [{function: LogNewOrderCreated, at: 1}, {function: LogOrderConfirmed, at: 3}, {function: LogOrderShipped, at: 4}]
      produced: [{type: my.company.orders}]
      output: {}

  - name: an order is cancelled after thirty days
    example: order
    startedBy: itself
    events: [{at: 1, type: my.company.orders, source: /orders/new, attributes: {orderid: "7"}}]
    until: 2600000
    expect:
      path: [StartNewOrder, WaitForOrderConfirmation, CancelOrder, OrderCancelledEvent]
      calls: [{function: LogNewOrderCreated}, {function: CancelOrder, at: 2592001}]
      produced: [{type: my.company.orders}]
      output: {}

  - name: a room's readings are reported after an hour
    example: roomreadings
    startedBy: itself
    events:
      - {at: 1, type: my.home.sensors, source: /home/rooms/+, attributes: {roomid: a}, data: [20]}
      - {at: 9, type: my.home.sensors, source: /home/rooms/+, attributes: {roomid: b}, data: [5]}
      - {at: 20, type: my.home.sensors, source: /home/rooms/+, attributes: {roomid: a}, data: [21]}
    expect:
      calls:
        - {function: LogReading, at: 1}
        - {function: LogReading, at: 9}
        - {function: LogReading, at: 20}
        - {function: ProduceReport, body: {data: [20, 21]}, at: 3601}
        - {function: ProduceReport, body: {data: [5]}, at: 3609}
      instances: [{output: {readings: [20, 21]}}, {output: {readings: [5]}}]

  - name: a car's vitals are checked when it is turned on
    example: checkcarvitals
    others: [{id: vitalscheck, states: [{name: Check, type: inject, data: {oil: ok}, end: true}]}]
    startedBy: itself
    events: [{at: 1, type: car.events, source: my/car}]
    expect:
      path: [WhenCarIsOn, DoCarVitalChecks, CheckContinueVitalChecks]
      children: [{output: {oil: ok}, at: 1}]
      phase: Waiting

  - name: one instance notifies customer after customer
    example: notifycustomerworkflow
    startedBy: itself
    events:
      - {at: 1, type: org.events.customerEvent, source: customerSource, data: {customerId: c1}}
      - {at: 2, type: org.events.customerEvent, source: customerSource, data: {customerId: c2}}
    replies: {NotifyCustomerFunction: [{result: {customerCount: 2, quota: {maxConsumedEvents: 1}}}, {result: null}]}
    expect:
      path: [WaitForCustomerEvent, CheckEventQuota, WaitForCustomerEvent, CheckEventQuota, WaitForCustomerEvent]
      calls: [{function: NotifyCustomerFunction, body: {customerId: c1}}, {function: NotifyCustomerFunction, body: {customerId: c2}}]
      phase: Waiting
