"""The works that an instance has asked for so far, in the order of each branch."""

from itertools import groupby

from stepwell.dialects.diagrams import Arrow, Box, BoxKind, Diagram
from stepwell.dialects.zenaton.history import History
from stepwell.dialects.zenaton.slots import shown_name
from stepwell.kernel import Run
from stepwell.values import JsonObject


def draw_works(run: Run | None) -> Diagram:
    if run is None or "start" not in run.shared:
        return Diagram()
    history = History(run.shared)
    boxes, arrows = [Box("start", history.start.name, "start")], list[Arrow]()
    tails = {0: ["start"]}
    # A run stops at its first unfinished `execute`, so the works that it awaits are one parallel call.
    for (key, _, is_awaited), group in groupby(enumerate(history.works), _call_of):
        if key not in tails:
            boxes.append(Box(f"branch/{key}", _hook_name(history.branches[key]), "start"))
            tails[key] = [boxes[-1].id]
        drawn = [_box(history, number, work) for number, work in group]
        label = "" if is_awaited else "dispatch"
        boxes += drawn
        arrows += _joining(tails[key], [box.id for box in drawn], label)
        if is_awaited:
            tails[key] = [box.id for box in drawn]
    if history.branches and history.branches[0].get("returned"):
        boxes.append(Box("end", "end", "end"))
        arrows += _joining(tails[0], ["end"], "")
    return Diagram(boxes, arrows)


def _call_of(numbered: tuple[int, JsonObject]) -> tuple[int, int, bool]:
    work = numbered[1]
    return work.get("branch", 0), work.get("index", 0), work.get("sync", True)


def _box(history: History, number: int, work: JsonObject) -> Box:
    name = shown_name(number, work, history.jobs[number])
    kind: BoxKind = "wait" if work["type"] == "wait" else "step"
    return Box(f"work/{number}", name, kind, (name,))


def _hook_name(branch: JsonObject) -> str:
    return f"{branch['type']}({branch.get('event_name') or branch.get('task_name', '')})"


def _joining(sources: list[str], targets: list[str], label: str) -> list[Arrow]:
    """Two wide parallel calls in a row are joined through their first members, not each to each."""
    pairs = [*((source, targets[0]) for source in sources), *((sources[0], target) for target in targets[1:])]
    return [Arrow(source, target, label) for source, target in pairs]
