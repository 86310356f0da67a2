"""Where two JSON values differ, as problems at the places of the expected one."""

import json
from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher

from stepwell.engine.conditions import clip
from stepwell.problems import Location, Problem
from stepwell.values import Json, JsonObject

_VALUE_CHARACTERS = 200
_CONTEXT_CHARACTERS = 40
_LINES_LISTED = 30


def show(value: Json) -> str:
    return clip(json.dumps(value, ensure_ascii=False), _VALUE_CHARACTERS)


def exactly(wanted: Json, found: Json, at: Location) -> Iterator[Problem]:
    """The order of keys is no difference, nor is 1 against 1.0. `true` against 1 is."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        yield from partly(wanted, found, at)
        for key in (key for key in found if key not in wanted):
            yield Problem(f"not expected, found {show(found[key])}", (*at, key))
    elif isinstance(wanted, list) and isinstance(found, list):
        if len(wanted) != len(found):
            yield Problem(
                f"{_lengths(wanted, found)}{_listing([*map(show, wanted)], [*map(show, found)])}", at
            )
            return
        for index, pair in enumerate(zip(wanted, found, strict=True)):
            yield from exactly(*pair, (*at, index))
    elif wanted != found or isinstance(wanted, bool) != isinstance(found, bool):
        yield Problem("expected {}, found {}".format(*map(show, _from_first_difference(wanted, found))), at)


def partly(wanted: JsonObject, found: JsonObject, at: Location) -> Iterator[Problem]:
    """Only the keys that are wanted."""
    for key, value in wanted.items():
        if key in found:
            yield from exactly(value, found[key], (*at, key))
        else:
            yield Problem(f"expected {show(value)}, found nothing", (*at, key))


def in_order(
    wanted: Sequence[Json],
    found: Sequence[Json],
    at: Location,
    title: Callable[[Json], str],
    compare: Callable[[Json, Json, Location], Iterator[Problem]] = exactly,
) -> Iterator[Problem]:
    """Items are compared only when their titles line up, or one extra would fault all the rest."""
    titles = [*map(title, wanted)], [*map(title, found)]
    if titles[0] != titles[1]:
        summary = "they differ" if len(wanted) == len(found) else _lengths(wanted, found)
        yield Problem(f"{summary}{_listing(*titles)}", at)
        return
    for index, pair in enumerate(zip(wanted, found, strict=True)):
        yield from compare(*pair, (*at, index))


def _lengths(wanted: Sequence[Json], found: Sequence[Json]) -> str:
    return f"expected {len(wanted):,}, found {len(found):,}"


def _listing(wanted: list[str], found: list[str]) -> str:
    lines = []
    for verdict, start, end, found_start, found_end in SequenceMatcher(None, wanted, found).get_opcodes():
        if verdict == "equal":
            same = [f"  {each}" for each in wanted[start:end]]
            lines += same if len(same) < 8 else [*same[:3], "  ...", *same[-3:]]
        else:
            lines += [f"- {each}" for each in wanted[start:end]]
            lines += [f"+ {each}" for each in found[found_start:found_end]]
    more = [f"  ... and {len(lines) - _LINES_LISTED:,} more"] if len(lines) > _LINES_LISTED else []
    return "\n".join([" (- expected, + found)", *lines[:_LINES_LISTED], *more])


def _from_first_difference(wanted: Json, found: Json) -> tuple[Json, Json]:
    """Two long texts would look alike once they were clipped."""
    if not (isinstance(wanted, str) and isinstance(found, str)):
        return wanted, found
    pairs = enumerate(zip(wanted, found, strict=False))
    shared = next((index for index, (one, other) in pairs if one != other), min(len(wanted), len(found)))
    start = shared - _CONTEXT_CHARACTERS
    return (f"...{wanted[start:]}", f"...{found[start:]}") if start > _CONTEXT_CHARACTERS else (wanted, found)
