"""Writing for people. Workflow data is text here: no character of it steers the terminal."""

import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple, TextIO, TypeAlias

_GAP = "  "


class Style(Enum):
    """By its SGR code."""

    PLAIN = ""
    STRONG = "1"
    FAINT = "2"
    BAD = "31"
    GOOD = "32"
    WAITING = "33"
    BUSY = "36"


class Span(NamedTuple):
    text: str
    style: Style = Style.PLAIN


Line: TypeAlias = Sequence[Span]


def harmless(text: str) -> str:
    """Control characters, line breaks and those that reorder text, as the escapes that spell them."""
    if text.isprintable():
        return text
    return "".join(each if _is_harmless(each) else each.encode("unicode_escape").decode() for each in text)


def _is_harmless(character: str) -> bool:
    # The two joiners are part of the spelling of Persian, and of many emoji.
    return character.isprintable() or character in "\u200c\u200d" or unicodedata.category(character) == "Zs"


def width(text: str) -> int:
    """In columns."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def line_width(line: Line) -> int:
    return sum(width(harmless(span.text)) for span in line)


def table(rows: Sequence[Sequence[Line]]) -> list[Line]:
    """Cells in columns. A column that has only its heading is left out."""
    columns = [column for column in zip(*rows, strict=True) if any(map(line_width, column[1:] or column))]
    widths = [max(map(line_width, column)) for column in columns]
    return [
        [
            span
            for cell, columns_wide in zip(row, widths, strict=True)
            for span in (*cell, Span(" " * (columns_wide - line_width(cell)) + _GAP))
        ]
        for row in zip(*columns, strict=True)
    ]


def cut(line: Line, columns: int) -> Line:
    """The line, ending in an ellipsis if it is wider than that."""
    if line_width(_trimmed(line)) <= columns:
        return line
    kept, room = [], columns - 1
    for span in line:
        text = harmless(span.text)[: 2 * columns]
        while text and width(text) > room:
            text = text[: min(len(text) - 1, 2 * room)]
        kept.append(Span(text, span.style))
        if text != harmless(span.text):
            break
        room -= width(text)
    return [*kept, Span("…")]


def is_interactive(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def render(line: Line, stream: TextIO) -> str:
    coloured = is_interactive(stream) and not os.environ.get("NO_COLOR")
    return "".join(
        f"\x1b[{style.value}m{harmless(text)}\x1b[0m" if coloured and style.value and text else harmless(text)
        for text, style in _trimmed(line)
    )


def show(lines: Iterable[Line], stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    write("".join(f"{render(line, stream)}\n" for line in lines), stream)


def say(text: str, style: Style = Style.PLAIN) -> None:
    """A message of one or more lines, on standard error."""
    show(([Span(line, style)] for line in text.split("\n")), sys.stderr)


def write(text: str, stream: TextIO) -> None:
    """What the stream's encoding lacks becomes a question mark, and not a crash."""
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "replace").decode(encoding))
    stream.flush()


def _trimmed(line: Line) -> Line:
    spans = list(line)
    while spans and not spans[-1].text.strip(" "):
        spans.pop()
    return spans
