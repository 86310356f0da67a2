"""The WorkflowInstance resource."""

from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field

from stepwell.resources.base import ALWAYS_STORED, UNCHECKED, Condition, Model
from stepwell.resources.events import Listening
from stepwell.values import Json, JsonObject


class Phase(StrEnum):
    PENDING = "Pending"
    RUNNING = "Running"
    WAITING = "Waiting"
    SUSPENDED = "Suspended"
    SUCCEEDED = "Succeeded"
    FAILED = "Failed"
    CANCELLED = "Cancelled"


FINAL_PHASES = frozenset({Phase.SUCCEEDED, Phase.FAILED, Phase.CANCELLED})


class Parent(Model):
    """The instance whose subflow this is."""

    name: str
    """The parent's name."""
    uid: str
    """The parent's uid."""
    leaf: str
    """The id of the step that started this instance."""
    detached: bool = False
    """Whether the parent goes on without waiting."""
    revisions: list[str] = Field(default_factory=list)
    """The revisions of the parent and its ancestors, nearest first. Their bindings are inherited."""
    workflows: list[str] = Field(default_factory=list)
    """The Workflows of the ancestors that wait for this instance, nearest first."""


class Origin(Model):
    """How Stepwell came to create the instance. Leave it out of your own."""

    kind: Literal["Event", "Schedule", "Subflow", "Request"]
    """What started it."""
    scheduled_at: str | None = None
    """The tick that started it."""
    position: Annotated[str, Field(pattern=r"^[0-9]{1,19}$")] | None = None
    """The position of the event that started it."""
    parent: Parent | None = None
    """The instance that started it."""
    traceparent: str | None = None
    """The W3C trace context that its spans belong to."""
    payload: str | None = None
    """Its exact input and start events, in the format of a checkpoint."""


class InstanceSpec(Model):
    """One run of a Workflow."""

    workflow: Annotated[str, ALWAYS_STORED] = ""
    """The name of the Workflow to run, in this namespace. The instance waits until it exists."""
    language: Literal["fn-flow", "zenaton"] | None = None
    """Set on an instance that a client of that protocol builds. It then needs no Workflow."""
    input: Json = None
    """The workflow's data input. The default is an empty object."""
    expect: list[str] | None = None
    """For Flowed: the names of the values to give as the output. The default is every value provided."""
    suspend: bool = False
    """Start nothing new until this is false again. Calls and Jobs under way finish and are kept."""
    cancel: bool = False
    """End the instance for good, and stop its calls, Jobs and children."""
    retry: Annotated[int, Field(ge=0)] = 0
    """Raise this to run a failed instance again from the step that failed, or a failed Zenaton task."""
    active_deadline_seconds: Annotated[int, Field(ge=1)] | None = None
    """Fail the instance this long after it started or was last retried."""
    ttl_seconds_after_finished: Annotated[int, Field(ge=0)] | None = None
    """Delete the instance this long after it finished. GitOps would then create and run it again."""
    origin: Origin | None = None
    """Set on the instances that Stepwell creates."""


class InstanceError(Model):
    """Why the instance did not succeed."""

    name: str
    """The error's name, which programs can rely on."""
    message: str
    """The cause, for people."""
    state: str | None = None
    """The state in which it happened."""
    details: JsonObject | None = None
    """More about it, such as an HTTP status and body, or an exit code and the end of a log."""


class Waiting(Model):
    """One thing that the instance waits for."""

    kind: Literal["call", "sleep", "listen", "emit", "child", "ask", "retry"]
    """What sort of thing it is."""
    step: str
    """The step that waits, with the steps around it: `Reserve/reserveStock`."""
    message: str
    """What it waits for, in words."""
    id: str
    """The step's id: its Idempotency-Key, and the end of its Job's or child's name."""


class HistoryEntry(Model):
    """One step that has ended."""

    step: str
    """The step, with the steps around it."""
    phase: Literal["Succeeded", "Failed", "Cancelled"]
    """How it ended."""
    started_at: str
    """When it began."""
    finished_at: str
    """When it ended."""
    error: str | None = None
    """The error's name and message."""


class InstanceStatus(Model):
    """A readable view of the run. The run itself is `checkpoint`."""

    observed_generation: int = -1
    """The generation of the spec that this status describes."""
    observed_retry: int | None = None
    """The value of `spec.retry` that has been acted on."""
    conditions: Annotated[list[Condition], UNCHECKED] | None = None
    """Ready is true on success, Stalled on failure or cancellation, and Reconciling until then."""
    phase: Phase | None = None
    """Pending: not started. Running: a call, Job or child is at work. Waiting: for an event or a time."""
    state: str | None = None
    """The state that the instance is in."""
    waiting_for: str | None = None
    """What it waits for, in one line."""
    waits: Annotated[list[Waiting], UNCHECKED] | None = None
    """What it waits for, one entry each, up to 10."""
    listening: Annotated[list[Listening], UNCHECKED] | None = None
    """The events that it would take now."""
    output: Json = None
    """The workflow's data output."""
    output_ref: str | None = None
    """Stands in for `output` when that is too large or has numbers that the API server would change."""
    error: InstanceError | None = None
    """Why it failed."""
    workflow: dict[str, str] | None = None
    """The definition's id, name, version, description and metadata, where expressions give them."""
    revision: str | None = None
    """The ControllerRevision that it runs, whatever becomes of the Workflow."""
    started_at: str | None = None
    """When it started."""
    finished_at: str | None = None
    """When it ended."""
    history: Annotated[list[HistoryEntry], UNCHECKED] | None = None
    """The latest steps that ended, oldest first. It is left out while steps come less than a second apart."""
    history_dropped: int | None = None
    """How many earlier steps the history has left out."""
    measures: str | None = None
    """Counts and durations as JSON, kept when the Workflow has KPIs."""
    checkpoint: str | None = None
    """The exact run, as versioned text. Do not edit it."""
