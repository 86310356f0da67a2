"""The main bounds that users can meet. `docs/limits.md` states each with its outcome."""

KIB = 1024
MIB = 1024 * KIB

DEFINITION_BYTES = 1 * MIB
"""A Workflow must fit one etcd object, about 1.5 MiB with its status."""

EVENT_BYTES = 1 * MIB
"""An event is stored as one object, and measured as it is stored: as JSON."""

ATTRIBUTE_BYTES = 64 * KIB
"""The attributes of every stored event are in every replica's memory. CloudEvents asks for this much."""

EVENT_REQUEST_BYTES = 8 * MIB
"""A batch is held in memory until all of it is stored."""

RESPONSE_BYTES = 16 * MIB
"""A reply is held in memory and then becomes part of the run."""

RUN_BYTES = 64 * MIB
"""All the data that one instance holds at a time, since any replica must be able to load it."""

NESTING_LEVELS = 100
"""Deeper data would exhaust the stack of the code that merges and stores it."""

FOREACH_ITEMS = 100_000
"""The results of all iterations are held until the last one ends."""

FOREACH_AT_ONCE = 1_000
"""Iterations past this wait their turn: every live one is part of every write."""

TASK_LEVELS = 32
"""Tasks and function calls within one another in release 1.0. Each takes room on the kernel's stack."""

LIVE_FRAMES = 20_000
"""Fan-out in all, since every live frame is part of every write."""

SUBFLOW_DEPTH = 16
"""Stops a workflow that starts itself before it fills the namespace."""

OPEN_GATHERINGS = 10_000
"""Incomplete sets of start events for one Workflow, all of which its status holds."""

FILE_BYTES = 16 * MIB
"""A file on the command line, which is read whole."""

KPI_INSTANCES = 10_000
"""A KPI window covers at most this many instances, since all of them are kept from pruning."""

PROJECT_BYTES = 1 * MIB
"""All the files of an Agama project, which one revision must hold."""

HEAP_BYTES = 32 * MIB
"""The variables of an Agama run, which must leave room in `RUN_BYTES` for a call's payload."""

BLOCK_LEVELS = 20
"""Blocks within blocks in one Agama flow. Times `SUBFLOW_DEPTH`, it must fit the kernel's stack."""

PAGE_BYTES = 2 * MIB
"""A rendered page, and any string that its template builds. Any visitor can ask for it."""

PAGE_STEPS = 100_000
"""Tags and operators that one rendering may go through, since it shares a process with other requests."""

FORM_BYTES = 64 * KIB
"""What a visitor posts or launches with, all of which becomes part of the run."""

FORM_FIELDS = 1_000
"""Each may be a value to conceal, which every later step must look for."""

FORM_PASSWORDS = 16
"""Each is looked for in all that the run shows from then on."""

JQ_SECONDS = 5
"""Processor time for one jq evaluation: enough to go through the largest reply several times."""

JQ_MEMORY_BYTES = 512 * MIB
"""One jq process. jq holds data in up to twenty times the space of its JSON."""

JQ_RESULT_BYTES = 32 * MIB
"""The results of one jq evaluation as JSON, which must leave room in `RUN_BYTES` for its input."""

CASE_STEPS = 20_000
"""Steps in one test case, so that a workflow that loops for ever fails within seconds."""

CASE_VIRTUAL_SECONDS = 400 * 24 * 3600
"""A test case's virtual time. The engine looks at a timer every hour, so even this takes real seconds."""

CASE_REAL_SECONDS = 60
"""For a test case whose loop has no steps to count, or slow ones."""

ZENATON_BRANCH_RUNS = 10_000
"""A Zenaton instance is replayed from its history, so all of that is part of every read and write."""

ZENATON_HISTORY_BYTES = 16 * MIB
"""The same history by size. It leaves room in `RUN_BYTES`, so that the failure can still be stored."""

ZENATON_REQUEST_BYTES = 1 * MIB
"""A request of a Zenaton client or worker, all of which becomes part of the history."""

ZENATON_WORKS_AT_ONCE = 1_000
"""Unfinished tasks, waits and sub-workflows of one instance, each of which is a live frame."""

FLOW_STAGES = 1_000
"""The stages of one Fn Flow, all of which are kept with it. Fn's own service has this and the next two."""

FLOW_HOOKS = 100
"""Its termination hooks, beside those."""

FLOW_DELAY_MS = 24 * 3600 * 1000
"""One of its delays."""

FLOW_BLOB_BYTES = 4 * MIB
"""One blob: a closure, a value or an HTTP body. It is held in memory and becomes part of the run."""

FLOW_BYTES = 16 * MIB
"""All the blobs of one flow. With the next three, it keeps a flow within `RUN_BYTES`."""

FLOW_BLOBS = 5_000
"""Their number: a closure, a request and a result for each stage, and some to spare."""

FLOW_DATUM_BYTES = 8 * KIB
"""The headers or the message of a datum, which each stage that passes it on holds again."""

FLOW_SENDING_BYTES = 3 * FLOW_BLOB_BYTES
"""The blobs that a flow's calls carry at one time: enough for one closure with two arguments."""

RECORDED_STEPS = 500
"""The record of an instance keeps at least this many of its latest steps, and is read whole."""

STEP_VALUE_CHARACTERS = 2 * KIB
"""A step's input or output in that record, as JSON. The latest steps are part of every write."""

EVENTS_COMPARED = 100
"""To find near misses, this many of the latest events are read, and as many of each awaited type."""

LOGS_SHOWN = 50
"""The logs of one instance's Jobs that one request reads, and that the local host keeps."""

LOG_CHARACTERS = 64 * KIB
"""The end of each of those logs."""
