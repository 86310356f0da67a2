"""The Workflow resource."""

from typing import Annotated, Literal

from pydantic import Field

from stepwell.resources.base import Condition, Model
from stepwell.resources.bindings import Binding
from stepwell.resources.events import Listening
from stepwell.values import JsonObject


class SchedulePolicy(Model):
    """What to do with the ticks of a definition's cron schedule. The choices are CronJob's."""

    concurrency_policy: Literal["Allow", "Forbid", "Replace"] = "Allow"
    """While an earlier tick's instance runs: start another, hold the tick back, or cancel the earlier one."""
    starting_deadline_seconds: Annotated[int, Field(ge=1)] | None = None
    """How late a tick may still start. Of several missed ticks, only the latest ever starts."""
    suspend: bool = False
    """Holds back every tick."""


class Retention(Model):
    """How long to keep the finished instances that Stepwell created. Those that you applied stay.

    An instance that a KPI window covers is kept longer.
    """

    max_age_seconds: Annotated[int, Field(ge=0)] = 7 * 24 * 3600
    """Delete an instance this long after it finished."""
    max_count: Annotated[int, Field(ge=0)] = 100
    """Keep this many that succeeded, and as many that did not."""


class BrowserPolicy(Model):
    """What visitors, who have no token, may do with an Agama flow."""

    launch: bool = False
    """Lets anyone who reaches /flows/NAMESPACE/launch/NAME start an instance, with any inputs."""
    max_open: Annotated[int, Field(ge=1, le=10_000)] = 200
    """Launches are turned away while the Workflow has this many unfinished instances."""


class WorkflowSpec(Model):
    """A definition, and where its functions run. Give `definition` or `source`."""

    definition: JsonObject | None = None
    """The workflow document, unchanged."""
    source: str | None = None
    """The workflow document as text. Unlike `definition`, it reaches Stepwell exactly as written."""
    language: str | None = None
    """The document's notation, which is detected when absent. fn-flow and zenaton have no document."""
    functions: dict[str, Binding] = Field(default_factory=dict)
    """Where each function runs, by name. One whose resource is an http(s) URL needs no entry."""
    sink: str | None = None
    """The URL that produced events are posted to. The default is the operator's $K_SINK."""
    assets: dict[str, str] = Field(default_factory=dict)
    """Files that the definition refers to, such as JSON Schemas, by the name or URI that it uses."""
    assets_from: list[str] = Field(default_factory=list)
    """ConfigMaps of this namespace that hold more such files, each under its file name."""
    schedule: SchedulePolicy = Field(default_factory=SchedulePolicy)
    """Overlapping and missed ticks of a cron schedule."""
    max_concurrent_instances: Annotated[int, Field(ge=1, le=1000)] | None = None
    """How many instances may run at once. The rest queue, oldest first."""
    active_deadline_seconds: Annotated[int, Field(ge=1)] | None = None
    """The deadline of each instance that sets none of its own."""
    retention: Retention = Field(default_factory=Retention)
    """When finished instances are deleted."""
    browser: BrowserPolicy = Field(default_factory=BrowserPolicy)
    """Whether a browser may launch it."""


class ScheduleStatus(Model):
    """What became of the cron schedule's ticks."""

    last_tick: str | None = None
    """The latest tick that started an instance."""
    next_tick: str | None = None
    """The tick that comes next."""
    skipped_ticks: int | None = None
    """How many ticks started nothing."""
    last_skip: str | None = None
    """Which ticks were skipped last, and why."""


class Admission(Model):
    """An instance that holds one of the places under `maxConcurrentInstances`."""

    name: str
    """The instance's name."""
    uid: str
    """The instance's uid."""
    retry: int
    """Its `spec.retry`. A retried instance queues again."""


class KpiReport(Model):
    """One threshold of the KPI extension, beside what was measured."""

    subject: str
    """What is measured: `workflow`, or `function/NAME`, `state/NAME` or `event/NAME`."""
    indicator: str
    """The threshold's name, such as maxInvoked."""
    threshold: str
    """The threshold, as the extension gives it."""
    measured: str | None = None
    """The measured value. It is absent while there is nothing to measure."""
    met: bool | None = None
    """Whether the measured value is within the threshold. It is absent where that cannot be said."""
    over: str
    """The instances that the value was measured over, or why it is not measured."""


class WorkflowStatus(Model):
    """Whether the Workflow can run, and what it has started."""

    observed_generation: int = -1
    """The generation of the spec that this status describes."""
    conditions: list[Condition] | None = None
    """Ready is true when instances can start. If it is false, its message lists every fault."""
    id: str | None = None
    """The definition's own id, by which other workflows find it."""
    language: str | None = None
    """The notation that the definition was read as."""
    revision: str | None = None
    """The ControllerRevision that new instances run."""
    applied_at: str | None = None
    """When this generation was applied. A start window that is only a duration counts from here."""
    warnings: list[str] | None = None
    """What looks wrong but does not stop instances from starting."""
    schedule: ScheduleStatus | None = None
    """The state of the cron schedule."""
    gathering: int | None = None
    """How many sets of start events are incomplete."""
    dropped_gatherings: int | None = None
    """How many incomplete sets were given up: there were too many, or an edit changed the events."""
    listening: list[Listening] | None = None
    """The events that start instances."""
    admitted: list[Admission] | None = None
    """The instances that may run under `maxConcurrentInstances`."""
    kpis: list[KpiReport] | None = None
    """The thresholds of the KPI extension, beside the measured values."""
    checkpoint: str | None = None
    """The exact record of the ticks and start events used so far. Do not edit it."""
