"""A schedule: an instance that dispatches a workflow or a task at each tick of a cron expression."""

from stepwell.dialects.zenaton.models import Start
from stepwell.dialects.zenaton.steps import child_of
from stepwell.expressions.cron import parse_cron
from stepwell.expressions.times import format_time
from stepwell.kernel import Node, Outcome, Reply, Scope, Sleep, Success
from stepwell.values import Json


class Schedule(Node):
    """The next tick counts from the last dispatch, so all those of an outage or a pause become one."""

    def start(self, value: Json, here: Scope) -> Reply:
        here.state["start"] = value
        return _await_tick(here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return outcome
        if slot == "dispatch":
            return _await_tick(here)
        start = Start.model_validate(here.state["start"] | {"cron": None})
        here.wait("dispatch", child_of(start, {}, detached=True), f"the dispatch of {start.name}")
        return None


def _await_tick(here: Scope) -> Reply:
    start = Start.model_validate(here.state["start"])
    if (tick := parse_cron(start.cron or "").next_after(here.now)) is None:
        return Success()
    here.wait("tick", Sleep(tick), f"the time {format_time(tick, 0)}, to dispatch {start.name}")
    return None
