"""What each request of a worker does to a run: the signals to deliver, and the reply once they are stored.

These functions only read the run. So a request that is refused here has changed nothing, and one that
loses a race is simply judged again.
"""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from stepwell.dialects.zenaton import jobs, replay
from stepwell.dialects.zenaton.history import History, without_nulls
from stepwell.dialects.zenaton.instance import DECISION
from stepwell.dialects.zenaton.models import BranchEnd, DecisionReport, TaskReport, Work
from stepwell.dialects.zenaton.steps import TASK, task_at_work
from stepwell.kernel import (
    LIMIT_ERROR,
    Ask,
    Failure,
    Frame,
    Message,
    Progress,
    Run,
    Settled,
    Signal,
    Success,
    derive_id,
)
from stepwell.limits import ZENATON_WORKS_AT_ONCE
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.values import Json, JsonObject

_CAUSE_LENGTH = 1000
# For an agent that names no claim. The specification has no renewal, so it will not renew one either.
_DECISION_CLAIM_SECONDS = 30
_TASK_CLAIM_SECONDS = 3600


class UnknownJob(Exception):
    """No such ticket was given out, or its decision has been closed or has gone to another worker."""


class Moved(Exception):
    """The task has left for an instance of its own, whose name is made of `stem` and `suffix`."""

    def __init__(self, stem: str, suffix: str) -> None:
        super().__init__(stem, suffix)
        self.stem, self.suffix = stem, suffix


@dataclass(frozen=True, slots=True)
class Answer:
    reply: JsonObject = field(default_factory=dict)
    signals: Sequence[Signal] = ()
    pauses: bool = False
    """The instance must be paused before the signals are delivered."""


@dataclass(frozen=True, slots=True)
class Offer:
    leaf: str
    name: str
    claimed_until: float
    work: int | None = None
    """None for the decision."""


def tell(run: Run, *body: Json) -> Message:
    return Message(next(iter(run.frames)), list(body))


def offers(run: Run) -> list[Offer]:
    """The jobs of a run, claimed or not, oldest first."""
    history, found = History(run.shared), []
    for leaf, wait in run.leaves().items():
        if isinstance(wait, Ask) and wait.subject == DECISION:
            found.append(Offer(leaf, history.start.name, run.frames[leaf].state.get("claimedUntil", 0)))
        elif isinstance(wait, Ask) and wait.subject == TASK:
            work, job = history.works[wait.question], history.jobs[wait.question]
            found.append(Offer(leaf, work["name"], job.get("claimedUntil", 0), wait.question))
    return found


def claim(run: Run, offer: Offer, seconds: float | None, now: float) -> Answer:
    """The reply's `uuid` is only the ticket, which does not yet say whose it is."""
    history = History(run.shared)
    if offer.work is None:
        seconds = seconds or _DECISION_CLAIM_SECONDS
        ticket = derive_id(f"{offer.leaf}/{run.frames[offer.leaf].state.get('ticket')}/{now}")
        notes: JsonObject = {
            "ticket": ticket,
            "claimSeconds": seconds,
            "claimedUntil": now + seconds,
            "draft": {},
        }
        shown = {"purpose": f"the workflow {offer.name}, which a worker is replaying", "message": None}
        version = without_nulls({"canonical_name": history.start.canonical_name})
        reply = {"action": "DecisionScheduled", "uuid": ticket, "name": offer.name, **version}
        reply["id"] = next(iter(run.frames))
        return Answer(reply, [Progress(offer.leaf, notes | shown)])
    work, job = history.works[offer.work], history.jobs[offer.work]
    seconds = seconds or _TASK_CLAIM_SECONDS + work.get("timeout", 0)
    ticket = derive_id(f"{offer.leaf}/{len(job.get('tickets', ()))}/{now}")
    reply = {"action": "TaskScheduled", "uuid": ticket, "name": offer.name, "input": work.get("input")}
    reply |= {"hash": work["hash"], "id": job["id"], "retry_index": job.get("retries", 0)}
    shown = {"purpose": task_at_work(offer.name)}
    return Answer(reply, [Progress(offer.leaf, shown), tell(run, "claim", offer.work, ticket, seconds)])


def give_branch(run: Run, ticket: str) -> Answer:
    leaf, draft, history = _decision(run, ticket)
    if history.is_deciding:
        return Answer(replay.next_branch(history))
    return Answer({}, [Settled(leaf.id, Success(draft))])


def execute(run: Run, ticket: str, works: Sequence[Work]) -> Answer:
    leaf, draft, history = _running_branch(run, ticket)
    _check_room(len(works))
    _check_positions(works)
    try:
        reply = replay.execute(history, works)
    except replay.Modified as change:
        return _discard(leaf, str(change), {"status": "modified"})
    _check_room(sum(1 for _ in jobs.unfinished(history)) + len(history.works) - len(history.jobs))
    return _keep(leaf, draft, history, reply)


