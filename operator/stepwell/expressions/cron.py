"""Cron schedules: the instants at which a zone's clocks show what an expression asks for.

When clocks change, a schedule with fixed hours still fires once: just after the gap if its time
was skipped, and the first time if its time comes twice. A schedule whose hour is a wildcard
ticks in real time, so it has no ticks in a gap and ticks through both passes of a repeated hour.
"""

import difflib
import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from stepwell.expressions.cron_fields import YEARS, Pattern, parse_pattern

_FORWARD, _BACKWARD = 1, -1
_FIRST_INSTANT = int(datetime(YEARS[0] - 1, 12, 30, tzinfo=UTC).timestamp())
_LAST_INSTANT = int(datetime(YEARS[-1] + 1, 1, 2, tzinfo=UTC).timestamp())


@dataclass(frozen=True, slots=True)
class Cron:
    """An expression in a time zone. Ticks fall on whole seconds."""

    text: str
    zone: tzinfo
    pattern: Pattern

    def next_after(self, instant: float) -> float | None:
        """The first tick later than `instant`, if any is left."""
        return min(self._candidates(math.floor(instant) + 1, _FORWARD), default=None)

    def latest_until(self, instant: float) -> float | None:
        """The last tick at or before `instant`, if there was one."""
        return max(self._candidates(math.floor(instant), _BACKWARD), default=None)

    def _candidates(self, bound: int, direction: int) -> Iterator[float]:
        """The nearest tick from `bound` on, for each pass of a repeated hour that counts.

        Clock readings are out of order across the two passes, but in order within each.
        """
        bound = min(max(bound, _FIRST_INSTANT), _LAST_INSTANT)
        # Near a change of clocks, readings from either side of it can still lie ahead.
        near = [datetime.fromtimestamp(each, self.zone) for each in (bound - 1, bound)]
        offsets = [_offset_seconds(moment.replace(fold=fold)) for moment in near for fold in (0, 1)]
        first = datetime.fromtimestamp(bound + (min if direction == _FORWARD else max)(offsets), UTC)
        for fold in (0, 1) if self.pattern.any_hour else (0,):
            for reading in self.pattern.readings(first, backward=direction == _BACKWARD):
                tick = self._instant_of(reading.replace(tzinfo=self.zone, fold=fold))
                if tick is not None and (tick - bound) * direction >= 0:
                    yield float(tick)
                    break

    def _instant_of(self, local: datetime) -> int | None:
        # Only for a time that was skipped does the offset after the change give the earlier instant.
        early, late = (int(local.replace(fold=fold).timestamp()) for fold in (1, 0))
        if early >= late:
            return int(local.timestamp())
        if self.pattern.any_hour:
            return None
        return early + bisect_left(range(early, late), self._offset_at(late), key=self._offset_at)

    def _offset_at(self, instant: int) -> int:
        return _offset_seconds(datetime.fromtimestamp(instant, self.zone))


def parse_cron(text: str, timezone: str | None = None) -> Cron:
    """Five fields, a macro such as `@daily`, or Quartz's six or seven. Raises ValueError."""
    return Cron(text, UTC if timezone is None else find_zone(timezone), parse_pattern(text))


def _offset_seconds(moment: datetime) -> int:
    offset = moment.utcoffset()
    return int(offset.total_seconds()) if offset else 0


def find_zone(name: str) -> tzinfo:
    name = name.strip()
    # "localtime" is a file on some machines, and would make replicas disagree.
    if name != "localtime":
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            pass
    names = available_timezones() - {"localtime"}
    for known in names:
        if known.casefold() == name.casefold():
            return ZoneInfo(known)
    city = name.rpartition("/")[2].replace(" ", "_").casefold()
    same_city = [known for known in names if known.rpartition("/")[2].casefold() == city]
    nearest = sorted(same_city) or difflib.get_close_matches(name[:60], names, n=1)
    hint = f'Did you mean "{nearest[0]}"?' if nearest else 'Use a name such as "Europe/Berlin" or "UTC".'
    raise ValueError(f'unknown time zone "{name[:60]}". {hint}')
