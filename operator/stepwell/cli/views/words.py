"""Phases, times and data in a few characters."""

import re
from datetime import UTC, datetime

from stepwell.cli.terminal import Span, Style
from stepwell.engine.conditions import clip
from stepwell.expressions.durations import largest_units
from stepwell.expressions.times import parse_time
from stepwell.values import JsonObject

MESSAGE_CHARACTERS = 160

_URL_HEAD = re.compile(r"^https?://.*/(?=[^/])")
_LOOKS = {
    "Pending": ("○", Style.FAINT),
    "Running": ("●", Style.BUSY),
    "Waiting": ("◷", Style.WAITING),
    "Suspended": ("‖", Style.WAITING),
    "Succeeded": ("✔", Style.GOOD),
    "Failed": ("✖", Style.BAD),
    "Cancelled": ("⊘", Style.FAINT),
}


def mark(phase: str) -> Span:
    return Span(*_LOOKS.get(phase, ("?", Style.PLAIN)))


def phase_word(phase: str) -> Span:
    return Span(phase, mark(phase).style)


def headings(*titles: str) -> list[list[Span]]:
    return [[Span(title, Style.STRONG)] for title in titles]


def length(seconds: float) -> str:
    """Such as `12ms`, `4.2s` or `3m20s`."""
    if seconds < 0.9995:
        return f"{max(seconds, 0) * 1000:.0f}ms"
    if seconds < 9.95:
        return f"{seconds:.1f}s"
    return "".join(f"{count}{unit[0]}" for count, unit in largest_units(seconds))


def age(time: str, now: float) -> str:
    units = largest_units(int(max(now - parse_time(time), 0)))
    return next((f"{count}{unit[0]}" for count, unit in units), "0s")


def duration(timed: JsonObject, now: float) -> str:
    """Of a step or an instance. So far, if it has not ended."""
    if "startedAt" not in timed:
        return ""
    end = parse_time(timed["finishedAt"]) if "finishedAt" in timed else now
    return length(end - parse_time(timed["startedAt"]))


def local_time(time: str, now: float | None = None) -> str:
    """Without the date if that is the date of `now`."""
    moment = _local(parse_time(time))
    is_today = now is not None and moment.date() == _local(now).date()
    return moment.strftime("%H:%M:%S" if is_today else "%Y-%m-%d %H:%M:%S")


def brief_error(error: JsonObject) -> str:
    """A name that is a URL would leave a table's cell no room for the message, so it keeps only its end."""
    return f"{_URL_HEAD.sub('', error['name'])}: {error['message']}"


def one_line(text: str, characters: int = MESSAGE_CHARACTERS) -> str:
    return clip(" ".join(text.split("\n")), characters)


def _local(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).astimezone()
