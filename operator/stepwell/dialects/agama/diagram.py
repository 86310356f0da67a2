"""A flow as a flowchart. Assignments and logs are left out, since they neither wait nor choose."""

from typing import TypeAlias

from stepwell.dialects.agama import calls, pages, syntax
from stepwell.dialects.diagrams import Arrow, Box, BoxKind, Diagram
from stepwell.values import dump_json

_Ends: TypeAlias = list[tuple[str, str]]
"""The boxes from which the flow goes on to the next statement, each with its arrow's label."""


def draw(flow: syntax.Flow) -> Diagram:
    chart = _Chart(flow)
    chart.block(flow.body, [("start", "")], [])
    return Diagram(chart.boxes, chart.arrows)


class _Chart:
    def __init__(self, flow: syntax.Flow) -> None:
        self.boxes = [Box("start", flow.name, "start")]
        self.arrows: list[Arrow] = []
        self._flow = flow

    def block(self, block: syntax.Block, ends: _Ends, quits: _Ends) -> _Ends:
        for statement in block:
            ends = self._statement(statement, ends, quits)
        return ends

    def _statement(self, written: syntax.Statement, ends: _Ends, quits: _Ends) -> _Ends:
        match written:
            case syntax.Choice(branches=branches):
                box = self._add(written, ends, "choice")
                ends = [] if branches[-1][0] == ((),) else [(box, "otherwise")]
                for condition, block in branches:
                    ends += self.block(block, [(box, _in_words(condition))], quits)
                return ends
            case syntax.Loop(body=body):
                box = self._add(written, ends, "choice")
                ends = [(box, "done")]
                self._join(self.block(body, [(box, "each turn")], ends), box)
                return ends
            case syntax.Quit():
                quits.append((box := self._add(written, ends, "choice"), "yes"))
                return [(box, "no")]
            case syntax.Finish():
                self._add(written, ends, "end")
                return []
        if (step := _step(written)) is None:
            return ends
        return [(self._add(written, ends, *step), "")]

    def _add(self, written: syntax.Statement, ends: _Ends, kind: BoxKind, step: str | None = None) -> str:
        line = self._flow.source.text[written.at : written.at + 200].partition("\n")[0]
        box = Box(str(written.at), line, kind, (self._flow.name, step) if step else ())
        self.boxes.append(box)
        self._join(ends, box.id)
        return box.id

    def _join(self, ends: _Ends, target: str) -> None:
        self.arrows += [Arrow(source, target, label) for source, label in ends]


def _step(written: syntax.Statement) -> tuple[BoxKind, str | None] | None:
    match written:
        case syntax.Render():
            return "wait", written.template.value
        case syntax.Redirect():
            return "wait", pages.REDIRECT_STEP
        case syntax.Call():
            return "step", calls.step_name(written)
        case syntax.Trigger():
            return "step", written.flow if isinstance(written.flow, str) else None
    return None


def _in_words(condition: syntax.Condition) -> str:
    groups = (
        " and ".join(
            f"{_text(left)} {'is' if equal else 'is not'} {_text(right)}" for left, right, equal in group
        )
        for group in condition
    )
    return " or ".join(groups) or "otherwise"


def _text(expression: syntax.Expression) -> str:
    if isinstance(expression, syntax.Constant):
        return dump_json(expression.value)
    return expression.text if isinstance(expression, syntax.Path) else "..."
