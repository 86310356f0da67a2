"""A definition's states and transitions, with each state's actions and branches inside it."""

from collections.abc import Iterator, Mapping, Sequence

from stepwell.dialects.diagrams import Arrow, ArrowKind, Box, BoxKind, Diagram
from stepwell.dialects.serverless.draft import state_models as models
from stepwell.dialects.serverless.draft.models import Action, End, Transition

_Part = Box | Arrow

_START, _END = "start", "end"


def draw(workflow: models.Workflow, first_state: str, state_names: Mapping[str, str]) -> Diagram:
    """`state_names` has the name of the state that each id or name in a transition means."""
    ids = {state.name: f"state {index}" for index, state in enumerate(workflow.states)}
    parts: list[_Part] = [Box(_START, "start", "start"), Arrow(_START, ids[first_state])]
    for state in workflow.states:
        box = Box(ids[state.name], state.name, _kind(state), (state.name,))
        parts += [box, *_inside(state, box)]
        for way, label, kind in _ways_out(state):
            target = ids[state_names[way.next_state]] if isinstance(way, Transition) else _END
            parts.append(Arrow(box.id, target, label, kind))
    arrows = [each for each in parts if isinstance(each, Arrow)]
    ends = [Box(_END, "end", "end")] if any(each.target == _END for each in arrows) else []
    return Diagram([*(each for each in parts if isinstance(each, Box)), *ends], arrows)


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


def _inside(state: models.State, box: Box) -> Iterator[_Part]:
    match state:
        case models.OperationState():
            yield from _actions(state.actions, state.action_mode, box)
        case models.CallbackState():
            yield from _actions([state.action], "sequential", box)
            yield Box(f"{box.id}/event", state.event_ref, "wait", within=box.id)
            yield Arrow(f"{box.id}/0", f"{box.id}/event")
        case models.EventState():
            for index, entry in enumerate(state.events_actions):
                heard = Box(f"{box.id}/on {index}", ", ".join(entry.event_refs), "wait", within=box.id)
                yield heard
                yield from _actions(entry.actions, entry.action_mode, box, heard)
        case models.ParallelState():
            for index, each in enumerate(state.branches):
                branch = Box(f"{box.id}/{index}", each.name, "group", (*box.step, each.name), box.id)
                yield branch
                yield from _body(each.actions, each.workflow_id, branch)
        case models.ForeachState():
            yield from _body(state.actions, state.workflow_id, box)
        case models.SubflowState():
            yield from _body(None, state.workflow_id, box)


def _body(actions: Sequence[Action] | None, subflow: str | None, outer: Box) -> Iterator[_Part]:
    if subflow is not None:
        yield Box(f"{outer.id}/subflow", f"subflow {subflow}", within=outer.id)
    yield from _actions(actions or (), "sequential", outer)


def _actions(actions: Sequence[Action], mode: str, outer: Box, after: Box | None = None) -> Iterator[_Part]:
    stem = (after or outer).id
    for index, action in enumerate(actions):
        box = Box(f"{stem}/{index}", action.step_name, "step", (*outer.step, action.step_name), outer.id)
        yield box
        if after is not None:
            yield Arrow(after.id, box.id)
        if mode == "sequential":
            after = box
