"""The parent's side of one jq process."""

import contextlib
import importlib.util
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Literal

from stepwell import limits
from stepwell.sandbox import worker

Resource = Literal["time", "memory", "stack", "result"]

# jq aborts when an allocation fails, and recurses in C over nested values.
_EXHAUSTED_BY_SIGNAL: dict[int, Resource] = {
    signal.SIGPROF: "time",
    signal.SIGABRT: "memory",
    signal.SIGSEGV: "stack",
    signal.SIGBUS: "stack",
}
_EXHAUSTED_BY_REPLY: dict[bytes, Resource] = {worker.TOO_LARGE: "result", worker.NO_MEMORY: "memory"}


class _Usage(threading.local):
    seconds = 0.0


_delegated = _Usage()


def processor_seconds() -> float:
    """The time that this thread has used so far, with that of the programs which have run for it."""
    return time.thread_time() + _delegated.seconds


class Refused(Exception):
    """jq reported an error in the program, or in what it did with its input."""


class Stopped(Exception):
    """The program met a limit."""

    def __init__(self, exhausted: Resource) -> None:
        super().__init__(exhausted)
        self.exhausted = exhausted


class Lost(OSError):
    """The process ended for a reason that is not known to be the program's doing."""


class Process:
    """Serves one thread at a time."""

    def __init__(self) -> None:
        self.requests = 0
        bounds = map(str, (limits.JQ_MEMORY_BYTES, limits.JQ_RESULT_BYTES))
        self._child = subprocess.Popen(
            [sys.executable, "-I", "-S", worker.__file__, _library_folder(), *bounds],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={},
            cwd="/",
            # Or Ctrl-C at a terminal would end it before its parent has finished the step.
            start_new_session=True,
        )

    def run(self, program: str, text: str, seconds: float) -> bytes:
        """Raises Refused, after which the process can be used again, or Stopped or Lost."""
        self.requests += 1
        kind, body = self._exchange(_encode(program), _encode(text), seconds)
        if kind == worker.ERROR:
            raise Refused(body.decode())
        if kind in _EXHAUSTED_BY_REPLY:
            raise Stopped(_EXHAUSTED_BY_REPLY[kind])
        return body

    def close(self) -> None:
        self._child.kill()
        with contextlib.suppress(BrokenPipeError):
            self._child.__exit__(None, None, None)
        self._child.wait()

    def _exchange(self, program: bytes, text: bytes, seconds: float) -> tuple[bytes, bytes]:
        pipe = self._child.stdin
        assert pipe is not None
        # If the process has ended, what it left to be read says why.
        with contextlib.suppress(BrokenPipeError):
            pipe.write(worker.REQUEST.pack(seconds, len(program), len(text)) + program + text)
            pipe.flush()
        # A program that is stopped cannot say how much of its time it took.
        _delegated.seconds += seconds
        kind, used_seconds, length = worker.REPLY.unpack(self._read(worker.REPLY.size))
        _delegated.seconds += used_seconds - seconds
        return kind, self._read(length)

    def _read(self, length: int) -> bytes:
        assert self._child.stdout is not None
        data = self._child.stdout.read(length)
        if len(data) == length:
            return data
        status = self._child.wait()
        if -status in _EXHAUSTED_BY_SIGNAL:
            raise Stopped(_EXHAUSTED_BY_SIGNAL[-status])
        raise Lost(f"the process that runs jq ended with status {status}")


def _encode(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _library_folder() -> str:
    found = importlib.util.find_spec("jq")
    if found is None or found.origin is None:
        raise ModuleNotFoundError("the package jq is not installed")
    return str(Path(found.origin).parent)
