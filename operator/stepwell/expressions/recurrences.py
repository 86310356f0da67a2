"""Schedules other than a bare cron expression: ticks a duration apart, and a schedule with an end."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Protocol

from stepwell.expressions.cron import find_zone
from stepwell.expressions.durations import Duration, parse_duration
from stepwell.expressions.times import parse_time

# So many seconds span the years 1 to 9999, so no tick has a larger number.
_NUMBERS = range(-(2**39), 2**39)
_MOMENT_SECONDS = 0.001


class Schedule(Protocol):
    """Ticks fall on whole seconds."""

    def next_after(self, instant: float) -> float | None:
        """The first tick later than `instant`, if any is left."""

    def latest_until(self, instant: float) -> float | None:
        """The last tick at or before `instant`, if there was one."""


@dataclass(frozen=True, slots=True)
class Recurrence:
    """A tick at `anchor`, and at each multiple of `duration` before and after it. Raises ValueError."""

    duration: Duration
    anchor: float = 0.0

    def __post_init__(self) -> None:
        if self.duration.seconds < 1 or self.duration.fixed_seconds % 1:
            raise ValueError(f"ticks must be a whole number of seconds apart, not {self.duration.text}")

    def next_after(self, instant: float) -> float | None:
        return self._tick(self._first_number_after(instant))

    def latest_until(self, instant: float) -> float | None:
        return self._tick(self._first_number_after(instant) - 1)

    def _first_number_after(self, instant: float) -> int:
        return _NUMBERS[bisect_right(_NUMBERS, instant, hi=len(_NUMBERS) - 1, key=self._tick)]

    def _tick(self, number: int) -> float:
        # Counted from the anchor, or a monthly tick on the 31st would stay on the 28th after February.
        months = replace(self.duration, months=self.duration.months * number, fixed_seconds=0)
        return months.after(math.floor(self.anchor)) + self.duration.fixed_seconds * number


@dataclass(frozen=True, slots=True)
class Bounded:
    """The ticks of a schedule from `opens` on, and before `closes`."""

    schedule: Schedule
    opens: float = -math.inf
    closes: float = math.inf

    def next_after(self, instant: float) -> float | None:
        tick = self.schedule.next_after(max(instant, self.opens - _MOMENT_SECONDS))
        return tick if tick is not None and tick < self.closes else None

    def latest_until(self, instant: float) -> float | None:
        tick = self.schedule.latest_until(min(instant, self.closes - _MOMENT_SECONDS))
        return tick if tick is not None and tick >= self.opens else None


def parse_recurrence(text: str, timezone: str | None = None) -> Schedule:
    """R/DURATION, R/START/DURATION or R/DURATION/END. A time with no offset is in the zone.

    Raises ValueError.
    """
    repeats, *parts = text.strip().upper().split("/")
    match [parse_duration(part) if "P" in part else parse_local_time(part, timezone) for part in parts]:
        case [Duration() as duration] if repeats == "R":
            return Recurrence(duration)
        case [float(start), Duration() as duration] if repeats == "R":
            return Bounded(Recurrence(duration, start), opens=math.floor(start))
        case [Duration() as duration, float(end)] if repeats == "R":
            return Bounded(Recurrence(duration, end), closes=math.floor(end))
    raise ValueError(
        f'"{text[:80]}" is not a recurring interval. Write R/DURATION, R/START/DURATION or R/DURATION/END, '
        "like R/PT2H."
    )


def parse_local_time(text: str, timezone: str | None) -> float:
    """Raises ValueError."""
    return parse_time(text) if timezone is None else parse_time(text, find_zone(timezone))
