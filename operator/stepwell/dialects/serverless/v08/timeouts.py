"""Durations that may be expressions, and the nodes that wait for them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from stepwell.dialects.serverless.changes import visible
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.expressions.durations import Duration, parse_duration
from stepwell.expressions.errors import EvaluationError, quote
from stepwell.kernel import TIMEOUT_ERROR, Do, Failure, Node, Outcome, Reply, Scope, Sleep, Wrapper
from stepwell.values import Json, as_text

Timer: TypeAlias = Callable[[Json, Scope], Duration]


def timer(expressions: Expressions, period: str) -> Timer:
    read = expressions.text(period)

    def duration(data: Json, here: Scope) -> Duration:
        try:
            return parse_duration(as_text(read(visible(data, here), here)))
        except ValueError as error:
            raise EvaluationError(f"{quote(period)} gave a bad value: {error}") from None

    return duration


def set_timer(slot: str, duration: Duration, here: Scope) -> None:
    """The slot's name is also the key of the frame's state that has the duration, for `timed_out`."""
    here.state[slot] = duration.text
    here.wait(slot, Sleep(duration.after(here.now)))


def timed_out(slot: str, subject: str, here: Scope) -> Failure:
    return Failure(
        TIMEOUT_ERROR, f"{subject} timed out after {here.state[slot]}", {"timeout": here.state[slot]}
    )


def pause(expressions: Expressions, period: str) -> Node:
    duration = timer(expressions, period)
    return Do(lambda data, here: Sleep(duration(data, here).after(here.now)))


def within(expressions: Expressions, period: str | None, body: Node, subject: str) -> Node:
    return body if period is None else _Within(body, timer(expressions, period), subject)


@dataclass(eq=False)
class _Within(Wrapper):
    duration: Timer
    subject: str

    def start(self, value: Json, here: Scope) -> Reply:
        set_timer("timeout", self.duration(value, here), here)
        here.spawn("body", value)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        return timed_out(slot, self.subject, here) if slot == "timeout" else outcome
