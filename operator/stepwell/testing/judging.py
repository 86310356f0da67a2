"""Comparing what a case expects with what was seen."""

from collections.abc import Iterator, Sequence

from stepwell.problems import Location, Problem
from stepwell.testing.cases import Expectation, Outcome
from stepwell.testing.differences import exactly, in_order, partly, show
from stepwell.testing.sightings import Seen, describe_outcome
from stepwell.values import JsonObject


def judge(expect: Expectation, seen: Seen) -> list[Problem]:
    """Every difference, at its location in the case. None means that the case passes."""
    return [*_instances(expect, seen), *_effects(expect, seen)]


def _instances(expect: Expectation, seen: Seen) -> Iterator[Problem]:
    if expect.instances is not None:
        yield from _outcomes(expect.instances, seen.instances, ("expect", "instances"))
    elif len(seen.instances) == 1:
        yield from _outcome(expect, seen.instances[0], ("expect",))
    else:
        yield _miscount(1, seen.instances, ("expect",))
    if expect.children is not None:
        children = sorted(seen.children, key=lambda child: child["workflow"])
        yield from _outcomes(expect.children, children, ("expect", "children"))


def _effects(expect: Expectation, seen: Seen) -> Iterator[Problem]:
    if expect.path is not None:
        yield from in_order(expect.path, seen.path, ("expect", "path"), str)
    if expect.calls is not None:
        calls = [each.model_dump(exclude_unset=True) | {"cancelled": each.cancelled} for each in expect.calls]
        yield from in_order(calls, seen.calls, ("expect", "calls"), lambda call: call["function"], _call)
    if expect.produced is not None:
        yield from _some_keys(expect.produced, seen.produced, ("expect", "produced"), "type")
    if expect.asked is not None:
        yield from _some_keys(expect.asked, seen.asked, ("expect", "asked"), "template")
    if expect.logs is not None:
        yield from in_order(expect.logs, seen.logs, ("expect", "logs"), str)


def _outcomes(wanted: Sequence[Outcome], found: list[JsonObject], at: Location) -> Iterator[Problem]:
    if len(wanted) != len(found):
        yield _miscount(len(wanted), found, at)
        return
    for index, pair in enumerate(zip(wanted, found, strict=True)):
        yield from _outcome(*pair, (*at, index))


def _miscount(wanted: int, found: list[JsonObject], at: Location) -> Problem:
    lines = "".join(f"\n  {each['workflow']} {describe_outcome(each)}" for each in found[:10])
    return Problem(f"expected {wanted} instance{'s' * (wanted != 1)}, found {len(found):,}{lines}", at)


def _outcome(wanted: Outcome, found: JsonObject, at: Location) -> Iterator[Problem]:
    given = wanted.model_dump(include={"workflow", "output", "at"}, exclude_unset=True)
    phase = wanted.phase or ("Failed" if wanted.error else "Succeeded")
    if found["phase"] != phase:
        key = "phase" if wanted.phase else "error" if wanted.error else "output"
        yield Problem(f"expected the phase {phase}, but it {describe_outcome(found)}", (*at, key))
        return
    yield from partly(given, found, at)
    yield from partly(wanted.description or {}, found["description"] or {}, (*at, "description"))
    if wanted.error:
        error, at = {"state": None} | found["error"], (*at, "error")
        yield from partly(wanted.error.model_dump(exclude={"message"}, exclude_unset=True), error, at)
        if (part := wanted.error.message or "") not in error["message"]:
            yield Problem(
                f"expected it to hold {show(part)}, found {show(error['message'])}", (*at, "message")
            )


def _call(wanted: JsonObject, found: JsonObject, at: Location) -> Iterator[Problem]:
    yield from partly({key: wanted[key] for key in wanted if key != "headers"}, found, at)
    for name, value in wanted.get("headers", {}).items():
        yield from exactly(value, found.get("headers", {}).get(name.lower()), (*at, "headers", name))


def _some_keys(
    wanted: list[JsonObject], found: list[JsonObject], at: Location, title: str
) -> Iterator[Problem]:
    if len(wanted) != len(found):
        yield from in_order(wanted, found, at, lambda each: str(each.get(title) or show(each)))
        return
    for index, (keys, each) in enumerate(zip(wanted, found, strict=True)):
        # So null says that a key is absent.
        yield from partly(keys, dict.fromkeys(keys) | each, (*at, index))
