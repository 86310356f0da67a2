"""Getting a client's event to its instance, behind those that were sent before it.

An event goes straight into the run, so that it is never acknowledged by one that has just ended. An
instance that has not started has no run, so its events are *forwarded* as CloudEvents, which the engine
delivers in order. The instance notes them, and later events go the same way until it has heard them.
"""

from contextlib import suppress

from stepwell.dialects.zenaton import agent, events, jobs
from stepwell.dialects.zenaton.agent import Answer
from stepwell.dialects.zenaton.history import History
from stepwell.engine.clock import now
from stepwell.engine.instances.reading import get_instance
from stepwell.engine.publishing import publish
from stepwell.engine.store import Conflict
from stepwell.engine.storing.checkpoints import checkpoint_text
from stepwell.events import check_event
from stepwell.kernel import LIMIT_ERROR, Run
from stepwell.problems import Fault
from stepwell.values import JsonObject
from stepwell.web.zenaton.desk import Desk, NotStarted
from stepwell.web.zenaton.lookup import FORWARDED, Found
from stepwell.web.zenaton.operations import Declined

_START_SECONDS = 5
_CONFLICTS_TOLERATED = 20


class _Behind(Exception):
    """The instance has yet to hear an event that was forwarded."""


async def has_taken(desk: Desk, target: Found, event: JsonObject) -> bool:
    """False if the instance takes no more events. Raises `Declined`."""

    def judge(run: Run, _spec: JsonObject) -> Answer:
        history = History(run.shared)
        if jobs.has_heard(history, event["intent"]):
            return Answer({"taken": True})
        if not run.frames or history.is_closed:
            return Answer({"taken": False})
        signals = agent.send_event(run, event, now())
        if not all(jobs.has_heard(history, each) for each in target.intents(FORWARDED)):
            raise _Behind
        return Answer({"taken": True}, signals)

    namespace, name = target.ref.namespace, target.ref.name
    if not checkpoint_text(target.document):
        # Most instances start at once, and forwarding costs two more writes.
        await desk.interactions.observe_until(
            namespace, name, lambda sight: sight.checkpoint is not None, _START_SECONDS
        )
    try:
        return bool((await desk.ask(namespace, name, judge))["taken"])
    except Fault as fault:
        raise Declined("LIMIT_EXCEEDED" if fault.name == LIMIT_ERROR else "FAILED", fault.message) from None
    except (NotStarted, _Behind):
        await _forward(desk, target, event)
        return True


async def _forward(desk: Desk, target: Found, event: JsonObject) -> None:
    start, ref = target.start, target.ref
    if start.id is None or start.type == "task" or start.cron:
        raise Declined("NOT_STARTED", f"{ref.name} cannot take an event before it starts.")
    await publish(desk.store, ref.namespace, check_event(events.forwarded(start, event)))
    for _ in range(_CONFLICTS_TOLERATED):
        current = Found(await get_instance(desk.store, ref.namespace, ref.name), start)
        # Without the version, one sender's note could replace another's.
        version = current.document["metadata"]["resourceVersion"]
        with suppress(Conflict):
            await desk.steer(
                ref, {}, annotations=current.noting(FORWARDED, event["intent"]), resourceVersion=version
            )
            return
    raise Conflict(f'the instance "{ref.name}" is changing too quickly')
