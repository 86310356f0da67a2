"""What a program looks like, as boxes and arrows with no positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

BoxKind: TypeAlias = Literal["start", "end", "step", "choice", "wait", "group"]
ArrowKind: TypeAlias = Literal["next", "error", "compensation"]


@dataclass(frozen=True, slots=True)
class Box:
    id: str
    """Any text that no other box of the diagram has."""
    label: str
    kind: BoxKind = "step"
    step: tuple[str, ...] = ()
    """The names in the path of the step that it stands for, by which a run's steps find their boxes."""
    within: str | None = None
    """The box that it is drawn inside."""


@dataclass(frozen=True, slots=True)
class Arrow:
    source: str
    target: str
    label: str = ""
    kind: ArrowKind = "next"


@dataclass(frozen=True, slots=True)
class Diagram:
    boxes: Sequence[Box] = ()
    arrows: Sequence[Arrow] = ()
