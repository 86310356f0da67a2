"""The root node: one workflow, one task that was dispatched by itself, or a schedule of either.

Every change is made to the history, and the frames are then brought into line with it. A decision
does not open by itself, and nor does the instance end: both wait for the timer `turn`, which is due at
once. The engine fires it only after the timers and CloudEvents that came earlier, and never while the
instance is paused. So the buffer is complete and in order when it is drained.
"""

from stepwell.dialects.zenaton import events, jobs, slots
from stepwell.dialects.zenaton.history import History, without_nulls
from stepwell.dialects.zenaton.models import Start
from stepwell.dialects.zenaton.schedules import Schedule
from stepwell.dialects.zenaton.serialized import readable
from stepwell.dialects.zenaton.steps import worker_wanted
from stepwell.documents.models import parse
from stepwell.kernel import LIMIT_ERROR, Ask, Failure, Listen, Node, Outcome, Reply, Scope, Sleep, Success
from stepwell.problems import Fault, InvalidInput
from stepwell.values import Json, JsonObject

DECISION = "decision"

_EVENTS = "events"
_SCHEDULE = "schedule"
_TURN = "turn"


class Instance(Node):
    keeps_shared = True

    def start(self, value: Json, here: Scope) -> Reply:
        try:
            start = parse(Start, value)
        except InvalidInput as error:
            raise Fault("InvalidInput", f"spec.input does not name a Zenaton workflow: {error}") from None
        history = History(here.shared)
        history.state["start"] = start.model_dump(by_alias=True, exclude={"properties"}, exclude_none=True)
        if start.cron is not None:
            jobs.close(history)
            here.spawn(_SCHEDULE, value)
            return None
        if start.type == "task":
            _begin_alone(history, start, here)
        else:
            history.snapshots.append({"key": 0, "values": start.properties})
            history.push(here.now, {"type": "handle"})
            _open_decision(history, here)
        return _settle(history, here)

    def receive(self, body: Json, here: Scope) -> Reply:
        history = History(here.shared)
        match body:
            case ["claim", number, ticket, seconds]:
                jobs.claim(history, number, ticket, seconds, here.now)
            case ["renew", number]:
                jobs.renew(history, number, here.now)
            case ["event", event]:
                jobs.hear(history, event, here.now)
            case ["hurry"]:
                _hurry(history, here)
            case _:
                return super().receive(body, here)
        return _settle(history, here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        history = History(here.shared)
        known_jobs = len(history.jobs)
        if "/" in slot:
            if ending := _job_moved(history, slot, outcome, here.now):
                return ending
        elif slot == _SCHEDULE or not isinstance(outcome, Success):
            return outcome
        elif slot == DECISION:
            jobs.commit(history, outcome.value, here.id)
        elif slot == _EVENTS:
            jobs.hear(history, events.heard_event(outcome.value["event"]), outcome.value["receivedAt"])
        elif history.buffer:
            _open_decision(history, here)
        else:
            jobs.close(history)
        return _settle(history, here, len(history.jobs) - known_jobs)

    def child(self, slot: str, state: JsonObject) -> Node:
        return Schedule() if slot == _SCHEDULE else slots.step_in(slot)


def _begin_alone(history: History, start: Start, here: Scope) -> None:
    job = history.state.get("inherited", {"id": here.id, "since": here.now})
    history.state["closed"] = True
    history.works.append({"type": "task", "name": start.name, "input": start.properties, "hash": job["id"]})
    history.jobs.append(without_nulls(job | {"state": "failed" if "retryAt" in job else "open"}))


def _job_moved(history: History, slot: str, outcome: Outcome, now: float) -> Outcome | None:
    """Gives an outcome if this ends the instance."""
    kind, number = slots.read_slot(slot)
    job = history.jobs[number]
    if kind == "timeout":
        jobs.time_out(history, number)
    elif kind == "retry":
        jobs.retry(history, number, now)
    elif history.start.type == "task":
        return None if "retryAt" in job else outcome
    elif isinstance(outcome, Failure) and job["state"] != "failed":
        # A dispatched work could not be given its instance, and no hook would ever say so.
        return outcome
    elif kind == "handover":
        history.jobs.update(number, state="done")
    return None


def _hurry(history: History, here: Scope) -> None:
    """Open a decision without the engine's turn, unless the engine is behind with a wait's timer."""
    is_behind = any(wait.get("timeout", here.now + 1) <= here.now for _, wait in jobs.open_waits(history))
    if history.buffer and not history.is_deciding and not is_behind:
        _open_decision(history, here)


def _open_decision(history: History, here: Scope) -> None:
    history.open_decision(here.now)
    here.wait(DECISION, Ask(DECISION), worker_wanted(history.start, "workflow", history.start.name))


def _settle(history: History, here: Scope, new_jobs: int = 0) -> Reply:
    if excess := history.excess():
        return Failure(LIMIT_ERROR, excess)
    slots.match_jobs(history, here, len(history.jobs) - new_jobs)
    _listen(history, here)
    if _TURN in here.children:
        here.cancel(_TURN)
    if history.is_closed:
        return None if here.children else Success(_output(history))
    if not history.is_deciding and (history.buffer or history.has_returned):
        here.wait(_TURN, Sleep(here.now), "its next decision" if history.buffer else "")
    return None


def _listen(history: History, here: Scope) -> None:
    purpose = None if history.is_closed else slots.awaited_events(history)
    if _EVENTS in here.children and purpose != here.state["awaited"]:
        here.cancel(_EVENTS)
    if _EVENTS not in here.children and purpose is not None:
        here.state["awaited"] = purpose
        here.wait(_EVENTS, Listen(events.filters(history.start)), purpose)


def _output(history: History) -> Json:
    """A parent needs the text itself, from which its worker rebuilds objects."""
    output = history.branches[0].get("output")
    return output if history.state.get("awaited") else readable(output)
