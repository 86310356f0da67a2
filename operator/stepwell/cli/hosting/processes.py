"""What every command that runs an event loop needs of its process."""

import asyncio
import gc
import resource
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

import typer

_T = TypeVar("_T")

_OPEN_FILES = 65_536
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def run_until_signalled(main: Coroutine[Any, Any, _T], *, stopping_is_normal: bool = True) -> _T:
    """SIGINT or SIGTERM cancels `main`, which cleans up as it unwinds. A second one ends the process."""
    _allow_many_connections()
    _collect_garbage_less_often()
    received: list[int] = []

    async def supervise() -> _T:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None

        def stop(number: int) -> None:
            received.append(number)
            loop.remove_signal_handler(number)
            task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop, number)
        return await main

    try:
        return asyncio.run(supervise())
    except asyncio.CancelledError:
        raise typer.Exit(0 if stopping_is_normal else 128 + received[0]) from None


def _allow_many_connections() -> None:
    """The usual soft limit, 1,024, is what one service that never answers can use up."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _collect_garbage_less_often() -> None:
    """A step makes thousands of objects and next to no cycles, so collecting often is wasted work."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
