"""The engine's only source of the time, so that a virtual event loop can replace it."""

import asyncio
import selectors
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Executor
from typing import Any, TypeVar

_T = TypeVar("_T")


def now() -> float:
    """Seconds since the epoch."""
    loop = asyncio.get_running_loop()
    return loop.epoch + loop.time() if isinstance(loop, VirtualLoop) else time.time()


async def offload(work: Callable[[], _T], threads: Executor | None = None) -> _T:
    """Do slow work in a thread, so that the loop stays responsive. A virtual loop has no need to."""
    if isinstance(loop := asyncio.get_running_loop(), VirtualLoop):
        return work()
    return await loop.run_in_executor(threads, work)


class _JumpingSelector(selectors.SelectSelector):
    """Moves the clock on instead of waiting. No socket is ever ready."""

    elapsed_seconds = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("every task waits for something that no timer will bring")
        self.elapsed_seconds += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    """An event loop for work with no real I/O, on which a day's wait takes no time."""

    def __init__(self, epoch: float) -> None:
        self.epoch = epoch
        self._jumping = _JumpingSelector()
        super().__init__(self._jumping)
        # A float that counts years of seconds cannot hold the real clock's nanosecond.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._jumping.elapsed_seconds


def run_virtually(main: Coroutine[Any, Any, _T], epoch: float) -> _T:
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(epoch)) as runner:
        return runner.run(main)
