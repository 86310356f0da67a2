"""Creating the instances that a Workflow's events and ticks call for, each exactly once.

An instance is created first and recorded afterwards. Its name comes from its event or tick, so if a
crash falls between the two, the second try finds the name taken. Until it is recorded it is not pruned.
"""

import logging
import math

from stepwell.dialects.programs import EventStart
from stepwell.engine.cleaning.reaper import cancel_instance
from stepwell.engine.clock import now
from stepwell.engine.context import Context
from stepwell.engine.instances.control import Payload, create_instance
from stepwell.engine.instances.views import without_nulls
from stepwell.engine.mirroring.eventlog import StoredEvent
from stepwell.engine.mirroring.summaries import Summary
from stepwell.engine.store import Conflict, Forbidden, Invalid, Kind, version_of
from stepwell.engine.workflows.event_starts import EventRecord, Fits, fits_of
from stepwell.engine.workflows.residents import Resident, place_of, progress_of
from stepwell.engine.workflows.start_records import IsCurrent, StartRecord
from stepwell.engine.workflows.ticks import TickRecord
from stepwell.expressions.durations import Duration
from stepwell.expressions.recurrences import Bounded, Schedule
from stepwell.expressions.times import format_time, parse_time
from stepwell.kernel import derive_id
from stepwell.problems import Fault
from stepwell.resources.compiling import Compiled
from stepwell.resources.names import Ref, suffixed
from stepwell.values import JsonObject

logger = logging.getLogger(__name__)

# Progress is stored after so many, which also gives the queue and the schedule their turn.
_EVENTS_A_TURN = 64
_REFUSAL_RETRY_SECONDS = 10.0
_EXPIRY_RETRY_SECONDS = 1.0


