"""Running pure work that may evaluate jq, so that a slow program holds up nobody else.

Nearly all such work is over in less time than handing it to a thread would take, so it is tried on
the event loop, with little patience. What needs more is done again, which is safe since it is pure.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from stepwell.engine.clock import now, offload
from stepwell.expressions.jq.surroundings import Impatient, evaluating

_T = TypeVar("_T")

_LOOP_PATIENCE_SECONDS = 0.05
# Work on large data has a queue of its own, and does not wait for loops to use up the full limit.
_BRIEF_PATIENCE_SECONDS = 0.5

# Each thread keeps one jq process at work, so these bound jq's memory too.
_BRIEF = ThreadPoolExecutor(1, "jq-brief")
_LONG = ThreadPoolExecutor(2, "jq-long")


class Pacer:
    def __init__(self) -> None:
        self._rest_until = 0.0

    async def run(self, work: Callable[[float], _T]) -> _T:
        """What `work` gives when it is told the time. It may be begun three times, and in any thread."""
        clock = asyncio.get_running_loop().time
        while (rest_seconds := self._rest_until - clock()) > 0:  # noqa: ASYNC110 - nothing signals it
            await asyncio.sleep(rest_seconds)
        called_at, began = now(), clock()

        def attempt(patience_seconds: float | None) -> _T:
            start = clock()

            def patience() -> float | None:
                # Many evaluations that are each quick enough add up.
                is_spent = patience_seconds is not None and clock() > start + 2 * patience_seconds
                return 0 if is_spent else patience_seconds

            with evaluating(instant := called_at + (start - began), patience):
                return work(instant)

        with suppress(Impatient):
            return attempt(_LOOP_PATIENCE_SECONDS)
        # However many such tries are due, Leases and probes have the loop for as long as each had it.
        self._rest_until = clock() + (clock() - began)
        with suppress(Impatient):
            return await offload(lambda: attempt(_BRIEF_PATIENCE_SECONDS), _BRIEF)
        return await offload(lambda: attempt(None), _LONG)
