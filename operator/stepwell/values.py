"""Workflow data: plain JSON, kept exact.

Values are shared between frames and cached by identity when a run is stored, so nothing may
change one in place. Build a new value instead, as `merge` does.
"""

import json
import math
from typing import Any, NoReturn, TypeAlias

Json: TypeAlias = Any
JsonObject: TypeAlias = dict[str, Any]


class TooDeep(ValueError):
    """The JSON nests more deeply than the parser's stack allows."""


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a JSON value")


def _finite_float(text: str) -> float:
    number = float(text)
    if math.isinf(number):
        raise ValueError(f"the number {text[:40]} is too large")
    return number


_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)
_READABLE_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, ensure_ascii=False)
_DECODER = json.JSONDecoder(parse_constant=_refuse_constant, parse_float=_finite_float)


def dump_json(value: Json) -> str:
    """Compact JSON in ASCII, so that its length is its size in bytes and any transport carries it."""
    return _ENCODER.encode(value)


def load_json(text: str | bytes) -> Json:
    """Strict JSON with integers of any size. Bytes may be UTF-8, -16 or -32. Raises ValueError."""
    if isinstance(text, bytes):
        text = text.decode(json.detect_encoding(text))
    try:
        return _DECODER.decode(text)
    except RecursionError:
        raise TooDeep("the JSON is nested too deeply") from None


def as_text(value: Json) -> str:
    """A value as it is written into text: a string bare, the rest as JSON."""
    return value if isinstance(value, str) else _READABLE_ENCODER.encode(value)


def merge(older: Json, newer: Json) -> Json:
    """Objects merge deeply; anywhere else the newer value wins."""
    if not (isinstance(older, dict) and isinstance(newer, dict)):
        return newer
    if not newer:
        return older
    return older | {key: merge(older.get(key), value) for key, value in newer.items()}


def nests_deeper_than(value: Json, levels: int) -> bool:
    """Whether more than `levels` objects or arrays stand inside one another."""
    level = [value]
    for _ in range(levels + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return False
        level = [
            child for item in containers for child in (item.values() if isinstance(item, dict) else item)
        ]
    return True


def measure(value: Json) -> tuple[int, int]:
    """About how many bytes the value has as JSON, and how deeply it nests.

    A part that is shared counts each time but is visited once, so a value that has doubled itself
    fifty times is found out at once.
    """
    known: dict[int, tuple[int, int]] = {}

    def visit(part: Json) -> tuple[int, int]:
        if isinstance(part, str):
            return len(part) + 2, 0
        if isinstance(part, int):
            return max(4, part.bit_length() * 3 // 10), 0
        if not isinstance(part, dict | list):
            return 4, 0
        if id(part) not in known:
            size, depth = 2 + len(part), 0
            if isinstance(part, dict):
                size += sum(map(len, part))
            for child in part.values() if isinstance(part, dict) else part:
                child_size, child_depth = visit(child)
                size, depth = size + child_size, max(depth, child_depth)
            known[id(part)] = size, depth + 1
        return known[id(part)]

    return visit(value)
