"""Keeps jq processes for reuse: starting one costs as much as hundreds of evaluations."""

import atexit
import os
from collections import deque

from stepwell.sandbox.processes import Lost, Process, Refused

_KEPT_PROCESSES = 4

# A deque's ends are atomic. The latest to be used is the next, since it has the most programs compiled.
_idle: deque[Process] = deque()


def run_jq(program: str, text: str, seconds: float) -> bytes:
    """The results of a program, each of which must be a string of JSON, as one JSON array.

    With no `text` as its input, the program is only compiled. Raises Refused or Stopped.
    """
    try:
        return _run_in(_take(), program, text, seconds)
    except Lost:
        # Someone may have killed an idle process, and jq has no effects to repeat.
        return _run_in(Process(), program, text, seconds)


def _take() -> Process:
    try:
        return _idle.pop()
    except IndexError:
        return Process()


def _run_in(process: Process, program: str, text: str, seconds: float) -> bytes:
    try:
        results = process.run(program, text, seconds)
    except Refused:
        _keep(process)
        raise
    except BaseException:
        process.close()
        raise
    _keep(process)
    return results


def _keep(process: Process) -> None:
    if len(_idle) < _KEPT_PROCESSES:
        _idle.append(process)
    else:
        process.close()


@atexit.register
def close_idle() -> None:
    while _idle:
        _idle.pop().close()


# Two parents of one process would read each other's replies.
os.register_at_fork(after_in_child=_idle.clear)
