"""What each kind of state does between its input filter and its way out."""

from dataclasses import replace
from functools import reduce

from stepwell.dialects.serverless.correlation import consume
from stepwell.dialects.serverless.draft import events
from stepwell.dialects.serverless.draft import state_models as models
from stepwell.dialects.serverless.draft.actions import action_node, actions_node, event_node, subflow_node
from stepwell.dialects.serverless.draft.catalog import Catalog
from stepwell.dialects.serverless.draft.data import Changes, apply, renderer
from stepwell.dialects.serverless.draft.errors import as_plain_error, is_declared_timeout, retrying, within
from stepwell.dialects.serverless.draft.event_states import EventWork
from stepwell.kernel import (
    Catch,
    Do,
    Failure,
    Join,
    Map,
    Node,
    Outcome,
    Scope,
    Sequence,
    Sleep,
    Success,
    Then,
)
from stepwell.problems import Fault
from stepwell.values import Json, as_text


def linear_work(catalog: Catalog, state: models.LinearState) -> Node:
    """A node that takes the state's data and gives changes to it."""
    match state:
        case models.InjectState():
            render = renderer(state.data)
            return Do(lambda data, _here: Success(render(data)))
        case models.DelayState(time_delay=delay):
            return Do(lambda data, here: Sleep(delay.read(data).after(here.now)))
        case models.SubflowState():
            return subflow_node(catalog, state.workflow_id, detached=not state.wait_for_completion)
        case models.EventState():
            return EventWork(catalog, state)
        case models.OperationState():
            return retrying(state.retry, actions_node(catalog, state.actions, state.action_mode))
        case models.CallbackState():
            return retrying(state.retry, _callback(catalog, state))
        case models.ParallelState():
            return retrying(state.retry, _parallel(catalog, state))
        case models.ForeachState():
            return retrying(state.retry, _foreach(catalog, state))
    raise TypeError(type(state).__name__)


def switch_work(catalog: Catalog, state: models.SwitchState) -> Node:
    """A node that gives the index of the condition that matched, or null for the default, and changes."""
    if state.event_conditions is None:
        tests = list(enumerate(each.condition for each in state.data_conditions or ()))
        return Do(
            lambda data, _here: Success([next((i for i, test in tests if test.holds(data)), None), None])
        )

    conditions = state.event_conditions
    names = [condition.event_ref for condition in conditions]

    def choose(_data: Json, heard: Json, here: Scope) -> Success:
        index, event = names.index(heard["name"]), catalog.event(heard["name"], here)
        consume(event, heard["event"], here)
        return Success(
            [index, events.event_changes(event, heard["event"], conditions[index].event_data_filter.path)]
        )

    def take_default(_data: Json, failure: Failure, _here: Scope) -> Outcome:
        return Success([None, None]) if is_declared_timeout(failure) else failure

    wait = Do(lambda data, here: events.listen([catalog.event(name, here) for name in names], data, here))
    return Catch(Then(within(state.event_timeout, wait, "the wait for events"), choose), take_default)


def _callback(catalog: Catalog, state: models.CallbackState) -> Node:
    # The event may come before the action has answered: it is kept until this listens.
    wait = event_node(catalog, state.event_ref, state.event_data_filter.path)
    subject = f'the wait for "{state.event_ref}"'
    return Sequence([action_node(catalog, state.action), within(state.timeout, wait, subject)], apply)


def _parallel(catalog: Catalog, state: models.ParallelState) -> Node:
    def branch_node(branch: models.Branch) -> Node:
        if branch.workflow_id is not None:
            body = subflow_node(catalog, branch.workflow_id)
        else:
            body = actions_node(catalog, branch.actions or ())
        return Catch(body, lambda _data, failure, _here: as_plain_error(failure)).labelled(
            "branch", branch.name
        )

    branches = [branch_node(branch) for branch in state.branches]
    if state.completion_type == "xor":
        return Join(branches, lambda _data: 1)
    if (n := state.n) is None:
        return Join(branches)

    def needed(data: Json) -> int:
        if not 1 <= (count := n.read(data)) <= len(branches):
            raise Fault(
                "ExpressionError", f'{n.text} gave {count}, but "n" must be from 1 to {len(branches)}'
            )
        return count

    return Join(branches, needed)


def _foreach(catalog: Catalog, state: models.ForeachState) -> Node:
    source, target, limit = state.input_collection, state.output_collection, state.max

    def items(data: Json) -> list[Json]:
        found = source.value(data) if source.definite else source.select(data)
        if not isinstance(found, list):
            raise Fault(
                "ExpressionError", f"inputCollection {source.text} is no array: {as_text(found)[:60]}"
            )
        # Checked before the first iteration, or the results of all would be lost.
        if target is not None and not isinstance(earlier := target.value(data), list | None):
            raise Fault(
                "ExpressionError", f"outputCollection {target.text} is no array: {as_text(earlier)[:60]}"
            )
        return found

    def collect(data: Json, results: list[Json]) -> Changes:
        if target is None:
            return None
        collected: Json = [*(target.value(data) or ()), *results]
        return reduce(lambda inner, key: {key: inner}, reversed(target.keys or ()), collected)

    body = _iteration(catalog, state)
    if target is None:
        body = Then(body, lambda _data, _result, _here: Success())
    loop = Map(
        body, items, lambda item: {state.iteration_param: item}, limit.read if limit else lambda _data: 0
    )

    def keep_finished(data: Json, failure: Failure, _here: Scope) -> Failure:
        return replace(failure, partial=collect(data, failure.partial) if failure.partial else None)

    return Then(Catch(loop, keep_finished), lambda data, results, _here: Success(collect(data, results)))


def _iteration(catalog: Catalog, state: models.ForeachState) -> Node:
    """A node that gives one element of `outputCollection`."""
    if state.workflow_id is not None:
        return subflow_node(catalog, state.workflow_id, bare=True).labelled("subflow", state.workflow_id)
    actions = state.actions or []
    if len(actions) == 1 and actions[0].function_ref is not None:
        return action_node(catalog, actions[0], bare=True)
    return Then(actions_node(catalog, actions), lambda _data, changes, _here: Success(apply({}, changes)))