def end_branch(run: Run, ticket: str, end: BranchEnd) -> Answer:
    leaf, draft, history = _running_branch(run, ticket)
    replay.end_run(history, end)
    return _keep(leaf, draft, history, {})


def report_decision(run: Run, ticket: str, report: DecisionReport, now: float) -> Answer:
    leaf, _, _ = _decision(run, ticket)
    if report.status == "failed":
        return _discard(leaf, f"the code raised {report.error.name}: {report.error.message}", {})
    return Answer({}, [_renewal(leaf, now)])


def renewing(run: Run, ticket: str, answer: Answer, now: float) -> Answer:
    """Any request of a decision shows that its worker lives. Most write nothing, so few of them renew."""
    leaf, _, _ = _decision(run, ticket)
    if leaf.state["claimedUntil"] - now > leaf.state["claimSeconds"] / 2:
        return answer
    return replace(answer, signals=[_renewal(leaf, now), *answer.signals])


def report_task(run: Run, ticket: str, report: TaskReport) -> Answer:
    """Raises `Moved`. Any holder of a ticket may bring the result, and only the latest may fail the try."""
    history = History(run.shared)
    number = next((n for n, job in enumerate(history.jobs) if ticket in job.get("tickets", ())), None)
    if number is None:
        raise UnknownJob
    job = history.jobs[number]
    if "heir" in job:
        raise Moved(history.works[number]["name"], job["heir"])
    leaf = next((offer.leaf for offer in offers(run) if offer.work == number), None)
    if leaf is None or job["tickets"].index(ticket) < job.get("spent", 0):
        return Answer()
    if report.status == "completed":
        return Answer({}, [Settled(leaf, Success(report.output))])
    if ticket != job["tickets"][-1]:
        return Answer()
    if report.status == "running":
        return Answer({}, [tell(run, "renew", number)])
    error = report.error
    details = without_nulls(
        {"code": error.code, "stacktrace": error.stacktrace, "retryDelay": report.retry_delay}
    )
    return Answer({}, [Settled(leaf, Failure(error.name, error.message, details))])


def send_event(run: Run, event: JsonObject, now: float) -> list[Signal]:
    trial = History(dict(run.shared))
    jobs.hear(trial, event, now)
    if excess := trial.excess():
        raise Fault(LIMIT_ERROR, excess)
    return [tell(run, "event", event)]


def _decision(run: Run, ticket: str) -> tuple[Frame, JsonObject, History]:
    """The decision's leaf, a copy of its draft, and the history as it writes to that copy."""
    leaf = next((run.frames[offer.leaf] for offer in offers(run) if offer.work is None), None)
    if leaf is None or leaf.state.get("ticket") != ticket:
        raise UnknownJob
    draft = dict(leaf.state["draft"])
    return leaf, draft, History(ChainMap(draft, run.shared))


def _running_branch(run: Run, ticket: str) -> tuple[Frame, JsonObject, History]:
    leaf, draft, history = _decision(run, ticket)
    if not history.is_deciding:
        raise InvalidInput(Problem("every branch of this decision has been run. GET its branch to close it"))
    return leaf, draft, history


def _keep(leaf: Frame, draft: JsonObject, history: History, reply: JsonObject) -> Answer:
    if draft == leaf.state["draft"]:
        return Answer(reply)
    if excess := history.excess():
        raise Fault(LIMIT_ERROR, excess)
    return Answer(reply, [Progress(leaf.id, {"draft": draft})])


def _renewal(leaf: Frame, now: float) -> Progress:
    return Progress(leaf.id, {"claimedUntil": now + leaf.state["claimSeconds"]})


def _discard(leaf: Frame, cause: str, reply: JsonObject) -> Answer:
    notes = dict.fromkeys(("ticket", "claimSeconds", "claimedUntil", "draft"))
    shown = {"purpose": "a fix and a resume", "message": cause[:_CAUSE_LENGTH]}
    return Answer(reply, [Progress(leaf.id, notes | shown)], pauses=True)


def _check_room(at_once: int) -> None:
    if at_once > ZENATON_WORKS_AT_ONCE:
        raise Fault(LIMIT_ERROR, f"{at_once:,} works at once are past the limit of {ZENATON_WORKS_AT_ONCE:,}")


def _check_positions(works: Sequence[Work]) -> None:
    seen = set()
    for place, work in enumerate(works):
        if work.position in seen:
            raise InvalidInput(Problem(f'"{work.position}" is given to two works', (place, "position")))
        seen.add(work.position)
