"""Timeouts and retries, and what error expressions see."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from stepwell.dialects.serverless.changes import visible
from stepwell.dialects.serverless.draft.data import apply
from stepwell.dialects.serverless.draft.fields import Setting
from stepwell.dialects.serverless.draft.models import RetryRule
from stepwell.expressions.durations import Duration
from stepwell.kernel import (
    TIMEOUT_ERROR,
    Backoff,
    Failure,
    Node,
    Reply,
    Retry,
    Scope,
    Sleep,
    Success,
    Timeout,
)
from stepwell.values import Json, JsonObject


def timed_out(timeout: Setting[Duration], subject: str) -> Failure:
    return Failure(TIMEOUT_ERROR, f"{subject} timed out after {timeout.text}", {"timeout": timeout.text})


def is_declared_timeout(failure: Failure) -> bool:
    """Whether a `timeout` of this definition ran out, as opposed to a service's or a subflow's."""
    return "timeout" in failure.details


def as_plain_error(failure: Failure) -> Failure:
    """A timeout that must fail the instance if nothing handles it, as a branch's does."""
    details = {key: value for key, value in failure.details.items() if key != "timeout"}
    return Failure(failure.name, failure.message, details, failure.partial)


@dataclass(eq=False)
class _Timeout(Timeout):
    """Its duration may read the data of a foreach around it, as other expressions do."""

    def start(self, value: Json, here: Scope) -> Reply:
        here.wait("timeout", Sleep(self.deadline(visible(value, here), here.now)))
        here.spawn("body", value)
        return None


def within(timeout: Setting[Duration] | None, body: Node, subject: str) -> Node:
    if timeout is None:
        return body
    return _Timeout(body, lambda data, now: timeout.read(data).after(now), timed_out(timeout, subject))


def error_object(failure: Failure, here: Scope) -> JsonObject:
    return {"trace": failure.details.get("log") or f"in state {here.path[0].name}", **failure.as_json()}


def with_error(data: Json, error: JsonObject) -> JsonObject:
    """The data, plus the error under each of the names that the specification's examples use."""
    return data | _spellings(error) if isinstance(data, dict) else _spellings(error)


def _without_errors(data: Json) -> Json:
    """An error that an earlier state caught says nothing about this one's result."""
    names = _spellings({})
    return {key: data[key] for key in data if key not in names} if isinstance(data, dict) else data


def _spellings(error: JsonObject) -> JsonObject:
    return {"error": error, "errors": [error], "exception": error, "exceptions": [error]}


def retrying(rules: Sequence[RetryRule], body: Node, *, on_results: bool = True) -> Node:
    """The first rule whose expression holds decides, whether or not it has retries left."""

    def policy(data: Json, outcome: Success | Failure, here: Scope) -> Backoff | None:
        if isinstance(outcome, Failure):
            view = with_error(apply(data, outcome.partial), error_object(outcome, here))
        elif on_results:
            view = apply(_without_errors(data), outcome.value)
        else:
            return None
        for index, rule in enumerate(rules):
            if _applies(rule, view) and rule.expression.holds(view):
                return _backoff(str(index), rule, view)
        return None

    return Retry(body, policy) if rules else body


def _applies(rule: RetryRule, view: Json) -> bool:
    """A rule about errors needs one to be there, or `@.error.name != 'Fatal'` would repeat a success."""
    named = set(re.findall(r"[.\[]['\"]?(\w+)", rule.expression.text)) & _spellings({}).keys()
    return not named or _holds_key(view, named)


def _holds_key(value: Json, keys: set[str]) -> bool:
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return (isinstance(value, dict) and not keys.isdisjoint(value)) or any(
        _holds_key(each, keys) for each in members
    )


def _backoff(key: str, rule: RetryRule, data: Json) -> Backoff:
    interval = rule.interval.read(data) if rule.interval else None
    counts = [rule.max_attempts and rule.max_attempts.read(data), interval and interval.count]
    default = None if interval and interval.endless else 1
    first = interval.duration.seconds if interval else 0.0
    step = rule.multiplier.read(data).seconds if rule.multiplier else 0.0
    retries = min((count for count in counts if isinstance(count, int)), default=default)
    return Backoff(key, retries, lambda made: first + made * step)
