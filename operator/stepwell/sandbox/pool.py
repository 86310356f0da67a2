"""Keeps jq processes for reuse: starting one costs as much as hundreds of evaluations."""

import atexit
import os
import time
from collections import deque

from stepwell.sandbox.processes import Lost, Process, Refused, Stopped

_KEPT_PROCESSES = 4
# Swelling takes time, and a process that has swollen does not give the memory back.
_RETIRING_SECONDS = 0.5

# A deque's ends are atomic. The latest to be used is the next, since it has the most programs compiled.
_idle: deque[Process] = deque()


def run_jq(program: str, text: str, seconds: float) -> bytes:
    """The results of a program, each of which must be a string of JSON, as one JSON array.

    With no `text` as its input, the program is only compiled. Raises Refused or Stopped.
    """
    process = _take()
    try:
        return _run_in(process, program, text, seconds)
    except Stopped as stop:
        # The memory may have been taken by the constants of programs that ran there earlier.
        if stop.exhausted != "memory" or process.requests == 1:
            raise
    except Lost:
        # Someone may have killed it while it was idle.
        pass
    return _run_in(Process(), program, text, seconds)


@atexit.register
def close_idle() -> None:
    while _idle:
        _idle.pop().close()


def _take() -> Process:
    try:
        return _idle.pop()
    except IndexError:
        return Process()


def _run_in(process: Process, program: str, text: str, seconds: float) -> bytes:
    began = time.monotonic()
    try:
        results = process.run(program, text, seconds)
    except Refused:
        _keep(process, began)
        raise
    except BaseException:
        process.close()
        raise
    _keep(process, began)
    return results


def _keep(process: Process, began: float) -> None:
    if len(_idle) < _KEPT_PROCESSES and time.monotonic() < began + _RETIRING_SECONDS:
        _idle.append(process)
    else:
        process.close()


# Two parents of one process would read each other's replies.
os.register_at_fork(after_in_child=_idle.clear)
