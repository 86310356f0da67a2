"""The work of the states that wait for no event. Each node takes the state's data and gives changes."""

from dataclasses import dataclass, replace

from stepwell.dialects.serverless.v08 import state_models as models
from stepwell.dialects.serverless.v08.actions import Actions, Limits
from stepwell.dialects.serverless.v08.declarations import Timeouts
from stepwell.dialects.serverless.v08.expressions import Read, kind_of
from stepwell.dialects.serverless.v08.merging import Changes, flattened, result_of, update
from stepwell.dialects.serverless.v08.timeouts import pause, within
from stepwell.dialects.serverless.v08.variables import ITERATION
from stepwell.expressions.errors import EvaluationError
from stepwell.kernel import Do, Failure, Join, Map, Node, Outcome, Reply, Scope, Success, Wrapper
from stepwell.values import Json


def work_of(state: models.State, actions: Actions, timeouts: Timeouts, limits: Limits) -> Node | None:
    expressions = actions.expressions
    match state:
        case models.InjectState():
            read = expressions.value(state.data)
            return Do(lambda data, here: Success({"at": [], "value": read(data, here)}))
        case models.SleepState():
            return pause(expressions, state.duration)
        case models.OperationState():
            return actions.group(state.actions, limits, state.action_mode)
        case models.ParallelState():
            branches = [
                _branch(each, actions, each.timeouts.under(timeouts), limits) for each in state.branches
            ]
            return Join(branches, lambda _data: state.num_completed or len(branches))
        case models.ForeachState():
            return _foreach(state, actions, limits)
    return None


def _branch(branch: models.Branch, actions: Actions, timeouts: Timeouts, limits: Limits) -> Node:
    period = timeouts.branch_exec_timeout
    limits = replace(
        limits, action=timeouts.action_exec_timeout, is_enclosed=limits.is_enclosed or bool(period)
    )
    body = within(
        actions.expressions, period, actions.group(branch.actions, limits), f'the branch "{branch.name}"'
    )
    return _Branch(body).labelled("branch", branch.name)


def _foreach(state: models.ForeachState, actions: Actions, limits: Limits) -> Node:
    expressions, collects = actions.expressions, state.output_collection is not None
    return _Foreach(
        _Iteration(actions.group(state.actions, limits), collects),
        lambda _data: [],
        lambda item: {state.iteration_param: item},
        lambda _data: 1 if state.mode == "sequential" else state.batch_size,
        expressions.expression(state.input_collection),
        None if state.output_collection is None else expressions.path(state.output_collection),
    )


class _Branch(Wrapper):
    def start(self, value: Json, here: Scope) -> Reply:
        here.spawn("body", value)
        return None

    def output_of(self, result: Json) -> Json:
        return [change["value"] for change in flattened(result)]


@dataclass(eq=False)
class _Iteration(Wrapper):
    collects: bool

    def start(self, value: Json, here: Scope) -> Reply:
        here.state[ITERATION] = value
        here.spawn("body", value)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return outcome
        return Success(result_of(outcome.value) if self.collects else None)


@dataclass(eq=False)
class _Foreach(Map):
    source: Read
    """In place of `items`, since an expression needs its frame."""
    target: Read | None

    def start(self, value: Json, here: Scope) -> Reply:
        if not isinstance(items := self.source(value, here), list):
            raise EvaluationError(f"inputCollection gives {kind_of(items)}, not an array")
        if self.target is not None:
            here.state["at"] = self.target(value, here)
            # Tried before the first iteration, or the results of all would be lost.
            update(value, here.state["at"], _require_array)
        return self._collected(Map.start(replace(self, items=lambda _data: items), value, here), here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        return self._collected(super().resume(slot, outcome, here), here)

    def _collected(self, reply: Reply, here: Scope) -> Reply:
        def changes(results: list[Json] | None) -> Changes:
            return {"at": here.state["at"], "items": results or []} if "at" in here.state else None

        if isinstance(reply, Failure):
            return replace(reply, partial=changes(reply.partial))
        return Success(changes(reply.value)) if isinstance(reply, Success) else reply


def _require_array(earlier: Json) -> None:
    if not isinstance(earlier, list | None):
        raise EvaluationError(f"outputCollection is {kind_of(earlier)}, not an array")
