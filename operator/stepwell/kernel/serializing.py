"""A run as JSON, and back.

Frames often hold the same large value, so values do not stand in the frames. Each is handed to
`put`, which answers with what to write in its place; `get` undoes that.
"""

from collections.abc import Callable
from dataclasses import fields

from stepwell.kernel.outcomes import Escape, Failure, Outcome, Success
from stepwell.kernel.runs import Frame, Label, Run
from stepwell.kernel.waits import WAIT_KINDS, Wait
from stepwell.values import Json, JsonObject

_Swap = Callable[[Json], Json]

_OUTCOME_KINDS: dict[str, type[Outcome]] = {"success": Success, "failure": Failure, "escape": Escape}


def run_to_json(run: Run, put: _Swap) -> JsonObject:
    places = {frame_id: place for place, frame_id in enumerate(run.frames)}
    stored: JsonObject = {"frames": [_frame_to_json(frame, places, put) for frame in run.frames.values()]}
    if run.ready:
        stored["ready"] = run.ready
    if run.shared:
        stored["shared"] = _swap_all(run.shared, put)
    if run.outcome is not None:
        outcome = run.outcome
        values = {name: put(getattr(outcome, name)) for name in _field_names(outcome) if name != "partial"}
        stored.update(outcome=[type(outcome).__name__.lower(), values], endedAt=run.ended_at)
    if run.failed_frame is not None:
        stored["failedFrame"] = run.failed_frame
    return stored


def run_from_json(stored: JsonObject, get: _Swap) -> Run:
    frames: list[Frame] = []
    for each in stored["frames"]:
        parent = frames[each["parent"]] if "parent" in each else None
        frames.append(frame := _frame_from_json(each, parent, get))
        if parent is not None:
            parent.children[frame.slot] = frame.id
    outcome = None
    if "outcome" in stored:
        kind, values = stored["outcome"]
        outcome = _OUTCOME_KINDS[kind](**_swap_all(values, get))
    return Run(
        {frame.id: frame for frame in frames},
        tuple(stored.get("ready", ())),
        _swap_all(stored.get("shared", {}), get),
        outcome,
        stored.get("failedFrame"),
        stored.get("endedAt"),
    )


def _frame_to_json(frame: Frame, places: dict[str, int], put: _Swap) -> JsonObject:
    stored: JsonObject = {"id": frame.id}
    if frame.parent is not None:
        stored["parent"], stored["slot"] = places[frame.parent], frame.slot
    if frame.input is not None:
        stored["input"] = put(frame.input)
    if frame.state:
        stored["state"] = _swap_all(frame.state, put)
    if frame.spawned:
        stored["spawned"] = frame.spawned
    if frame.label:
        stored["step"] = [*frame.label, frame.started_at]
    if (wait := frame.wait) is not None:
        stored["wait"] = [wait.kind, _swap_all(_unlike_defaults(wait), put)]
    return stored


def _frame_from_json(stored: JsonObject, parent: Frame | None, get: _Swap) -> Frame:
    frame = Frame(
        stored["id"], parent.id if parent else None, stored.get("slot", ""), get(stored.get("input"))
    )
    frame.state = _swap_all(stored.get("state", {}), get)
    frame.spawned = stored.get("spawned", 0)
    if "step" in stored:
        kind, name, frame.started_at = stored["step"]
        frame.label = Label(kind, name)
    if "wait" in stored:
        kind, values = stored["wait"]
        frame.wait = WAIT_KINDS[kind](**_swap_all(values, get))
    return frame


def _swap_all(values: JsonObject, swap: _Swap) -> JsonObject:
    return {key: swap(value) for key, value in values.items()}


def _unlike_defaults(wait: Wait) -> JsonObject:
    return {
        each.name: value for each in fields(wait) if (value := getattr(wait, each.name)) is not each.default
    }


def _field_names(record: Outcome) -> tuple[str, ...]:
    return record.__match_args__
