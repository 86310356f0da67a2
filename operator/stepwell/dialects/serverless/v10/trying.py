"""The task `try`: which errors it catches, how it retries, and what it does then."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from stepwell.dialects.serverless.v10 import errors
from stepwell.dialects.serverless.v10.arguments import declare
from stepwell.dialects.serverless.v10.durations import ReadDuration, optional_duration
from stepwell.dialects.serverless.v10.expressions import condition
from stepwell.dialects.serverless.v10.flow import CompileTasks
from stepwell.dialects.serverless.v10.models import RetryPolicy
from stepwell.dialects.serverless.v10.sites import NOTHING, Site
from stepwell.dialects.serverless.v10.task_models import TryTask
from stepwell.kernel import (
    TIMEOUT_ERROR,
    Backoff,
    Failure,
    Node,
    Outcome,
    Reply,
    Retry,
    Scope,
    Sleep,
    Success,
    Wrapper,
    derive_id,
)
from stepwell.values import Json, JsonObject

_Test: TypeAlias = Callable[[Json, Failure, Scope], bool]

_RULE = "catch"
_BEGAN = "tried"
_LONGEST_DELAY_SECONDS = 365 * 86_400
# With neither a delay nor a count, a service that is down would be called as fast as it can refuse.
_ENDLESS_DELAY_SECONDS = 1.0


def trying(site: Site, task: TryTask, tasks: CompileTasks) -> Node:
    catch, variable = declare(site.at("catch"), task.catch.as_), task.catch.as_
    catches = _catches(catch, variable)
    written = catch.at("retry").reused("retries", "retry policy")
    policy = written.parse(RetryPolicy) if written and written.value is not None else None
    if written is None or policy is None:
        body: Node = tasks(site.at("try"))
    else:
        allowed = optional_duration(written.at("limit", "attempt", "duration"))
        body = tasks(replace(site.at("try"), timed=site.timed or allowed is not None))
        attempt = _Attempt(body, allowed, site.reference) if allowed else body
        body = Retry(attempt, _Retries(written, policy, catches, variable))
    # Errors that outlast their retries go on, unless there is something to do about them.
    handler = tasks(catch.at("do")) if task.catch.do is not None else None if policy else NOTHING
    return _Try(body, catches, variable, handler)


def _catches(catch: Site, variable: str) -> _Test:
    """In its conditions `.` is the error, as in Synapse and the Java SDK."""
    written, holds = catch.at("errors", "with").value or {}, _conditions(catch, variable)
    wanted = {"detail" if key == "details" else key: value for key, value in written.items()}
    return lambda _data, failure, here: (
        errors.matches(failure.details, wanted) and holds(failure.details, failure, here)
    )


def _conditions(site: Site, variable: str) -> _Test:
    when, except_when = condition(site.at("when")), condition(site.at("exceptWhen"), default=False)

    def holds(data: Json, failure: Failure, here: Scope) -> bool:
        given = {variable: failure.details}
        return bool(when(data, here, given)) and not except_when(data, here, given)

    return holds


@dataclass(eq=False)
class _Try(Wrapper):
    catches: _Test
    variable: str
    handler: Node | None

    def start(self, value: Json, here: Scope) -> Reply:
        here.state[_BEGAN] = here.now
        return super().start(value, here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot == "catch" or self.handler is None or not isinstance(outcome, Failure):
            return outcome
        if not self.catches(here.state["input"], outcome := errors.as_problem(outcome), here):
            return outcome
        here.state[f"${self.variable}"] = outcome.details
        here.spawn("catch", here.state["input"])
        return None

    def child(self, slot: str, state: JsonObject) -> Node:
        return self.handler if slot == "catch" and self.handler else self.body


@dataclass(eq=False)
class _Attempt(Wrapper):
    allowed: ReadDuration
    reference: str

    def start(self, value: Json, here: Scope) -> Reply:
        here.spawn("body", value)
        here.wait("timeout", Sleep(self.allowed(value, here).after(here.now)))
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot == "body":
            return outcome
        return errors.located(Failure(TIMEOUT_ERROR, "the attempt did not finish in time"), self.reference)


class _Retries:
    def __init__(self, site: Site, policy: RetryPolicy, catches: _Test, variable: str) -> None:
        self._tests = (catches, _conditions(site, variable))
        self._growth = policy.backoff
        self._count = policy.limit.attempt.count if policy.limit and policy.limit.attempt else None
        self._delay = optional_duration(site.at("delay"))
        if self._growth and not (self._growth.constant or self._delay or self._count is None):
            site.at("backoff").warn('this has no effect without a "delay" to multiply')
        self._patience = optional_duration(site.at("limit", "duration"))
        self._jitter = [each for end in ("from", "to") if (each := optional_duration(site.at("jitter", end)))]

    def __call__(self, data: Json, outcome: Success | Failure, here: Scope) -> Backoff | None:
        if isinstance(outcome, Success) or not all(test(data, outcome, here) for test in self._tests):
            return None
        made = here.state.get("retries", {}).get(_RULE, 0)
        seconds = self._grown_seconds(made, data, here) + self._jitter_seconds(made, data, here)
        if self._patience and here.now + seconds > self._patience(data, here).after(here.lookup(_BEGAN)):
            return None
        return Backoff(_RULE, self._count, lambda _made: seconds)

    def _grown_seconds(self, made: int, data: Json, here: Scope) -> float:
        if self._delay:
            seconds = self._delay(data, here).seconds
        else:
            seconds = _ENDLESS_DELAY_SECONDS if self._count is None else 0
        if self._growth and self._growth.linear:
            seconds *= made + 1
        elif self._growth and self._growth.exponential:
            seconds *= 2 ** min(made, 64)
        return min(seconds, _LONGEST_DELAY_SECONDS)

    def _jitter_seconds(self, made: int, data: Json, here: Scope) -> float:
        """From the frame's id, so instances spread out while a replay gives the same wait."""
        if not self._jitter:
            return 0
        least, most = (each(data, here).seconds for each in self._jitter)
        return least + (most - least) * int(derive_id(f"{here.id}/{made}")[:8], 16) / 16**8
