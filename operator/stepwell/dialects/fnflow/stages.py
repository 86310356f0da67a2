"""The types of stage: when each fires, and what it makes of the results that it depends on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NotRequired, TypeAlias, TypedDict

from stepwell.dialects.fnflow.data import EMPTY, FLOW_SUCCEEDED, Datum, Result

VALUE = "completedValue"
DELAY = "delay"
EXTERNAL = "externalCompletion"
INVOKE = "invokeFunction"
HOOK = "terminationHook"


class Stage(TypedDict):
    operation: str
    deps: list[str]
    closure: NotRequired[str]
    """A blob's id."""
    location: NotRequired[str]
    """Where in the user's code it was added."""
    until: NotRequired[float]
    function: NotRequired[str]
    request: NotRequired[Datum]
    follows: NotRequired[str]
    """The stage that its closure returned, whose result is to be its own."""
    result: NotRequired[Result]
    rank: NotRequired[int]
    """How many stages had a result before it did."""


Move: TypeAlias = Result | list[Result]
"""The stage's result, or the arguments to call its closure with."""


@dataclass(frozen=True, slots=True)
class Rule:
    deps: Literal[0, 1, 2, "any number", "at least 1"]
    move: Callable[[list[Result]], Move] | None = None
    """From the results that fired it. None for a stage whose result comes from outside the graph."""
    has_closure: bool = True
    takes_first: bool = False
    """Whether it fires on the first result of its dependencies, and is given that one alone."""
    composes: bool = False
    """Whether its closure returns a stage to follow."""
    keeps: Callable[[list[Result], Result], Result] = lambda _inputs, returned: returned
    """Its result, from what fired it and what its closure gave."""

    def takes(self, count: int) -> bool:
        return self.deps in (count, "any number") or (self.deps == "at least 1" and count >= 1)


def _first_failure(inputs: list[Result]) -> Result | None:
    return next((each for each in inputs if not each["successful"]), None)


def _call_with_values(inputs: list[Result]) -> Move:
    return _first_failure(inputs) or inputs


def _call_with_nothing(inputs: list[Result]) -> Move:
    return _first_failure(inputs) or []


def _call_with_error(inputs: list[Result]) -> Move:
    return inputs[0] if inputs[0]["successful"] else inputs


def _call_with_value_and_error(inputs: list[Result]) -> Move:
    return [inputs[0], EMPTY] if inputs[0]["successful"] else [EMPTY, inputs[0]]


RULES = {
    "supply": Rule(0, _call_with_nothing),
    "runAsync": Rule(0, _call_with_nothing),
    "thenApply": Rule(1, _call_with_values),
    "thenAccept": Rule(1, _call_with_values),
    "thenRun": Rule(1, _call_with_nothing),
    "thenCompose": Rule(1, _call_with_values, composes=True),
    "exceptionally": Rule(1, _call_with_error),
    "exceptionallyCompose": Rule(1, _call_with_error, composes=True),
    "handle": Rule(1, _call_with_value_and_error),
    "whenComplete": Rule(
        1,
        _call_with_value_and_error,
        keeps=lambda inputs, returned: _first_failure([*inputs, returned]) or inputs[0],
    ),
    "thenCombine": Rule(2, _call_with_values),
    "thenAcceptBoth": Rule(2, _call_with_values),
    "applyToEither": Rule(2, _call_with_values, takes_first=True),
    "acceptEither": Rule(2, _call_with_values, takes_first=True),
    "anyOf": Rule("at least 1", lambda inputs: inputs[0], has_closure=False, takes_first=True),
    "allOf": Rule("any number", lambda inputs: _first_failure(inputs) or EMPTY, has_closure=False),
    VALUE: Rule(0, has_closure=False),
    DELAY: Rule(0, has_closure=False),
    EXTERNAL: Rule(0, has_closure=False),
    INVOKE: Rule(0, has_closure=False),
    HOOK: Rule(0, lambda _inputs: [FLOW_SUCCEEDED], keeps=lambda _inputs, _returned: FLOW_SUCCEEDED),
}

_FOLLOWING = RULES["anyOf"]


def rule_and_sources(stage: Stage) -> tuple[Rule, Sequence[str]]:
    """What a stage does next, and the stages that it needs for that. One that follows another copies it."""
    if "follows" in stage:
        return _FOLLOWING, (stage["follows"],)
    return RULES[stage["operation"]], stage["deps"]


def step_name(stage_id: str, stage: Stage) -> str:
    return f"{stage['operation']} {stage_id}"
