"""The frames that an instance's jobs call for. A slot is `KIND/NUMBER`, and for a step `/NAME` too."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from stepwell.dialects.zenaton import jobs
from stepwell.dialects.zenaton.history import History
from stepwell.dialects.zenaton.serialized import shown_input
from stepwell.dialects.zenaton.steps import HandOver, TaskStep, WaitStep, WorkflowStep, step_name
from stepwell.expressions.times import format_time
from stepwell.kernel import Node, Scope, Sleep, Stall, Success, Wait
from stepwell.values import JsonObject

_STEPS: dict[str, Callable[[int], Node]] = {
    "task": TaskStep,
    "wait": WaitStep,
    "workflow": WorkflowStep,
    "handover": HandOver,
}


@dataclass(frozen=True, slots=True)
class _Leaf:
    wait: Wait
    purpose: str


def read_slot(slot: str) -> tuple[str, int]:
    kind, number, *_ = slot.split("/")
    return kind, int(number)


def step_in(slot: str) -> Node:
    kind, number, name = slot.split("/", 2)
    return _STEPS[kind](int(number)).labelled(kind, name)


def shown_name(number: int, work: JsonObject, job: JsonObject) -> str:
    has_left = job["state"] == "leaving" or "heir" in job
    return step_name(number, work) + (", handed over" if has_left else "")


def match_jobs(history: History, here: Scope, new_from: int) -> None:
    """Start and stop frames until they are those that the jobs call for."""
    wanted = dict(_wanted(history, new_from))
    for slot in [slot for slot in here.children if "/" in slot and slot not in wanted]:
        kind, number = read_slot(slot)
        if kind != "wait":
            here.cancel(slot)
        elif history.is_closed or history.jobs[number].get("begun"):
            here.cancel(slot, None if history.is_closed else Success())
    for slot, leaf in wanted.items():
        if slot in here.children:
            continue
        if leaf is None:
            here.spawn(slot, shown_input(history.works[read_slot(slot)[1]].get("input")))
        else:
            here.wait(slot, leaf.wait, leaf.purpose)


def _wanted(history: History, new_from: int) -> Iterator[tuple[str, _Leaf | None]]:
    for number, job in enumerate(history.jobs):
        # A wait that an event has already released still gets its step, so that history shows it.
        if job["state"] == "done" and number < new_from:
            continue
        work = history.works[number]
        if job["state"] == "failed":
            yield f"retry/{number}", _retry_leaf(work, job)
            continue
        kind = "handover" if job["state"] == "leaving" else work["type"]
        yield f"{kind}/{number}/{shown_name(number, work, job)}", None
        if "timeoutAt" in job:
            yield f"timeout/{number}/{len(job['tickets'])}", _Leaf(Sleep(job["timeoutAt"]), "")


def _retry_leaf(work: JsonObject, job: JsonObject) -> _Leaf:
    failed = f"the {work['type']} {work['name']}, which failed with {job['cause']}"
    if "retryAt" in job:
        return _Leaf(Sleep(job["retryAt"]), f"the time {format_time(job['retryAt'], 0)}, to retry {failed}")
    return _Leaf(Stall(), f"a retry of {failed}")


def awaited_events(history: History) -> str:
    names = dict.fromkeys(wait["event"] for _, wait in jobs.open_waits(history) if "event" in wait)
    return "event " + " or ".join(names) if names else ""
