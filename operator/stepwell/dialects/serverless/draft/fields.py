"""Field types of the draft. Each parses its text while the document is validated, and only then."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Generic, TypeAlias, TypeVar

from pydantic import PlainValidator

from stepwell.dialects.serverless.parts import encodable_errors
from stepwell.expressions.durations import Duration, parse_duration, parse_repeating
from stepwell.expressions.intervals import Interval, parse_interval
from stepwell.expressions.jsonpath import Path
from stepwell.expressions.templates import Template, parse_path, parse_template
from stepwell.problems import Fault
from stepwell.values import Json, as_text

_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Setting(Generic[_T]):
    """A count or a duration, which is written out or given by an expression on the state's data."""

    text: str
    read: Callable[[Json], _T]
    constant: _T | None = None


@dataclass(frozen=True, slots=True)
class Repeating:
    """A retry's interval: `PT1M`, `R4/PT1M`, or `R/PT1M` for no limit."""

    duration: Duration
    count: int | None
    endless: bool


def _field(validate: Callable[[Json], object]) -> PlainValidator:
    return PlainValidator(lambda value: encodable_errors()(validate)(value))


def _repeating(text: str) -> Repeating:
    count, duration = parse_repeating(text)
    return Repeating(duration, count, endless=count is None and "/" in text)


def _text(parse: Callable[[str], _T]) -> Callable[[Json], _T]:
    def validate(value: Json) -> _T:
        if not isinstance(value, str):
            raise ValueError(f"expected a string, found {as_text(value)[:60]}. Put it in quotes.")
        return parse(value)

    return validate


def _setting(parse: Callable[[str], _T]) -> Callable[[Json], Setting[_T]]:
    def validate(value: Json) -> Setting[_T]:
        text = as_text(value)
        template = parse_template(text)
        if template.is_constant:
            constant = parse(text)
            return Setting(text, lambda _data: constant, constant)

        def read(data: Json) -> _T:
            try:
                return parse(template.render_text(data).strip())
            except ValueError as error:
                raise Fault("ExpressionError", f"{text} gave a bad value: {error}") from None

        return Setting(text, read)

    return validate


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise ValueError(f"expected a whole number of 0 or more, found {text[:60]}")
    return int(text)


PathField: TypeAlias = Annotated[Path, _field(_text(parse_path))]
TemplateField: TypeAlias = Annotated[Template, _field(lambda value: parse_template(as_text(value)))]
CountField: TypeAlias = Annotated[Setting[int], _field(_setting(_count))]
DurationField: TypeAlias = Annotated[Setting[Duration], _field(_setting(parse_duration))]
RepeatingField: TypeAlias = Annotated[Setting[Repeating], _field(_setting(_repeating))]
IntervalField: TypeAlias = Annotated[Interval, _field(_text(parse_interval))]
