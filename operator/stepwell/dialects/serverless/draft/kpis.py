"""The KPI extension, which is a document of its own or an entry of the definition's `extensions`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, cast

from pydantic import Field, PlainValidator

from stepwell.dialects.kpis import WORKFLOW, Kpis, Threshold, Window
from stepwell.dialects.programs import Definition
from stepwell.dialects.serverless.parts import Name, Part
from stepwell.documents import Document
from stepwell.documents.models import parse
from stepwell.expressions.durations import Duration, parse_duration
from stepwell.kernel import Label
from stepwell.problems import InvalidInput, Location, Problem, suggest
from stepwell.values import Json, JsonObject, as_text

_EXTENSION_ID = "workflow-kpi-extension"
_DEFAULT_TIME = "P1D"
_NUMBER = re.compile(r"[0-9]{1,18}(\.[0-9]{1,18})?")


def _number(value: Json) -> str:
    if not _NUMBER.fullmatch(text := as_text(value).strip()):
        raise ValueError(f'expected a number of 0 or more, such as "100", found "{text[:60]}"')
    return text


def _duration(value: Json) -> Duration:
    return parse_duration(as_text(value))


def _period(value: Json) -> Duration:
    if not (duration := _duration(value)).seconds:
        raise ValueError("must be longer than zero")
    return duration


_Number = Annotated[str, PlainValidator(_number)]
_Duration = Annotated[Duration, PlainValidator(_duration)]


class _Per(Part):
    time: Annotated[Duration, PlainValidator(_period)] | None = None
    instances: Annotated[int, Field(ge=1)] | None = None


class _Entry(Part):
    per: _Per


class _Named(_Entry):
    name: Name = Field(alias="for")


class _Costs(Part):
    max_cost: _Number | None = None
    min_cost: _Number | None = None
    avg_cost: _Number | None = None


class _Durations(Part):
    max_duration: _Duration | None = None
    min_duration: _Duration | None = None
    avg_duration: _Duration | None = None


class _Invocations(Part):
    max_invoked: _Number | None = None
    min_invoked: _Number | None = None
    avg_invoked: _Number | None = None


class _OfWorkflow(_Costs, _Durations, _Invocations, _Entry):
    pass


class _OfFunction(_Costs, _Invocations, _Named):
    max_errors: _Number | None = None
    max_retry: _Number | None = None
    max_timeout: _Number | None = None


class _OfState(_Costs, _Durations, _Named):
    max_exec: _Number | None = None
    min_exec: _Number | None = None
    avg_exec: _Number | None = None


class _OfEvent(_Named):
    max_consumed: _Number | None = None
    min_consumed: _Number | None = None
    avg_consumed: _Number | None = None
    max_produced: _Number | None = None
    min_produced: _Number | None = None
    avg_produced: _Number | None = None


class _Extension(Part):
    extensionid: str = _EXTENSION_ID
    workflowid: Name | None = None
    currency: Name = "USD"
    workflow: _OfWorkflow | None = None
    events: list[_OfEvent] = Field(default_factory=list)
    functions: list[_OfFunction] = Field(default_factory=list)
    states: list[_OfState] = Field(default_factory=list)


class Extensions:
    """Reads a definition's extensions. Like the survey, it works on a definition that has faults."""

    def __init__(self, definition: Definition, inherited: list[str]) -> None:
        """`inherited` has the names that the definition uses and a parent defines, as `function charge`."""
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []
        value = definition.document.value
        self._definition: JsonObject = value if isinstance(value, dict) else {}
        self._inherited = inherited
        self._callers = _callers(self._definition)
        self._thresholds: list[Threshold] = []
        listed = self._definition.get("extensions")
        for index, entry in enumerate(listed if isinstance(listed, list) else ()):
            if isinstance(entry, dict):
                self._read(definition.document, ("extensions", index), entry)
        for companion in definition.companions:
            if isinstance(companion.value, dict) and companion.value.keys() & {"workflowid", "extensionid"}:
                self._read(companion, (), companion.value)
            else:
                message = 'only an extension, which has "workflowid", may follow the definition. '
                self.errors.append(
                    companion.place(Problem(message + "Each workflow needs its own Workflow."))
                )

    @property
    def kpis(self) -> Kpis | None:
        functions = {step: next(iter(names)) for step, names in self._callers.items() if len(names) == 1}

        def function_at(path: tuple[Label, ...]) -> str | None:
            return functions.get(tuple(label.name for label in path))

        return Kpis(self._thresholds, function_at) if self._thresholds else None

    def _read(self, document: Document, root: Location, value: JsonObject) -> None:
        for problem in self._take(value):
            placed = document.place(replace(problem, location=root + problem.location))
            (self.warnings if problem.warning else self.errors).append(placed)

    def _take(self, value: JsonObject) -> Iterator[Problem]:
        if (given := as_text(value.get("extensionid", _EXTENSION_ID))) != _EXTENSION_ID:
            message = f'the extension "{given[:60]}" is ignored: only "{_EXTENSION_ID}" is known'
            yield Problem(message, ("extensionid",), warning=True)
            return
        yield from self._check_names(value)
        try:
            extension = parse(_Extension, value)
        except InvalidInput as error:
            yield from error.problems
            return
        subjects: list[tuple[str, _Entry]] = [(WORKFLOW, extension.workflow)] if extension.workflow else []
        subjects += [(f"event/{each.name}", each) for each in extension.events]
        subjects += [(f"function/{each.name}", each) for each in extension.functions]
        subjects += [(f"state/{each.name}", each) for each in extension.states]
        for subject, entry in subjects:
            self._thresholds += _thresholds(subject, entry, extension.currency)

    def _check_names(self, value: JsonObject) -> Iterator[Problem]:
        own = as_text(self._definition.get("id"))
        if (wanted := as_text(value.get("workflowid", own))) != own:
            yield Problem(f'this extension is for "{wanted}", but the workflow is "{own}"', ("workflowid",))
        for noun in ("event", "function", "state"):
            known = [as_text(each.get("name")) for each in _objects(self._definition.get(f"{noun}s"))]
            known += [each.partition(" ")[2] for each in self._inherited if each.startswith(f"{noun} ")]
            entries = value.get(f"{noun}s")
            for index, entry in enumerate(entries if isinstance(entries, list) else ()):
                if not isinstance(entry, dict) or "for" not in entry:
                    continue
                name, location = as_text(entry["for"]), (f"{noun}s", index, "for")
                if name not in known:
                    yield Problem(f'undefined {noun} "{name}". {suggest(name, known, f"{noun}s")}', location)
                elif noun == "function":
                    yield from self._check_callers(name, location)

    def _check_callers(self, function: str, location: Location) -> Iterator[Problem]:
        for step, functions in self._callers.items():
            if function in functions and len(functions) > 1:
                message = f'calls by "{"/".join(step)}" are not counted, as another action has the same name'
                yield Problem(message, location, warning=True)


