"""What a host gives the engine besides a Store: a way to call services, to run Jobs and to share work."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from stepwell.kernel import Call, Outcome
from stepwell.resources.bindings import HttpBinding, JobBinding
from stepwell.resources.names import Ref
from stepwell.values import JsonObject


@dataclass(frozen=True, slots=True)
class Invocation:
    """One attempt at one call. After a crash the same one is made again."""

    instance: Ref
    workflow: str
    leaf_id: str
    call: Call
    traceparent: str
    templated: bool
    """Whether `{{ }}` in the binding stands for parameters. Not so where workflow data built the binding."""


class Journal(Protocol):
    """An effect's line to the stored run."""

    @property
    def notes(self) -> JsonObject:
        """What has been stored about this effect, by this process or an earlier one."""

    def note(self, **notes: str | None) -> None:
        """Store notes soon; None removes one. Users see `message` as the reason for waiting."""

    async def confirm(self) -> None:
        """Return once a fresh read shows that the run still waits for this effect; else be cancelled.

        Call it before each try at creating something that must be created only once. It also brings
        `notes` up to date, which may show that another replica has created it.
        """


class Services(Protocol):
    """Outgoing HTTP."""

    async def call(self, invocation: Invocation, binding: HttpBinding, journal: Journal) -> Outcome:
        """Make one request. Whatever the service or the network does is an outcome."""

    async def deliver(self, url: str, event: JsonObject) -> str | None:
        """Post a CloudEvent to a sink, once. Returns why it was not taken, or None if it was."""

    async def fetch(self, url: str) -> bytes:
        """Read a file that a definition refers to. Raises `Fault` with the cause."""


class JobRunner(Protocol):
    """Runs each leaf's Job exactly once. A Job outlives the process, and the task, that started it."""

    async def run(self, invocation: Invocation, binding: JobBinding, journal: Journal) -> Outcome:
        """Create the leaf's Job, or adopt it, and wait for its result. Cancelling leaves the Job alone."""

    def held(self, instance_uid: str) -> Collection[str]:
        """The leaf ids of the instance's Jobs that are known to exist and have not been released."""

    async def release(self, instance: Ref, leaf_id: str) -> None:
        """No run waits for this Job any more: stop it if it is at work, and let it be cleared away."""

    def subscribe(self, found: Callable[[Ref], None]) -> None:
        """Have `found` told of the instance whenever a Job joins `held`, those from before a restart too."""


@dataclass(frozen=True, slots=True)
class JobLog:
    text: str = ""
    cut: bool = False
    """Whether its beginning is left out."""
    missing: str | None = None
    """Why there is no text, as a sentence."""


class JobLogs(Protocol):
    async def read(self, instance: Ref, leaf_ids: Sequence[str]) -> list[JobLog]:
        """The end of the log of each leaf's Job, without the values of the Secrets that it was given."""


class Ownership(Protocol):
    """Which replica works on what. It only saves work: the compare-and-swap is what keeps runs safe."""

    def owns(self, uid: str) -> bool: ...

    def subscribe(self, changed: Callable[[], None]) -> None:
        """Have `changed` called whenever `owns` may answer differently."""


class SoleOwner:
    """The `Ownership` of a process that has no replicas."""

    def owns(self, uid: str) -> bool:
        return True

    def subscribe(self, changed: Callable[[], None]) -> None:
        pass
