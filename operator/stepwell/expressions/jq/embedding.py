"""JSON in which a string that is all `${ ... }` stands for the value of that jq program."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

from stepwell.expressions.errors import ExpressionError
from stepwell.expressions.jq.programs import NO_VARIABLES, Jq, Variables, compile_jq
from stepwell.problems import InvalidInput, Location, Problem
from stepwell.values import Json


def unwrap(text: str) -> str | None:
    """The program between `${` and `}`, or None if the text is not of that form."""
    text = text.strip()
    return text[2:-1].strip() if text.startswith("${") and text.endswith("}") else None


@dataclass(frozen=True, slots=True)
class Render:
    """Call it with the input and the variables. What an expression gives is never read again."""

    _shape: "_Shape"
    expressions: tuple[Jq, ...]

    def __call__(self, value: Json, variables: Variables = NO_VARIABLES) -> Json:
        return self._shape(value, variables)


_Shape: TypeAlias = Callable[[Json, Variables], Json]


def compile_value(value: Json, variables: Collection[str] = (), prelude: str = "") -> Render:
    """Member names are text. Raises InvalidInput, with each problem's location within `value`."""
    expressions: list[Jq] = []
    problems: list[Problem] = []

    def shape(part: Json, location: Location) -> _Shape:
        found = len(expressions)
        if isinstance(part, str) and (source := unwrap(part)) is not None:
            try:
                expressions.append(compile_jq(source, variables, prelude))
                return expressions[-1].evaluate
            except ExpressionError as error:
                problems.append(Problem(str(error), location))
        elif isinstance(part, dict):
            members = {key: shape(each, (*location, key)) for key, each in part.items()}
            if len(expressions) > found:
                return lambda data, bound: {key: each(data, bound) for key, each in members.items()}
        elif isinstance(part, list):
            items = [shape(each, (*location, index)) for index, each in enumerate(part)]
            if len(expressions) > found:
                return lambda data, bound: [each(data, bound) for each in items]
        return lambda data, bound: part

    whole = shape(value, ())
    if problems:
        raise InvalidInput(*problems)
    return Render(whole, tuple(expressions))
