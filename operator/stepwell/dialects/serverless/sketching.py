"""The shapes that the diagrams of the draft and of release 0.8 have in common."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from stepwell.dialects.diagrams import Arrow, Box, Diagram

Shape: TypeAlias = Box | Arrow

START, END = "start", "end"


def assemble(shapes: Sequence[Shape]) -> Diagram:
    """Adds the start's box, and the end's if an arrow leads there."""
    arrows = [each for each in shapes if isinstance(each, Arrow)]
    boxes = [each for each in shapes if isinstance(each, Box)]
    ends = [Box(END, "end", "end")] if any(each.target == END for each in arrows) else []
    return Diagram([Box(START, "start", "start"), *boxes, *ends], arrows)


def action_boxes(names: Sequence[str], mode: str, outer: Box, after: Box | None = None) -> Iterator[Shape]:
    stem = (after or outer).id
    for index, name in enumerate(names):
        box = Box(f"{stem}/{index}", name, "step", (*outer.step, name), outer.id)
        yield box
        if after is not None:
            yield Arrow(after.id, box.id)
        if mode == "sequential":
            after = box


def callback_boxes(action: str, event: str, outer: Box) -> Iterator[Shape]:
    yield from action_boxes([action], "sequential", outer)
    yield Box(f"{outer.id}/event", event, "wait", within=outer.id)
    yield Arrow(f"{outer.id}/0", f"{outer.id}/event")


def event_boxes(
    index: int, events: Sequence[str], actions: Sequence[str], mode: str, outer: Box
) -> Iterator[Shape]:
    heard = Box(f"{outer.id}/on {index}", ", ".join(events), "wait", within=outer.id)
    yield heard
    yield from action_boxes(actions, mode, outer, heard)


def branch_box(index: int, name: str, outer: Box) -> Box:
    return Box(f"{outer.id}/{index}", name, "group", (*outer.step, name), outer.id)
