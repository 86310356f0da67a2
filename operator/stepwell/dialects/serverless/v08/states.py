"""What every state does around its work: filter, time out, handle errors and leave."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stepwell.dialects.serverless.changes import within_limits
from stepwell.dialects.serverless.v08.declarations import Error
from stepwell.dialects.serverless.v08.errors import is_one_of
from stepwell.dialects.serverless.v08.events import Events
from stepwell.dialects.serverless.v08.exits import note_for_compensation
from stepwell.dialects.serverless.v08.expressions import Read
from stepwell.dialects.serverless.v08.merging import Changes, apply
from stepwell.dialects.serverless.v08.timeouts import Timer, set_timer, timed_out
from stepwell.kernel import Failure, Node, Outcome, Reply, Scope, Success
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject


@dataclass(frozen=True, slots=True)
class Outline:
    """What states of all kinds have. A way out is the slot of the execution that comes next, if any does."""

    name: str
    events: Events
    filter_input: Read
    filter_output: Read
    timeout: Timer | None
    handlers: Sequence[tuple[Sequence[Error], str | None]]
    compensated_by: str | None


@dataclass(eq=False)
class StateNode(Node):
    outline: Outline
    work: Node | None
    choose: Callable[[Json, Scope], str | None]
    """Picks the way out, by the data before the output filter."""

    def start(self, value: Json, here: Scope) -> Reply:
        here.state["data"] = value
        try:
            self.outline.events.bind_from_data(value, here)
            data = here.state["data"] = self.outline.filter_input(value, here)
            if self.outline.timeout is not None:
                set_timer("timeout", self.outline.timeout(data, here), here)
            return self._begin(here)
        except Fault as fault:
            return self._recover(Failure(fault.name, fault.message), here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return self._recover(outcome, here) if isinstance(outcome, Failure) else outcome
        try:
            if slot == "timeout":
                return self._expire(timed_out(slot, f'the state "{self.outline.name}"', here), here)
            return self._proceed(slot, outcome.value, here)
        except Fault as fault:
            return self._recover(Failure(fault.name, fault.message), here)

    def child(self, slot: str, state: JsonObject) -> Node:
        assert self.work is not None
        return self.work

    def output_of(self, result: Json) -> Json:
        return result[1]

    def _begin(self, here: Scope) -> Reply:
        return self._work(here)

    def _work(self, here: Scope) -> Reply:
        if self.work is None:
            return self._finish(here)
        here.spawn("work", here.state["data"])
        return None

    def _proceed(self, slot: str, result: Json, here: Scope) -> Reply:
        self._change(result, here)
        return self._finish(here)

    def _expire(self, failure: Failure, here: Scope) -> Reply:
        return self._recover(failure, here)

    def _change(self, changes: Changes, here: Scope) -> None:
        here.state["data"] = apply(here.state["data"], changes)

    def _finish(self, here: Scope, *, has_worked: bool = True) -> Reply:
        data = here.state["data"]
        reply = self._leave(self.choose(data, here), data, here)
        if has_worked and self.outline.compensated_by is not None:
            note_for_compensation(self.outline.compensated_by, here)
        return reply

    def _recover(self, failure: Failure, here: Scope, *, or_any: bool = True) -> Outcome:
        for errors, way_out in self.outline.handlers:
            if is_one_of(failure, errors, or_any=or_any):
                data = apply(here.state["data"], failure.partial)
                # Not merged: nothing of an earlier error may show through this one.
                data = data | {"error": failure.as_json()} if isinstance(data, dict) else data
                return self._leave(way_out, data, here)
        return failure

    def _leave(self, way_out: str | None, data: Json, here: Scope) -> Success:
        return Success([way_out, within_limits(self.outline.filter_output(data, here))])
