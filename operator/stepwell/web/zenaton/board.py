"""Finding a job for a worker.

The directory says which instances have changed. Each of those is read once for the jobs that it
offers, so a poll that finds nothing reads nothing. A claim is a write to the run, so replicas may
disagree about what is on offer and still never give one job to two workers.
"""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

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
    claim_seconds: float


@dataclass(frozen=True, slots=True)
class _Notice:
    """What one version of an instance offers, and to whose workers."""

    version: int
    queue: tuple[str, str] = ("", "")
    offers: list[Offer] = field(default_factory=list)


class Board:
    def __init__(self, desk: Desk, directory: Directory) -> None:
        self._desk = desk
        self._directory = directory
        self._notices: dict[str, dict[str, _Notice]] = {}
        self._first_polled_at: float | None = None

    async def take(
        self, namespace: str, wish: Wish, wait_seconds: float, is_wanted: Callable[[], bool]
    ) -> JsonObject | None:
        """Claim a job, waiting for one while the worker is still there to take it."""
        deadline = now() + wait_seconds
        self._first_polled_at = self._first_polled_at or now()
        while is_wanted():
            listing = await self._directory.listing(namespace)
            changes = listing.changes
            for name, version in self._offering(namespace, listing):
                if job := await self._try(namespace, name, version, wish):
                    return job
            if now() >= deadline:
                break
            await listing.changed(changes, min(deadline - now(), _LAPSE_LOOK_SECONDS))
        return None

    def _offering(self, namespace: str, listing: Listing) -> list[tuple[str, int]]:
        """The instances that may have jobs. The one that has gone longest without a write comes first."""
        found = {name: version_of(each) for name, each in listing.instances.items() if _may_offer(each)}
        known = self._notices.get(namespace, {})
        self._notices[namespace] = {name: notice for name, notice in known.items() if name in found}
        return sorted(found.items(), key=lambda pair: pair[1])

    async def _try(self, namespace: str, name: str, version: int, wish: Wish) -> JsonObject | None:
        notice = self._notices[namespace].get(name)
        if notice and notice.version >= version and next(self._fitting(notice, wish), None) is None:
            return None
        seen = _Notice(version)

        def judge(run: Run, spec: JsonObject) -> Answer:
            nonlocal seen
            seen = _notice_of(version, run, spec)
            offer = next(self._fitting(seen, wish), None)
            return Answer() if offer is None else agent.claim(run, offer, wish.claim_seconds, now())

        job: JsonObject = {}
        try:
            with suppress(NotFound, NotStarted):
                job = await self._desk.ask(namespace, name, judge)
        except Conflict:
            return None
        except (Fault, NewerFormat, Unreadable) as error:
            # One damaged instance must not keep workers from all the others.
            logger.warning("The jobs of WorkflowInstance %s/%s are passed over: %s", namespace, name, error)
            seen = _Notice(version)
        self._notices[namespace][name] = seen
        return job | {"uuid": f"{name}.{job['uuid']}", "instance": name} if job else None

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
