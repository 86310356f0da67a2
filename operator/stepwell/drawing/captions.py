"""Users' words as one short line, and the room that it needs."""

import unicodedata

FONT_PIXELS = 13

_CHARACTERS = 48
_NARROW_PIXELS = 7.4


def caption(text: str) -> str:
    line = " ".join("".join(each if each.isprintable() else " " for each in text[: 4 * _CHARACTERS]).split())
    return line if len(line) <= _CHARACTERS else f"{line[: _CHARACTERS - 1]}\N{HORIZONTAL ELLIPSIS}"


def width_pixels(line: str) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""
    return sum(map(_character_pixels, line))


def _character_pixels(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF" or character in "MW@":
        return FONT_PIXELS
    return _NARROW_PIXELS * (1.3 if character.isupper() else 1)
