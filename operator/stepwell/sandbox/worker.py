"""The child process: serves requests until its standard input closes, as it does when the parent dies.

It is run as a script and imports nothing of Stepwell's, so that it starts in a few milliseconds.
The operating system enforces its limits, since nothing in Python can interrupt jq.
"""

import os
import resource
import signal
import struct
import sys
import time
from collections.abc import Iterable
from functools import lru_cache
from io import BufferedIOBase

REQUEST = struct.Struct("!dII")
"""Seconds of processor time, and the lengths of the program and the input that follow."""

REPLY = struct.Struct("!cdI")
"""One of the kinds below, the seconds of processor time used, and the length of the text that follows."""

RESULTS, ERROR, TOO_LARGE, NO_MEMORY = b"R", b"E", b"L", b"M"

_CACHED_PROGRAMS = 1024
_ERROR_CHARACTERS = 4096
_SURROGATES = dict.fromkeys(range(0xD800, 0xE000), 0xFFFD)


def serve(requests: BufferedIOBase, replies: BufferedIOBase, memory_bytes: int, result_bytes: int) -> None:
    import jq

    compile_program = lru_cache(_CACHED_PROGRAMS)(jq.compile)
    _confine(memory_bytes)
    while len(header := requests.read(REQUEST.size)) == REQUEST.size:
        seconds, program_bytes, input_bytes = REQUEST.unpack(header)
        began = time.process_time()
        try:
            program, text = _decode(requests.read(program_bytes)), _decode(requests.read(input_bytes))
            # The signal ends the process. It counts processor time, so a busy machine fails nobody.
            signal.setitimer(signal.ITIMER_PROF, seconds)
            if text:
                kind, body = _gather(compile_program(program).input_text(text), result_bytes)
            else:
                jq.compile(program)
                kind, body = RESULTS, b"[]"
        except ValueError as error:
            kind, body = ERROR, _clip(str(error)).encode(errors="replace")
        except MemoryError:
            kind, body = NO_MEMORY, b""
        signal.setitimer(signal.ITIMER_PROF, 0)
        replies.write(REPLY.pack(kind, time.process_time() - began, len(body)))
        replies.write(body)
        replies.flush()


def _confine(memory_bytes: int) -> None:
    os.environ.clear()
    # Both are inherited, and either would let a loop run for ever.
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
    # With no descriptors to be had, no file or socket can be opened.
    for kind in (resource.RLIMIT_NOFILE, resource.RLIMIT_CORE, resource.RLIMIT_NPROC):
        resource.setrlimit(kind, (0, 0))
    try:
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    except ValueError:
        # A lower limit is in force already, or this is macOS, which has none.
        return


def _decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        # jq holds text as UTF-8, which has no place for half a surrogate pair.
        return data.decode(errors="surrogatepass").translate(_SURROGATES)


def _clip(text: str) -> str:
    return text if len(text) <= _ERROR_CHARACTERS else f"{text[:_ERROR_CHARACTERS]}..."


def _gather(results: Iterable[str], result_bytes: int) -> tuple[bytes, bytes]:
    gathered = bytearray()
    for result in results:
        gathered += b"," + result.encode()
        if len(gathered) > result_bytes + 1:
            return TOO_LARGE, b""
    return RESULTS, b"[" + gathered[1:] + b"]"


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    with open(0, "rb") as _requests, open(1, "wb") as _replies:
        serve(_requests, _replies, int(sys.argv[2]), int(sys.argv[3]))
