"""What every state does around its work: filter, check, handle errors and leave."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stepwell.dialects.serverless.draft import events
from stepwell.dialects.serverless.draft.catalog import MOVED, Catalog
from stepwell.dialects.serverless.draft.data import (
    Changes,
    apply,
    as_changes,
    filter_keeping_key,
    filter_state,
)
from stepwell.dialects.serverless.draft.errors import error_object, is_declared_timeout, with_error
from stepwell.dialects.serverless.draft.models import OnError, StateDataFilter
from stepwell.dialects.serverless.schemas import Check
from stepwell.expressions.jsonpath import Path
from stepwell.kernel import Emit, Escape, Failure, Machine, Node, Outcome, Reply, Scope, Success
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

TERMINATE = "terminate"


@dataclass(frozen=True, slots=True)
class Exit:
    """A transition, or with no `next_state` an end."""

    next_state: str | None
    guard: Path | None = None
    produce: Callable[[Json, Scope], Emit] | None = None
    terminates: bool = False


@dataclass(eq=False)
class StateNode(Node):
    catalog: Catalog
    filters: StateDataFilter
    check_input: Check
    check_output: Check
    check_workflow_output: Check
    work: Node
    choose: Callable[[Json], tuple[Exit, Changes]]
    """Reads the work's result."""
    handlers: Sequence[tuple[OnError, Exit]]
    after_timeout: Exit | None

    def start(self, value: Json, here: Scope) -> Reply:
        here.state["data"] = value
        try:
            self.check_input(value)
            events.bind_from_data(self.catalog, value, here)
            here.state["data"] = filter_state(self.filters.data_input_path, value)
        except Fault as fault:
            return self._recover(Failure(fault.name, fault.message), here)
        here.spawn("work", here.state["data"])
        return None

    def child(self, slot: str, state: JsonObject) -> Node:
        return self.work

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        data = here.state["data"]
        match outcome:
            case Success() if slot == "produce":
                return self._go(here.state["next"], data, here)
            case Success():
                way_out, changes = self.choose(outcome.value)
                return self._finish(way_out, changes, here)
            case Failure():
                return self._recover(outcome, here)
            case Escape():
                # A subflow has terminated, and so does this instance.
                output = apply(data, as_changes(outcome.value, "result"))
                self.check_workflow_output(output)
                return Escape(outcome.label, output)

    def output_of(self, result: Json) -> Json:
        return result[1]

    def _finish(self, way_out: Exit, changes: Changes, here: Scope) -> Reply:
        try:
            output = filter_state(self.filters.data_output_path, apply(here.state["data"], changes))
            self.check_output(output)
        except Fault as fault:
            return self._recover(Failure(fault.name, fault.message, partial=changes), here)
        return self._leave(way_out, output, here)

    def _recover(self, failure: Failure, here: Scope) -> Reply:
        if "next" in here.state:
            return failure
        data, error = apply(here.state["data"], failure.partial), error_object(failure, here)
        view = with_error(data, error)
        for handler, way_out in self.handlers:
            if handler.expression.holds(view):
                kept = filter_keeping_key(handler.error_data_filter.data_output_path, view, {"error": error})
                # Not a deep merge: nothing of an earlier error may show through this one.
                added = as_changes(kept, "error") or {}
                data = (data if isinstance(data, dict) else {}) | added
                output = filter_state(self.filters.data_output_path, data, view | added)
                return self._leave(way_out, output, here)
        if is_declared_timeout(failure) and self.after_timeout is not None:
            return self._finish(self.after_timeout, failure.partial, here)
        return failure

    def _leave(self, way_out: Exit, output: Json, here: Scope) -> Reply:
        if way_out.guard is not None and not way_out.guard.holds(output):
            message = (
                f'the transition to "{way_out.next_state}" is not allowed: {way_out.guard.text} is false'
            )
            return Failure("TransitionRefused", message)
        if way_out.next_state is None:
            self.check_workflow_output(output)
        if way_out.terminates:
            return Escape(TERMINATE, output)
        if way_out.produce is None:
            return self._go(way_out.next_state, output, here)
        here.state.update(data=output, next=way_out.next_state)
        here.wait("produce", way_out.produce(output, here))
        return None

    def _go(self, next_state: str | None, output: Json, here: Scope) -> Reply:
        here.shared[MOVED] = True
        return Machine.stop(output) if next_state is None else Machine.goto(next_state, output)
