"""The limits that several evaluations share, since a thousand that each keep to their own would not do."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from stepwell.limits import JQ_RESULT_BYTES, JQ_SECONDS, MIB, RUN_BYTES
from stepwell.problems import Fault

_P = ParamSpec("_P")
_T = TypeVar("_T")

STRETCH_BYTES = 4 * RUN_BYTES
"""The results of one stretch. They may all be held until it is over, and the run's size is checked."""

STRETCH_SECONDS: float = 12 * JQ_SECONDS
"""Its processor time, for all of which it holds a thread that other instances may be waiting for."""


@dataclass(slots=True)
class Room:
    used_bytes: int = 0


@dataclass(slots=True)
class Stretch(Room):
    """Work that the engine cannot interrupt, such as the ends of all the branches that wake together."""

    began_seconds: float | None = None

    def check_time(self, processor_seconds: float) -> None:
        if self.began_seconds is None:
            self.began_seconds = processor_seconds
        if processor_seconds - self.began_seconds > STRETCH_SECONDS:
            limit = f"the limit of {STRETCH_SECONDS} seconds of processor time"
            raise Fault(
                "LimitExceeded", f"the expressions and merges that are due at once take more than {limit}"
            )


_value_room = ContextVar[Room | None]("value_room", default=None)


def as_one_value(build: Callable[_P, _T]) -> Callable[_P, _T]:
    """The expressions that `build` evaluates share the limit on the results of one."""

    def build_in_room(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        token = _value_room.set(_value_room.get() or Room())
        try:
            return build(*args, **kwargs)
        finally:
            _value_room.reset(token)

    return build_in_room


def take_room(size_bytes: int, stretch: Stretch | None) -> str | None:
    """The limit that a result of this size is past, if any."""
    rooms = (
        (_value_room.get() or Room(), JQ_RESULT_BYTES, ""),
        (stretch or Room(), STRETCH_BYTES, " for all the expressions that are due at once"),
    )
    for room, most_bytes, scope in rooms:
        if room.used_bytes + size_bytes > most_bytes:
            return f"{most_bytes // MIB} MiB{scope}"
        room.used_bytes += size_bytes
    return None
