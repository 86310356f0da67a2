"""A definition's states and transitions, with each state's actions and branches inside it."""

from collections.abc import Iterator, Mapping, Sequence

from stepwell.dialects.diagrams import Arrow, ArrowKind, Box, BoxKind, Diagram
from stepwell.dialects.serverless.draft import state_models as models
from stepwell.dialects.serverless.draft.models import Action, End, Transition
from stepwell.dialects.serverless.sketching import (
    END,
    START,
    Shape,
    action_boxes,
    assemble,
    branch_box,
    callback_boxes,
    event_boxes,
)


def draw(workflow: models.Workflow, first_state: str, state_names: Mapping[str, str]) -> Diagram:
    """`state_names` has the name of the state that each id or name in a transition means."""
    ids = {state.name: f"state {index}" for index, state in enumerate(workflow.states)}
    parts: list[Shape] = [Arrow(START, ids[first_state])]
    for state in workflow.states:
        box = Box(ids[state.name], state.name, _kind(state), (state.name,))
        parts += [box, *_inside(state, box)]
        for way, label, kind in _ways_out(state):
            target = ids[state_names[way.next_state]] if isinstance(way, Transition) else END
            parts.append(Arrow(box.id, target, label, kind))
    return assemble(parts)


def _kind(state: models.State) -> BoxKind:
    if isinstance(state, models.SwitchState):
        return "choice"
    return (
        "wait" if isinstance(state, models.EventState | models.DelayState | models.CallbackState) else "step"
    )


def _ways_out(state: models.State) -> Iterator[tuple[Transition | End | None, str, ArrowKind]]:
    if isinstance(state, models.SwitchState):
        yield from ((each.transition, each.condition.text, "next") for each in state.data_conditions or ())
        yield from ((each.transition, each.event_ref, "next") for each in state.event_conditions or ())
        yield state.default, "otherwise", "next"
    elif isinstance(state, models.LinearState):
        yield state.end or state.transition, "", "next"
    yield from ((each.transition, "on error", "error") for each in state.on_error)


def _inside(state: models.State, box: Box) -> Iterator[Shape]:
    match state:
        case models.OperationState():
            yield from action_boxes(_names(state.actions), state.action_mode, box)
        case models.CallbackState():
            yield from callback_boxes(state.action.step_name, state.event_ref, box)
        case models.EventState():
            for index, entry in enumerate(state.events_actions):
                yield from event_boxes(index, entry.event_refs, _names(entry.actions), entry.action_mode, box)
        case models.ParallelState():
            for index, each in enumerate(state.branches):
                yield (branch := branch_box(index, each.name, box))
                yield from _body(each.actions, each.workflow_id, branch)
        case models.ForeachState():
            yield from _body(state.actions, state.workflow_id, box)
        case models.SubflowState():
            yield from _body(None, state.workflow_id, box)


def _body(actions: Sequence[Action] | None, subflow: str | None, outer: Box) -> Iterator[Shape]:
    if subflow is not None:
        yield Box(f"{outer.id}/subflow", f"subflow {subflow}", within=outer.id)
    yield from action_boxes(_names(actions or ()), "sequential", outer)


def _names(actions: Sequence[Action]) -> list[str]:
    return [action.step_name for action in actions]
