"""Keeping a run's concealed values, such as passwords, out of all that is shown of it."""

import re
from collections.abc import Callable
from dataclasses import replace

from stepwell.engine.redaction import REDACTED, Redactor
from stepwell.engine.storing.checkpoints import Checkpoint
from stepwell.kernel import Ended, EventFilter, Failure, Outcome, Remark, Retrying, Trace, Traces
from stepwell.values import Json, as_text

# Fewer characters of a value than this give little away, and turn up by chance.
_TELLING_CHARACTERS = 3

_ELLIPSIS = re.compile(r"(\.{3,}|\N{HORIZONTAL ELLIPSIS})")


def conceal(checkpoint: Checkpoint, traces: Traces) -> tuple[Checkpoint, Traces]:
    """Status, history, logs and spans are all made from the outcome and the traces, so this covers them."""
    if not checkpoint.concealed or checkpoint.run is None:
        return checkpoint, traces
    hider, run = Hider(checkpoint.concealed), checkpoint.run
    if run.outcome is not None and (outcome := hider.outcome(run.outcome)) != run.outcome:
        checkpoint = replace(checkpoint, run=replace(run, outcome=outcome))
    return checkpoint, [hider.trace(each) for each in traces]


class Hider:
    """It changes only strings. A visitor chooses these values, and could otherwise rename any member of an
    output, blank a number, or turn one of the workflow's own errors into another."""

    def __init__(self, values: list[str]) -> None:
        # jq quotes the start of a value as JSON when it complains of it.
        self._values = sorted({form for value in values for form in (value, as_text([value])[2:-2])})
        self._redactor = Redactor()
        self._redactor.add(*values)

    def outcome(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Failure):
            return self._failure(outcome)
        return replace(outcome, value=self.value(outcome.value))

    def value(self, value: Json) -> Json:
        return _map_strings(value, self.text)

    def text(self, text: str) -> str:
        """It hides the beginning of a value too, where an ellipsis stands for the rest."""
        return self._before_ellipses(self._redactor.text(text))

    def filter(self, wanted: EventFilter) -> EventFilter:
        """Events are kept for the filters that a status shows, so this one is widened and not falsified."""
        hidden = [name for name, value in wanted["equal"].items() if self.text(value) != value]
        equal = {name: value for name, value in wanted["equal"].items() if name not in hidden}
        return {**wanted, "equal": equal, "present": [*wanted["present"], *hidden]}

    def trace(self, trace: Trace) -> Trace:
        match trace:
            case Ended(outcome=Failure() as failure):
                return replace(trace, outcome=self._failure(failure))
            case Retrying(failure=Failure() as failure):
                return replace(trace, failure=self._failure(failure))
            case Remark():
                return replace(trace, text=self._maybe_cut(trace.text))
        return trace

    def _failure(self, failure: Failure) -> Failure:
        named_by_a_function = not failure.details.keys().isdisjoint(("status", "exitCode"))
        name = self._redactor.text(failure.name) if named_by_a_function else failure.name
        return Failure(name, self._maybe_cut(failure.message), _map_strings(failure.details, self._maybe_cut))

    def _maybe_cut(self, text: str) -> str:
        """For text that may have been cut off in the middle of a value."""
        return self._before_ellipses(self._without_beginning(self._redactor.text(text)))

    def _before_ellipses(self, text: str) -> str:
        pieces = _ELLIPSIS.split(text)
        pieces[:-1:2] = map(self._without_beginning, pieces[:-1:2])
        return "".join(pieces)

    def _without_beginning(self, text: str) -> str:
        kept = text.rstrip(".\N{HORIZONTAL ELLIPSIS} ")
        for value in self._values:
            start = max(0, len(kept) - len(value)) - 1
            while (start := kept.find(value[:_TELLING_CHARACTERS], start + 1)) >= 0:
                if len(value) > _TELLING_CHARACTERS and value.startswith(kept[start:]):
                    return kept[:start] + REDACTED
        return text


def _map_strings(value: Json, change: Callable[[str], str]) -> Json:
    if isinstance(value, dict):
        return {name: _map_strings(member, change) for name, member in value.items()}
    if isinstance(value, list):
        return [_map_strings(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
