"""A run: the tree of frames that are alive in one instance.

A finished frame folds into its parent and is gone, so a run's size follows what is alive and not
what has happened. The tree is a flat table by id, which lets `advance` copy only what it touches.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from stepwell.kernel.outcomes import Outcome
from stepwell.kernel.waits import Wait
from stepwell.values import Json, JsonObject


class Label(NamedTuple):
    """What users call a step: `Label("state", "Reserve")`."""

    kind: str
    name: str


@dataclass(slots=True)
class Frame:
    """One node at work. With a `wait` it is a leaf, and its state is the effect's progress."""

    id: str
    parent: str | None
    slot: str
    """Its place in the parent. The slots from the root down lead to its node, so they are stored format."""
    input: Json = None
    """Kept until the frame starts, and after that only by a labelled one, to start it again."""
    state: JsonObject = field(default_factory=dict)
    children: dict[str, str] = field(default_factory=dict)
    spawned: int = 0
    """Children made so far. It tells one loop turn or attempt from the next in their ids."""
    wait: Wait | None = None
    label: Label | None = None
    started_at: float = 0.0

    def copy(self) -> "Frame":
        return Frame(
            self.id,
            self.parent,
            self.slot,
            self.input,
            dict(self.state),
            dict(self.children),
            self.spawned,
            self.wait,
            self.label,
            self.started_at,
        )


@dataclass(frozen=True, slots=True)
class Run:
    frames: dict[str, Frame]
    """Parents come before their children. A failed run keeps the frames that it had, for `restart`."""
    ready: tuple[str, ...] = ()
    """Frames that have yet to start, because the budget ran out."""
    shared: JsonObject = field(default_factory=dict)
    """The dialect's state for the whole run."""
    outcome: Outcome | None = None
    failed_frame: str | None = None
    ended_at: float | None = None

    @classmethod
    def begin(cls, seed: str, value: Json, shared: JsonObject | None = None) -> "Run":
        """A run that has yet to start. Every id in it derives from `seed`."""
        root = Frame(derive_id(seed), None, "", value)
        return cls({root.id: root}, (root.id,), shared or {})

    def leaves(self) -> dict[str, Wait]:
        """What the run waits for, by leaf id. This is the only list of pending effects."""
        if self.outcome is not None:
            return {}
        return {frame.id: frame.wait for frame in self.frames.values() if frame.wait is not None}

    def labels(self, frame_id: str) -> list[Label]:
        """The steps that a frame is part of, outermost first."""
        return [frame.label for frame in lineage(self.frames, frame_id) if frame.label][::-1]


def lineage(frames: dict[str, Frame], frame_id: str | None) -> Iterator[Frame]:
    """A frame, then its ancestors up to the root."""
    while frame_id is not None:
        frame = frames[frame_id]
        yield frame
        frame_id = frame.parent


def step_of(frames: dict[str, Frame], frame_id: str | None) -> str | None:
    """The frame of the innermost step that a frame is part of."""
    return next((frame.id for frame in lineage(frames, frame_id) if frame.label), None)


def derive_id(text: str) -> str:
    """80 bits in hex: unique across all runs, and short enough to end a Job's name."""
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=10).hexdigest()
