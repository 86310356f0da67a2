"""What a generator hands to the simulation: workflows, what users do with them, and how services answer.

Nothing here knows a dialect. A generator must build plans whose results do not depend on timing: the
loser of a race never answers, and a timeout either waits on something that never comes or is far away.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

NEVER = math.inf
EVENT_SOURCE = "simulation"


@dataclass(frozen=True)
class Posting:
    """An event that the outside world sends. Its data is `{"got": {type: label}}`."""

    type: str
    copies: int = 1
    padding_bytes: int = 0
    awaited: bool = True
    """Whether an instance has to consume it. If not, none may."""


@dataclass(frozen=True)
class Behaviour:
    """How one function answers, as a service or as a Job.

    Its arguments name the caller in `who`, which is also the attribute that events correlate on.
    The labels in an argument `received` are taken as a receipt for those events.
    """

    seconds: float = 0
    failures: float = 0
    """How many attempts fail before one succeeds."""
    posts: tuple[Posting, ...] = ()
    posts_after_seconds: float | None = None
    """None has the events stored before the call is answered."""


@dataclass(frozen=True)
class Start:
    """A user applies an instance, and sends it events at once."""

    at_seconds: float
    workflow: str
    who: str
    input: dict
    posts: tuple[Posting, ...] = ()


@dataclass(frozen=True)
class Send:
    at_seconds: float
    who: str
    posting: Posting


@dataclass
class Plan:
    workflows: dict[str, dict] = field(default_factory=dict)
    """The spec of each Workflow, by name."""
    functions: dict[str, Behaviour] = field(default_factory=dict)
    starts: list[Start] = field(default_factory=list)
    sends: list[Send] = field(default_factory=list)
    answers: dict[str, Posting] = field(default_factory=dict)
    """The event that the sink sends back for a produced one, by that one's type."""
    sink_refusals: int = 0
    """How often the sink refuses each event before it takes it."""
    event_starts: int = 0
    """How many instances the `sends` start."""
    last_tick_seconds: int | None = None
    """When a schedule's last tick falls. Faults may cost an earlier tick, but never that one."""
    client: Callable | None = None
    """For a protocol with no definition. Given the simulation, it makes what has `run()` and `check()`."""


Generator = Callable[[Random], Plan]
