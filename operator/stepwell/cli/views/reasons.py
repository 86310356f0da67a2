"""The answer of `stepwell why`."""

import textwrap

from stepwell.cli.terminal import Line, Span, Style, table
from stepwell.cli.views.words import age, headings, mark, one_line, phase_word
from stepwell.values import JsonObject

_TEXT_COLUMNS = 100
_VALUE_CHARACTERS = 60


def explanation(name: str, answer: JsonObject, now: float) -> list[Line]:
    lines: list[Line] = [[Span(name, Style.STRONG), Span(" is "), phase_word(answer["phase"]), Span(".")]]
    lines += _paragraph(answer["summary"])
    by_step: dict[str, list[JsonObject]] = {}
    for wait in answer["waits"]:
        by_step.setdefault(wait["step"] or name, []).append(wait)
    # The summary tells all there is to a lone wait that no event came near.
    if len(answer["waits"]) > 1 or any(each["nearMisses"] for each in answer["waits"]):
        for step, waits in by_step.items():
            lines += [[], [mark("Waiting"), Span(f" {step}", Style.STRONG), Span(" waits for")]]
            lines += [line for each in waits for line in _wait(each, now)]
    for notice in answer.get("notices", ()):
        lines += [[], [Span(notice, Style.FAINT)]]
    return lines


def _wait(wait: JsonObject, now: float) -> list[Line]:
    lines = _paragraph(wait["message"], "  - ")
    if rows := [_miss_row(each, now) for each in wait["nearMisses"]]:
        titles = headings("NEAR MISS", "TYPE", "SOURCE", "AGE", "WHY NOT")
        lines += [[Span(" " * 6), *line] for line in table([titles, *rows])]
    return lines


def _paragraph(text: str, bullet: str = "") -> list[Line]:
    """Broken only at spaces, so that a name can be copied whole."""
    wrapper = textwrap.TextWrapper(
        _TEXT_COLUMNS, bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False
    )
    return [[Span(line)] for line in wrapper.wrap(text)]


def _miss_row(near_miss: JsonObject, now: float) -> list[Line]:
    event = near_miss["event"]
    head = [[Span(one_line(event[key], _VALUE_CHARACTERS))] for key in ("id", "type", "source")]
    return [*head, [Span(age(event["receivedAt"], now))], [Span(near_miss["message"], Style.BAD)]]
