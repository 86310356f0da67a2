"""Which failures a named error stands for, and when an action is tried again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stepwell.dialects.serverless.v08.declarations import ANY_ERROR, Error, RetryPolicy
from stepwell.dialects.serverless.v08.models import Action
from stepwell.expressions.durations import Duration
from stepwell.kernel import (
    LIMIT_ERROR,
    TIMEOUT_ERROR,
    Backoff,
    Failure,
    Node,
    Retry,
    Scope,
    Success,
    derive_id,
)
from stepwell.values import Json, as_text

_SONATAFLOW_TIMEOUT = "TimedOut"
# The same data would fail in the same way, for ever.
_HOPELESS = ("ExpressionError", "InvalidRequest", "FunctionNotBound", "WorkflowNotFound", LIMIT_ERROR)
_LONGEST_DELAY_SECONDS = 100 * 365 * 86_400.0
_DEFAULT_POLICY = {"name": "default", "multiplier": 2, "maxDelay": "PT10M"}


def is_one_of(failure: Failure, errors: Sequence[Error], *, or_any: bool = True) -> bool:
    """`or_any` lets the code `*` count."""
    body = failure.details.get("body")
    marks = [failure.name, failure.details.get("status"), failure.details.get("exitCode")]
    marks += [body.get("code") if isinstance(body, dict) else None, ANY_ERROR if or_any else None]
    marks += [_SONATAFLOW_TIMEOUT] if failure.name == TIMEOUT_ERROR else []
    codes = {as_text(mark) for mark in marks if mark is not None}
    return any(error.name == failure.name or error.code in codes for error in errors)


@dataclass(frozen=True, slots=True)
class Retries:
    errors: dict[str, Error]
    policies: dict[str, RetryPolicy]
    automatic: bool

    def apply_to(self, action: Action) -> bool:
        return self.automatic or action.retry_ref is not None or bool(action.retryable_errors)

    def around(self, body: Node, action: Action) -> Node:
        if not self.apply_to(action):
            return body
        policy = self.policies.get(action.retry_ref or "") or RetryPolicy.model_validate(_DEFAULT_POLICY)
        is_retried = self._test(action)

        def decide(_data: Json, outcome: Success | Failure, here: Scope) -> Backoff | None:
            if isinstance(outcome, Success) or not is_retried(outcome):
                return None
            return Backoff("0", policy.max_attempts, lambda made: delay_seconds(policy, made, here.id))

        return Retry(body, decide)

    def _test(self, action: Action) -> Callable[[Failure], bool]:
        wanted = [self.errors[name] for name in action.retryable_errors or ()]
        unwanted = [self.errors[name] for name in action.non_retryable_errors]
        takes_all = self.automatic or action.retryable_errors is None

        def is_retried(failure: Failure) -> bool:
            may_pass = failure.name not in _HOPELESS
            is_wanted = is_one_of(failure, wanted, or_any=may_pass) or (takes_all and may_pass)
            return is_wanted and not is_one_of(failure, unwanted)

        return is_retried


def delay_seconds(policy: RetryPolicy, made: int, frame_id: str) -> float:
    """Each delay is the last one times `multiplier`, plus `increment`. Jitter does not add up over them."""
    factor, step = policy.multiplier, policy.increment.seconds if policy.increment else 0.0
    if factor > 1:
        made_at_most = math.ceil(math.log(1e30, factor))
        growth = factor ** min(made, made_at_most)
    else:
        growth = factor**made
    steps = made if factor == 1 else (growth - 1) / (factor - 1)
    seconds = min(policy.delay.seconds * growth + step * steps, _LONGEST_DELAY_SECONDS)
    spread = policy.jitter.seconds if isinstance(policy.jitter, Duration) else policy.jitter * seconds
    seconds = max(0.0, seconds + spread * _chance(f"{frame_id}/{made}"))
    return min(seconds, policy.max_delay.seconds) if policy.max_delay else seconds


def _chance(seed: str) -> float:
    """From -1 to 1. It differs between instances, and is the same when a step is taken again."""
    return int(derive_id(seed)[:8], 16) / 2**31 - 1
