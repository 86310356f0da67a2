"""How results and events' data become part of a state's data.

Work does not hand back new data but *changes*: null for none, a list of changes, or an object with the
place `at` and either a `value` to merge or `items` to append. So branches meet only at their join.
"""

import json
from collections.abc import Callable, Iterator
from typing import TypeAlias

from stepwell.dialects.serverless.changes import check_size, difference, visible, within_limits
from stepwell.dialects.serverless.v08.expressions import Expressions, kind_of
from stepwell.expressions.errors import EvaluationError
from stepwell.expressions.jq import check_in
from stepwell.kernel import Map, Scope
from stepwell.limits import FOREACH_ITEMS, KIB
from stepwell.values import Json, measure

Changes: TypeAlias = Json
Merger: TypeAlias = Callable[[Json, Json, Scope], Changes]
"""From the state's data and what has come, to changes."""

_PADDING_ITEMS = FOREACH_ITEMS
"""How far past its end an array is filled with nulls, as jq fills it."""

_SMALL_CHANGE_BYTES = 2 * KIB
"""Measuring large data is slow, and after a change of this size it can wait for the end of the state."""

_ITEMS_AT_ONCE = 4_096
_CANONICAL = json.JSONEncoder(sort_keys=True, check_circular=False)

_RESPONSE = "response"
"""Where SonataFlow puts a result that is no object, and so where files in the wild look for it."""


def merger(expressions: Expressions, select: str | None, into: str | None, *, used: bool) -> Merger:
    """An action's or an event's data filter."""
    selection = None if select is None else expressions.expression(select)
    place = None if into is None else expressions.path(into)

    def changes(data: Json, value: Json, here: Scope) -> Changes:
        if not used or value is None or (value := selection(value, here) if selection else value) is None:
            return None
        if place is None and isinstance(value, dict) and here.lookup(Map.INPUT) is None:
            # A subflow gives back all that it was given, which must not undo another branch's change.
            value = difference(data, value) if isinstance(data, dict) else value
        return {"at": place(visible(data, here), here) if place else [], "value": value}

    return changes


def apply(data: Json, changes: Changes) -> Json:
    """A change may be a part of the data itself, so a few that cost nothing can multiply it."""
    made = flattened(changes)
    indexes = (key for each in made for key in each["at"] if isinstance(key, int) and key > 0)
    padding = sum(min(index, _PADDING_ITEMS) for index in indexes)
    check_size(size := measure(made)[0] + len("null,") * padding)
    for change in made:
        check_in()
        data = _changed(data, change)
    return within_limits(data) if size > _SMALL_CHANGE_BYTES else data


def _changed(data: Json, changes: Json) -> Json:
    if "items" in changes:
        return update(data, changes["at"], lambda older: [*(older or ()), *changes["items"]])
    value = changes["value"]
    if not changes["at"] and isinstance(data, dict) and not isinstance(value, dict):
        return data | {_RESPONSE: value}
    return update(data, changes["at"], lambda older: _merged_into(older, value))


def result_of(changes: Changes) -> Json:
    """What an iteration adds to `outputCollection`: its one result as it is, or its several merged."""
    made = flattened(changes)
    if len(made) == 1 and not made[0]["at"]:
        return made[0]["value"]
    return apply({}, made) if made else None


def update(data: Json, keys: list[Json], change: Callable[[Json], Json]) -> Json:
    """The data with the value at a place changed. What is absent on the way is created."""
    if not keys:
        return change(data)
    key, rest = keys[0], keys[1:]
    if isinstance(key, str) and isinstance(data, dict | None):
        return (data or {}) | {key: update((data or {}).get(key), rest, change)}
    if not (isinstance(key, int) and isinstance(data, list | None)):
        raise EvaluationError(f"nothing can be put at {json.dumps(key)[:60]} in {kind_of(data)}")
    items = list(data or ())
    if not -len(items) <= key <= len(items) + _PADDING_ITEMS:
        raise EvaluationError(f"nothing can be put at [{key}] in an array of {len(items)} items")
    items += [None] * (key + 1 - len(items))
    items[key] = update(items[key], rest, change)
    return items


def _merged_into(older: Json, newer: Json) -> Json:
    """An array that is itself the target collects whatever is put into it."""
    return (
        [*older, newer] if isinstance(older, list) and not isinstance(newer, list) else _merge(older, newer)
    )


def _merge(older: Json, newer: Json) -> Json:
    if isinstance(older, dict) and isinstance(newer, dict):
        return older | {key: _merge(older.get(key), value) for key, value in newer.items()}
    if isinstance(older, list) and isinstance(newer, list) and older:
        present = set(_identities(older))
        return [
            *older,
            *(item for item, key in zip(newer, _identities(newer), strict=True) if key not in present),
        ]
    return newer


def _identities(items: list[Json]) -> Iterator[str]:
    for index, item in enumerate(items, 1):
        if index % _ITEMS_AT_ONCE == 0:
            check_in()
        yield _CANONICAL.encode(item) if isinstance(item, dict | list) else repr(item)


def flattened(changes: Changes) -> list[Json]:
    if isinstance(changes, list):
        return [each for inner in changes for each in flattened(inner)]
    return [] if changes is None else [changes]