def _thresholds(subject: str, entry: _Entry, currency: str) -> Iterator[Threshold]:
    per = entry.per
    window = Window(per.time or (None if per.instances else parse_duration(_DEFAULT_TIME)), per.instances)
    for field, given in entry:
        prefix, _, quantity = field.partition("_")
        if not quantity or given is None:
            continue
        bound = cast(Literal["max", "min", "avg"], prefix)
        text, value = (given.text, given.seconds) if isinstance(given, Duration) else (given, float(given))
        unit = f" {currency}" if quantity == "cost" else ""
        yield Threshold(subject, bound, quantity.title(), text + unit, value, window)


def _callers(definition: JsonObject) -> dict[tuple[str, ...], set[str | None]]:
    """What the actions of each path call: a function, or None for an exchange of events."""
    callers: dict[tuple[str, ...], set[str | None]] = {}

    def visit(holder: JsonObject, path: tuple[str, ...]) -> None:
        for action in [*_objects([holder.get("action")]), *_objects(holder.get("actions"))]:
            function = _member(action.get("functionRef"), "refName")
            name = _member(action, "name") or function or _member(action.get("eventRef"), "triggerEventRef")
            callers.setdefault((*path, name or ""), set()).add(function)
        for entry in _objects(holder.get("eventsActions")):
            visit(entry, path)
        for branch in _objects(holder.get("branches")):
            visit(branch, (*path, as_text(branch.get("name"))))

    for state in _objects(definition.get("states")):
        visit(state, (as_text(state.get("name")),))
    return callers


def _objects(value: Json) -> list[JsonObject]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _member(value: Json, key: str) -> str | None:
    return as_text(value[key]) if isinstance(value, dict) and value.get(key) is not None else None
