"""Instants: seconds since the epoch inside Stepwell, RFC 3339 text outside it."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

# No zone is attached, so that `isoformat` prints no offset and the machine's zone plays no part.
_EPOCH = datetime.fromtimestamp(0, UTC).replace(tzinfo=None)
_PRECISIONS = {0: "seconds", 3: "milliseconds", 6: "microseconds"}

# `fromisoformat` alone takes any character for the T, and reads 10:30.5 as half a second past.
_SHAPE = re.compile(
    r"(?P<date>\d{4}-?(?:\d\d-?\d\d|W\d\d-?\d))"
    r"(?:[T ](?P<clock>\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?) ?(?P<offset>Z|[-+]\d\d(?::?[0-5]\d)?)?)?",
    re.ASCII,
)
_END_OF_DAY = re.compile(r"24[0:.,]*")
_LEAP_SECOND = re.compile(r"(\d\d:?\d\d:?)60(.*)")


def parse_time(text: str, zone: tzinfo = UTC) -> float:
    """An RFC 3339 or ISO 8601 time. With no offset it is in `zone`, and a bare date is its midnight."""
    match = _SHAPE.fullmatch(text.strip().upper())
    if match is None:
        raise _invalid(text, "")
    clock, carry_seconds = match["clock"] or "00", 0
    if _END_OF_DAY.fullmatch(clock):
        clock, carry_seconds = "00", 86_400
    elif leap := _LEAP_SECOND.fullmatch(clock):
        clock, carry_seconds = f"{leap[1]}59{leap[2]}", 1
    try:
        moment = datetime.fromisoformat(f"{match['date']}T{clock}{match['offset'] or ''}")
        moment = moment.replace(tzinfo=moment.tzinfo or zone)
        return (moment.astimezone(UTC) + timedelta(seconds=carry_seconds)).timestamp()
    except (ValueError, OverflowError):
        raise _invalid(text, ": the calendar or the clock has no such value") from None


def format_time(seconds: float, digits: int = 3) -> str:
    """RFC 3339 in UTC, cut to 0, 3 or 6 digits after the second."""
    return (_EPOCH + timedelta(0, seconds)).isoformat("T", _PRECISIONS[digits]) + "Z"


def _invalid(text: str, cause: str) -> ValueError:
    return ValueError(f'"{text[:60]}" is not a time{cause}. Write it like 2027-03-20T09:00:00Z.')
