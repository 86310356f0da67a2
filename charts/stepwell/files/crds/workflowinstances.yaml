# Generated from stepwell.resources by `python -m stepwell.kube.crds crds`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: workflowinstances.stepwell.dev
spec:
  group: stepwell.dev
  scope: Namespaced
  names:
    kind: WorkflowInstance
    listKind: WorkflowInstanceList
    plural: workflowinstances
    singular: workflowinstance
    shortNames:
    - swi
    categories:
    - stepwell
  versions:
  - name: v1
    served: true
    storage: true
    additionalPrinterColumns:
    - name: Workflow
      type: string
      jsonPath: .spec.workflow
    - name: Phase
      type: string
      jsonPath: .status.phase
    - name: State
      type: string
      jsonPath: .status.state
    - name: Waiting for
      type: string
      jsonPath: .status.waitingFor
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    selectableFields:
    - jsonPath: .spec.workflow
    - jsonPath: .status.phase
    subresources:
      status: {}
    schema:
      openAPIV3Schema:
        description: One run of a Workflow. Create one to start the run, and read its status for the result.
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
            description: One run of a Workflow.
            type: object
            x-kubernetes-validations:
            - rule: has(self.language) || self.workflow != ''
              message: workflow is required
            - rule: 'has(self.workflow) ? has(oldSelf.workflow) && self.workflow == oldSelf.workflow : !has(oldSelf.workflow)'
              message: workflow is immutable
            - rule: 'has(self.language) ? has(oldSelf.language) && self.language == oldSelf.language : !has(oldSelf.language)'
              message: language is immutable
            - rule: 'has(self.origin) ? has(oldSelf.origin) && self.origin == oldSelf.origin : !has(oldSelf.origin)'
              message: origin is immutable
            properties:
              workflow:
                description: The name of the Workflow to run, in this namespace. The instance waits until it exists.
                type: string
                default: ''
              language:
                description: Set on an instance that a client of that protocol builds. It then needs no Workflow.
                enum:
                - fn-flow
                - zenaton
                type: string
              input:
                description: The workflow's data input. The default is an empty object.
                nullable: true
                x-kubernetes-preserve-unknown-fields: true
              expect:
                description: 'For Flowed: the names of the values to give as the output. The default is every value provided.'
                type: array
                x-kubernetes-list-type: atomic
                items:
                  type: string
              suspend:
                description: Start nothing new until this is false again. Calls and Jobs under way finish and are kept.
                type: boolean
              cancel:
                description: End the instance for good, and stop its calls, Jobs and children.
                type: boolean
              retry:
                description: Raise this to run a failed instance again from the step that failed, or a failed Zenaton task. The default is 0.
                minimum: 0
                type: integer
              activeDeadlineSeconds:
                description: Fail the instance this long after it started or was last retried.
                minimum: 1
                type: integer
              ttlSecondsAfterFinished:
                description: Delete the instance this long after it finished. GitOps would then create and run it again.
                minimum: 0
                type: integer
              origin:
                description: Set on the instances that Stepwell creates. How Stepwell came to create the instance. Leave it out of your own.
                type: object
                required:
                - kind
                properties:
                  kind:
                    description: What started it.
                    enum:
                    - Event
                    - Schedule
                    - Subflow
                    - Request
                    type: string
                  scheduledAt:
                    description: The tick that started it.
                    type: string
                  position:
                    description: The position of the event that started it.
                    pattern: ^[0-9]{1,19}$
                    type: string
                  parent:
                    description: The instance that started it. The instance whose subflow this is.
                    type: object
                    required:
                    - name
                    - uid
                    - leaf
                    properties:
                      name:
                        description: The parent's name.
                        type: string
                      uid:
                        description: The parent's uid.
                        type: string
                      leaf:
                        description: The id of the step that started this instance.
                        type: string
                      detached:
                        description: Whether the parent goes on without waiting.
                        type: boolean
                      revisions:
                        description: The revisions of the parent and its ancestors, nearest first. Their bindings are inherited.
                        type: array
                        x-kubernetes-list-type: atomic
                        items:
                          type: string
                      workflows:
                        description: The Workflows of the ancestors that wait for this instance, nearest first.
                        type: array
                        x-kubernetes-list-type: atomic
                        items:
                          type: string
                  traceparent:
                    description: The W3C trace context that its spans belong to.
                    type: string
                  payload:
                    description: Its exact input and start events, in the format of a checkpoint.
                    type: string
          status:
            description: A readable view of the run. The run itself is `checkpoint`.
            type: object
            default:
              observedGeneration: -1
            x-kubernetes-map-type: atomic
            properties:
              observedGeneration:
                description: The generation of the spec that this status describes. The default is -1.
                type: integer
              observedRetry:
                description: The value of `spec.retry` that has been acted on.
                type: integer
              conditions:
                description: 'Ready is true on success, Stalled on failure or cancellation, and Reconciling until then. A list, whose entries have these fields. `type`: Ready: it succeeded. Reconciling: it is under way. Stalled: it needs a person. `status`: Whether the condition holds. `reason`: Why, as one word that programs can rely on. `message`: Why, for people. `lastTransitionTime`: When `status` last changed. `observedGeneration`: The generation of the spec that this was worked out from.'
                x-kubernetes-preserve-unknown-fields: true
              phase:
                description: 'Pending: not started. Running: a call, Job or child is at work. Waiting: for an event or a time.'
                enum:
                - Pending
                - Running
                - Waiting
                - Suspended
                - Succeeded
                - Failed
                - Cancelled
                type: string
              state:
                description: The state that the instance is in.
                type: string
              waitingFor:
                description: What it waits for, in one line.
                type: string
              waits:
                description: "What it waits for, one entry each, up to 10. A list, whose entries have these fields. `kind`: What sort of thing it is. `step`: The step that waits, with the steps around it: `Reserve/reserveStock`. `message`: What it waits for, in words. `id`: The step's id: its Idempotency-Key, and the end of its Job's or child's name."
                x-kubernetes-preserve-unknown-fields: true
              listening:
                description: "The events that it would take now. A list, whose entries have these fields. `name`: The event's name in the definition. `equal`: Attributes that must have these values. `present`: Attributes that must be there, with any value. `after`: The position of the latest event that it has no use for."
                x-kubernetes-preserve-unknown-fields: true
              output:
                description: The workflow's data output.
                nullable: true
                x-kubernetes-preserve-unknown-fields: true
              outputRef:
                description: Stands in for `output` when that is too large or has numbers that the API server would change.
                type: string
              error:
                description: Why it failed. Why the instance did not succeed.
                type: object
                required:
                - name
                - message
                properties:
                  name:
                    description: The error's name, which programs can rely on.
                    type: string
                  message:
                    description: The cause, for people.
                    type: string
                  state:
                    description: The state in which it happened.
                    type: string
                  details:
                    description: More about it, such as an HTTP status and body, or an exit code and the end of a log.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
              workflow:
                description: The definition's id, name, version, description and metadata, where expressions give them.
                type: object
                additionalProperties:
                  type: string
              revision:
                description: The ControllerRevision that it runs, whatever becomes of the Workflow.
                type: string
              startedAt:
                description: When it started.
                type: string
              finishedAt:
                description: When it ended.
                type: string
              history:
                description: "The latest steps that ended, oldest first. It is left out while steps come less than a second apart. A list, whose entries have these fields. `step`: The step, with the steps around it. `phase`: How it ended. `startedAt`: When it began. `finishedAt`: When it ended. `error`: The error's name and message."
                x-kubernetes-preserve-unknown-fields: true
              historyDropped:
                description: How many earlier steps the history has left out.
                type: integer
              measures:
                description: Counts and durations as JSON, kept when the Workflow has KPIs.
                type: string
              checkpoint:
                description: The exact run, as versioned text. Do not edit it.
                type: string
