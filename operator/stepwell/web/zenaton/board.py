"""Finding a job for a worker.

The directory says which instances have changed. Each of those is read once for the jobs that it
offers, so a poll that finds nothing reads nothing. A claim is a write to the run, so replicas may
disagree about what is on offer and still never give one job to two workers.
"""

import asyncio
import logging
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, WeakValueDictionary

from aiohttp import web

from stepwell.dialects.zenaton import agent
from stepwell.dialects.zenaton.agent import Answer, Offer
from stepwell.dialects.zenaton.history import History
from stepwell.dialects.zenaton.models import LANGUAGE
from stepwell.engine.clock import now
from stepwell.engine.instances.views import WAITS_SHOWN
from stepwell.engine.store import Conflict, NotFound, version_of
from stepwell.engine.storing.packing import NewerFormat, Unreadable
from stepwell.kernel import Run
from stepwell.problems import Fault
from stepwell.values import JsonObject
from stepwell.web.directory import Directory, Listing
from stepwell.web.zenaton.desk import Desk, NotStarted

logger = logging.getLogger(__name__)

# While the server was down, live workers could not renew their claims. They get this long to do so.
GRACE_SECONDS = 3.0
_LAPSE_LOOK_SECONDS = 0.5


@dataclass(frozen=True, slots=True)
class Wish:
    """What a worker polls for."""

    environment: str
    language: str
    names: Collection[str] | None
    claim_seconds: float | None


@dataclass(frozen=True, slots=True)
class _Notice:
    """What one version of an instance offers, and to whose workers."""

    version: int
    queue: tuple[str, str] = ("", "")
    offers: list[Offer] = field(default_factory=list)


@dataclass(slots=True)
class _Survey:
    """One namespace, as of one state of its listing."""

    changes: int
    versions: list[tuple[str, int]]
    """The instances that may have jobs. The one that has gone longest without a write comes first."""
    notices: dict[str, _Notice]


class Board:
    def __init__(self, desk: Desk, directory: Directory) -> None:
        self._desk = desk
        self._directory = directory
        # The directory lets go of a namespace that nobody polls.
        self._surveys = WeakKeyDictionary[Listing, _Survey]()
        self._readers = WeakValueDictionary[tuple[str, str], asyncio.Lock]()
        self._first_polled_at: float | None = None

    async def take(
        self, namespace: str, wish: Wish, wait_seconds: float, is_wanted: Callable[[], bool]
    ) -> JsonObject | None:
        """Claim a job, waiting for one while the worker is still there to take it."""
        deadline = now() + wait_seconds
        self._first_polled_at = self._first_polled_at or now()
        while is_wanted():
            listing = await self._directory.listing(namespace)
            survey = self._survey(listing)
            for name, version in survey.versions:
                if self._is_promising(survey.notices.get(name), version, wish) and (
                    job := await self._try(namespace, name, version, wish, survey.notices)
                ):
                    return job
            if now() >= deadline:
                break
            await listing.changed(survey.changes, min(deadline - now(), _LAPSE_LOOK_SECONDS))
        return None

    def _survey(self, listing: Listing) -> _Survey:
        survey = self._surveys.get(listing)
        if survey is None or survey.changes != listing.changes:
            found = {name: version_of(each) for name, each in listing.instances.items() if _may_offer(each)}
            notices = survey.notices if survey else {}
            for name in notices.keys() - found.keys():
                del notices[name]
            versions = sorted(found.items(), key=lambda pair: pair[1])
            survey = self._surveys[listing] = _Survey(listing.changes, versions, notices)
        return survey

    async def _try(
        self, namespace: str, name: str, version: int, wish: Wish, notices: dict[str, _Notice]
    ) -> JsonObject | None:
        def judge(run: Run, spec: JsonObject) -> Answer:
            notices[name] = notice = _notice_of(version, run, spec)
            offer = next(self._fitting(notice, wish), None)
            return Answer() if offer is None else agent.claim(run, offer, wish.claim_seconds, now())

        # A change wakes every poll, and what the first one reads serves the rest.
        async with self._readers.setdefault((namespace, name), asyncio.Lock()):
            if not self._is_promising(notices.get(name), version, wish):
                return None
            try:
                job = await self._desk.ask(namespace, name, judge)
                return job | {"uuid": f"{name}.{job['uuid']}", "instance": name} if job else None
            except Conflict:
                return None
            except (NotFound, NotStarted):
                pass
            except (Fault, NewerFormat, Unreadable) as error:
                # One damaged instance must not keep workers from all the others.
                logger.warning("WorkflowInstance %s/%s gives out no jobs: %s", namespace, name, error)
            notices[name] = _Notice(version)
            return None

    def _is_promising(self, notice: _Notice | None, version: int, wish: Wish) -> bool:
        return notice is None or notice.version < version or any(self._fitting(notice, wish))

    def _fitting(self, notice: _Notice, wish: Wish) -> Iterator[Offer]:
        if notice.queue != (wish.environment, wish.language.lower()):
            return
        may_take_over = now() >= (self._first_polled_at or 0) + GRACE_SECONDS
        for offer in notice.offers:
            is_free = not offer.claimed_until or (may_take_over and offer.claimed_until <= now())
            if is_free and (wish.names is None or offer.name in wish.names):
                yield offer


BOARD = web.AppKey[Board]("zenaton board")


def _may_offer(instance: JsonObject) -> bool:
    waits = instance["status"].get("waits") or ()
    is_asking = len(waits) == WAITS_SHOWN or any(wait["kind"] == "ask" for wait in waits)
    return is_asking and instance["spec"].get("language") == LANGUAGE


def _notice_of(version: int, run: Run, spec: JsonObject) -> _Notice:
    offers = [each for each in agent.offers(run) if each.work is not None or not spec.get("suspend")]
    if not offers:
        return _Notice(version)
    start = History(run.shared).start
    return _Notice(version, (start.environment, start.programming_language.lower()), offers)
