"""The page of `stepwell get`."""

import json
from collections.abc import Iterator

from stepwell.cli.terminal import Line, Span, Style, table
from stepwell.cli.views.steps import step_tree
from stepwell.cli.views.words import age, duration, local_time, one_line, phase_word
from stepwell.values import Json, JsonObject

_ERROR_LINES = 20


def describe_instance(instance: JsonObject, now: float) -> list[Line]:
    """`instance` has its steps."""
    lines = table([[[Span(title, Style.FAINT)], [value]] for title, value in _facts(instance, now)])
    if instance["steps"]:
        lines += [[], *step_tree(instance["steps"], now)]
    if notes := [*_notes(instance)]:
        lines += [[], *([Span(note, Style.FAINT)] for note in notes)]
    return lines


def describe_failure(instance: JsonObject) -> list[Line]:
    name, status = instance["metadata"]["name"], instance["status"]
    if status["phase"] == "Cancelled":
        return [[Span(f"{name} was cancelled", Style.BAD)]]
    place = f' in the state "{status["error"]["state"]}"' if "state" in status["error"] else ""
    first, *others = _error_lines(status["error"])
    return [[Span(f"{name} failed{place}: {first.text}", Style.BAD)], *([each] for each in others)]


def _facts(instance: JsonObject, now: float) -> Iterator[tuple[str, Span]]:
    metadata, spec, status = instance["metadata"], instance["spec"], instance["status"]
    yield "Name:", Span(metadata["name"], Style.STRONG)
    yield "Namespace:", Span(metadata["namespace"])
    yield "Workflow:", Span(spec.get("workflow") or spec.get("language", ""))
    yield "Phase:", phase_word(status.get("phase", "Pending"))
    if parent := spec.get("origin", {}).get("parent"):
        yield "Parent:", Span(parent["name"])
    if "waitingFor" in status:
        yield "Waiting for:", Span(one_line(status["waitingFor"]))
    if status.get("phase") == "Failed":
        for index, span in enumerate(_error_lines(status["error"])):
            yield "" if index else "Error:", span
    yield from _times(metadata, status, now)
    for title, holder, key in (("Input:", spec, "input"), ("Output:", status, "output")):
        if holder.get(key, {}) != {}:
            yield title, _data(holder[key])


def _times(metadata: JsonObject, status: JsonObject, now: float) -> Iterator[tuple[str, Span]]:
    has_started = "startedAt" in status
    first = ("Started:", status["startedAt"]) if has_started else ("Created:", metadata["creationTimestamp"])
    for title, time in (first, ("Finished:", status.get("finishedAt"))):
        if time:
            yield title, Span(f"{local_time(time)} ({age(time, now)} ago)")
    if has_started:
        yield "Duration:", Span(duration(status, now))


def _error_lines(error: JsonObject) -> list[Span]:
    """With the end of a failed Job's log."""
    log = error.get("details", {}).get("log")
    tail = log.splitlines()[-_ERROR_LINES:] if isinstance(log, str) else []
    message = f"{error['name']}: {error['message']}".split("\n")[:_ERROR_LINES]
    return [
        *(Span(each, Style.BAD) for each in message),
        *(Span(each.expandtabs(), Style.FAINT) for each in tail),
    ]


def _data(value: Json) -> Span:
    return Span(one_line(json.dumps(value, ensure_ascii=False)))


def _notes(instance: JsonObject) -> Iterator[str]:
    if dropped := instance["dropped"]:
        yield f"The history is bounded: {dropped:,} more step{'s are' if dropped > 1 else ' is'} left out."
    if "phase" not in instance["status"]:
        yield "No operator has picked it up yet."
    yield from instance.get("notices", ())
