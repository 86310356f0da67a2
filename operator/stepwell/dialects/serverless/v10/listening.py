"""The task `listen`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stepwell.dialects.serverless.changes import within_limits
from stepwell.dialects.serverless.v10.arguments import declare
from stepwell.dialects.serverless.v10.data import Outlet
from stepwell.dialects.serverless.v10.expressions import Read, condition
from stepwell.dialects.serverless.v10.filters import Filter, envelope_of, filters_of
from stepwell.dialects.serverless.v10.flow import CompileTasks
from stepwell.dialects.serverless.v10.models import Strategy
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.task_models import Iterator, ListenTask
from stepwell.events import payload_of
from stepwell.expressions.jq import unwrap
from stepwell.kernel import (
    LIMIT_ERROR,
    Failure,
    Listen,
    Node,
    Outcome,
    Remark,
    Reply,
    Scope,
    Success,
    Wrapper,
)
from stepwell.limits import FOREACH_ITEMS
from stepwell.values import Json, JsonObject

_READERS: dict[str, Callable[[JsonObject], Json]] = {
    "data": payload_of,
    "envelope": envelope_of,
    "raw": lambda event: event.get("data_base64", event.get("data")),
}


def listening(site: Site, task: ListenTask, tasks: CompileTasks) -> Node:
    strategy, to = task.listen.to, site.at("listen", "to")
    wanted, until = filters_of(to, strategy), strategy.until
    # The list starts with the filters that end the task, since one event may fit both kinds.
    ending = filters_of(to.at("until"), until) if isinstance(until, Strategy) else []
    if isinstance(until, Strategy) and until.until is not None:
        to.at("until", "until").refuse('an "until" cannot have another')
    return _Listener(
        [*ending, *wanted],
        len(ending),
        needs_all=(until if isinstance(until, Strategy) else strategy).all is not None,
        until=condition(to.at("until")) if isinstance(until, str) else None,
        endless=isinstance(until, str) and (unwrap(until) or until).strip() == "false",
        read=_READERS[task.listen.read],
        each=_iteration(site.at("foreach"), task.foreach, tasks) if task.foreach else None,
    )


def _iteration(site: Site, iterator: Iterator, tasks: CompileTasks) -> Node:
    inside = declare(site, iterator.item, iterator.at)
    transforms = site.at("output", "as").value is not None
    return _Iteration(tasks(inside.at("do")), iterator.item, iterator.at, Outlet.of(inside), transforms)


@dataclass(eq=False)
class _Listener(Node):
    filters: Sequence[Filter]
    endings: int
    """How many of the filters, from the first, belong to `until`."""
    needs_all: bool
    """Whether each of those must be heard; with no such `until`, each of the others."""
    until: Read | None
    endless: bool
    """Nothing can read the events of a listener that never ends, so it keeps none."""
    read: Callable[[JsonObject], Json]
    each: Node | None

    def start(self, value: Json, here: Scope) -> Reply:
        expected = [each.expectations(value, here) for each in self.filters]
        here.state.update(expected=expected, correlated={}, heard=[], events=[], count=0)
        return self._listen(here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return outcome
        if slot == "each":
            return self._keep(outcome.value, here)
        event = outcome.value["event"]
        if (index := self._note(event, here)) is None or index < self.endings:
            return self._go_on(here)
        if self.each is None:
            return self._keep(self.read(event), here)
        here.spawn("each", [self.read(event), here.state["count"]])
        return None

    def child(self, slot: str, state: JsonObject) -> Node:
        assert self.each is not None
        return self.each

    def _open(self, here: Scope) -> list[tuple[int, Filter, dict[str, str]]]:
        """The filters that still take events, each with the correlation values that it expects."""
        state = here.state
        return [
            (index, each, state["correlated"] | state["expected"][index])
            for index, each in enumerate(self.filters)
            if index not in state["heard"]
        ]

    def _listen(self, here: Scope) -> Reply:
        here.state["variables"] = variables = [each.variables(here) for each in self.filters]
        wanted = [each.for_engine(expected, variables[index]) for index, each, expected in self._open(here)]
        here.wait("event", Listen(wanted))
        return None

    def _note(self, event: JsonObject, here: Scope) -> int | None:
        """The index of the filter that took an event. None only if a test has changed its mind with `now`."""
        state = here.state
        for index, each, expected in self._open(here):
            if (values := each.correlate(event, expected, state["variables"][index])) is not None:
                state["correlated"] = values | state["correlated"]
                if index < self.endings or not (self.endings or self.until):
                    state["heard"] = [*state["heard"], index]
                here.trace(Remark(here.path, here.now, "consumed", each.title))
                return index
        return None

    def _keep(self, item: Json, here: Scope) -> Reply:
        here.state["count"] += 1
        if self.endless:
            return self._listen(here)
        if here.state["count"] > FOREACH_ITEMS:
            return Failure(LIMIT_ERROR, f"one task has taken more than the limit of {FOREACH_ITEMS:,} events")
        here.state["events"] = events = [*here.state["events"], item]
        # Each turn of `foreach` may give the same large value.
        is_over = self.until and self.until(within_limits(events), here)
        return Success(events) if is_over else self._go_on(here)

    def _go_on(self, here: Scope) -> Reply:
        needed = (self.endings or len(self.filters)) if self.needs_all else 1
        if len(here.state["heard"]) < needed:
            return self._listen(here)
        return Success(within_limits(here.state["events"]))


@dataclass(eq=False)
class _Iteration(Wrapper):
    """`foreach` for one event. It gives the event, unless `output.as` makes something else of the work."""

    item_name: str
    index_name: str
    outlet: Outlet
    transforms: bool

    def start(self, value: Json, here: Scope) -> Reply:
        item, index = value
        here.state.update({f"${self.item_name}": item, f"${self.index_name}": index})
        here.spawn("body", item)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return outcome
        output = self.outlet(outcome.value, here)
        return Success(output if self.transforms else here.state[f"${self.item_name}"])
