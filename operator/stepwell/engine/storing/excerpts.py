"""A value as the record of steps holds it: whole if it is small, and else the beginning of its text."""

import re

from stepwell.kernel import Call
from stepwell.limits import STEP_VALUE_CHARACTERS
from stepwell.values import Json, JsonObject, as_text

_CREDENTIALS = re.compile(r"(?<=://)[^/?#]*@|[?#].*", re.DOTALL)


def excerpt(key: str, value: Json) -> JsonObject:
    """`{key: value}`, or the start of its JSON text with `{key}Cut`. A huge value costs no more."""
    try:
        text = as_text([value if _may_fit(value) else _Trimmer().trim(value)])[1:-1]
    except (RecursionError, TypeError, ValueError):
        return {}  # A value that only passes through a run need not be one that could be stored.
    if len(text) <= STEP_VALUE_CHARACTERS:
        return {key: value}
    return {key: text[:STEP_VALUE_CHARACTERS], f"{key}Cut": True}


def call_excerpt(call: Call) -> JsonObject:
    """What a step sent, as its `call`. Headers and the URL's own query may hold credentials, and stay out."""
    sent: JsonObject = {"function": call.function}
    if call.wire and (url := (call.binding or {}).get("http", {}).get("url")):
        sent |= {"method": call.wire.get("method", "POST").upper()}
        sent |= {"url": _CREDENTIALS.sub("", url) + call.wire.get("path", "")}
        sent |= {"query": call.wire["query"]} if call.wire.get("query") else {}
    return excerpt("call", sent if call.arguments is None else sent | {"arguments": call.arguments})


def _may_fit(value: Json) -> bool:
    """Most values do, and this is several times quicker than trimming."""
    room, parts = STEP_VALUE_CHARACTERS, [value]
    for part in parts:
        if (kind := type(part)) is str:
            room -= len(part)
        elif kind is dict or kind is list:
            if (room := room - 2 * len(part)) < 0:
                return False
            parts += part
            if kind is dict:
                parts += part.values()
    return room >= 0


class _Trimmer:
    """Leaves out only what lies beyond the cut, since it counts no part as longer than its text."""

    def __init__(self) -> None:
        self._room = STEP_VALUE_CHARACTERS + 1

    def trim(self, value: Json) -> Json:
        self._room -= 1
        if isinstance(value, str):
            kept = value[: max(self._room, 0)]
            self._room -= len(kept) + 1
            return kept
        if isinstance(value, list):
            return self._items(value)
        return self._members(value) if isinstance(value, dict) else value

    def _items(self, items: list[Json]) -> list[Json]:
        kept = []
        for item in items:
            if self._room <= 0:
                break
            kept.append(self.trim(item))
            self._room -= 1
        return kept

    def _members(self, members: JsonObject) -> JsonObject:
        kept = {}
        for name, member in members.items():
            if self._room <= 0:
                break
            self._room -= len(name) + 3
            kept[name[: STEP_VALUE_CHARACTERS + 1]] = self.trim(member)
            self._room -= 1
        return kept
