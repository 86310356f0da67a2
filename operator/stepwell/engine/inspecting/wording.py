"""Plain words for what keeps an instance where it is. Nothing here reads the Store."""

from stepwell.engine.conditions import Reason
from stepwell.engine.inspecting.misses import quoted
from stepwell.engine.inspecting.summaries import phase_of, status_of
from stepwell.expressions.durations import largest_units
from stepwell.expressions.times import format_time, parse_time
from stepwell.kernel import Ask, Call, Child, Emit, EventFilter, Frame, Listen, Sleep, Stall
from stepwell.resources.instances import FINAL_PHASES, Phase
from stepwell.resources.names import suffixed
from stepwell.values import JsonObject

PATIENCE_SECONDS = 30
"""What is due has been done by then, even if a replica has died and its Lease had to run out first."""

NO_OPERATOR = "Check that an operator is running and serves this namespace."

_FILTERS_NAMED = 10


def standstill(instance: JsonObject, now: float) -> str | None:
    """Why the instance as a whole does not move, whatever its steps wait for."""
    metadata, status, phase = instance["metadata"], status_of(instance), phase_of(instance)
    if "deletionTimestamp" in metadata:
        return "It is being deleted."
    if "phase" not in status:
        age = now - parse_time(metadata["creationTimestamp"])
        if age < PATIENCE_SECONDS:
            return "No operator has picked it up yet."
        return f"No operator has picked it up in {span(age)}. {NO_OPERATOR}"
    if status.get("observedGeneration", metadata["generation"]) < metadata["generation"]:
        return f"It is {phase}, and no operator has acted on the last change to its spec yet."
    if phase in FINAL_PHASES:
        return _ending(phase, status)
    if phase is Phase.SUSPENDED:
        return "It is suspended, and starts nothing new until it is resumed."
    return _hold(status) if phase is Phase.PENDING else None


def describe_leaf(leaf: Frame, retries: JsonObject, now: float) -> str:
    """What a leaf waits for, as words that can follow "It waits for"."""
    match wait := leaf.wait:
        case Call() if "uid" in leaf.state:
            text = f"the Job {suffixed(wait.function, leaf.id)} of the function {quoted(wait.function)}"
        case Call():
            text = f"a reply from the function {quoted(wait.function)}"
        case Sleep():
            text = _timer(leaf.slot, wait.until, retries, now)
        case Listen():
            text = describe_filters(wait.filters)
        case Emit():
            text = f"the delivery of an event of the type {quoted(str(wait.event.get('type')))}"
        case Child():
            text = f"the subflow {quoted(wait.workflow)}"
        case Stall():
            text = "a retry"
        case _:
            assert isinstance(wait, Ask)
            text = _ANSWERS.get(wait.subject, f"an answer to {quoted(wait.subject)}")
    text = leaf.state.get("purpose") or text
    if isinstance(wait, Call) and "attempts" in retries:
        text += f", in attempt {retries['attempts']}{_last_error(retries)}"
    return f"{text}: {note}" if (note := leaf.state.get("message")) else text


def describe_filters(filters: list[EventFilter]) -> str:
    named = " or ".join(map(_filter, filters[:_FILTERS_NAMED]))
    return named + (f" or {more} others" if (more := len(filters) - _FILTERS_NAMED) > 0 else "")


def sentence(text: str) -> str:
    return text if text.endswith((".", "!", "?")) else f"{text}."


def span(seconds: float) -> str:
    """A length of time in its two largest units, such as `3 min 20 s`."""
    return " ".join(f"{count} {unit}" for count, unit in largest_units(seconds)) or "0 s"


_ANSWERS = {
    "page": "a person to answer its page",
    "redirect": "a browser to come back from another site",
}


def _ending(phase: Phase, status: JsonObject) -> str:
    if phase is Phase.SUCCEEDED:
        return "It has succeeded, and waits for nothing."
    place = f" in {quoted(status['state'])}" if "state" in status else ""
    if phase is Phase.CANCELLED:
        return f"It was cancelled{place}."
    error = status.get("error", {})
    cause = sentence(f"{error.get('name')}: {error.get('message')}")
    return f"It failed{place} with {cause} It stays failed until it is retried."


def _hold(status: JsonObject) -> str:
    ready: JsonObject = next((each for each in status.get("conditions", ()) if each["type"] == "Ready"), {})
    if ready.get("reason") == Reason.QUEUED:
        return sentence(f"It is queued, and waits for {ready['message']}")
    is_held = ready.get("reason") in set(Reason)
    return sentence(
        f"It has not started, and waits for {ready['message']}" if is_held else "It has not started"
    )


def _timer(slot: str, until: float, retries: JsonObject, now: float) -> str:
    distance = f"in {span(until - now)}" if until >= now else f"{span(now - until)} ago"
    when = f"{format_time(until, 0)} ({distance})"
    if slot == "backoff":
        attempt = f"attempt {retries['attempts']}" if "attempts" in retries else "its next attempt"
        return f"{attempt} at {when}{_last_error(retries)}"
    return f"its timeout at {when}" if slot == "timeout" else f"the time {when}"


def _last_error(retries: JsonObject) -> str:
    error = retries.get("error")
    return f"; the last one failed with {error['name']}: {error['message']}" if error else ""


def _filter(wanted: EventFilter) -> str:
    equal = wanted["equal"]
    names = sorted(equal, key=lambda name: (name != "type", name != "source"))
    terms = [f"{name} {quoted(equal[name])}" for name in names]
    terms += [f"any {name}" for name in wanted["present"] if name not in equal]
    terms += ["a condition on its content"] if "where" in wanted else []
    return f"the event {quoted(wanted['name'])}" + (f" ({', '.join(terms)})" if terms else "")
