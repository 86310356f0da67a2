# Generated from stepwell.resources by `python -m stepwell.kube.crds crds`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: workflows.stepwell.dev
spec:
  group: stepwell.dev
  scope: Namespaced
  names:
    kind: Workflow
    listKind: WorkflowList
    plural: workflows
    singular: workflow
    shortNames:
    - swf
    categories:
    - stepwell
  versions:
  - name: v1
    served: true
    storage: true
    additionalPrinterColumns:
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
    - name: Language
      type: string
      jsonPath: .status.language
    - name: Reason
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].reason
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    subresources:
      status: {}
    schema:
      openAPIV3Schema:
        description: A workflow that can be run. Each run of it is a WorkflowInstance.
        type: object
        required:
        - spec
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            description: A definition, and where its functions run. Give `definition` or `source`.
            type: object
            x-kubernetes-validations:
            - rule: has(self.language) && self.language in ['fn-flow', 'zenaton'] || has(self.definition) != has(self.source)
              message: 'give exactly one of: definition, source'
            properties:
              definition:
                description: The workflow document, unchanged.
                type: object
                x-kubernetes-preserve-unknown-fields: true
              source:
                description: The workflow document as text. Unlike `definition`, it reaches Stepwell exactly as written.
                type: string
              language:
                description: The document's notation, which is detected when absent. fn-flow and zenaton have no document.
                type: string
              functions:
                description: Where each function runs, by name. One whose resource is an http(s) URL needs no entry.
                type: object
                additionalProperties:
                  description: Where one function runs. Give `http` or `job`.
                  type: object
                  x-kubernetes-validations:
                  - rule: has(self.http) != has(self.job)
                    message: 'give exactly one of: http, job'
                  properties:
                    http:
                      description: Call a service. A function that is an HTTP request. The parameters are its JSON body, or the query of a GET.
                      type: object
                      required:
                      - url
                      properties:
                        url:
                          description: An http or https URL. `{{ $.name }}` in its path or query is a parameter, percent-encoded.
                          type: string
                        method:
                          description: The request's method. The default is POST.
                          enum:
                          - GET
                          - HEAD
                          - POST
                          - PUT
                          - PATCH
                          - DELETE
                          type: string
                        headers:
                          description: Headers to send. `{{ $.name }}` in a value is a parameter.
                          type: object
                          additionalProperties:
                            type: string
                        secretHeaders:
                          description: Headers whose values come from Secrets.
                          type: object
                          additionalProperties:
                            description: One value of a Secret in the Workflow's own namespace.
                            type: object
                            required:
                            - name
                            - key
                            properties:
                              name:
                                description: The Secret's name.
                                type: string
                              key:
                                description: The key within the Secret.
                                type: string
                        auth:
                          description: Credentials to send. They never follow a redirect to another origin. Credentials for a request. Give exactly one kind.
                          type: object
                          properties:
                            bearer:
                              description: "A token for the header `Authorization: Bearer`. One value of a Secret in the Workflow's own namespace."
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                key:
                                  description: The key within the Secret.
                                  type: string
                            basic:
                              description: A user's name and password. HTTP basic authentication.
                              type: object
                              required:
                              - username
                              - password
                              properties:
                                username:
                                  description: The user's name. One value of a Secret in the Workflow's own namespace.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                    key:
                                      description: The key within the Secret.
                                      type: string
                                password:
                                  description: The user's password. One value of a Secret in the Workflow's own namespace.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                    key:
                                      description: The key within the Secret.
                                      type: string
                            oauth2:
                              description: A client that fetches its own tokens. The OAuth 2.0 client credentials grant. Tokens are kept in memory until they expire.
                              type: object
                              required:
                              - tokenUrl
                              - clientId
                              - clientSecret
                              properties:
                                tokenUrl:
                                  description: The token endpoint.
                                  type: string
                                clientId:
                                  description: The client's id. One value of a Secret in the Workflow's own namespace.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                    key:
                                      description: The key within the Secret.
                                      type: string
                                clientSecret:
                                  description: The client's secret. One value of a Secret in the Workflow's own namespace.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                    key:
                                      description: The key within the Secret.
                                      type: string
                                scopes:
                                  description: The scopes to ask for.
                                  type: array
                                  x-kubernetes-list-type: atomic
                                  items:
                                    type: string
                                audience:
                                  description: The audience to ask for, where the provider needs one.
                                  type: string
                        caBundle:
                          description: PEM certificates to trust, in place of the system's. One value of a Secret in the Workflow's own namespace.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                            key:
                              description: The key within the Secret.
                              type: string
                        timeoutSeconds:
                          description: How long to wait for the whole reply. The default is the action's timeout, or else 300.
                          minimum: 1
                          type: integer
                    job:
                      description: Run a container. A function that is a Job. Give `image` or `template`.
                      type: object
                      properties:
                        image:
                          description: The image of the Job's one container.
                          type: string
                        command:
                          description: Replaces the image's entry point. `{{ $.name }}` is a parameter.
                          type: array
                          x-kubernetes-list-type: atomic
                          items:
                            type: string
                        args:
                          description: Arguments to the command. `{{ $.name }}` is a parameter.
                          type: array
                          x-kubernetes-list-type: atomic
                          items:
                            type: string
                        env:
                          description: Variables to set. `{{ $.name }}` in a value is a parameter.
                          type: object
                          additionalProperties:
                            type: string
                        secretEnv:
                          description: Variables whose values come from Secrets.
                          type: object
                          additionalProperties:
                            description: One value of a Secret in the Workflow's own namespace.
                            type: object
                            required:
                            - name
                            - key
                            properties:
                              name:
                                description: The Secret's name.
                                type: string
                              key:
                                description: The key within the Secret.
                                type: string
                        template:
                          description: A whole PodTemplateSpec. The container named `main`, or else the first, gives the result.
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
              sink:
                description: The URL that produced events are posted to. The default is the operator's $K_SINK.
                type: string
              assets:
                description: Files that the definition refers to, such as JSON Schemas, by the name or URI that it uses.
                type: object
                additionalProperties:
                  type: string
              assetsFrom:
                description: ConfigMaps of this namespace that hold more such files, each under its file name.
                type: array
                x-kubernetes-list-type: atomic
                items:
                  type: string
              schedule:
                description: Overlapping and missed ticks of a cron schedule. What to do with the ticks of a definition's cron schedule. The choices are CronJob's.
                type: object
                properties:
                  concurrencyPolicy:
                    description: "While an earlier tick's instance runs: start another, hold the tick back, or cancel the earlier one. The default is Allow."
                    enum:
                    - Allow
                    - Forbid
                    - Replace
                    type: string
                  startingDeadlineSeconds:
                    description: How late a tick may still start. Of several missed ticks, only the latest ever starts.
                    minimum: 1
                    type: integer
                  suspend:
                    description: Holds back every tick.
                    type: boolean
              maxConcurrentInstances:
                description: How many instances may run at once. The rest queue, oldest first.
                maximum: 1000
                minimum: 1
                type: integer
              activeDeadlineSeconds:
                description: The deadline of each instance that sets none of its own.
                minimum: 1
                type: integer
              retention:
                description: "When finished instances are deleted. How long to keep the finished instances that Stepwell created. Those that you applied stay.\n\nAn instance that a KPI window covers is kept longer."
                type: object
                properties:
                  maxAgeSeconds:
                    description: Delete an instance this long after it finished. The default is 604800.
                    minimum: 0
                    type: integer
                  maxCount:
                    description: Keep this many that succeeded, and as many that did not. The default is 100.
                    minimum: 0
                    type: integer
              browser:
                description: Whether a browser may launch it. What visitors, who have no token, may do with an Agama flow.
                type: object
                properties:
                  launch:
                    description: Lets anyone who reaches /flows/NAMESPACE/launch/NAME start an instance, with any inputs.
                    type: boolean
                  maxOpen:
                    description: Launches are turned away while the Workflow has this many unfinished instances. The default is 200.
                    maximum: 10000
                    minimum: 1
                    type: integer
          status:
            description: Whether the Workflow can run, and what it has started.
            type: object
            default:
              observedGeneration: -1
            x-kubernetes-map-type: atomic
            properties:
              observedGeneration:
                description: The generation of the spec that this status describes. The default is -1.
                type: integer
              conditions:
                description: Ready is true when instances can start. If it is false, its message lists every fault.
                type: array
                x-kubernetes-list-type: atomic
                items:
                  description: One aspect of the resource's state, by the conventions that kstatus reads.
                  type: object
                  required:
                  - type
                  - status
                  - reason
                  - message
                  - lastTransitionTime
                  - observedGeneration
                  properties:
                    type:
                      description: 'Ready: it succeeded. Reconciling: it is under way. Stalled: it needs a person.'
                      enum:
                      - Ready
                      - Reconciling
                      - Stalled
                      type: string
                    status:
                      description: Whether the condition holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    reason:
                      description: Why, as one word that programs can rely on.
                      type: string
                    message:
                      description: Why, for people.
                      type: string
                    lastTransitionTime:
                      description: When `status` last changed.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this was worked out from.
                      type: integer
              id:
                description: The definition's own id, by which other workflows find it.
                type: string
              language:
                description: The notation that the definition was read as.
                type: string
              revision:
                description: The ControllerRevision that new instances run.
                type: string
              appliedAt:
                description: When this generation was applied. A start window that is only a duration counts from here.
                type: string
              warnings:
                description: What looks wrong but does not stop instances from starting.
                type: array
                x-kubernetes-list-type: atomic
                items:
                  type: string
              schedule:
                description: The state of the cron schedule. What became of the cron schedule's ticks.
                type: object
                properties:
                  lastTick:
                    description: The latest tick that started an instance.
                    type: string
                  nextTick:
                    description: The tick that comes next.
                    type: string
                  skippedTicks:
                    description: How many ticks started nothing.
                    type: integer
                  lastSkip:
                    description: Which ticks were skipped last, and why.
                    type: string
              gathering:
                description: How many sets of start events are incomplete.
                type: integer
              droppedGatherings:
                description: 'How many incomplete sets were given up: there were too many, or an edit changed the events.'
                type: integer
              listening:
                description: The events that start instances.
                type: array
                x-kubernetes-list-type: atomic
                items:
                  description: One kind of event that an instance or a Workflow would take now.
                  type: object
                  required:
                  - name
                  - equal
                  - present
                  - after
                  properties:
                    name:
                      description: The event's name in the definition.
                      type: string
                    equal:
                      description: Attributes that must have these values.
                      type: object
                      additionalProperties:
                        type: string
                    present:
                      description: Attributes that must be there, with any value.
                      type: array
                      x-kubernetes-list-type: atomic
                      items:
                        type: string
                    after:
                      description: The position of the latest event that it has no use for.
                      type: string
              admitted:
                description: The instances that may run under `maxConcurrentInstances`.
                type: array
                x-kubernetes-list-type: atomic
                items:
                  description: An instance that holds one of the places under `maxConcurrentInstances`.
                  type: object
                  required:
                  - name
                  - uid
                  - retry
                  properties:
                    name:
                      description: The instance's name.
                      type: string
                    uid:
                      description: The instance's uid.
                      type: string
                    retry:
                      description: Its `spec.retry`. A retried instance queues again.
                      type: integer
              kpis:
                description: The thresholds of the KPI extension, beside the measured values.
                type: array
                x-kubernetes-list-type: atomic
                items:
                  description: One threshold of the KPI extension, beside what was measured.
                  type: object
                  required:
                  - subject
                  - indicator
                  - threshold
                  - over
                  properties:
                    subject:
                      description: 'What is measured: `workflow`, or `function/NAME`, `state/NAME` or `event/NAME`.'
                      type: string
                    indicator:
                      description: The threshold's name, such as maxInvoked.
                      type: string
                    threshold:
                      description: The threshold, as the extension gives it.
                      type: string
                    measured:
                      description: The measured value. It is absent while there is nothing to measure.
                      type: string
                    met:
                      description: Whether the measured value is within the threshold. It is absent where that cannot be said.
                      type: boolean
                    over:
                      description: The instances that the value was measured over, or why it is not measured.
                      type: string
              checkpoint:
                description: The exact record of the ticks and start events used so far. Do not edit it.
                type: string
