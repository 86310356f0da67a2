# The specification's examples, unchanged. Every call is stubbed.
shared:
  - &pet {id: 7, name: Rex}
  - &communication https://serverlessworkflow.io/spec/1.0.0/errors/communication
  - &cool {at: 1, type: com.fake-hospital.vitals.measurements.temperature, data: {temperature: 37}}
  - &fever {at: 2, type: com.fake-hospital.vitals.measurements.temperature, data: {temperature: 39}}
  - &racing {at: 3, type: com.fake-hospital.vitals.measurements.bpm, data: {bpm: 140}}
  - &five-retries [{function: getPet, at: 0}, {function: getPet, at: 3}, {function: getPet, at: 9}, {function: getPet, at: 21}, {function: getPet, at: 45}, {function: getPet, at: 93}]

cases:
  - name: a bearer token comes from the input
    example: authentication-bearer-uri-format
    input: {petId: 7, token: sesame}
    replies: {getPet: [{result: *pet}]}
    expect:
      output: *pet
      calls: [{function: getPet, method: GET, url: "https://petstore.swagger.io/v2/pet/7", headers: {Authorization: Bearer sesame}}]

  - name: a policy is reused by name
    example: authentication-reusable
    input: {petId: 7, token: sesame}
    replies: {getPet: [{result: *pet}]}
    expect: {output: *pet, calls: [{function: getPet, headers: {Authorization: Bearer sesame}}]}

  - name: a message is published to an HTTP server
    example: call-asyncapi-publish
    downloads:
      https://fake.com/docs/asyncapi.json:
        asyncapi: 3.0.0
        servers:
          staging: {host: "{stage}.pets.test", pathname: /v1, protocol: https, variables: {stage: {default: beta}}}
        channels: {pets: {address: pets/found}}
        operations: {findPetsByStatus: {action: receive, channel: {$ref: "#/channels/pets"}, bindings: {http: {method: PUT}}}}
    input: {pet: *pet, token: sesame}
    replies: {findPet: [{status: 202}]}
    expect:
      output: null
      calls: [{function: findPet, method: PUT, url: "https://beta.pets.test/v1/pets/found", body: {petId: 7}, headers: {Authorization: Bearer sesame}}]

  - name: a bound subscription is handed over as it is written
    example: call-asyncapi-subscribe-consume-while
    functions: {getNotifications: {job: {image: subscriber}}}
    replies: {getNotifications: [{result: [hello]}]}
    expect: {output: [hello]}

  - name: a bound gRPC call gets its arguments
    example: call-grpc
    functions: {greet: {http: {url: "http://gateway.test/hello"}}}
    input: {user: {preferredDisplayName: Ada}}
    replies: {greet: [{result: {message: Hello}}]}
    expect: {output: {message: Hello}, calls: [{function: greet, url: "http://gateway.test/hello", body: {name: Ada}}]}

  - name: a bound MCP call gets its parameters
    example: call-mcp
    functions: {publishMessageToSlack: {job: {image: client}}}
    replies: {publishMessageToSlack: [{result: sent}]}
    expect: {output: sent}

  - name: a function comes from its URL
    example: call-custom-function-cataloged
    downloads:
      https://raw.githubusercontent.com/serverlessworkflow/catalog/main/functions/log/1.0.0/function.yaml:
        set: {logged: '${ "[\(.level)] \(.message)" }'}
    expect: {output: {logged: "[information] Hello, world!"}}

  - name: a function takes its parameters as its input
    example: call-custom-function-inline
    replies: {getPetById: [{result: *pet}]}
    expect: {output: *pet, calls: [{function: getPetById, url: "https://petstore.swagger.io/v2/pet/69"}]}

  - name: an expression gives the endpoint
    example: call-http-endpoint-interpolation
    input: {petId: 7}
    replies: {getPet: [{result: *pet}]}
    expect: {output: *pet, calls: [{function: getPet, url: "https://petstore.swagger.io/v2/pet/7", body: null}]}

  - name: expressions give the query and the headers
    example: call-http-query-headers-expressions
    input: {searchQuery: "r2 & co"}
    replies: {searchStarWarsCharacters: [{result: {count: 1}}]}
    expect:
      output: {count: 1}
      calls: [{function: searchStarWarsCharacters, url: "https://swapi.dev/api/people/?search=r2%20%26%20co", headers: {Accept: application/json}}]

  - name: the input is checked against its schema
    example: call-http-query-parameters
    input: {searchQuery: 2}
    expect: {error: {name: "https://serverlessworkflow.io/spec/1.0.0/errors/validation", message: searchQuery}, calls: []}

  - name: with redirect a 304 is no error
    example: call-http-redirect
    input: {searchQuery: luke}
    replies: {searchStarWarsCharacters: [{status: 304}]}
    expect: {output: null}

  - name: an OpenAPI operation is called
    example: call-openapi
    replies: {findPet: [{result: [*pet]}]}
    expect: {output: [*pet], calls: [{function: findPet, method: GET, url: "https://petstore.swagger.io/v2/pet/findByStatus?status=available"}]}

  - name: a minor is refused
    example: conditional-task
    input: {customer: {age: 17}}
    expect: {error: {name: "https://superbet-casinos.com/customer/access-forbidden", message: Access Forbidden, state: raiseErrorIfUnderage}, calls: []}

  - name: a skipped task does not follow its then
    example: conditional-task
    input: {customer: {age: 18}}
    replies: {placeBet: [{result: placed}]}
    expect: {output: placed, calls: [{function: placeBet, body: {customer: .customer, bet: .bet}}]}

  - name: each task takes the output of the last
    example: do-multiple
    input: {petId: 7}
    replies: {getPet: [{result: {petId: 7, name: Rex}}], buyPet: [{result: bought}]}
    expect:
      output: bought
      calls: [{function: getPet}, {function: buyPet, method: PUT, url: "https://petstore.swagger.io/v2/pet/7", body: {petId: 7, name: Rex, status: sold}}]

  - name: an event is emitted
    example: emit
    expect:
      phase: Succeeded
      produced:
        - source: https://petstore.com
          type: com.petstore.order.placed.v1
          data: {client: {firstName: Cruella, lastName: de Vil}, items: [{breed: dalmatian, quantity: 101}]}

  - name: while stops a loop before its first turn
    example: for
    input: {pets: [*pet]}
    expect: {output: {pets: [*pet]}}

  - name: the first branch to finish wins
    example: fork
    input: {patient: {fullName: Ada}, room: {number: 4}}
    replies: {callNurse: [{result: nurse, after: 9}], callDoctor: [{result: doctor, after: 2}]}
    expect:
      output: doctor
      at: 2
      calls: [{function: callNurse, body: {patientId: Ada, room: 4}, cancelled: true}, {function: callDoctor}]

  - name: all waits for each filter
    example: listen-to-all
    events: [*cool, *fever, *racing]
    expect: {output: [{temperature: 39}, {bpm: 140}], at: 3}

  - name: an envelope has the attributes
    example: listen-to-all read-envelope
    events: [*fever, *racing]
    expect:
      output:
        - {specversion: "1.0", id: event-0, source: test, type: com.fake-hospital.vitals.measurements.temperature, data: {temperature: 39}}
        - {specversion: "1.0", id: event-1, source: test, type: com.fake-hospital.vitals.measurements.bpm, data: {bpm: 140}}

  - name: any takes the first event whose data fits
    example: listen-to-any-filter
    events: [*cool, *racing]
    expect: {output: [{bpm: 140}], at: 3}

  - name: an empty any takes any event
    example: listen-to-any
    events: [*cool]
    expect: {output: [{temperature: 37}]}

  - name: until is a condition on the events so far
    example: listen-to-any-until-condition
    events: [{type: a, data: 1}, {type: b, data: 2}, {type: a, data: 3}, {at: 5, type: c, data: 4}, {at: 6, type: c, data: 5}]
    expect: {output: [1, 2, 3, 4], at: 5}

  - name: the event that ends the task is not in its output
    example: listen-to-any-until-consumed
    events: [*cool, *fever, *racing, {at: 8, type: com.fake-hospital.patient.checked-out}]
    expect: {output: [{temperature: 39}, {bpm: 140}], at: 8}

  - name: foreach works on one event at a time, for ever
    example: listen-to-any-forever-foreach
    events: [{at: 1, type: gossip, data: {roomId: a}}, {at: 2, type: gossip, data: {roomId: b}}]
    replies: {postToChatApi: [{after: 10}]}
    expect:
      phase: Waiting
      calls:
        - {function: postToChatApi, at: 1, url: "https://fake-chat-api.com/room/a", body: {event: {roomId: a}}}
        - {function: postToChatApi, at: 11, url: "https://fake-chat-api.com/room/b"}

  - name: an extension whose condition is false leaves the call alone
    example: mock-service-extension
    replies: {callHttp: [{result: real}]}
    expect: {output: real}

  - name: an error reads the definition
    example: raise-reusable
    expect: {error: {name: "https://serverlessworkflow.io/errors/not-implemented", message: ":0.1.0' is a work in progress"}}

  - name: a container gives what it printed
    example: run-container
    replies: {runContainer: [{result: "Hello from Docker!\n"}]}
    expect: {output: Hello from Docker!}

  - name: a container gives its exit code
    example: run-return-code
    replies: {runContainer: [{result: hello}]}
    expect: {output: 0}

  - name: a container gives nothing
    example: run-return-none
    replies: {runContainer: [{result: hello}]}
    expect: {output: null}

  - name: a workflow runs as a child
    example: run-subflow
    subflows: [{document: {name: register-customer, version: 0.1.0}, do: [{register: {set: {registered: "${ .customer }"}}}]}]
    expect: {output: {registered: .user}, children: [{output: {registered: .user}}]}

  - name: cron starts an instance each midnight
    example: schedule-cron
    startedBy: itself
    until: 172800
    replies: {backup: [{result: done}]}
    expect: {instances: [{output: done, at: 43200}, {output: done, at: 129600}]}

  - name: the start event is the input
    example: schedule-event-driven
    startedBy: itself
    events:
      - {at: 1, type: com.example.hospital.events.patients.heartbeat.low, data: {timestamp: noon, patient: {id: 3, name: Ada, room: {number: 4}, vitals: {bpm: 31}}}}
    replies: {callNurse: [{result: coming}]}
    expect:
      output: coming
      calls:
        - function: callNurse
          body: {patientId: 3, patientName: Ada, roomNumber: 4, vitals: {heartRate: 31, timestamp: noon}, message: "Alert: Patient's heartbeat is critically low. Immediate attention required."}

  - name: the context carries a value to a later task
    example: star-wars-homeworld
    input: {id: 1}
    replies:
      getStarWarsCharacter: [{result: {homeworld: "https://swapi.dev/api/planets/1/"}}]
      getStarWarsHomeworld: [{result: {name: Tatooine}}]
    expect: {output: {name: Tatooine}, calls: [{function: getStarWarsCharacter}, {function: getStarWarsHomeworld, url: "https://swapi.dev/api/planets/1/"}]}

  - name: a switch goes to a task by name
    example: switch-then-string
    input: {orderType: physical}
    expect: {output: {inventory: clear, items: 1, address: Elmer St}, path: [processOrder, processPhysicalOrder]}

  - name: retries back off and then succeed
    example: try-catch-retry-inline
    replies: {getPet: [{status: 503}, {status: 503}, {result: *pet}]}
    expect: {output: *pet, at: 9}

  - name: an error that outlasts its retries fails the workflow
    example: try-catch-retry-reusable
    replies: {getPet: [{status: 503}]}
    expect: {error: {name: *communication, message: answered 503}, calls: *five-retries}

  - name: a handler exports what a later task tests
    example: try-catch-then
    input: {petId: 7}
    replies: {getPet: [{status: 404}]}
    expect:
      output: {error: $error}
      calls: [{function: getPet}]
      produced:
        - type: io.swagger.petstore.events.pets.not-found.v1
          data: {type: *communication, status: 404, title: Not Found, detail: "GET https://petstore.swagger.io/v2/pet/7 answered 404.", instance: /do/0/tryGetPet/try/0/getPet}

  - name: a catch with nothing to do gives the input
    example: try-catch
    input: {petId: 7}
    replies: {getPet: [{status: 404}]}
    expect: {output: {petId: 7}}

  - {name: a wait in units, example: wait-duration-inline, input: {a: 1}, expect: {output: {a: 1}, at: 30}}
  - {name: a wait in ISO 8601, example: wait-duration-iso8601, expect: {output: {}, at: 30}}
