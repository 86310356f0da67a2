"""An instance's steps, as a tree or as a running account."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from stepwell.cli.terminal import Line, Span, Style, table
from stepwell.cli.views.words import duration, error_text, headings, local_time, mark, one_line, phase_word
from stepwell.values import JsonObject

_NAME_CHARACTERS = 60


def step_tree(steps: Sequence[JsonObject], now: float) -> list[Line]:
    by_id = {each["id"]: each for each in steps}
    inside: defaultdict[str | None, list[JsonObject]] = defaultdict(list)
    for step in steps:
        inside[step["parent"] if step["parent"] in by_id else None].append(step)
    rows = [
        [
            [Span(branch, Style.FAINT), mark(step["phase"]), Span(f" {_name(step, is_top=not branch)}")],
            [Span(local_time(step["startedAt"], now), Style.FAINT)],
            [Span(duration(step, now))],
            [Span(str(step["attempts"]) if step["attempts"] > 1 else "")],
            _message(step, inside[step["id"]]),
        ]
        for top in inside[None]
        for branch, step in _walk(top, inside, "", "  ")
    ]
    return table([headings("STEP", "STARTED", "DURATION", "ATTEMPTS", "MESSAGE"), *rows])


class StepJournal:
    """For a log, which cannot be redrawn: a line for each step whose standing has changed."""

    def __init__(self) -> None:
        self._told: dict[str, Line] = {}
        self._phase: str | None = None

    def news(self, instance: JsonObject) -> list[Line]:
        standings = {each["id"]: _standing(each) for each in instance["steps"]}
        changed = [each for each in instance["steps"] if standings[each["id"]] != self._told.get(each["id"])]
        # A step ends after those inside it, and begins before them.
        changed.sort(key=lambda each: (_latest(each), -len(each["path"]) if "finishedAt" in each else 0))
        lines: list[Line] = [
            [Span(f"{local_time(_latest(each))}  "), *standings[each["id"]]] for each in changed
        ]
        status = instance["status"]
        if status.get("phase") != self._phase and status.get("phase") in ("Pending", "Suspended"):
            cause = (
                f": {status['waitingFor']}" if status["phase"] == "Pending" and "waitingFor" in status else ""
            )
            lines.append([Span(f"{instance['metadata']['name']} is {status['phase']}{cause}")])
        self._told, self._phase = standings, status.get("phase")
        return lines


def _walk(
    step: JsonObject, inside: dict[str | None, list[JsonObject]], branch: str, indent: str
) -> Iterator[tuple[str, JsonObject]]:
    yield branch, step
    for child in (children := inside[step["id"]]):
        fork, trunk = ("└─", "    ") if child is children[-1] else ("├─", "│   ")
        yield from _walk(child, inside, f"{indent}{fork} ", indent + trunk + " ")


def _name(step: JsonObject, *, is_top: bool) -> str:
    """A step at the top may have lost the steps around it to the bound on history."""
    return one_line("/".join(step["path"]) if is_top else step["name"], _NAME_CHARACTERS)


def _message(step: JsonObject, children: Sequence[JsonObject]) -> Line:
    """An error is told where it arose, and not again at each step that it passes through."""
    error = step.get("error")
    is_its_own = error and all(each.get("error") != error for each in children)
    made = [
        f"{title} {name}"
        for title, key in (("Job", "jobs"), ("child", "children"))
        for name in step.get(key, ())[-1:]
    ]
    parts = [
        Span(one_line(error_text(error)) if error and is_its_own else "", Style.BAD),
        Span(one_line(", ".join(each["message"] for each in step.get("waits", ()))), Style.WAITING),
        Span(", ".join(made), Style.FAINT),
    ]
    return [span for part in parts if part.text for span in (Span("; "), part)][1:]


def _standing(step: JsonObject) -> Line:
    took = f" in {duration(step, 0)}" if "finishedAt" in step else ""
    attempt = f", attempt {step['attempts']}" if step["attempts"] > 1 else ""
    message = _message(step, ())
    head = [Span(f"{_name(step, is_top=True)}: "), phase_word(step["phase"]), Span(took + attempt)]
    return [*head, Span(": "), *message] if message else head


def _latest(step: JsonObject) -> str:
    return str(step.get("finishedAt", step["startedAt"]))
