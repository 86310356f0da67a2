"""Which tick of a schedule is due, and what became of the others. It decides and does not act."""

from dataclasses import dataclass

from stepwell.engine.instances.views import without_nulls
from stepwell.expressions.recurrences import Schedule
from stepwell.expressions.times import format_time
from stepwell.values import JsonObject

# After a long outage a frequent schedule has missed more ticks than are worth counting.
_TICKS_COUNTED = 1_000


@dataclass(slots=True)
class TickRecord:
    """What a Workflow remembers of its schedule."""

    next: float | None = None
    """The earliest tick that has been neither started nor skipped."""
    last: float | None = None
    skipped: int = 0
    last_skip: str | None = None

    def due(self, ticks: Schedule, now: float, deadline_seconds: int | None) -> float | None:
        """The tick to start now. Any earlier one that was missed is skipped for it."""
        if self.next is None or self.next > now:
            return None
        latest = ticks.latest_until(now)
        if latest is None or latest < self.next:
            self.next = ticks.next_after(now)
            return None
        if self.next < latest:
            self._skip(ticks, self.next, latest - 1, "a later tick fell due first")
        if deadline_seconds is not None and now - latest > deadline_seconds:
            self._skip(ticks, latest, latest, f"it could not start within {deadline_seconds} seconds")
            return None
        return latest

    def started(self, ticks: Schedule, tick: float) -> None:
        self.last, self.next = tick, ticks.next_after(tick)

    def view(self) -> JsonObject:
        return without_nulls(
            {
                "lastTick": self.last and format_time(self.last, 0),
                "nextTick": self.next and format_time(self.next, 0),
                "skippedTicks": self.skipped or None,
                "lastSkip": self.last_skip,
            }
        )

    def _skip(self, ticks: Schedule, first: float, last: float, cause: str) -> None:
        count, tick = 1, ticks.next_after(first)
        while tick is not None and tick <= last and count < _TICKS_COUNTED:
            count, tick = count + 1, ticks.next_after(tick)
        amount = f"{count} or more" if count == _TICKS_COUNTED else str(count)
        self.skipped += count
        self.last_skip = f"{amount} from {format_time(first, 0)}: {cause}"
        self.next = ticks.next_after(last)
