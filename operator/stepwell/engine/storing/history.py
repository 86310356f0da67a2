"""The few latest steps that status shows, kept in the checkpoint as rows. `records` has the full account."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from stepwell.engine.conditions import clip
from stepwell.expressions.times import format_time
from stepwell.kernel import Ended, Failure, Label, Traces
from stepwell.values import Json, JsonObject

HISTORY_ENTRIES = 10
LINE_LENGTH = 300


def step_name(path: Iterable[Label]) -> str:
    return clip("/".join(label.name for label in path), LINE_LENGTH)


@dataclass(frozen=True, slots=True)
class History:
    rows: list[list[Json]] = field(default_factory=list)
    """Step, phase, start and end in milliseconds, and for a failure the error."""
    dropped: int = 0

    def after(self, traces: Traces) -> "History":
        if not (ended := [trace for trace in traces if isinstance(trace, Ended)]):
            return self
        rows = [*self.rows, *map(_row, ended[-HISTORY_ENTRIES:])][-HISTORY_ENTRIES:]
        return History(rows, self.dropped + len(self.rows) + len(ended) - len(rows))

    def view(self) -> JsonObject:
        return {
            "history": [_entry(*row) for row in self.rows] or None,
            "historyDropped": self.dropped or None,
        }


def phase_of_ending(ended: Ended) -> str:
    if ended.outcome is None:
        return "Cancelled"
    return "Failed" if isinstance(ended.outcome, Failure) else "Succeeded"


def _row(ended: Ended) -> list[Json]:
    name, times = step_name(ended.path), (int(ended.started_at * 1000), int(ended.at * 1000))
    if isinstance(ended.outcome, Failure):
        return [name, "Failed", *times, clip(f"{ended.outcome.name}: {ended.outcome.message}", LINE_LENGTH)]
    return [name, phase_of_ending(ended), *times]


def _entry(step: str, phase: str, started_ms: int, finished_ms: int, error: str | None = None) -> JsonObject:
    entry = {
        "step": step,
        "phase": phase,
        "startedAt": format_time(started_ms / 1000),
        "finishedAt": format_time(finished_ms / 1000),
    }
    return entry if error is None else entry | {"error": error}
