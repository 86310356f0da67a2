"""Which events an instance has consumed, without a list of them.

A listener always takes the oldest event that it may. So once a filter has taken the event at some
position, every event up to there that matches it has been consumed, by it or by another filter. One
cursor for each filter is therefore an exact record, even where filters overlap or narrow.

A filter with a `where` may leave an older event for another listener. What it takes after that is
listed by position, for as long as the event is stored.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from stepwell.engine.mirroring.eventlog import (
    EventLog,
    Key,
    Shape,
    StoredEvent,
    key_of,
    keys_matching,
    matches,
)
from stepwell.events import attributes_of
from stepwell.kernel import EventFilter, derive_id
from stepwell.values import JsonObject, dump_json

# A filter whose variables change is a new one each time, so a loop would leave one entry for each turn.
_PASSED_KEPT = 64


@dataclass(frozen=True, slots=True)
class Mailbox:
    floor: int
    """Events up to this position came before the instance did."""
    since: float = 0.0
    """So did those created before this time. See `Mirror.birth`."""
    cursors: Mapping[Shape, Mapping[tuple[str, ...], int]] = field(default_factory=dict)
    inbox: list[JsonObject] = field(default_factory=list)
    """The events that started the instance. They come before all others."""
    passed: Mapping[str, int] = field(default_factory=dict)
    """How far each filter with a `where` has looked, by its digest."""
    picked: frozenset[int] = frozenset()
    """The events that were consumed ahead of their cursors."""

    def cursor(self, key: Key) -> int:
        shape, values = key
        return max(self.floor, self.cursors.get(shape, {}).get(values, 0))

    def seen_until(self, wanted: EventFilter) -> int:
        """The position up to which a filter has no use for any event."""
        passed = self.passed.get(_digest(wanted), 0) if "where" in wanted else 0
        return max(self.cursor(key_of(wanted)), passed)

    def first_in_inbox(self, wanted: EventFilter) -> int | None:
        return next((i for i, event in enumerate(self.inbox) if matches(wanted, attributes_of(event))), None)

    def without(self, inbox_index: int) -> "Mailbox":
        return replace(self, inbox=self.inbox[:inbox_index] + self.inbox[inbox_index + 1 :])

    def first_in_log(self, wanted: EventFilter, log: EventLog) -> StoredEvent | None:
        later = log.after(key_of(wanted), self.seen_until(wanted))
        unseen = (event for event in later if event.created_at >= self.since)
        return next((event for event in unseen if not self.has_consumed(event)), None)

    def having_passed(self, wanted: EventFilter, event: StoredEvent, log: EventLog) -> "Mailbox":
        oldest = log.events[0].position if log.events else 0
        passed = {digest: position for digest, position in self.passed.items() if position >= oldest}
        return replace(self, passed=passed | {_digest(wanted): event.position})

    def having_taken(self, wanted: EventFilter, event: StoredEvent, log: EventLog) -> "Mailbox":
        # Cursors behind the oldest event fold into the floor, which keeps a long loop bounded.
        oldest = log.events[0].position if log.events else 0
        picked = frozenset(position for position in self.picked if position >= oldest)
        if "where" in wanted:
            plain = EventFilter(name=wanted["name"], equal=wanted["equal"], present=wanted["present"])
            if self.first_in_log(plain, log) is not event:
                return replace(self.having_passed(wanted, event, log), picked=picked | {event.position})
        behind = (at for positions in self.cursors.values() for at in positions.values() if at < oldest)
        floor = max([self.floor, *behind])
        cursors = {
            shape: {values: position for values, position in positions.items() if position >= oldest}
            for shape, positions in self.cursors.items()
        }
        shape, values = key_of(wanted)
        cursors.setdefault(shape, {})[values] = event.position
        return replace(self, floor=floor, cursors=cursors, picked=picked)

    def trimmed(self, waiting: Iterable[EventFilter]) -> "Mailbox":
        """A filter that is forgotten loses nothing: if it comes back, it only looks at its events again."""
        if len(self.passed) <= _PASSED_KEPT:
            return self
        digests = (_digest(wanted) for wanted in waiting if "where" in wanted)
        return replace(self, passed={each: self.passed[each] for each in digests if each in self.passed})

    def has_consumed(self, event: StoredEvent) -> bool:
        return event.position in self.picked or any(
            self.cursor(key) >= event.position for key in keys_matching(event.attributes, self.cursors)
        )

    def cursors_to_json(self) -> list[JsonObject]:
        return [
            {"equal": equal, "present": present, "positions": [[*key, at] for key, at in positions.items()]}
            for (equal, present), positions in self.cursors.items()
        ]

    @staticmethod
    def cursors_from_json(stored: list[JsonObject]) -> dict[Shape, dict[tuple[str, ...], int]]:
        return {
            (tuple(each["equal"]), tuple(each["present"])): {
                tuple(row[:-1]): row[-1] for row in each["positions"]
            }
            for each in stored
        }


def _digest(wanted: EventFilter) -> str:
    return derive_id(dump_json([key_of(wanted), wanted["where"]]))
