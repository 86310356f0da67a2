"""Actions and subflows. Each takes the data and gives changes to it."""

from collections.abc import Callable
from collections.abc import Sequence as ListOf
from dataclasses import replace

from stepwell.dialects.serverless.changes import difference, is_same, visible
from stepwell.dialects.serverless.correlation import consume
from stepwell.dialects.serverless.draft import events
from stepwell.dialects.serverless.draft.catalog import Catalog
from stepwell.dialects.serverless.draft.data import (
    apply,
    as_changes,
    filter_keeping_key,
    renderer,
)
from stepwell.dialects.serverless.draft.errors import as_plain_error, within
from stepwell.dialects.serverless.draft.models import Action, EventRef, FunctionRef
from stepwell.expressions.jsonpath import Path
from stepwell.kernel import (
    Call,
    Catch,
    Child,
    Do,
    Failure,
    Join,
    Node,
    Outcome,
    Reply,
    Scope,
    Sequence,
    Success,
    Then,
)
from stepwell.values import Json


def actions_node(catalog: Catalog, actions: ListOf[Action], mode: str = "sequential") -> Node:
    nodes = [action_node(catalog, action) for action in actions]
    if len(nodes) == 1:
        return nodes[0]
    return Join(nodes) if mode == "parallel" else Sequence(nodes, apply)


def action_node(catalog: Catalog, action: Action, *, bare: bool = False) -> Node:
    """With `bare`, it gives its result as it is, even if that is no object."""
    name, paths = action.step_name, action.action_data_filter

    def action_data(data: Json, here: Scope) -> Json:
        data = visible(data, here)
        return filter_keeping_key(paths.data_input_path, data, data)

    if action.event_ref is not None:
        exchange = _exchange(catalog, action.event_ref, action_data, paths.data_results_path, name)
        return within(action.timeout, exchange, f'the action "{name}"').labelled("action", name)

    assert action.function_ref is not None

    def finish(_data: Json, result: Json, _here: Scope) -> Success:
        result = filter_keeping_key(paths.data_results_path, result, result)
        return Success(result if bare else as_changes(result, name))

    call = _call(catalog, action.function_ref, action_data, timed=action.timeout is not None)
    return Then(within(action.timeout, call, f'the action "{name}"'), finish).labelled("action", name)


def event_node(catalog: Catalog, name: str, path: Path | None, key: str = "data") -> Node:
    """Waits for one event. A payload that is no object is stored under `key`."""

    def finish(_data: Json, heard: Json, here: Scope) -> Success:
        event = catalog.event(name, here)
        consume(event, heard["event"], here)
        return Success(events.event_changes(event, heard["event"], path, key))

    return Then(Do(lambda data, here: events.listen([catalog.event(name, here)], data, here)), finish)


def subflow_node(catalog: Catalog, workflow_id: str, *, detached: bool = False, bare: bool = False) -> Node:
    """With `bare`, it gives the subflow's whole output rather than what that changes."""

    def finish(data: Json, output: Json, _here: Scope) -> Success:
        if bare:
            return Success(output)
        if isinstance(output, dict):
            return Success(difference(data, output))
        return Success(None if is_same(data, output) else as_changes(output, workflow_id))

    def fail(_data: Json, failure: Failure, _here: Scope) -> Failure:
        # What the subflow had half done is its own data, which its filters never released.
        return replace(as_plain_error(failure), partial=None)

    child = Do(lambda data, here: Child(workflow_id, data, detached, catalog.bequest(data, here)))
    return Then(Catch(child, fail), finish)


def _call(
    catalog: Catalog, ref: FunctionRef, action_data: Callable[[Json, Scope], Json], *, timed: bool
) -> Node:
    render_parameters = renderer(ref.parameters)

    def call(data: Json, here: Scope) -> Call:
        data = action_data(data, here)
        return catalog.callee(ref.ref_name, here).call(render_parameters(data), data, timed=timed)

    return Do(call)


def _exchange(
    catalog: Catalog, ref: EventRef, action_data: Callable[[Json, Scope], Json], path: Path | None, name: str
) -> Node:
    """Sends the trigger event, then waits for the result event."""
    produce = events.producer(catalog, ref.trigger_event_ref, ref)
    trigger = Do(lambda data, here: produce(action_data(data, here), here))
    return _Exchange([trigger, event_node(catalog, ref.result_event_ref, path, name)], apply)


class _Exchange(Sequence):
    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        # An Emit gives the event that it has sent, which is no change to the data.
        is_sent = slot == "0" and isinstance(outcome, Success)
        return super().resume(slot, Success() if is_sent else outcome, here)
