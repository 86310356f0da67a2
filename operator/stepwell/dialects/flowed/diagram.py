"""A flow's tasks, with an arrow for each value that one provides and another requires."""

from collections import defaultdict
from collections.abc import Mapping

from stepwell.dialects.diagrams import Arrow, Box, Diagram
from stepwell.dialects.flowed.tasks import TaskPlan

# No task's code has a space in it.
_START, _END = "the start", "the end"


def draw(plans: Mapping[str, TaskPlan]) -> Diagram:
    providers: defaultdict[str, list[str]] = defaultdict(list)
    for code, plan in plans.items():
        for name in plan.spec.provides:
            providers[name].append(code)
    required = {name for plan in plans.values() for name in plan.spec.requires}
    carried: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for code, plan in plans.items():
        for name in plan.spec.requires or [""]:
            for source in providers.get(name, [_START]):
                carried[source, code].append(name)
        for name in plan.spec.provides:
            if name not in required:
                carried[code, _END].append(name)
    return Diagram(
        [
            Box(_START, "start", "start"),
            *(Box(code, code, step=(code,)) for code in plans),
            Box(_END, "end", "end"),
        ],
        [Arrow(*ends, ", ".join(names)) for ends, names in carried.items()],
    )
