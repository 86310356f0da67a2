"""Comparing and bounding a state's data, in the releases that merge results into it."""

from stepwell.kernel import LIMIT_ERROR, Map, Scope
from stepwell.limits import MIB, NESTING_LEVELS, RUN_BYTES
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject, dump_json, measure


def difference(before: Json, after: JsonObject) -> JsonObject:
    """The members of `after` that are new or changed, at any depth."""
    if not isinstance(before, dict):
        return after
    changed: JsonObject = {}
    for key, value in after.items():
        if isinstance(value, dict) and isinstance(before.get(key), dict):
            if inner := difference(before[key], value):
                changed[key] = inner
        elif key not in before or not is_same(before[key], value):
            changed[key] = value
    return changed


def is_same(first: Json, second: Json) -> bool:
    """Python's own equality takes `true` for 1."""
    return first == second and dump_json(first) == dump_json(second)


def visible(data: Json, here: Scope) -> Json:
    """The data that expressions read. Inside a foreach, the state's data shows through an iteration's own."""
    outer = here.lookup(Map.INPUT)
    return outer | data if isinstance(outer, dict) and isinstance(data, dict) else data


def check_size(size_bytes: int) -> None:
    if size_bytes > RUN_BYTES:
        raise Fault(LIMIT_ERROR, f"the data has grown past the limit of {RUN_BYTES // MIB} MiB")


def within_limits(value: Json) -> Json:
    """The value, unless a loop has doubled or deepened it too often."""
    size, depth = measure(value)
    check_size(size)
    if depth > NESTING_LEVELS:
        raise Fault(LIMIT_ERROR, f"the data nests deeper than the limit of {NESTING_LEVELS} levels")
    return value
