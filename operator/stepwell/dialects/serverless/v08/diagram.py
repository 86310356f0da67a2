"""A definition's states and their ways out, with each state's actions and branches inside it."""

from collections.abc import Iterator, Mapping, Sequence

from stepwell.dialects.diagrams import Arrow, ArrowKind, Box, BoxKind, Diagram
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
from stepwell.dialects.serverless.v08 import state_models as models
from stepwell.dialects.serverless.v08.models import Action, End, Route


def draw(workflow: models.Workflow, first_state: str, state_names: Mapping[str, str]) -> Diagram:
    """`state_names` has the name of the state that each id or name in a transition means."""
    numbers = {state.name: index for index, state in enumerate(workflow.states)}
    ids = {alias: f"state {numbers[name]}" for alias, name in state_names.items()}
    shapes: list[Shape] = [Arrow(START, ids[first_state])]
    for state in workflow.states:
        box = Box(ids[state.name], state.name, _kind(state), (state.name,))
        shapes += [box, *_inside(state, box), *_arrows(state, box, ids)]
    if (timeout := workflow.timeouts.workflow_exec_timeout) and timeout.run_before:
        shapes.append(Arrow(START, ids[timeout.run_before], f"after {timeout.duration}", "error"))
    return assemble(shapes)


def _kind(state: models.State) -> BoxKind:
    if isinstance(state, models.SwitchState):
        return "choice"
    return "wait" if state.awaited or isinstance(state, models.SleepState) else "step"


def _arrows(state: models.State, box: Box, ids: Mapping[str, str]) -> Iterator[Arrow]:
    for route, condition, kind in _ways_out(state):
        way = route.way
        notes = [condition, "compensate" if way.compensate else ""]
        notes += (f"produce {event.event_ref}" for event in way.produce_events)
        if isinstance(way, End) and way.continue_as:
            notes.append(f"continue as {way.continue_as.workflow_id}")
        if not isinstance(way, End):
            yield Arrow(box.id, ids[way.next_state], ", ".join(filter(None, notes)), kind)
        elif not state.used_for_compensation:
            yield Arrow(box.id, END, ", ".join(filter(None, notes)), kind)
    if state.compensated_by is not None:
        yield Arrow(box.id, ids[state.compensated_by], "compensated by", "compensation")


def _ways_out(state: models.State) -> Iterator[tuple[Route, str, ArrowKind]]:
    for route in state.routes:
        match route:
            case models.DataCondition():
                yield route, route.name or route.condition, "next"
            case models.EventCondition():
                yield route, route.name or route.event_ref, "next"
            case _:
                yield route, "otherwise" if isinstance(state, models.SwitchState) else "", "next"
    yield from ((each, ", ".join(each.error_names), "error") for each in state.on_errors)


def _inside(state: models.State, box: Box) -> Iterator[Shape]:
    match state:
        case models.OperationState():
            yield from _actions(state.actions, box, state.action_mode)
        case models.ForeachState():
            yield from _actions(state.actions, box)
        case models.CallbackState():
            yield from callback_boxes(state.action.step_name, state.event_ref, box)
        case models.EventState():
            for index, entry in enumerate(state.on_events):
                names = [action.step_name for action in entry.actions]
                yield from event_boxes(index, entry.event_refs, names, entry.action_mode, box)
        case models.ParallelState():
            for index, each in enumerate(state.branches):
                yield (branch := branch_box(index, each.name, box))
                yield from _actions(each.actions, branch)


def _actions(actions: Sequence[Action], outer: Box, mode: str = "sequential") -> Iterator[Shape]:
    return action_boxes([action.step_name for action in actions], mode, outer)
