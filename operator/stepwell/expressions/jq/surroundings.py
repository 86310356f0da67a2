"""What the engine tells the expressions that it reaches only through the kernel and a dialect."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from stepwell.expressions.jq.allowances import Stretch


class Impatient(Exception):
    """An evaluation needs more time than its caller can spare. It is no Fault, so no workflow sees it."""


class Surroundings(NamedTuple):
    now: float | None = None
    patience: Callable[[], float | None] = lambda: None
    stretch: Stretch | None = None


_current = ContextVar("surroundings", default=Surroundings())  # noqa: B039 - a tuple does not change

current = _current.get


@contextmanager
def evaluating(now: float, patience: Callable[[], float | None] = lambda: None) -> Iterator[None]:
    """Within this, jq's `now` is the one given, and all evaluations are one stretch.

    `patience` gives the seconds of processor time that the next evaluation may take before it
    raises Impatient. None stands for the full limit.
    """
    token = _current.set(Surroundings(now, patience, Stretch()))
    try:
        yield
    finally:
        _current.reset(token)
