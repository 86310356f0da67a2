"""Field types of release 0.8. An expression stays text here: what it may name depends on the whole file."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from stepwell.dialects.serverless.parts import AnyCase, encodable_errors
from stepwell.expressions.durations import Duration, parse_duration
from stepwell.values import Json, as_text


def short_for(field: str) -> BeforeValidator:
    """Lets a string stand for the object that has only this field."""
    return BeforeValidator(lambda value: {field: value} if isinstance(value, str) else value)


def _parsed(parse: Callable[[Json], object]) -> Callable[[Json], object]:
    return lambda value: encodable_errors()(parse)(value)


def _duration(value: Json) -> Duration:
    return parse_duration(as_text(value))


def _period(text: str) -> str:
    if "${" not in text:
        parse_duration(text)
    return text


def _jitter(value: Json) -> Duration | float:
    if isinstance(value, str) and "P" in value.upper():
        return parse_duration(value)
    try:
        if 0 <= (share := float(as_text(value))) <= 1:
            return share
    except ValueError:
        pass
    raise ValueError("expected a share from 0 to 1, or a duration such as PT1S")


DurationField: TypeAlias = Annotated[Duration, PlainValidator(_parsed(_duration))]
Period: TypeAlias = Annotated[str, AfterValidator(_parsed(_period))]
"""A duration, or an expression that gives one."""
Jitter: TypeAlias = Annotated[Duration | float, PlainValidator(_parsed(_jitter))]
Count: TypeAlias = Annotated[int, Field(ge=0)]
Invoke: TypeAlias = Annotated[Literal["sync", "async"], AnyCase]
