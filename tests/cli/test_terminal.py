"""What differs on a terminal, through a real pty."""

import fcntl
import os
import pty
import re
import select
import signal
import struct
import subprocess
import sys
import termios
from contextlib import contextmanager, suppress

import pytest

from stepwell.cli.terminal import Span, cut, harmless, line_width, render, table
from stepwell.cli.views.logs import new_lines
from stepwell.cli.views.words import brief_error, length

COLUMNS, ROWS = 50, 9
_SEQUENCE = re.compile(r"\x1b\[(\d*)([A-Za-z])|([^\x1b])")


class Terminal:
    def __init__(self, descriptor, process):
        self._descriptor, self.process, self._raw = descriptor, process, b""

    def read(self, until=None):
        """All that was written up to that text, or to the end."""
        with suppress(OSError):  # Linux reports the end as an error.
            while until is None or until.encode() not in self._raw:
                assert select.select([self._descriptor], [], [], 60)[0], self._raw
                if not (chunk := os.read(self._descriptor, 65536)):
                    break
                self._raw += chunk
        return self._raw.decode(errors="replace")


@contextmanager
def on_terminal(*arguments, **variables):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", ROWS, COLUMNS, 0, 0))
    env = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | {"TERM": "xterm"}
    command = [sys.executable, "-m", "stepwell", *arguments]
    with subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, env=env | variables
    ) as process:
        os.close(theirs)
        try:
            yield Terminal(ours, process)
        finally:
            process.kill()
            os.close(ours)


def what_remains(written):
    """The lines that a terminal is left with. It knows only the sequences that a picture may use."""
    lines, row, column = [""], 0, 0
    for count, command, character in _SEQUENCE.findall(written):
        assert command in ("", "m", "A", "K", "J")
        if command == "A":
            assert int(count) < ROWS
            row -= int(count)
        elif command in ("K", "J"):
            assert len(lines[row][:column]) < COLUMNS
            lines[row : row + 1 if command == "K" else None] = [lines[row][:column]]
        elif character == "\r":
            column = 0
        elif character == "\n":
            row += 1
            lines += [""] * (row == len(lines))
        elif character:
            lines[row], column = lines[row][:column] + character + lines[row][column + 1 :], column + 1
    return lines


def test_watch_redraws_within_the_window_and_leaves_one_whole_page(stepwell, served):
    start = ("start", "await", "--name", "live", "--input", '{"order": "live"}', "--watch", *served.flags)
    with on_terminal(*start) as terminal:
        terminal.read("\x1b[33mWaiting\x1b[0m")
        stepwell("send", "--type", "paid", "--source", "test", "-a", "order=live", *served.flags)
        written = terminal.read()
        assert terminal.process.wait() == 0

    remaining = what_remains(written)
    assert "more lines" in written
    assert [
        line.split()[:2] for line in remaining if line.startswith(("Started l", "Name:", "Phase:", "✔", "◷"))
    ] == [
        ["Started", "live"],
        ["Name:", "live"],
        ["Phase:", "Succeeded"],
        ["✔", "Pay"],
    ]


def test_interrupt_ends_the_watch_and_not_the_instance(stepwell, served):
    with on_terminal(
        "start", "await", "--name", "left", "--input", '{"order": 1}', "-w", *served.flags
    ) as terminal:
        terminal.read("Waiting")
        terminal.process.send_signal(signal.SIGINT)
        assert "Traceback" not in terminal.read()
        assert terminal.process.wait() == 130

    assert stepwell("get", "left", "-o", "json", *served.flags).json["status"]["phase"] == "Waiting"


@pytest.mark.parametrize(
    ("variables", "sequences"), [({}, "mKJA"), ({"NO_COLOR": "1"}, "KJA"), ({"TERM": "dumb"}, "")]
)
def test_only_our_own_sequences_reach_a_terminal_that_wants_them(served, variables, sequences):
    data = '{"failures": 9}'
    with on_terminal("start", "brittle", "--input", data, "--watch", *served.flags, **variables) as terminal:
        written = terminal.read()

    assert {command for _, command, _ in _SEQUENCE.findall(written) if command} == set(sequences)
    assert re.sub(r"\x1b\[\d*[mKA]|\x1b\[J|\r|\n", "", written).isprintable()
    assert r"\x1b[2J\x1b]0;title" in written


def test_reader_that_hangs_up_causes_no_traceback(served):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "stepwell", "start", "greet", *served.flags]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)

    assert done.stderr == b""


def test_text_in_any_script_is_left_alone():
    text = "注文\u3000می\u200cشد 👩\u200d💻"

    assert harmless(text) == text
    assert harmless("a\r\nb\ud800") == r"a\r\nb\ud800"


def test_columns_line_up_and_lines_are_cut_by_their_width_on_screen():
    rows = [
        [[Span(text)] for text in row]
        for row in (("A", "UNUSED", "B"), ("注文", "", "x"), ("e\u0301", "", "y"))
    ]

    assert [render(line, sys.stdout) for line in table(rows)] == ["A     B", "注文  x", "e\u0301     y"]
    assert [line_width(cut([Span("ab"), Span("注" * 9)], columns)) for columns in (6, 7, 20)] == [5, 7, 20]


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(-1, "0ms"), (0.9999, "1.0s"), (9.99, "10s"), (59.6, "1m"), (3601, "1h"), (90_061, "1d1h")],
)
def test_length_of_time_has_two_units_at_most(seconds, text):
    assert length(seconds) == text


@pytest.mark.parametrize(
    ("earlier", "later", "fresh"),
    [
        ("aa bb cc", "b cc dd", "dd"),
        ("aa bb", "aa bb", ""),
        ("aa bb", "xx yy", "xx yy"),
        ("aa", "", ""),
        ("", "aa", "aa"),
    ],
)
def test_window_that_slides_along_a_log_repeats_no_line(earlier, later, fresh):
    assert new_lines(earlier.split(), later.split()) == fresh.split()


def test_commands_that_need_no_server_load_no_client():
    program = "import sys, stepwell.cli.main; print(*sys.modules)"

    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout

    assert {"typer", "aiohttp", "asyncio", "pydantic", "ruamel"} & set(loaded.split()) == {"typer"}


@pytest.mark.parametrize(
    ("name", "shown"),
    [("https://serverlessworkflow.io/spec/1.0.0/errors/runtime", "runtime"), ("I/O", "I/O")],
)
def test_error_in_a_table_keeps_only_the_end_of_a_url(name, shown):
    assert brief_error({"name": name, "message": "a/b"}) == f"{shown}: a/b"


def test_help_cuts_no_commands_summary_short(stepwell):
    commands = stepwell("--help").out.partition("Commands:\n")[2].splitlines()

    assert len(commands) > 20
    assert [each for each in commands if each.endswith("...")] == []
