"""A definition's tasks and flow directives, with the tasks of each composite one inside it."""

from collections.abc import Iterator, Sequence

from stepwell.dialects.diagrams import Arrow, Box, BoxKind, Diagram
from stepwell.dialects.serverless.v10.task_models import kind_of
from stepwell.expressions.jq import unwrap
from stepwell.values import JsonObject

_Part = Box | Arrow

_START, _END = "start", "end"
_BOX_KINDS: dict[str | None, BoxKind] = {"switch": "choice", "wait": "wait", "listen": "wait"}


def draw(tasks: Sequence[JsonObject]) -> Diagram:
    """The tasks must be valid."""
    parts = [Arrow(_START, "do/0" if tasks else _END), *_sequence(tasks, "do", None)]
    arrows = [each for each in parts if isinstance(each, Arrow)]
    ends = [Box(_END, "end", "end")] if any(each.target == _END for each in arrows) else []
    boxes = [each for each in parts if isinstance(each, Box)]
    return Diagram([Box(_START, "start", "start"), *boxes, *ends], arrows)


def _sequence(tasks: Sequence[JsonObject], stem: str, outer: Box | None) -> Iterator[_Part]:
    """A way out of an inner list has no arrow, since the task around it has its own."""
    entries = [next(iter(each.items())) for each in tasks]
    out = None if outer else _END
    targets = {name: f"{stem}/{index}" for index, (name, _) in enumerate(entries)} | {
        "end": _END,
        "exit": out,
    }
    for index, (name, task) in enumerate(entries):
        step, within = ((*outer.step, name), outer.id) if outer else ((name,), None)
        box = Box(f"{stem}/{index}", name, _BOX_KINDS.get(kind_of(task), "step"), step, within)
        yield box
        yield from _inside(task, box)
        following = f"{stem}/{index + 1}" if index + 1 < len(entries) else out
        for directive, label in _ways_out(task):
            if target := following if directive == "continue" else targets[directive]:
                yield Arrow(box.id, target, label)


def _ways_out(task: JsonObject) -> Iterator[tuple[str, str]]:
    cases = [next(iter(each.values())) for each in task.get("switch", ())]
    then = task.get("then") or "continue"
    yield from ((case["then"], _bare(case.get("when") or "otherwise")) for case in cases)
    if goes_on := "raise" not in task and all(case.get("when") for case in cases):
        yield then, "otherwise" if cases else ""
    if task.get("if") and not (goes_on and then == "continue"):
        yield "continue", "skipped"


def _bare(condition: str) -> str:
    return unwrap(condition) or condition


def _inside(task: JsonObject, box: Box) -> Iterator[_Part]:
    yield from _sequence(task.get("do") or task.get("try") or (), f"{box.id}/do", box)
    yield from _sequence((task.get("foreach") or {}).get("do") or (), f"{box.id}/foreach", box)
    for index, branch in enumerate(task.get("fork", {}).get("branches", ())):
        yield from _sequence([branch], f"{box.id}/branch {index}", box)
    if handler := task.get("catch", {}).get("do"):
        yield from _sequence(handler, f"{box.id}/catch", box)
        for index in range(len(task["try"])):
            yield Arrow(f"{box.id}/do/{index}", f"{box.id}/catch/0", "on error", "error")
