"""The text in which Zenaton's libraries write values. It is opaque, except at Stepwell's own edges."""

import re
from collections.abc import Callable

from stepwell.limits import NESTING_LEVELS, ZENATON_REQUEST_BYTES
from stepwell.values import Json, JsonObject, dump_json, load_json, measure

_REFERENCE = re.compile(r"@zenaton#([0-9]{1,9})")
# Text in which nothing is referred to twice stays within this.
_GROWTH = 4


def serialize(value: Json) -> str:
    return dump_json({"d": value, "s": []})


def serialize_object(name: str, attributes: JsonObject) -> str:
    return dump_json({"o": "@zenaton#0", "s": [{"n": name, "p": attributes}]})


def readable(text: str | None, most_bytes: int = ZENATON_REQUEST_BYTES) -> Json:
    """The value as plain JSON, an object as its attributes. Text that cannot be so shown stays as it is."""
    if text is None:
        return None
    try:
        stored = load_json(text)
        value = stored["d"] if "d" in stored else _expander(stored["s"])(stored["o"])
        size_bytes, levels = measure(value)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        return text
    return value if size_bytes <= most_bytes and levels <= NESTING_LEVELS else text


def shown_input(text: str | None) -> Json:
    """As `readable`. Each work at work stores this, so its references may not multiply it."""
    return readable(text, _GROWTH * len(text or ""))


def _expander(store: list[JsonObject]) -> Callable[[Json], Json]:
    expanded: dict[int, Json] = {}

    def expand(value: Json) -> Json:
        if isinstance(value, list):
            return [expand(each) for each in value]
        if isinstance(value, dict):
            return {key: expand(each) for key, each in value.items()}
        if not (isinstance(value, str) and (reference := _REFERENCE.fullmatch(value))):
            return value
        if (index := int(reference[1])) not in expanded:
            expanded[index] = expand(store[index].get("a", store[index].get("p")))
        return expanded[index]

    return expand
