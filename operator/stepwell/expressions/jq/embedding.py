"""JSON in which a string that is all `${ ... }` stands for the value of that jq program."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import TypeAlias

from stepwell.expressions.errors import ExpressionError
from stepwell.expressions.jq.allowances import as_one_value
from stepwell.expressions.jq.programs import NO_VARIABLES, Jq, Variables, compile_jq
from stepwell.problems import InvalidInput, Location, Problem
from stepwell.values import Json

_Fill: TypeAlias = Callable[[Sequence[Json]], Json]
"""Builds a part of the whole from the values of all the expressions."""


def unwrap(text: str) -> str | None:
    """The program between `${` and `}`, or None if the text is not of that form."""
    text = text.strip()
    return text[2:-1].strip() if text.startswith("${") and text.endswith("}") else None


@dataclass(frozen=True, slots=True)
class Render:
    """Call it with the input and the variables. What an expression gives is never read again."""

    expressions: tuple[Jq, ...]
    _fill: _Fill

    @as_one_value
    def __call__(self, value: Json, variables: Variables = NO_VARIABLES) -> Json:
        return self._fill([each.evaluate(value, variables) for each in self.expressions])


def compile_value(value: Json, variables: Collection[str] = (), prelude: str = "") -> Render:
    """Member names are text. Raises InvalidInput, with each problem's location within `value`."""
    expressions: list[Jq] = []
    problems: list[Problem] = []

    def compile_part(part: Json, location: Location) -> _Fill:
        earlier = len(expressions)
        if isinstance(part, str) and (source := unwrap(part)) is not None:
            try:
                expressions.append(compile_jq(source, variables, prelude))
                return itemgetter(earlier)
            except ExpressionError as error:
                problems.append(Problem(str(error), location))
        elif isinstance(part, dict):
            members = {key: compile_part(each, (*location, key)) for key, each in part.items()}
            if len(expressions) > earlier:
                return lambda values: {key: fill(values) for key, fill in members.items()}
        elif isinstance(part, list):
            items = [compile_part(each, (*location, index)) for index, each in enumerate(part)]
            if len(expressions) > earlier:
                return lambda values: [fill(values) for fill in items]
        return lambda _values: part

    whole = compile_part(value, ())
    if problems:
        raise InvalidInput(*problems)
    return Render(tuple(expressions), whole)
