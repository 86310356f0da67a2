"""ISO 8601 durations, such as PT30S and P1Y2M10DT2H30M."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache

_DAY_SECONDS = 86_400
_YEAR_SECONDS = 365 * _DAY_SECONDS
_MONTH_SECONDS = 30 * _DAY_SECONDS
_LONGEST_YEARS = 1000
_FIRST_INSTANT = datetime(1, 1, 1, tzinfo=UTC).timestamp()
_LAST_INSTANT = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC).timestamp()

_NUMBER = r"([0-9]{1,30}(?:[.,][0-9]{1,30})?)"
# Days after the T are a slip, but the KPI extension's own schema makes it, and it can mean one thing only.
_DURATION = re.compile(
    rf"P(?=.)(?:{_NUMBER}Y)?(?:{_NUMBER}M)?(?:{_NUMBER}W)?(?:{_NUMBER}D)?"
    rf"(?:T(?=.)(?:{_NUMBER}D)?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?"
)
_FIXED_UNIT_SECONDS = (7 * _DAY_SECONDS, _DAY_SECONDS, _DAY_SECONDS, 3600, 60, 1)
_REPEATS = re.compile(r"R([0-9]{1,9}|-1)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Duration:
    """Whole months, whose length depends on the calendar, and then a fixed time."""

    text: str
    months: int
    fixed_seconds: float

    @property
    def seconds(self) -> float:
        """The nominal length: a year is 365 days, and a month is 30."""
        years, months = divmod(self.months, 12)
        return years * _YEAR_SECONDS + months * _MONTH_SECONDS + self.fixed_seconds

    def after(self, start: float) -> float:
        """The instant this long after `start`, in UTC. A month after 31 January is February's last day."""
        return min(_add_months(start, self.months) + self.fixed_seconds, _LAST_INSTANT)

    def before(self, end: float) -> float:
        """The instant this long before `end`, in UTC."""
        return _add_months(max(end - self.fixed_seconds, _FIRST_INSTANT), -self.months)


@lru_cache(maxsize=1024)
def parse_duration(text: str) -> Duration:
    """Raises ValueError, also for a negative duration and for one of more than 1000 years."""
    spelling = text.strip().upper()
    match = _DURATION.fullmatch(spelling.removeprefix("-"))
    if match is None:
        raise ValueError(f'"{text[:60]}" is not an ISO 8601 duration. Write it like PT30S, PT15M or P2DT3H.')
    if "-" in spelling:
        raise ValueError(f'the duration "{text[:60]}" is negative. Write it like PT30S.')
    years, months, *fixed = (Decimal(each.replace(",", ".")) for each in match.groups("0"))
    whole_months, part_month = divmod(min(years * 12 + months, Decimal(_LONGEST_YEARS * 13)), 1)
    fixed_seconds = sum(count * unit for count, unit in zip(fixed, _FIXED_UNIT_SECONDS, strict=True))
    duration = Duration(text.strip(), int(whole_months), float(fixed_seconds + part_month * _MONTH_SECONDS))
    if duration.seconds > _LONGEST_YEARS * _YEAR_SECONDS:
        raise ValueError(f'the duration "{text[:60]}" is more than the longest allowed, P{_LONGEST_YEARS}Y.')
    return duration


def parse_repeating(text: str) -> tuple[int | None, Duration]:
    """`R4/PT1M` as its count and its duration. `R/PT1M` and a bare duration have no count."""
    repeats, slash, duration = text.strip().partition("/")
    if not slash:
        return None, parse_duration(text)
    match = _REPEATS.fullmatch(repeats.strip())
    if match is None or "/" in duration:
        raise ValueError(f'"{text[:60]}" is not a repeating duration. Write it like R4/PT1M or R/PT1M.')
    return None if match[1] in (None, "-1") else int(match[1]), parse_duration(duration)


def format_duration(seconds: float) -> str:
    """An ISO 8601 duration in days and less, to the microsecond. A negative one starts with a minus."""
    microseconds = round(seconds * 1_000_000)
    minutes, rest = divmod(abs(microseconds), 60_000_000)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    counts = ((hours, "H"), (minutes, "M"), (Decimal(rest) / 1_000_000, "S"))
    clock = "".join(f"{count}{unit}" for count, unit in counts if count)
    text = (f"{days}D" if days else "") + (f"T{clock}" if clock else "")
    return f"{'-' if microseconds < 0 else ''}P{text or 'T0S'}"


def largest_units(seconds: float) -> list[tuple[int, str]]:
    """Whole seconds in their largest unit and the next, such as `[(3, "min"), (20, "s")]`. No count is 0."""
    counts: list[tuple[int, str]] = []
    left = round(seconds)
    for unit, size in (("d", 86_400), ("h", 3_600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or counts:
            counts.append((count, unit))
    return [(count, unit) for count, unit in counts[:2] if count]


def _add_months(instant: float, months: int) -> float:
    if not months:
        return instant
    moment = datetime.fromtimestamp(instant, UTC)
    year, month_index = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    if not 1 <= year <= 9999:
        return _FIRST_INSTANT if months < 0 else _LAST_INSTANT
    day = min(moment.day, monthrange(year, month_index + 1)[1])
    return moment.replace(year=year, month=month_index + 1, day=day).timestamp()
