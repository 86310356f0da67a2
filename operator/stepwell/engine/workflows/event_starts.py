"""Which stored events start which instances. It decides and does not act.

The answer depends only on the record and on the events, with their times of arrival. So after a crash
the same events give instances of the same names, and none is created twice.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

from stepwell.dialects.programs import EventStart
from stepwell.engine.instances.views import listening
from stepwell.engine.mirroring.eventlog import EventLog, StoredEvent, key_of, matches
from stepwell.engine.workflows.residents import Resident
from stepwell.events import attributes_of
from stepwell.kernel import EventFilter
from stepwell.limits import OPEN_GATHERINGS
from stepwell.values import JsonObject, dump_json

Fits: TypeAlias = list[tuple[str, dict[str, str]]]
"""The filters that take an event, by name, each with the event's values to correlate on."""

# An incomplete set outlives its deadline a little, in case an event that came in time is on its way.
_LINGER_SECONDS = 60.0


@dataclass(frozen=True, slots=True)
class EventRecord:
    """What a Workflow remembers of its start events."""

    after: Mapping[str, int] = field(default_factory=dict)
    """For each filter, the position up to which events have been used."""
    gatherings: list[JsonObject] = field(default_factory=list)
    """Incomplete sets, oldest first: their correlation values, their events by name, and their deadline."""
    dropped: int = 0
    since: float = 0.0
    """Events created before this time came before the Workflow did. See `Mirror.birth`."""
    residents: Mapping[str, Resident] = field(default_factory=dict)
    """The instances that go on taking start events, by their correlation values, oldest first."""

    def following(self, start: EventStart | None, position: int) -> Self:
        """Track these filters. One that is new takes the events after `position`."""
        filters = start.filters if start else ()
        after = {_name(each): self.after.get(_name(each), position) for each in filters}
        kept = [each for each in self.gatherings if start and _can_complete(each, start)]
        dropped = self.dropped + len(self.gatherings) - len(kept)
        residents = self.residents if start and start.stays else {}
        return replace(self, after=after, gatherings=kept, dropped=dropped, residents=residents)

    def listening(self, start: EventStart) -> list[JsonObject]:
        return [listening(each, self.after[_name(each)]) for each in start.filters]

    def next_event(self, start: EventStart, log: EventLog) -> StoredEvent | None:
        firsts = (next(log.after(key_of(each), self.after[_name(each)]), None) for each in start.filters)
        return min(filter(None, firsts), key=lambda event: event.position, default=None)

    def is_ahead_of(self, log: EventLog) -> bool:
        return not log.events or log.events[-1].position < min(self.after.values(), default=0)

    def having_used(
        self, start: EventStart, stored: StoredEvent, event: JsonObject | None, fits: Fits
    ) -> tuple[Self, list[JsonObject]]:
        """The record after the next event, which None passes over, and the events of any new instance."""
        moved = replace(self, after={name: max(at, stored.position) for name, at in self.after.items()})
        if event is None or not fits:
            return moved, []
        return moved._gather(start, stored, event, fits) if start.needs_all else (moved, [event])

    def housing(self, place: str, resident: Resident | None) -> Self:
        """With this resident for a place, or none. Past the limit, the oldest is forgotten."""
        housed = [(key, each) for key, each in {**self.residents, place: resident}.items() if each]
        return replace(self, residents=dict(housed[-OPEN_GATHERINGS:]))

    def keeping(self, count: int) -> Self:
        """With only the newest incomplete sets."""
        surplus = max(0, len(self.gatherings) - count)
        return replace(self, gatherings=self.gatherings[surplus:], dropped=self.dropped + surplus)

    def without_expired(self, now: float) -> Self:
        return replace(
            self, gatherings=[each for each in self.gatherings if _is_open(each, now - _LINGER_SECONDS)]
        )

    @property
    def next_expiry(self) -> float | None:
        deadlines = (each["deadline"] for each in self.gatherings if each["deadline"] is not None)
        return min((deadline + _LINGER_SECONDS for deadline in deadlines), default=None)

    def _gather(
        self, start: EventStart, stored: StoredEvent, event: JsonObject, options: Fits
    ) -> tuple[Self, list[JsonObject]]:
        """Add an event to the oldest set that lacks it, or open a set."""
        fitting = (
            (index, name, values)
            for index, gathering in enumerate(self.gatherings)
            for name, values in options
            if name not in gathering["events"] and _is_open(gathering, stored.received_at)
            if all(gathering["values"].get(key, value) == value for key, value in values.items())
        )
        index, name, values = next(fitting, (len(self.gatherings), *options[0]))
        earlier = self.gatherings[index] if index < len(self.gatherings) else {"values": {}, "events": {}}
        before, after = self.gatherings[:index], self.gatherings[index + 1 :]
        events = earlier["events"] | {name: event}
        if all(each["name"] in events for each in start.filters):
            return replace(self, gatherings=before + after), list(events.values())
        deadline = start.patience.after(stored.received_at) if start.patience else None
        grown = {"values": earlier["values"] | values, "events": events, "deadline": deadline}
        return replace(self, gatherings=[*before, grown, *after]).keeping(OPEN_GATHERINGS), []


def fits_of(start: EventStart, stored: StoredEvent, event: JsonObject) -> Fits:
    matching = [each for each in start.filters if matches(each, stored.attributes)]
    if start.sift is None:
        return [
            (each["name"], {name: stored.attributes[name] for name in each["present"]}) for each in matching
        ]
    sifted = ((each["name"], start.sift(each["name"], event)) for each in matching)
    return [(name, values) for name, values in sifted if values is not None]


def _name(wanted: EventFilter) -> str:
    return dump_json(key_of(wanted))


def _is_open(gathering: JsonObject, at: float) -> bool:
    return gathering["deadline"] is None or at < gathering["deadline"]


def _can_complete(gathering: JsonObject, start: EventStart) -> bool:
    """Whether a set still lacks an event after an edit, and those that it has are still wanted."""
    filters = {each["name"]: each for each in start.filters}
    return (
        start.needs_all
        and gathering["events"].keys() < filters.keys()
        and all(
            matches(filters[name], attributes_of(event))
            and (start.sift is not None or set(filters[name]["present"]) <= gathering["values"].keys())
            for name, event in gathering["events"].items()
        )
    )