class Starter:
    """One turn's starts for one Workflow. It changes `record`, which the caller then stores."""

    def __init__(
        self,
        context: Context,
        workflow: JsonObject,
        compiled: Compiled,
        record: StartRecord,
        applied_at: float,
        is_current: IsCurrent,
    ) -> None:
        self.wake_times: list[float | None] = []
        self.refusals: list[str] = []
        self._context = context
        self._workflow = workflow
        self._ref = Ref.of(workflow)
        self._policy = compiled.spec.schedule
        self._record = record
        self._is_current = is_current
        self._log = context.mirror.logs[self._ref.namespace]
        starts = compiled.program.starts
        self._opens, self._closes = (
            starts.window.bounds(applied_at) if starts.window else (-math.inf, math.inf)
        )
        self._by_event = starts.events
        self._rest = starts.rest
        self._ticks = Bounded(starts.cron, self._opens, self._closes) if starts.cron else None

    async def start(self, revision: str) -> None:
        if self._record.revision != revision:
            self._follow(revision)
        try:
            if self._by_event:
                await self._start_by_events(self._by_event)
            if self._ticks and not self._policy.suspend:
                await self._start_by_schedule(self._ticks)
            if self._rest and not self._policy.suspend:
                await self._start_after_rest(self._rest)
        except (Forbidden, Invalid) as error:
            # The turn must go on: it is the queue and the record that let a full quota empty.
            self.refusals.append(f"an instance is due, and will be created once that is allowed: {error}")
            self.wake_times.append(now() + _REFUSAL_RETRY_SECONDS)

    @property
    def has_backlog(self) -> bool:
        """Whether there are events that another turn could use at once."""
        waiting = self._by_event and self._record.events.next_event(self._by_event, self._log)
        return bool(waiting) and not self.refusals

    def view(self) -> JsonObject:
        """Its fields of the Workflow's status."""
        events = self._record.events
        return {
            "listening": self._by_event and events.listening(self._by_event),
            "gathering": len(events.gatherings) or None,
            "droppedGatherings": events.dropped or None,
            "schedule": (self._ticks or self._rest) and self._record.ticks.view(),
        }

    def _follow(self, revision: str) -> None:
        """Take up a new revision's events and schedule: from the Workflow's creation, or from the edit."""
        record, workflow, mirror = self._record, self._workflow, self._context.mirror
        if record.revision is None:
            position, events_since = mirror.birth(mirror.workflows, workflow)
            record.events = EventRecord(since=events_since)
            since = parse_time(workflow["metadata"]["creationTimestamp"])
        else:
            position, since = version_of(workflow), now()
        record.events = record.events.following(self._by_event, position)
        if self._rest:
            record.ticks.next = record.ticks.next and min(record.ticks.next, _rested(self._rest, now()))
        elif self._ticks is None:
            record.ticks = TickRecord()
        elif record.ticks.next is None or record.ticks.next > now():
            record.ticks.next = self._ticks.next_after(since)
        record.revision = revision

    async def _start_by_events(self, start: EventStart) -> None:
        record = self._record
        for _ in range(_EVENTS_A_TURN):
            if (stored := record.events.next_event(start, self._log)) is None:
                # Only now: an event that is waiting may have come in time for its set.
                record.events = record.events.without_expired(now())
                self.wake_times.append(record.events.next_expiry)
                await self._follow_residents(start)
                return
            counts = (
                stored.created_at >= record.events.since and self._opens <= stored.received_at < self._closes
            )
            place = place_of(start, stored.attributes)
            resident = record.events.residents.get(place)
            event = await stored.read(self._context.store) if counts and not resident else None
            fits = await self._fits(start, stored, event) if event else []
            used, events = record.events.having_used(start, stored, event, fits)
            if events:
                name = await self._create_for(start, stored, events)
                used = used.housing(place, Resident(name=name, untaken=None)) if start.stays else used
            elif resident and resident["untaken"] is None:
                used = used.housing(place, resident | {"untaken": stored.position})
            record.events = used

    async def _follow_residents(self, start: EventStart) -> None:
        context, record = self._context, self._record
        if record.events.is_ahead_of(self._log):
            # An event that another replica has left to a resident would seem to have been taken.
            return
        for place, resident in record.events.residents.items():
            if (progress := await progress_of(context, self._ref.namespace, start, place, resident)) is None:
                continue
            if record.events.next_event(start, self._log):
                # It came meanwhile, and has to be left to its resident before that is forgotten.
                return
            stored = progress.left_over
            if not progress.has_ended:
                untaken = stored.position if stored else None
                if untaken != resident["untaken"]:
                    record.events = record.events.housing(place, resident | {"untaken": untaken})
            elif stored is None:
                record.events = record.events.housing(place, None)
            elif event := await stored.read(context.store):
                name = await self._create_for(start, stored, [event])
                record.events = record.events.housing(place, Resident(name=name, untaken=stored.position + 1))
            else:
                # It has just expired. A later turn finds the one after it.
                self.wake_times.append(now() + _EXPIRY_RETRY_SECONDS)

    async def _create_for(self, start: EventStart, stored: StoredEvent, events: list[JsonObject]) -> str:
        name, traceparent = self._name(stored.ref.uid), stored.attributes.get("traceparent")
        origin = {"kind": "Event", "position": str(stored.position), "traceparent": traceparent}
        payload = Payload(start.to_input(events)) if start.to_input else Payload(events=events)
        await self._create(name, without_nulls(origin), payload)
        return name

    async def _fits(self, start: EventStart, stored: StoredEvent, event: JsonObject) -> Fits:
        try:
            return await self._context.pacer.run(lambda _now: fits_of(start, stored, event))
        except Fault as fault:
            # There is no instance to fail, and the events behind this one must still have their turn.
            logger.warning("Workflow %s passes over the event %s: %s", self._ref, stored.ref.name, fault)
            return []

    async def _start_after_rest(self, rest: Duration) -> None:
        """The time is recorded a turn before it is used, so that a crash cannot give it a second name."""
        record = self._record.ticks
        if record.next is None:
            last = await self._last_tick()
            ended_at = last.finished_at if last else now()
            record.next = None if ended_at is None else _rested(rest, ended_at)
        elif record.next <= now():
            origin = {"kind": "Schedule", "scheduledAt": format_time(record.next, 0)}
            await self._create(self._tick_name(record.next), origin, Payload())
            record.last, record.next = record.next, None
        self.wake_times.append(record.next)

    async def _start_by_schedule(self, ticks: Schedule) -> None:
        record, instances = self._record.ticks, self._context.mirror.instances
        if record.next is not None and instances.get(self._ref.namespace, self._tick_name(record.next)):
            # Created just before a crash. It must not be reported as skipped.
            record.started(ticks, record.next)
        moment = now()
        tick = record.due(ticks, moment, self._policy.starting_deadline_seconds)
        if tick is not None and await self._make_room(tick):
            origin = {"kind": "Schedule", "scheduledAt": format_time(tick, 0)}
            await self._create(self._tick_name(tick), origin, Payload())
            record.started(ticks, tick)
        # A tick that is held back is looked at again when an instance ends, or at the next tick.
        self.wake_times.append(
            record.next if record.next and record.next > moment else ticks.next_after(moment)
        )

    async def _make_room(self, tick: float) -> bool:
        if self._policy.concurrency_policy == "Allow":
            return True
        earlier = [each for each in await self._running_ticks() if each.ref.name != self._tick_name(tick)]
        if earlier and self._policy.concurrency_policy == "Forbid":
            return False
        for each in earlier:
            await self._confirm()
            await cancel_instance(self._context.store, each.ref)
        return True

    async def _running_ticks(self) -> list[Summary]:
        ref = self._ref
        known = {each.ref.name: each for each in self._context.mirror.unfinished_of(ref.namespace, ref.name)}
        if last := await self._last_tick():
            known[last.ref.name] = last
        return [
            each for each in known.values() if each.origin.get("kind") == "Schedule" and not each.finished
        ]

    async def _last_tick(self) -> Summary | None:
        """Its instance, from the store, since the mirror may not have seen that yet."""
        if (tick := self._record.ticks.last) is None:
            return None
        found = await self._context.store.get(Kind.INSTANCE, self._ref.namespace, self._tick_name(tick))
        return Summary.of(found) if found else None

    async def _create(self, name: str, origin: JsonObject, payload: Payload) -> None:
        await self._confirm()
        await create_instance(self._context.store, self._ref.namespace, name, self._ref.name, origin, payload)

    async def _confirm(self) -> None:
        # An old record would start again an instance that has since finished and been pruned.
        if not await self._is_current(self._workflow):
            raise Conflict(f"the Workflow {self._ref} has changed")

    def _tick_name(self, tick: float) -> str:
        return self._name(format_time(tick, 0))

    def _name(self, cause: str) -> str:
        return suffixed(self._ref.name, derive_id(f"{self._ref.uid}/{cause}"))


def _rested(rest: Duration, ended_at: float) -> float:
    """In whole seconds, like the name that it gives."""
    return float(math.ceil(rest.after(ended_at)))
