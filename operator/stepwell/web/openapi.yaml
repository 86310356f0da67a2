openapi: 3.1.0
info:
  title: Stepwell
  description: >-
    The event webhook and the REST routes of `stepwell serve` and `stepwell gateway`. Each operation names the
    rights that a Kubernetes token needs. Replies may gain members, so ignore those that you do not know.
  license: {name: Apache-2.0, identifier: Apache-2.0}
servers: [{url: /}]
security: [{bearer: []}, {}]
tags:
  - {name: events, description: CloudEvents that come in.}
  - {name: instances, description: "Starting, reading and steering runs."}
  - {name: workflows, description: What can be run.}
  - {name: server, description: The server itself.}

paths:
  /events/{namespace}:
    parameters: [{$ref: "#/components/parameters/namespace"}]
    post:
      operationId: sendEvents
      tags: [events]
      summary: Store one CloudEvent or a batch
      description: Needs `create workflowevents`. A duplicate is acknowledged and dropped, so a retry is safe.
      security: [{bearer: []}, {accessToken: []}, {}]
      parameters:
        - {name: ce-specversion, in: header, description: Required in binary mode., schema: {type: string}}
        - {name: ce-id, in: header, description: Required in binary mode., schema: {type: string}}
        - {name: ce-source, in: header, description: Required in binary mode., schema: {type: string}}
        - {name: ce-type, in: header, description: Required in binary mode., schema: {type: string}}
      requestBody:
        description: Any other content type is binary mode, where the body is the data and may be empty.
        content:
          application/cloudevents+json: {schema: {$ref: "#/components/schemas/CloudEvent"}}
          application/cloudevents-batch+json: {schema: {type: array, items: {$ref: "#/components/schemas/CloudEvent"}}}
          "*/*": {}
      responses:
        "202":
          description: Every event is stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/InvalidInput"}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/UnsupportedFormat"}
        default: {$ref: "#/components/responses/Error"}
    options:
      operationId: consentToEvents
      tags: [events]
      summary: The webhook handshake
      description: Needs `create workflowevents`.
      security: [{bearer: []}, {accessToken: []}, {}]
      parameters: [{name: WebHook-Request-Origin, in: header, schema: {type: string}}]
      responses:
        "200":
          description: Deliveries are wanted.
          headers:
            WebHook-Allowed-Origin: {schema: {type: string}}
            WebHook-Allowed-Rate: {schema: {const: "*"}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces:
    get:
      operationId: listNamespaces
      tags: [server]
      summary: Name the namespaces in which the caller may list instances
      description: A server for all namespaces names `default` and those that have a Workflow.
      responses:
        "200":
          description: The names, sorted.
          content: {application/json: {schema: {$ref: "#/components/schemas/NamespaceList"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances:
    parameters: [{$ref: "#/components/parameters/namespace"}]
    get:
      operationId: listInstances
      tags: [instances]
      summary: List instances, newest first
      description: Needs `list workflowinstances`. The listing may be a moment behind.
      parameters:
        - name: workflow
          in: query
          description: Only instances of these Workflows.
          explode: false
          schema: {type: array, items: {type: string}}
        - name: phase
          in: query
          description: Only instances in these phases.
          explode: false
          schema: {type: array, items: {$ref: "#/components/schemas/Phase"}}
        - name: language
          in: query
          description: Only instances that clients of these protocols build.
          explode: false
          schema: {type: array, items: {enum: [fn-flow, zenaton]}}
        - name: limit
          in: query
          description: The size of a page.
          schema: {type: integer, minimum: 1, maximum: 1000, default: 100}
        - name: continue
          in: query
          description: The `continue` of the previous page.
          schema: {type: string}
      responses:
        "200":
          description: One page.
          content: {application/json: {schema: {$ref: "#/components/schemas/InstancePage"}}}
        "400": {$ref: "#/components/responses/InvalidInput"}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: startInstance
      tags: [instances]
      summary: Start an instance
      description: Needs `create workflowinstances`. With a `name` or an `Idempotency-Key`, a retry is safe.
      parameters: [{name: Idempotency-Key, in: header, schema: {type: string}}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Start"}}}
      responses:
        "200":
          description: The same request has started this instance before.
          headers: {Location: {required: true, schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceSummary"}}}
        "201":
          description: The instance is created.
          headers: {Location: {required: true, schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceSummary"}}}
        "400": {$ref: "#/components/responses/InvalidInput"}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: getInstance
      tags: [instances]
      summary: Read an instance, with its exact input and output
      description: Needs `get workflowinstances`.
      responses:
        "200":
          description: The resource, without its checkpoint.
          content: {application/json: {schema: {$ref: "#/components/schemas/Instance"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/steps:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: getSteps
      tags: [instances]
      summary: Read the record of steps
      description: Needs `get workflowinstances`.
      responses:
        "200":
          description: The steps that have ended and the live ones.
          content: {application/json: {schema: {$ref: "#/components/schemas/StepRecord"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/why:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: explainInstance
      tags: [instances]
      summary: Say why an instance goes no further
      description: >-
        Needs `get workflowinstances`. Near misses need `list workflowevents`, and what its children wait for
        needs `list workflowinstances`.
      responses:
        "200":
          description: What it waits for.
          content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/logs:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: getLogs
      tags: [instances]
      summary: Read the logs of an instance's Jobs, and of its children's
      description: Needs `get workflowinstances` and `get pods/log`, and for children `list workflowinstances`.
      responses:
        "200":
          description: The end of each log.
          content: {application/json: {schema: {$ref: "#/components/schemas/Logs"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/children:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: listChildren
      tags: [instances]
      summary: List the instances that an instance has started
      description: Needs `get workflowinstances` and `list workflowinstances`.
      responses:
        "200":
          description: Those that still exist, oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceList"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/graph:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: drawInstance
      tags: [instances]
      summary: Lay out the revision that an instance runs
      description: Needs `get workflowinstances` and `get workflows`.
      responses:
        "200":
          description: Boxes and arrows.
          content: {application/json: {schema: {$ref: "#/components/schemas/Graph"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/cancel:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    post:
      operationId: cancelInstance
      tags: [instances]
      summary: End an instance for good
      description: Needs `patch workflowinstances`.
      responses:
        "202":
          description: The spec is changed, and the engine acts on it afterwards.
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceSummary"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/suspend:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    post:
      operationId: suspendInstance
      tags: [instances]
      summary: Let an instance start nothing new
      description: Needs `patch workflowinstances`.
      responses:
        "202":
          description: The spec is changed, and the engine acts on it afterwards.
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceSummary"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/resume:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    post:
      operationId: resumeInstance
      tags: [instances]
      summary: Let a suspended instance go on
      description: Needs `patch workflowinstances`.
      responses:
        "202":
          description: The spec is changed, and the engine acts on it afterwards.
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceSummary"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/retry:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    post:
      operationId: retryInstance
      tags: [instances]
      summary: Run a failed instance again from the step that failed
      description: Needs `patch workflowinstances`.
      responses:
        "202":
          description: The spec is changed, and the engine acts on it afterwards.
          content: {application/json: {schema: {$ref: "#/components/schemas/InstanceSummary"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/instances/{name}/link:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    post:
      operationId: linkToInstance
      tags: [instances]
      summary: Make a link with which a person can answer an instance's pages
      description: Needs `patch workflowinstances`.
      responses:
        "200":
          description: Whoever has the link can answer.
          content: {application/json: {schema: {$ref: "#/components/schemas/Link"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/workflows:
    parameters: [{$ref: "#/components/parameters/namespace"}]
    get:
      operationId: listWorkflows
      tags: [workflows]
      summary: List Workflows
      description: Needs `list workflows`.
      responses:
        "200":
          description: All of them, by name.
          content: {application/json: {schema: {$ref: "#/components/schemas/WorkflowList"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/workflows/{name}:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: getWorkflow
      tags: [workflows]
      summary: Read a Workflow
      description: Needs `get workflows`.
      responses:
        "200":
          description: The resource, without its checkpoint.
          content: {application/json: {schema: {$ref: "#/components/schemas/Workflow"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/namespaces/{namespace}/workflows/{name}/graph:
    parameters: [{$ref: "#/components/parameters/namespace"}, {$ref: "#/components/parameters/name"}]
    get:
      operationId: drawWorkflow
      tags: [workflows]
      summary: Lay out a Workflow's latest valid revision
      description: Needs `get workflows`.
      responses:
        "200":
          description: Boxes and arrows.
          content: {application/json: {schema: {$ref: "#/components/schemas/Graph"}}}
        "401": {$ref: "#/components/responses/Unauthenticated"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/openapi.json:
    get:
      operationId: getOpenApi
      tags: [server]
      summary: Read this document
      security: []
      responses:
        "200":
          description: OpenAPI 3.1.
          content: {application/json: {schema: {type: object}}}

  /healthz:
    get:
      operationId: checkLiveness
      tags: [server]
      summary: Say that the server runs
      security: []
      responses:
        "200":
          description: It runs.
          content: {application/json: {schema: {$ref: "#/components/schemas/Probe"}}}

  /readyz:
    get:
      operationId: checkReadiness
      tags: [server]
      summary: Say whether the store can be read
      security: []
      responses:
        "200":
          description: It can.
          content: {application/json: {schema: {$ref: "#/components/schemas/Probe"}}}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
    accessToken: {type: apiKey, in: query, name: access_token}

  parameters:
    namespace:
      {name: namespace, in: path, required: true, description: "`default` under `stepwell serve`.", schema: {type: string}}
    name: {name: name, in: path, required: true, schema: {type: string}}

  responses:
    InvalidInput:
      description: The request is malformed, and `problems` lists the faults.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unauthenticated:
      description: The token is missing or wrong.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Forbidden:
      description: The caller may not do this.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NotFound:
      description: There is no such instance or Workflow, or the namespace is not served.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Conflict:
      description: The name is taken, or the request does not fit the resource's state.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    TooLarge:
      description: An event, the body or the stored object is past its limit.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    UnsupportedFormat:
      description: The event format or the `Content-Encoding` is not supported.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unavailable:
      description: The store is down, or refuses Stepwell. Retry after `Retry-After` seconds.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Error:
      description: "Any other error: 408 for a body that is too slow, 500 for damaged data or a bug, 503 as `Unavailable`."
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  schemas:
    Error:
      type: object
      required: [name, message]
      properties:
        name: {type: string, description: "What went wrong, for programs.", examples: [InvalidInput]}
        message: {type: string, description: "The same, for people."}
        problems:
          type: array
          items:
            type: object
            required: [at, message]
            properties: {at: {type: string}, message: {type: string}}
    Probe:
      type: object
      required: [status]
      properties: {status: {const: ok}}
    Time: {type: string, format: date-time}
    Names: {type: array, items: {type: string}}
    Notices:
      description: What is left out of the answer, and why.
      type: array
      items: {type: string}

    CloudEvent:
      description: CloudEvents 1.0 in JSON. Any other member is an extension attribute.
      type: object
      required: [specversion, id, source, type]
      properties:
        specversion: {const: "1.0"}
        id: {type: string, minLength: 1}
        source: {type: string, minLength: 1}
        type: {type: string, minLength: 1}
        subject: {type: [string, "null"]}
        time: {type: [string, "null"], format: date-time}
        datacontenttype: {type: [string, "null"]}
        dataschema: {type: [string, "null"]}
        data: {}
        data_base64: {type: [string, "null"]}
      additionalProperties: {type: [string, boolean, integer, "null"]}
    Receipt:
      type: object
      required: [stored, duplicates]
      properties: {stored: {type: integer}, duplicates: {type: integer}}

    Start:
      type: object
      required: [workflow]
      properties:
        workflow: {type: string}
        name: {type: [string, "null"], description: "By default, one is made from the Workflow's."}
        input: {description: "Any JSON, kept exactly. The default is an empty object."}
        expect: {type: [array, "null"], items: {type: string}, description: "Only for Flowed: the values to give."}
      additionalProperties: false
    Link:
      type: object
      required: [url, path]
      properties: {url: {type: string}, path: {type: string}}

    NamespaceList:
      type: object
      required: [items]
      properties: {items: {$ref: "#/components/schemas/Names"}}
    InstanceList:
      type: object
      required: [items]
      properties: {items: {type: array, items: {$ref: "#/components/schemas/InstanceSummary"}}}
    InstancePage:
      type: object
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/InstanceSummary"}}
        total: {type: integer, description: How many instances pass the filters.}
        continue: {type: string, description: Absent on the last page.}
    InstanceSummary:
      type: object
      required: [namespace, name, uid, createdAt, workflow, phase]
      properties:
        namespace: {type: string}
        name: {type: string}
        uid: {type: string}
        createdAt: {$ref: "#/components/schemas/Time"}
        workflow: {type: string, description: Empty for an instance that has only a language.}
        language: {enum: [fn-flow, zenaton]}
        parent: {type: string, description: The instance that started it.}
        phase: {$ref: "#/components/schemas/Phase"}
        state: {type: string}
        waitingFor: {type: string}
        startedAt: {$ref: "#/components/schemas/Time"}
        finishedAt: {$ref: "#/components/schemas/Time"}
        error:
          type: object
          required: [name, message]
          properties: {name: {type: string}, message: {type: string}, state: {type: string}}
    WorkflowList:
      type: object
      required: [items]
      properties: {items: {type: array, items: {$ref: "#/components/schemas/WorkflowSummary"}}}
    WorkflowSummary:
      type: object
      required: [namespace, name, uid, createdAt, ready]
      properties:
        namespace: {type: string}
        name: {type: string}
        uid: {type: string}
        createdAt: {$ref: "#/components/schemas/Time"}
        ready: {type: boolean}
        message: {type: string}
        id: {type: string}
        language: {type: string}
        revision: {type: string}

    Instance:
      type: object
      required: [apiVersion, kind, metadata, spec, status]
      properties:
        apiVersion: {const: stepwell.dev/v1}
        kind: {const: WorkflowInstance}
        metadata: {type: object, description: Kubernetes' ObjectMeta.}
        spec: {$ref: "#/components/schemas/InstanceSpec"}
        status: {$ref: "#/components/schemas/InstanceStatus"}
    Workflow:
      type: object
      required: [apiVersion, kind, metadata, spec, status]
      properties:
        apiVersion: {const: stepwell.dev/v1}
        kind: {const: Workflow}
        metadata: {type: object, description: Kubernetes' ObjectMeta.}
        spec: {$ref: "#/components/schemas/WorkflowSpec"}
        status: {$ref: "#/components/schemas/WorkflowStatus"}

    WaitKind: {enum: [call, sleep, listen, emit, child, ask, retry]}
    StepRecord:
      type: object
      required: [steps, dropped, concealed]
      properties:
        steps: {type: array, items: {$ref: "#/components/schemas/Step"}, description: Oldest first.}
        dropped: {type: integer, description: How many steps are left out.}
        concealed: {type: boolean, description: "The run is encrypted, so no input or output is shown."}
        notices: {$ref: "#/components/schemas/Notices"}
    Step:
      type: object
      required: [id, parent, kind, name, path, phase, startedAt, attempts]
      properties:
        id: {type: string}
        parent: {type: [string, "null"], description: The id of the step around it.}
        kind: {type: string, description: The notation's word for it., examples: [state, action, task]}
        name: {type: string}
        path: {type: array, items: {type: string}, description: "The names of the steps around it, then its own."}
        phase: {enum: [Running, Waiting, Succeeded, Failed, Cancelled]}
        startedAt: {$ref: "#/components/schemas/Time"}
        finishedAt: {$ref: "#/components/schemas/Time"}
        attempts: {type: integer, minimum: 1}
        error:
          description: Why it failed. For a live step, why its last attempt did.
          type: object
          required: [name, message]
          properties: {name: {type: string}, message: {type: string}}
        input: {description: "Any JSON. With `inputCut`, a string: the beginning of its JSON text."}
        inputCut: {const: true}
        output: {description: "Any JSON. With `outputCut`, a string: the beginning of its JSON text."}
        outputCut: {const: true}
        call:
          description: >-
            What its latest call sent: `function` and any `arguments`, with `method`, `url` and any `query` where the
            definition shapes the request. With `callCut`, a string: the beginning of its JSON text.
          type: [object, string]
        callCut: {const: true}
        waits:
          type: array
          items:
            type: object
            required: [kind, message, id]
            properties: {kind: {$ref: "#/components/schemas/WaitKind"}, message: {type: string}, id: {type: string}}
        children: {$ref: "#/components/schemas/Names"}
        jobs: {$ref: "#/components/schemas/Names"}

    Explanation:
      type: object
      required: [phase, summary, waits]
      properties:
        phase: {$ref: "#/components/schemas/Phase"}
        summary: {type: string, description: "The answer in a few sentences, for people."}
        waits: {type: array, items: {$ref: "#/components/schemas/ExplainedWait"}, description: The most telling first.}
        notices: {$ref: "#/components/schemas/Notices"}
    ExplainedWait:
      type: object
      required: [kind, step, message, nearMisses]
      properties:
        kind: {$ref: "#/components/schemas/WaitKind"}
        step: {type: string, examples: [Reserve/reserveStock]}
        message: {type: string}
        child: {type: string, description: The instance that it waits for. The near misses are then that one's.}
        nearMisses: {type: array, items: {$ref: "#/components/schemas/NearMiss"}, description: The closest first.}
    NearMiss:
      type: object
      required: [event, misses, message]
      properties:
        event:
          type: object
          required: [id, source, type, receivedAt]
          properties:
            id: {type: string}
            source: {type: string}
            type: {type: string}
            receivedAt: {$ref: "#/components/schemas/Time"}
        misses:
          description: Empty where the attributes match, and `message` says what else is in the way.
          type: array
          items:
            type: object
            required: [attribute, expected, actual]
            properties:
              attribute: {type: string}
              expected: {type: [string, "null"], description: Null if any value would do.}
              actual: {type: [string, "null"], description: Null if the event lacks the attribute.}
        message: {type: string}

    Logs:
      type: object
      required: [logs, dropped]
      properties:
        logs:
          description: Oldest first.
          type: array
          items:
            type: object
            required: [step, job, text, cut]
            properties:
              step: {type: string, description: A child's step comes after the step that started the child.}
              child: {type: string, description: "The instance that ran the Job, if it is not this one."}
              job: {type: string}
              text: {type: string}
              cut: {type: boolean, description: Whether the beginning is left out.}
              missing: {type: string, description: Why there is no text.}
        dropped: {type: integer, description: How many earlier Jobs are left out.}
        notices: {$ref: "#/components/schemas/Notices"}

    Point: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
    Graph:
      description: Sizes and places are in pixels.
      type: object
      required: [width, height, boxes, arrows]
      properties:
        width: {type: number}
        height: {type: number}
        boxes:
          type: array
          items:
            type: object
            required: [id, label, kind, step, within, x, y, width, height]
            properties:
              id: {type: string}
              label: {type: string}
              kind: {enum: [start, end, step, choice, wait, group]}
              step: {type: array, items: {type: string}, description: The `path` of the steps that it stands for.}
              within: {type: [string, "null"], description: The box that it is drawn inside.}
              x: {type: number}
              y: {type: number}
              width: {type: number}
              height: {type: number}
        arrows:
          type: array
          items:
            type: object
            required: [source, target, label, kind, points, labelAt]
            properties:
              source: {type: string}
              target: {type: string}
              label: {type: string}
              kind: {enum: [next, error, compensation]}
              points: {type: array, items: {$ref: "#/components/schemas/Point"}}
              labelAt: {$ref: "#/components/schemas/Point"}
