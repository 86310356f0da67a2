"""The readable fields of an instance's status, all derived from its checkpoint."""

import itertools
from dataclasses import dataclass

from stepwell.engine.conditions import Standing, clip, conditions
from stepwell.engine.instances.concealing import Hider
from stepwell.engine.storing.checkpoints import Checkpoint
from stepwell.engine.storing.history import LINE_LENGTH, step_name
from stepwell.expressions.times import format_time
from stepwell.kernel import (
    Ask,
    Call,
    Child,
    Emit,
    EventFilter,
    Failure,
    Frame,
    Listen,
    Run,
    Sleep,
    Stall,
    Wait,
)
from stepwell.limits import KIB
from stepwell.resources.instances import Phase
from stepwell.values import Json, JsonObject, dump_json, measure

WAITS_SHOWN = 10
_FILTERS_SHOWN = 32
_OUTPUT_BYTES = 128 * KIB
_DETAILS_BYTES = 16 * KIB


@dataclass(frozen=True, slots=True)
class Hold:
    """Why an instance has not started."""

    reason: str
    message: str
    until: float | None = None
    """When to look again, if nothing will say that it has ended."""


def instance_status(
    document: JsonObject, checkpoint: Checkpoint, hold: Hold | None, now: float, *, hurried: bool = False
) -> JsonObject:
    """Everything but the checkpoint's own text. With `hurried`, a running instance shows no history."""
    earlier, run = document.get("status", {}), checkpoint.run
    status: JsonObject = {
        "observedGeneration": document["metadata"]["generation"],
        "observedRetry": checkpoint.retry or None,
        "revision": checkpoint.revision,
        "startedAt": checkpoint.started_at and format_time(checkpoint.started_at),
        "workflow": earlier.get("workflow"),
        "measures": earlier.get("measures"),
    }
    suspended = document["spec"].get("suspend", False)
    if hold is not None or run is None:
        phase, standing = Phase.SUSPENDED if suspended else Phase.PENDING, Standing.IN_PROGRESS
        message = hold.message if hold else "not started"
        status["waitingFor"] = clip(message.partition("\n")[0], LINE_LENGTH)
    elif run.outcome is None:
        status |= _progress(run, checkpoint)
        phase, standing = Phase.SUSPENDED if suspended else _activity(run), Standing.IN_PROGRESS
        message = status["waitingFor"] or "working"
    elif isinstance(run.outcome, Failure):
        phase, standing = Phase.CANCELLED if checkpoint.cancelled else Phase.FAILED, Standing.FAILED
        status |= _failure(run, run.outcome)
        message = f"{status['error']['name']}: {status['error']['message']}"
    else:
        phase, standing, message = Phase.SUCCEEDED, Standing.CURRENT, "the workflow has finished"
        status |= _output(run.outcome.value)
    if not (hurried and phase is Phase.RUNNING):
        status |= checkpoint.history.view()
    if standing is not Standing.IN_PROGRESS and run and run.ended_at is not None:
        status["finishedAt"] = format_time(run.ended_at)
    status |= {
        "phase": phase.value,
        "conditions": conditions(document, standing, hold.reason if hold else phase, message, now),
    }
    return without_nulls(status)


def unreadable_status(document: JsonObject, cause: str, now: float) -> JsonObject:
    """The status of an instance whose checkpoint cannot be read. That is kept, so that it can be mended."""
    earlier = document["status"]
    error = {"name": "CheckpointUnreadable", "message": f"status.checkpoint cannot be read: {cause}"}
    return {
        key: value for key, value in earlier.items() if key not in ("waitingFor", "waits", "listening")
    } | {
        "observedGeneration": document["metadata"]["generation"],
        "phase": Phase.FAILED.value,
        "error": error,
        "finishedAt": earlier.get("finishedAt", format_time(now)),
        "conditions": conditions(document, Standing.FAILED, Phase.FAILED, error["message"], now),
    }


def listening(wanted: EventFilter, after: int) -> JsonObject:
    return {key: value for key, value in wanted.items() if key != "where"} | {"after": str(after)}


def without_nulls(fields: JsonObject) -> JsonObject:
    return {key: value for key, value in fields.items() if value is not None}


def is_work(wait: Wait) -> bool:
    return isinstance(wait, Call | Child | Emit)


def is_shown(leaf: Frame) -> bool:
    """A dialect marks its plumbing with an empty purpose."""
    return leaf.state.get("purpose") != ""


