"""The table of `stepwell list`."""

from collections.abc import Sequence

from stepwell.cli.terminal import Line, Span, table
from stepwell.cli.views.words import age, brief_error, duration, headings, one_line, phase_word
from stepwell.values import JsonObject

_STATE_CHARACTERS = 40
_MESSAGE_CHARACTERS = 80


def instance_table(summaries: Sequence[JsonObject], now: float, *, with_namespaces: bool) -> list[Line]:
    titles = headings("NAMESPACE", "NAME", "WORKFLOW", "PHASE", "AGE", "DURATION", "STATE", "MESSAGE")
    rows = [
        [
            [Span(each["namespace"] if with_namespaces else "")],
            [Span(each["name"])],
            [Span(one_line(each["workflow"]) or each.get("language", ""))],
            [phase_word(each["phase"])],
            [Span(age(each["createdAt"], now))],
            [Span(duration(each, now))],
            [Span(one_line(each.get("state", ""), _STATE_CHARACTERS))],
            [Span(one_line(_message(each), _MESSAGE_CHARACTERS))],
        ]
        for each in summaries
    ]
    return table([titles, *rows])


def _message(summary: JsonObject) -> str:
    if summary["phase"] == "Failed" and "error" in summary:
        return brief_error(summary["error"])
    return str(summary.get("waitingFor", ""))
