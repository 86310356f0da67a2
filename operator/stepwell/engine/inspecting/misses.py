"""Which recent events nearly matched what an instance listens for, and what kept each from it."""

import asyncio
import re
from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher

from stepwell.engine.conditions import clip
from stepwell.engine.instances.concealing import Hider
from stepwell.engine.mirroring.eventlog import StoredEvent
from stepwell.engine.publishing import type_labels
from stepwell.engine.store import Forbidden, Kind, Store
from stepwell.expressions.times import format_time
from stepwell.kernel import EventFilter
from stepwell.limits import EVENTS_COMPARED
from stepwell.values import JsonObject, as_text

UNTAKEN = "it matches, and has yet to be taken"

_SHOWN = 5
_TYPES_LOOKED_UP = 8
_VALUE_LENGTH = 200
# A slip of the keyboard or a new version suffix leaves a type more alike than this.
_ALIKE = 0.85

Fate = Callable[[StoredEvent, EventFilter], str | None]
"""What stands between an instance and an event besides its attributes, such as "came before ..."."""


class RecentEvents:
    """The latest events of a namespace, and the latest of each type that is asked for. Each is read once."""

    def __init__(self, store: Store, namespace: str, refusal: str | None = None) -> None:
        self._store = store
        self._namespace = namespace
        self._refusal = refusal
        self._by_type: dict[str | None, list[StoredEvent]] = {}
        self.notice: str | None = None

    async def relevant_to(self, filters: Sequence[EventFilter]) -> list[StoredEvent]:
        types = list(dict.fromkeys([None, *(each["equal"].get("type") for each in filters)]))
        unread = [each for each in types if each not in self._by_type]
        if self._refusal is None:
            try:
                await asyncio.gather(*map(self._read, unread[: _TYPES_LOOKED_UP + 1 - len(self._by_type)]))
            except Forbidden as error:
                self._refusal = str(error)
        if self._refusal is not None:
            self.notice = f"Events that nearly matched are left out: {self._refusal}"
        found = {event.ref: event for each in types for event in self._by_type.get(each, ())}
        return [event for event in found.values() if event.attributes]

    async def _read(self, event_type: str | None) -> None:
        labels = {} if event_type is None else type_labels(event_type)
        documents = await self._store.latest(Kind.EVENT, self._namespace, labels, EVENTS_COMPARED)
        self._by_type[event_type] = [StoredEvent.of(each) for each in documents]


def near_misses(
    events: Iterable[StoredEvent], filters: Sequence[EventFilter], purpose: str, fate: Fate, hider: Hider
) -> list[JsonObject]:
    """The closest first. Those that the instance could not have taken anyway come after the others.

    `purpose` is the wait in words. It may name an event that the filters do not, as Zenaton's does.
    """
    named = set(re.findall(r"\w+", purpose))
    ranked = []
    for event in events:
        compared = [(_misses(each, event, hider), each) for each in filters]
        is_named = event.attributes["type"].rpartition(".")[2] in named
        near = [(misses, wanted) for misses, wanted in compared if _is_near(misses, wanted, is_named)]
        if near:
            misses, wanted = min(near, key=lambda pair: _distance(pair[0]))
            obstacle = fate(event, wanted)
            rank = (bool(misses and obstacle), _distance(misses), -event.position)
            ranked.append((rank, event, misses, obstacle))
    return [_shown(*each[1:], hider) for each in sorted(ranked, key=lambda each: each[0])[:_SHOWN]]


def quoted(value: str) -> str:
    return as_text([clip(value, _VALUE_LENGTH)])[1:-1]


def _misses(wanted: EventFilter, event: StoredEvent, hider: Hider) -> list[JsonObject]:
    """`expected` is null where any value would do, and `actual` where the event lacks the attribute.

    They are hidden before they are ranked, or the order would tell which guess at a secret is closest.
    """
    expected = dict.fromkeys(wanted["present"]) | wanted["equal"]
    return [
        {"attribute": name, "expected": _fit(value, hider), "actual": _fit(actual, hider)}
        for name, value in expected.items()
        if (actual := event.attributes.get(name)) is None or value not in (None, actual)
    ]


def _fit(value: str | None, hider: Hider) -> str | None:
    return value and clip(hider.text(value), _VALUE_LENGTH)


def _is_near(misses: list[JsonObject], wanted: EventFilter, is_named: bool) -> bool:
    """An event of another type is near only if the type looks mistyped, or all that correlates it fits."""
    if "type" not in wanted["equal"]:
        # Any type would do, so every event would be near. It must have something that is asked for.
        asked = {*wanted["equal"], *wanted["present"]}
        return is_named or not misses or len(asked) > sum(map(_is_foreign, misses))
    wrong_type = next((each for each in misses if each["attribute"] == "type"), None)
    if wrong_type is None:
        return True
    correlates = bool(wanted["equal"].keys() - {"type", "source"})
    return _likeness(wrong_type) >= _ALIKE or (correlates and len(misses) == 1)


def _is_foreign(miss: JsonObject) -> bool:
    """Every event has a source, so having one counts only if it looks mistyped."""
    return miss["actual"] is None or (miss["attribute"] == "source" and _likeness(miss) < _ALIKE)


def _distance(misses: list[JsonObject]) -> tuple[int, float]:
    return len(misses), -round(sum(map(_likeness, misses)), 1)


def _likeness(miss: JsonObject) -> float:
    """The share of characters in common, in any order: it is linear, and swapped digits count as alike."""
    expected, actual = (miss["expected"] or "").lower(), (miss["actual"] or "").lower()
    return SequenceMatcher(None, expected, actual).quick_ratio()


def _shown(event: StoredEvent, misses: list[JsonObject], obstacle: str | None, hider: Hider) -> JsonObject:
    if misses:
        message = "; ".join(map(_describe, misses)) + (f"; it also {obstacle}" if obstacle else "")
    else:
        message = f"it matches, but {obstacle}" if obstacle else UNTAKEN
    head = {name: _fit(event.attributes[name], hider) for name in ("id", "source", "type")}
    return {
        "event": head | {"receivedAt": format_time(event.received_at)},
        "misses": misses,
        "message": message,
    }


def _describe(miss: JsonObject) -> str:
    name, expected, actual = miss["attribute"], miss["expected"], miss["actual"]
    if actual is not None:
        return f"its {name} is {quoted(actual)}, not {quoted(expected)}"
    return f"it has no attribute {name}" + ("" if expected is None else f", which must be {quoted(expected)}")
