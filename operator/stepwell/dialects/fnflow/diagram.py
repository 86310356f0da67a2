"""The stages that a flow has so far, and what each depends on."""

from collections.abc import Iterator

from stepwell.dialects.diagrams import Arrow, Box, BoxKind, Diagram
from stepwell.dialects.fnflow.graph import Graph
from stepwell.dialects.fnflow.stages import DELAY, EXTERNAL, HOOK, Stage, step_name
from stepwell.kernel import Run

_START, _END = "start", "end"
_KINDS: dict[str, BoxKind] = {DELAY: "wait", EXTERNAL: "wait", "anyOf": "choice"}


def draw(run: Run | None) -> Diagram:
    graph = Graph(run.shared if run else {})
    stages = dict(graph.stages()) if graph.has_begun else {}
    hooks = [stage_id for stage_id, stage in reversed(stages.items()) if stage["operation"] == HOOK]
    ordinary = {stage_id: stage for stage_id, stage in stages.items() if stage_id not in hooks}
    arrows = [arrow for stage_id, stage in ordinary.items() for arrow in _arrows_into(stage_id, stage)]
    sources, ending = {arrow.source for arrow in arrows}, [*hooks, _END]
    arrows += [Arrow(each, ending[0]) for each in (_START, *ordinary) if each not in sources]
    arrows += map(Arrow, ending, ending[1:])
    boxes = [_box(stage_id, stage) for stage_id, stage in stages.items()]
    return Diagram([Box(_START, "start", "start"), *boxes, Box(_END, "end", "end")], arrows)


def _box(stage_id: str, stage: Stage) -> Box:
    name = step_name(stage_id, stage)
    label = f"{name}: {stage['function']}" if "function" in stage else name
    return Box(stage_id, label, _KINDS.get(stage["operation"], "step"), (name,))


def _arrows_into(stage_id: str, stage: Stage) -> Iterator[Arrow]:
    for source in dict.fromkeys(stage["deps"] or [_START]):
        yield Arrow(
            source, stage_id, kind="error" if stage["operation"].startswith("exceptionally") else "next"
        )
    if "follows" in stage:
        yield Arrow(stage["follows"], stage_id, "result")