def _activity(run: Run) -> Phase:
    at_work = run.ready or any(map(is_work, run.leaves().values()))
    return Phase.RUNNING if at_work else Phase.WAITING


def _progress(run: Run, checkpoint: Checkpoint) -> JsonObject:
    leaves, hider = run.leaves(), Hider(checkpoint.concealed or [])
    # What needs a retry or has something to report comes first, and timers, which are mostly timeouts, last.
    order = sorted(
        (leaf for leaf in leaves if is_shown(run.frames[leaf])),
        key=lambda leaf: (
            not isinstance(leaves[leaf], Stall),
            "message" not in run.frames[leaf].state,
            isinstance(leaves[leaf], Sleep),
        ),
    )
    waits = [
        {
            "kind": leaves[leaf].kind,
            "step": step_name(run.labels(leaf)),
            "message": clip(hider.text(describe_wait(leaves[leaf], run.frames[leaf].state)), 4 * LINE_LENGTH),
            "id": leaf,
        }
        for leaf in order[:WAITS_SHOWN]
    ]
    others = sum(not isinstance(leaves[leaf], Sleep) for leaf in order[1:])
    line = (
        clip(waits[0]["message"], LINE_LENGTH) + (f" and {others} more" if others else "") if waits else None
    )
    state = next((frame.label.name for frame in run.frames.values() if frame.label), None)
    return {
        "state": state,
        "waitingFor": line,
        "waits": waits or None,
        "listening": _listening(leaves, checkpoint, hider),
    }


def _listening(leaves: dict[str, Wait], checkpoint: Checkpoint, hider: Hider) -> list[JsonObject] | None:
    filters = [each for wait in leaves.values() if isinstance(wait, Listen) for each in wait.filters]
    if len(filters) <= _FILTERS_SHOWN:
        return [
            listening(hider.filter(each), checkpoint.mailbox.seen_until(each)) for each in filters
        ] or None
    # Events are kept for those who listen, so too many filters are widened to their type, not dropped.
    types = {each["equal"].get("type"): each["name"] for each in filters}
    widened = (
        EventFilter(name=name, equal=without_nulls({"type": kind}), present=[])
        for kind, name in types.items()
    )
    return [listening(hider.filter(each), checkpoint.mailbox.floor) for each in widened]


def describe_wait(wait: Wait, notes: JsonObject) -> str:
    match wait:
        case Call():
            text = f"function {wait.function}"
        case Sleep():
            text = f"the time {format_time(wait.until, 0)}"
        case Listen():
            text = "event " + " or ".join(map(_describe_filter, itertools.islice(wait.filters, WAITS_SHOWN)))
        case Emit():
            text = f"delivery of {wait.event['type']}"
        case Child():
            text = f"subflow {wait.workflow}"
        case Ask():
            text = f"an answer to {wait.subject}"
        case Stall():
            text = "a retry"
    text, note = notes.get("purpose") or text, notes.get("message")
    return f"{text}: {note}" if note else text


def _describe_filter(wanted: EventFilter) -> str:
    values = [f"{name}={value}" for name, value in wanted["equal"].items() if name not in ("type", "source")]
    return f"{wanted['name']} ({', '.join(values)})" if values else wanted["name"]


def _failure(run: Run, failure: Failure) -> JsonObject:
    frames = (run.frames[run.failed_frame],) if run.failed_frame else run.frames.values()
    state = next((labels[0].name for frame in frames if (labels := run.labels(frame.id))), None)
    details = failure.details if failure.details and measure(failure.details)[0] <= _DETAILS_BYTES else None
    error = {"name": clip(failure.name, LINE_LENGTH), "message": clip(failure.message, 4 * KIB)}
    return {"state": state, "error": without_nulls(error | {"state": state, "details": details})}


def _output(value: Json) -> JsonObject:
    if measure(value)[0] <= _OUTPUT_BYTES and len(dump_json(value)) <= _OUTPUT_BYTES and survives(value):
        return {"output": value}
    return {"outputRef": "status.checkpoint"}


def survives(value: Json) -> bool:
    """Whether the API server, which has 64-bit numbers and valid Unicode only, would keep a value."""
    if isinstance(value, dict):
        return all(survives(key) and survives(member) for key, member in value.items())
    if isinstance(value, list):
        return all(map(survives, value))
    if isinstance(value, str):
        return value.isascii() or value.encode(errors="replace").decode() == value
    return not isinstance(value, int) or -(2**63) <= value < 2**63
