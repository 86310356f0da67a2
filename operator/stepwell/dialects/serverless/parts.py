"""What the models of the draft and of release 0.8 are built from."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.alias_generators import to_camel

from stepwell.values import Json


def _lowered(value: Json) -> Json:
    return value.lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_lowered)

Name = Annotated[str, Field(min_length=1)]
ActionMode = Annotated[Literal["sequential", "parallel"], AnyCase]
EventKind = Annotated[Literal["consumed", "produced"], AnyCase]


class Part(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    def _require_one(self, *fields: str) -> Self:
        if sum(getattr(self, field) is not None for field in fields) != 1:
            *others, last = (f'"{to_camel(field)}"' for field in fields)
            raise ValueError(
                f"give {'either' if len(fields) == 2 else 'one of'} {', '.join(others)} or {last}"
            )
        return self


def state_type(state: Json) -> str | None:
    return str(state["type"]).lower() if isinstance(state, dict) and "type" in state else None


@contextmanager
def encodable_errors() -> Iterator[None]:
    """pydantic breaks on a message that quotes half of a surrogate pair, which JSON can spell."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error).encode(errors="backslashreplace").decode()) from None
