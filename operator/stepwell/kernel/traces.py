"""What `advance` reports of its work, for history, logs, metrics and spans. No run depends on it."""

from dataclasses import dataclass, field
from typing import TypeAlias

from stepwell.kernel.outcomes import Failure, Outcome
from stepwell.kernel.runs import Label
from stepwell.kernel.waits import Wait
from stepwell.values import Json


@dataclass(frozen=True, slots=True)
class Trace:
    path: tuple[Label, ...]
    """The steps that this happened in, outermost first."""
    at: float


@dataclass(frozen=True, slots=True)
class Began(Trace):
    """The last step of `path` began."""


@dataclass(frozen=True, slots=True)
class Ended(Trace):
    """The last step of `path` ended. With no outcome, it was cancelled."""

    frame_id: str
    enclosing_id: str | None
    """The frame of the step around it."""
    started_at: float
    outcome: Outcome | None
    input: Json = field(default=None, repr=False)
    output: Json = field(default=None, repr=False)
    """Its result as users know it: see `Node.output_of`. Unlike errors, these two are never concealed."""


@dataclass(frozen=True, slots=True)
class Released(Trace):
    """A leaf that called a function, or had created a child, is gone."""

    step_id: str | None
    leaf_id: str
    wait: Wait = field(repr=False)
    """It is never concealed."""
    created: bool
    """Whether it had created a Job or a child."""


@dataclass(frozen=True, slots=True)
class Retrying(Trace):
    attempt: int
    """The attempt that comes next; the first retry is attempt 2."""
    until: float
    failure: Failure | None
    """None when it was a result that asked for the retry."""
    step_id: str | None = field(default=None, compare=False)
    """The frame of the last step of `path`. The kernel fills it in."""


@dataclass(frozen=True, slots=True)
class Remark(Trace):
    """Something that a dialect wants known, such as `Remark(..., "consumed", "PaymentReceived")`."""

    topic: str
    text: str

    @property
    def log_level(self) -> str | None:
        """The topic `log:warn` makes it a line that the workflow itself writes to the host's log."""
        return self.topic.removeprefix("log:") if self.topic.startswith("log:") else None


Traces: TypeAlias = list[Trace]
