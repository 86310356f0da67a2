"""The answer of `stepwell why`."""

import json
import textwrap
from collections.abc import Iterator

from stepwell.cli.terminal import Line, Span, Style, table
from stepwell.cli.views.words import age, headings, mark, one_line, phase_word
from stepwell.values import Json, JsonObject

_TEXT_COLUMNS = 100
_VALUE_CHARACTERS = 60


def explanation(name: str, answer: JsonObject, now: float) -> list[Line]:
    lines: list[Line] = [[Span(name, Style.STRONG), Span(" is "), phase_word(answer["phase"]), Span(".")]]
    lines += _paragraph(answer["summary"], "")
    # The summary has told of a lone wait already.
    is_told = len(answer["waits"]) == 1 and answer["waits"][0]["message"] in answer["summary"]
    for wait in answer["waits"]:
        if not is_told:
            lines += [
                [],
                [mark("Waiting"), Span(f" {wait['step'] or name}", Style.STRONG), Span(" waits for")],
            ]
            lines += _paragraph(wait["message"], "  ")
        if wait["nearMisses"]:
            lines += [[], [Span("  Recent events that nearly matched:")]]
            titles = headings("EVENT", "TYPE", "SOURCE", "AGE", "WHY NOT")
            rows = [row for each in wait["nearMisses"] for row in _miss_rows(each, now)]
            lines += [[Span("  "), *line] for line in table([titles, *rows])]
    for notice in answer.get("notices", ()):
        lines += [[], [Span(notice, Style.FAINT)]]
    return lines


def _paragraph(text: str, indent: str) -> list[Line]:
    """Only at spaces, so that a name can be copied whole."""
    wrapper = textwrap.TextWrapper(
        _TEXT_COLUMNS, indent, indent, break_long_words=False, break_on_hyphens=False
    )
    return [[Span(line)] for line in wrapper.wrap(text)]


def _miss_rows(near_miss: JsonObject, now: float) -> Iterator[list[Line]]:
    event = near_miss["event"]
    texts = [
        *(one_line(event[key], _VALUE_CHARACTERS) for key in ("id", "type", "source")),
        age(event["receivedAt"], now),
    ]
    for index, reason in enumerate([*map(_miss, near_miss["misses"])] or [[Span(near_miss["message"])]]):
        yield [*([Span("" if index else text)] for text in texts), reason]


def _miss(miss: JsonObject) -> Line:
    found = Span("missing" if miss.get("actual") is None else _quoted(miss["actual"]), Style.BAD)
    wanted = Span("any value" if miss.get("expected") is None else _quoted(miss["expected"]), Style.GOOD)
    return [Span(miss["attribute"], Style.STRONG), Span(" is "), found, Span(", expected "), wanted]


def _quoted(value: Json) -> str:
    return one_line(json.dumps(value, ensure_ascii=False), _VALUE_CHARACTERS)
