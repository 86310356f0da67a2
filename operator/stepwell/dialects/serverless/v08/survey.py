"""The checks that span a whole definition of release 0.8: its names and its expressions."""

import re
from collections.abc import Callable, Collection

from stepwell.dialects.serverless.surveying import Surveyor, members
from stepwell.dialects.serverless.v08.expressions import Expressions, looks_like_jq
from stepwell.dialects.serverless.v08.state_models import DEFAULT_ITERATION_PARAM, iteration_name
from stepwell.dialects.serverless.v08.variables import Variables
from stepwell.expressions.errors import ExpressionError
from stepwell.problems import Location, Problem, suggest
from stepwell.values import Json, JsonObject, as_text

DESCRIPTIVE_FIELDS = ("name", "version", "description")

_OPAQUE = ("arguments", "data", "contextAttributes", "metadata")
_PERIODS = ("duration", "before", "after", "total", "single")
_NO_TEXT = re.compile(r"\$(?:CONST|SECRETS?|WORKFLOW)\b")
"""A string with no braces that names one of these is meant as jq."""
_VARIABLE = re.compile(r"(?!ENV\b|__)[A-Za-z_]\w*", re.ASCII)


class Survey(Surveyor):
    def __init__(self, definition: JsonObject, unread: Collection[str]) -> None:
        """`unread` are the sections in files that are not at hand. Any name may be in those."""
        super().__init__(definition)
        self.called: set[str] = set()
        self.subflows: dict[str, Problem] = {}
        self._unread = unread
        self._declared = {"functions": self._functions, "events": self._events} | {
            section: self._named(definition.get(section), (section,), noun)
            for section, noun in (("errors", "an error"), ("retries", "a retry"), ("auth", "an auth"))
        }
        self._last_states: list[str] = []
        self.expressions = Expressions(self._expression_functions(), self._variables())
        self._check_declarations()
        self._check_correlations()
        for name, (index, state) in self._states.items():
            for location, value in members(state, ("states", index), _OPAQUE):
                self._check_name(name, location, value)
                self._check_expression(location, value)
        self.first_state = self._find_start()
        if self.first_state is not None:
            self._check_paths(self.first_state)

    def _expression_functions(self) -> dict[str, str]:
        return {
            name: as_text(function.get("operation", ""))
            for name, (_, function) in self._functions.items()
            if as_text(function.get("type")).lower() == "expression"
        }

    def _variables(self) -> Variables:
        definition = self._definition
        loops = [state for _, state in self._states.values() if "inputCollection" in state]
        params = {
            iteration_name(as_text(each.get("iterationParam", DEFAULT_ITERATION_PARAM))) for each in loops
        }
        secrets = definition.get("secrets", [])
        about = {"id": definition.get("id", definition.get("key"))}
        return Variables(
            definition.get("constants", {}),
            list(map(as_text, secrets))
            if isinstance(secrets, list) and "secrets" not in self._unread
            else None,
            about | {field: definition.get(field) for field in ("name", "version")},
            sorted(filter(_VARIABLE.fullmatch, params)),
        )

    def _check_declarations(self) -> None:
        for name in self._expression_functions():
            self._try(self.expressions.function, name, ("functions", self._functions[name][0], "operation"))
        for field in DESCRIPTIVE_FIELDS:
            self._check_strings(self._definition.get(field), (field,))
        for section in ("functions", "events", "auth", "timeouts"):
            for location, value in members(
                self._definition.get(section), (section,), ("properties", "metadata")
            ):
                self._check_name("", location, value)
                self._check_expression(location, value)

    def _check_name(self, state: str, location: Location, value: Json) -> None:
        if location[-1] == "contextAttributes":
            self._check_attributes(value, location)
        if isinstance(value, dict | list | bool | None):
            return
        name = as_text(value)
        match location[-2:]:
            case (_, "transition" | "nextState"):
                self._successors.get(state, set()).update(self._find_state(name, location))
            case (_, "compensatedBy"):
                self._find_state(name, location)
            case (_, "runBefore") if not state or self._continues_as_itself(location):
                self._last_states += self._find_state(name, location)
            case (_, "functionRef" | "refName"):
                self.called.add(name)
                self._check_declared("functions", "function", name, location)
            case (_, "subFlowRef" | "continueAs" | "workflowId"):
                self.subflows.setdefault(name, Problem(f'there is no workflow "{name}"', location))
            case _:
                self._check_reference(name, location)

    def _check_reference(self, name: str, location: Location) -> None:
        match location:
            case (*_, "produceEvents", _, "eventRef") | (*_, "triggerEventRef"):
                self._check_event(name, "produced", location)
            case (*_, "eventRef" | "resultEventRef") | (*_, "eventRefs", _):
                self._check_event(name, "consumed", location)
            case (*_, "errorRef") | (*_, "errorRefs" | "retryableErrors" | "nonRetryableErrors", _):
                self._check_declared("errors", "error", name, location)
            case (*_, "retryRef"):
                self._check_declared("retries", "retry", name, location)
            case (*_, "authRef"):
                self._check_declared("auth", "auth", name, location)

    def _continues_as_itself(self, location: Location) -> bool:
        target: Json = self._definition
        for step in location[:-2]:
            target = target[step]
        return isinstance(target, dict) and target.get("workflowId") == self._definition.get("id")

    def _check_event(self, name: str, use: str, location: Location) -> None:
        if name in self._events:
            self._check_event_kind(name, use, location, default=use)
        self._check_declared("events", "event", name, location)

    def _check_declared(self, section: str, noun: str, name: str, location: Location) -> None:
        if name not in (known := self._declared[section]) and section not in self._unread:
            plural = "auth definitions" if section == "auth" else section
            self._report(f'undefined {noun} "{name}". {suggest(name, known, plural)}', location)

    def _check_expression(self, location: Location, value: Json) -> None:
        expressions, key = self.expressions, location[-1]
        if key in ("arguments", "data", "contextAttributes", "properties") and not isinstance(value, str):
            is_injected = location[:1] == ("states",) and len(location) == 3
            self._check_strings(value, location, bare=key != "properties" and not is_injected)
        elif not isinstance(value, str):
            pass
        elif key in ("arguments", "data", "properties", "condition", "inputCollection"):
            self._try(expressions.expression, value, location)
        elif key in ("toStateData", "outputCollection"):
            self._try(expressions.path, value, location)
        elif str(location[-2]).endswith("DataFilter") and not str(key).startswith("use"):
            self._try(expressions.expression, value, location)
        elif key in ("selectionSet", "contextAttributeValue", *_PERIODS) or str(key).endswith("Timeout"):
            self._try(expressions.text, value, location)

    def _check_strings(self, value: Json, location: Location, *, bare: bool = False) -> None:
        for place, text in [(location, value), *members(value, location)]:
            if not isinstance(text, str) or "functions" in self._unread:
                continue
            self._try(self.expressions.text, text, place)
            if bare and looks_like_jq(text) and (cause := self.expressions.complaint(text)):
                if _NO_TEXT.search(text):
                    self._report(cause, place)
                else:
                    self._report(
                        f"this is sent as text, because it is no valid jq: {cause}", place, warning=True
                    )

    def _try(self, compile_text: Callable[[str], object], text: str, location: Location) -> None:
        try:
            if "functions" not in self._unread or "fn:" not in text:
                compile_text(text)
        except ExpressionError as error:
            self._report(str(error), location)

    def _find_start(self) -> str | None:
        start, location = self._definition.get("start"), ("start",)
        if (name := start.get("stateName") if isinstance(start, dict) else start) is None:
            return next(iter(self._states), None)
        return next(iter(self._find_state(as_text(name), location)), None) if self._states else None

    def _check_paths(self, first: str) -> None:
        """The states that compensate, and those that run at the timeout, stand apart from the others."""
        main, last = self._reached_from([first]), self._reached_from(self._last_states)
        undoing = {
            name for name, (_, state) in self._states.items() if state.get("usedForCompensation") is True
        }
        compensators = {}
        for name, (index, state) in self._states.items():
            if compensator := self.state_names.get(as_text(state.get("compensatedBy"))):
                compensators[compensator] = ("states", index, "compensatedBy")
            if name in undoing and name in main | last:
                message = f'"{name}" is used for compensation, so no other kind of state may lead to it'
                self._report(message, ("states", index, "usedForCompensation"))
            elif name in main & last:
                message = f'"{name}" runs at the timeout, by "runBefore", so the main path may not lead to it'
                self._report(message, ("states", index))
        for name in sorted(self._reached_from(compensators) - undoing):
            location = compensators.get(name, ("states", self._states[name][0]))
            self._report(
                f'"{name}" is part of a compensation, so it needs usedForCompensation: true', location
            )
        self._check_reachable([first, *self._last_states, *compensators], warning=True)
