"""An instance's steps, as a tree or as a running account."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from stepwell.cli.terminal import Line, Span, Style, table
from stepwell.cli.views.words import brief_error, duration, headings, local_time, mark, one_line, phase_word
from stepwell.expressions.times import format_time
from stepwell.values import JsonObject

_NAME_CHARACTERS = 60
_TIMER = re.compile(r"the time ([-0-9]{10}T[:0-9]{8}Z)")


def step_tree(steps: Sequence[JsonObject], now: float) -> list[Line]:
    inside = _by_parent(steps)
    rows = [
        [
            [Span(branch, Style.FAINT), mark(step["phase"]), Span(f" {_name(step, is_top=not branch)}")],
            [Span(local_time(step["startedAt"], now), Style.FAINT)],
            [Span(duration(step, now))],
            [Span(str(step["attempts"]) if step["attempts"] > 1 else "")],
            _message(step, inside[step["id"]], now),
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

    def news(self, instance: JsonObject, now: float) -> list[Line]:
        steps, inside = instance["steps"], _by_parent(instance["steps"])
        standings = {each["id"]: _standing(each, inside[each["id"]], now) for each in steps}
        changed = [each for each in steps if standings[each["id"]] != self._told.get(each["id"])]
        moments = {each["id"]: self._moment(each, now) for each in changed}
        # A step ends after those inside it, and begins before them.
        changed.sort(
            key=lambda each: (moments[each["id"]], -len(each["path"]) if "finishedAt" in each else 0)
        )
        lines: list[Line] = [
            [Span(f"{local_time(moments[each['id']], now)}  "), *standings[each["id"]]] for each in changed
        ]
        status = instance["status"]
        if status.get("phase") != self._phase and status.get("phase") in ("Pending", "Suspended"):
            cause = (
                f": {status['waitingFor']}" if status["phase"] == "Pending" and "waitingFor" in status else ""
            )
            lines.append([Span(f"{instance['metadata']['name']} is {status['phase']}{cause}")])
        self._told, self._phase = standings, status.get("phase")
        return lines

    def _moment(self, step: JsonObject, now: float) -> str:
        return str(
            step.get("finishedAt") or (format_time(now) if step["id"] in self._told else step["startedAt"])
        )


def _by_parent(steps: Sequence[JsonObject]) -> defaultdict[str | None, list[JsonObject]]:
    known = {each["id"] for each in steps}
    inside: defaultdict[str | None, list[JsonObject]] = defaultdict(list)
    for step in steps:
        inside[step["parent"] if step["parent"] in known else None].append(step)
    return inside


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


def _message(step: JsonObject, children: Sequence[JsonObject], now: float) -> Line:
    """An error is told where it arose, and not again at each step that it passes through."""
    error = step.get("error")
    is_its_own = error and all(each.get("error") != error for each in children)
    made = [
        f"{title} {name}"
        for title, key in (("Job", "jobs"), ("child", "children"))
        for name in step.get(key, ())[-1:]
    ]
    parts = [
        Span(one_line(brief_error(error)) if error and is_its_own else "", Style.BAD),
        Span(one_line(_awaited(step, now)), Style.WAITING),
        Span(", ".join(made), Style.FAINT),
    ]
    return [span for part in parts if part.text for span in (Span("; "), part)][1:]


def _awaited(step: JsonObject, now: float) -> str:
    """Timers, which are mostly timeouts, come last and in local time."""
    messages = [each["message"] for each in step.get("waits", ())]
    times = [found[1] for each in messages if (found := _TIMER.fullmatch(each))]
    others = [each for each in messages if not _TIMER.fullmatch(each)]
    lead = "next attempt at" if step["attempts"] > 1 and "error" in step and not others else "until"
    return ", ".join([*others, *([f"{lead} {local_time(min(times), now)}"] if times else [])])


def _standing(step: JsonObject, children: Sequence[JsonObject], now: float) -> Line:
    took = f" in {duration(step, now)}" if "finishedAt" in step else ""
    attempt = f", attempt {step['attempts']}" if step["attempts"] > 1 else ""
    message = _message(step, children, now)
    head = [Span(f"{_name(step, is_top=True)}: "), phase_word(step["phase"]), Span(took + attempt)]
    return [*head, Span(": "), *message] if message else head
