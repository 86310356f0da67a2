"""What becomes of a work once its decision is committed, and the hooks that this raises.

A job's `state` is one of:

- `open`: it is offered to workers or at work, or it is a wait that has yet to end.
- `failed`: it is open again at `retryAt`, or else when the instance is retried.
- `leaving`: the instance has ended before this dispatched task, which moves to an instance of its own.
- `done`.

Each claim of a task gets a ticket. The first `spent` of them belong to tries that have ended.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter

from stepwell.dialects.zenaton.history import History
from stepwell.dialects.zenaton.models import Error
from stepwell.kernel import derive_id
from stepwell.values import Json, JsonObject, dump_json

_CAUSE_LENGTH = 1000


def unfinished(history: History) -> Iterator[tuple[int, JsonObject, JsonObject]]:
    for number, job in enumerate(history.jobs):
        if job["state"] != "done":
            yield number, history.works[number], job


def open_waits(history: History) -> list[tuple[int, JsonObject]]:
    return [(number, work) for number, work, _ in unfinished(history) if work["type"] == "wait"]


def commit(history: History, draft: JsonObject, seed: str) -> None:
    # An event counts for a wait until its `onEvent` has run, which may be later in this same decision.
    ongoing = (history.branches[key] for key in history.executions[history.index :])
    events = [each for each in (*ongoing, *history.buffer) if "event" in each]
    history.state.update(draft)
    for number in range(len(history.jobs), len(history.works)):
        work, since = history.works[number], history.triggered_at
        history.jobs.append({"id": derive_id(f"{seed}/{number}"), "state": "open", "since": since})
        if work["type"] == "wait" or (work["type"] == "workflow" and work["sync"]):
            _raise_hook(history, "onStart", number, since)
        if work["type"] == "wait":
            unseen = [each for each in events if each.get("start", history.index) > work["index"]]
            _release(history, number, unseen)


def hear(history: History, event: JsonObject, at: float) -> None:
    if not has_heard(history, event.get("intent")):
        history.push(at, event)
        for number, _ in open_waits(history):
            _release(history, number, [event | {"at": at}])


def has_heard(history: History, intent: str | None) -> bool:
    return intent is not None and any(
        each.get("intent") == intent for each in (*history.branches, *history.buffer)
    )


def claim(history: History, number: int, ticket: str, seconds: float, now: float) -> None:
    timeout_seconds = history.works[number].get("timeout")
    _time_out_if_due(history, number, now)
    history.jobs.update(
        number,
        tickets=[*history.jobs[number].get("tickets", ()), ticket],
        claimSeconds=seconds,
        claimedUntil=now + seconds,
        timeoutAt=None if timeout_seconds is None else now + timeout_seconds,
    )
    _raise_hook(history, "onStart", number, now)


def renew(history: History, number: int, now: float) -> None:
    history.jobs.update(number, claimedUntil=now + history.jobs[number]["claimSeconds"])


def end_try(history: History, number: int) -> None:
    spent = len(history.jobs[number].get("tickets", ()))
    history.jobs.update(number, spent=spent or None, claimedUntil=None, timeoutAt=None)


def time_out(history: History, number: int) -> None:
    _raise_hook(history, "onTimeout", number, history.jobs[number]["timeoutAt"])
    history.jobs.update(number, timeoutAt=None)


def succeed(history: History, number: int, output: str | None, at: float) -> None:
    _time_out_if_due(history, number, at)
    end_try(history, number)
    history.jobs.update(number, state="done")
    _raise_hook(history, "onSuccess", number, max(at, history.jobs[number]["since"]), task_output=output)


def fail(history: History, number: int, error: Error, retry_seconds: float | None, now: float) -> None:
    _time_out_if_due(history, number, now)
    end_try(history, number)
    history.jobs.update(
        number,
        state="failed",
        cause=f"{error.name}: {error.message}"[:_CAUSE_LENGTH],
        retryAt=None if retry_seconds is None else now + retry_seconds,
    )
    described = dump_json(error.model_dump())
    _raise_hook(history, "onFailure", number, now, error_name=error.name, error_input=described)


def retry(history: History, number: int, now: float) -> None:
    """One that a person asks for starts the count afresh, so that the task's own retries apply again."""
    job = history.jobs[number]
    retries = job.get("retries", 0) + 1 if "retryAt" in job else None
    history.jobs.update(number, state="open", retries=retries, cause=None, retryAt=None)
    if history.works[number]["type"] == "workflow":
        _raise_hook(history, "onStart", number, now)


def close(history: History) -> None:
    """End the branches for good. Tasks and dispatched sub-workflows go on, and the rest is dropped."""
    history.state["closed"] = True
    for number, work, job in list(unfinished(history)):
        if work["type"] == "task" and (job["state"] == "open" or "retryAt" in job):
            history.jobs.update(number, state="leaving", timeoutAt=None)
        elif work["type"] != "workflow" or work["sync"]:
            history.jobs.update(number, state="done")


def _release(history: History, number: int, events: Sequence[JsonObject]) -> None:
    wait = history.works[number]
    awaited = (each for each in events if each["event_name"] == wait.get("event"))
    first = min(awaited, key=itemgetter("at"), default=None)
    if first is not None and first["at"] <= wait.get("timeout", first["at"]):
        succeed(history, number, first["event"], first["at"])


def _time_out_if_due(history: History, number: int, now: float) -> None:
    """Timers stand still while an instance is paused, and tasks do not."""
    if "timeoutAt" in history.jobs[number] and history.jobs[number]["timeoutAt"] <= now:
        time_out(history, number)


def _raise_hook(history: History, hook: str, number: int, at: float, **fields: Json) -> None:
    work = history.works[number]
    task = {"work": number, "task_name": work["name"], "task_input": work.get("input")}
    history.push(at, {"type": hook, **task, **fields})
