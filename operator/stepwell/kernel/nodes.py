"""The contract between the kernel and a dialect.

A program is a tree of nodes. A node holds no state of any run: it is told what happened, reads and
writes its frame through a `Scope`, and answers with a `Reply`. It may also raise `Fault`.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Protocol, TypeAlias

from stepwell.kernel.outcomes import Outcome
from stepwell.kernel.runs import Label
from stepwell.kernel.traces import Trace
from stepwell.kernel.waits import Wait
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

Reply: TypeAlias = Outcome | Wait | None
"""An outcome ends the frame and cancels its children. A wait turns it into a leaf. None keeps it alive."""


class Scope(Protocol):
    """A node's view of its frame. Values put into `state` or `shared` are replaced, never changed."""

    @property
    def id(self) -> str: ...

    @property
    def now(self) -> float: ...

    @property
    def state(self) -> JsonObject: ...

    @property
    def shared(self) -> JsonObject: ...

    @property
    def children(self) -> Collection[str]:
        """The slots that are at work."""

    @property
    def path(self) -> tuple[Label, ...]:
        """The steps that this frame is part of, outermost first."""

    def spawn(self, slot: str, value: Json) -> None:
        """Start the node of a free slot, with `value` as its input."""

    def wait(self, slot: str, wait: Wait, purpose: str | None = None) -> None:
        """Put a leaf into a free slot. It needs no node.

        `purpose` replaces the words in which status shows it, and an empty one keeps it out of
        status. It is a note of the leaf, so `Progress` can change it.
        """

    def detach(self, slot: str, wait: Wait) -> None:
        """Put a leaf into a free slot of the root, where it outlives this frame. The root is told its end."""

    def cancel(self, slot: str, outcome: Outcome | None = None) -> None:
        """Drop a child with all below it. No `resume` follows. History shows any `outcome` as its end."""

    def lookup(self, key: str) -> Json:
        """The value of `key` in the nearest frame, from this one up, whose state has it; else None."""

    def trace(self, trace: Trace) -> None: ...


class Node(ABC):
    label: Label | None = None
    """Makes this a step: it shows in history, and a failed run can start again from it."""
    keeps_shared = False
    """Set on a root whose `shared` state is still read after the run has succeeded."""

    @abstractmethod
    def start(self, value: Json, here: Scope) -> Reply: ...

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        """The child in `slot` has ended."""
        return outcome

    def receive(self, body: Json, here: Scope) -> Reply:
        """A `Message` has come."""
        raise Fault("UnexpectedMessage", "this step takes no messages")

    def child(self, slot: str, state: JsonObject) -> "Node":
        """The node of a slot that `spawn` was given. It may be built from the frame's state."""
        raise LookupError(f"{type(self).__name__} has no node in slot {slot!r}")

    def output_of(self, result: Json) -> Json:
        """What a step's record shows as its output. A result may also carry the dialect's own plumbing."""
        return result

    def labelled(self, kind: str, name: str) -> "Node":
        self.label = Label(kind, name)
        return self
