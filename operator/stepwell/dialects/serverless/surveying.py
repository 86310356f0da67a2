"""The checks that span a whole definition of states: names, references and reachability.

They read the raw document and skip whatever has the wrong shape. So they still report when the
models refuse it, and its author sees every problem in one round.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from stepwell.problems import Location, Problem, nearest, suggest
from stepwell.values import Json, JsonObject, as_text

_ATTRIBUTE_NAME = re.compile(r"[A-Za-z0-9]+")
_RESERVED_ATTRIBUTES = ("id", "type", "specversion", "data")


class Surveyor:
    """Knows a definition's names. A release walks its own fields, and notes `_successors` as it goes."""

    def __init__(self, definition: Json) -> None:
        self.problems: list[Problem] = []
        self._definition: JsonObject = definition if isinstance(definition, dict) else {}
        self._functions = self._named(self._definition.get("functions"), ("functions",), "a function")
        self._events = self._named(self._definition.get("events"), ("events",), "an event")
        self._states = self._named(self._definition.get("states"), ("states",), "a state")
        self.state_names = {name: name for name in self._states}
        """A state's name, by its name or its id."""
        self._add_state_ids()
        self._successors: dict[str, set[str]] = {name: set() for name in self._states}

    def _named(self, entries: Json, location: Location, noun: str) -> dict[str, tuple[int, JsonObject]]:
        named: dict[str, tuple[int, JsonObject]] = {}
        for index, entry in enumerate(entries if isinstance(entries, list) else ()):
            if not isinstance(entry, dict) or "name" not in entry:
                continue
            if (name := as_text(entry["name"])) in named:
                self._report(f'there is already {noun} named "{name}"', (*location, index, "name"))
            named.setdefault(name, (index, entry))
        return named

    def _add_state_ids(self) -> None:
        for name, (index, state) in self._states.items():
            if state.get("id") is None:
                continue
            state_id = as_text(state["id"])
            if (owner := self.state_names.setdefault(state_id, name)) != name:
                self._report(f'"{state_id}" already stands for the state "{owner}"', ("states", index, "id"))

    def _check_correlations(self) -> None:
        for index, event in self._events.values():
            for location, name in members(event.get("correlation"), ("events", index, "correlation")):
                if location[-1] == "contextAttributeName" and isinstance(name, str):
                    self._check_attribute_name(name, location)

    def _check_attribute_name(self, name: str, location: Location) -> None:
        if not _ATTRIBUTE_NAME.fullmatch(name):
            self._report(f'the attribute name "{name}" may have only letters and digits', location)

    def _check_attributes(self, value: Json, location: Location) -> None:
        for attributes in value if isinstance(value, list) else [value]:
            for name in attributes if isinstance(attributes, dict) else ():
                self._check_attribute_name(name, location)
                if name.lower() in _RESERVED_ATTRIBUTES:
                    self._report(f'the attribute "{name}" cannot be set here', location)

    def _check_event_kind(self, name: str, use: str, location: Location, default: str) -> None:
        kind = as_text(self._events[name][1].get("kind", default)).lower()
        if kind in {"consumed", "produced"} - {use}:
            self._report(f'the event "{name}" is of kind {kind}, but this needs one of kind {use}', location)

    def _find_state(self, name: str, location: Location) -> list[str]:
        if name not in self.state_names:
            self._report(f'unknown state "{name}". {suggest(name, self._states, "states")}', location)
            # Assume that the author meant the nearest, or one slip would make many states unreachable.
            name = nearest(name, self._states) or ""
        return [self.state_names[name]] if name in self.state_names else []

    def _reached_from(self, names: Iterable[str]) -> set[str]:
        frontier = list(names)
        reached = set(frontier)
        while frontier:
            fresh = self._successors[frontier.pop()] - reached
            reached |= fresh
            frontier.extend(fresh)
        return reached

    def _check_reachable(self, entries: Sequence[str], *, warning: bool = False) -> None:
        """The first of the `entries` is the start state."""
        reached = self._reached_from(entries)
        for name, (index, _) in self._states.items():
            if name not in reached:
                message = f'the state "{name}" is unreachable: no path from "{entries[0]}" leads to it'
                self._report(message, ("states", index), warning=warning)

    def _report(self, message: str, location: Location, *, warning: bool = False) -> None:
        self.problems.append(Problem(message, location, warning))


def members(value: Json, location: Location, opaque: Collection[str] = ()) -> Iterator[tuple[Location, Json]]:
    """Every member and item at any depth, but for those under an `opaque` key: the user's own data."""
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield (*location, key), child
        if key not in opaque:
            yield from members(child, (*location, key), opaque)
