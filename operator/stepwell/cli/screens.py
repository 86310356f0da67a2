"""A picture on a terminal that is redrawn in place. It leaves the scrollback and the cursor as they were."""

import os
from collections.abc import Sequence
from typing import Self, TextIO

from stepwell.cli.terminal import Line, Span, Style, cut, render, write

_HEAD_LINES = 4
_USUAL_SIZE = (80, 24)
_ERASE_TO_END_OF_LINE = "\x1b[K"
_ERASE_BELOW = "\x1b[J"


class Screen:
    """The picture is erased when the block ends, unless an error or an interrupt ends it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._drawn: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.draw([])

    def draw(self, lines: Sequence[Line]) -> None:
        # The cursor cannot go back over a line that has wrapped, or has scrolled out of the window.
        size = os.get_terminal_size(self._stream.fileno())
        columns, rows = size if all(size) else _USUAL_SIZE
        drawn = [render(cut(line, columns - 1), self._stream) for line in _fitted(lines, rows - 1)]
        if drawn != self._drawn:
            back = f"\r\x1b[{len(self._drawn)}A" if self._drawn else ""
            body = "".join(f"{line}{_ERASE_TO_END_OF_LINE}\n" for line in drawn)
            write(back + body + _ERASE_BELOW, self._stream)
            self._drawn = drawn


def _fitted(lines: Sequence[Line], rows: int) -> Sequence[Line]:
    """The head says which instance it is, and the tail what happens now."""
    if len(lines) <= rows or rows <= _HEAD_LINES + 1:
        return lines[: max(rows, 1)]
    tail = lines[len(lines) - (rows - _HEAD_LINES - 1) :]
    gap = Span(f"… {len(lines) - _HEAD_LINES - len(tail):,} more lines", Style.FAINT)
    return [*lines[:_HEAD_LINES], [gap], *tail]
