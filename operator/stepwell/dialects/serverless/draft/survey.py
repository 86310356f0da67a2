"""The checks that span a whole draft definition."""

from stepwell.dialects.serverless.surveying import Surveyor, members
from stepwell.expressions.templates import parse_value
from stepwell.problems import InvalidInput, Location, Problem, suggest
from stepwell.values import Json, as_text

DESCRIPTIVE_FIELDS = ("id", "name", "version", "description", "schemaVersion", "metadata")

_TEMPLATED = ("parameters", "data", "contextAttributes")


class Survey(Surveyor):
    def __init__(self, definition: Json) -> None:
        super().__init__(definition)
        self.needs: list[tuple[str, Problem]] = []
        self.subflows: dict[str, Problem] = {}
        self._check_templates()
        self._check_correlations()
        for name, (index, state) in self._states.items():
            for location, value in members(state, ("states", index), (*_TEMPLATED, "metadata")):
                self._check_member(name, location, value)
        self.first_state = self._find_start()
        if self.first_state is not None:
            self._check_reachable([self.first_state])

    def _check_templates(self) -> None:
        for field in DESCRIPTIVE_FIELDS:
            self._check_template(self._definition.get(field), (field,))
        for index, function in self._functions.values():
            self._check_template(function.get("metadata"), ("functions", index, "metadata"))

    def _check_template(self, value: Json, location: Location) -> None:
        try:
            parse_value(value)
        except InvalidInput as error:
            for problem in error.problems:
                self._report(problem.message, location + problem.location)

    def _check_member(self, state: str, location: Location, value: Json) -> None:
        if location[-1] in _TEMPLATED:
            self._check_template(value, location)
        match location[-2:]:
            case (_, "contextAttributes"):
                self._check_attributes(value, location)
            case (_, "actions"):
                self._named(value, location, "an action")
            case _ if not isinstance(value, str | int | float):
                pass
            case (_, "nextState"):
                self._successors[state].update(self._find_state(as_text(value), location))
            case (_, "refName") if (name := as_text(value)) not in self._functions:
                self._need("function", name, list(self._functions), location)
            case ("produceEvent", "eventRef") | (_, "triggerEventRef"):
                self._check_event(as_text(value), "produced", location)
            case (_, "eventRef" | "resultEventRef") | ("eventRefs", _):
                self._check_event(as_text(value), "consumed", location)
            case (_, "workflowId"):
                self._check_subflow(state, as_text(value), location)
            case ("transition" | "default", str(key)) if value in self.state_names and key != "expression":
                # The models report the misspelt "nextState". That should not make its target unreachable too.
                self._successors[state].add(self.state_names[as_text(value)])

    def _check_event(self, name: str, use: str, location: Location) -> None:
        if name in self._events:
            self._check_event_kind(name, use, location, default="consumed")
        else:
            self._need("event", name, list(self._events), location)

    def _check_subflow(self, state: str, workflow_id: str, location: Location) -> None:
        is_subflow_state = as_text(self._states[state][1].get("type")).lower() == "subflow"
        if workflow_id == self._definition.get("id") and not is_subflow_state:
            self._report("a branch or a foreach may not name its own workflow", location)
        self.subflows.setdefault(workflow_id, Problem(f'there is no workflow "{workflow_id}"', location))

    def _need(self, noun: str, name: str, known: list[str], location: Location) -> None:
        message = f'undefined {noun} "{name}". {suggest(name, known, f"{noun}s")}'
        self.needs.append((f"{noun} {name}", Problem(message, location)))

    def _find_start(self) -> str | None:
        starts = [name for name, (_, state) in self._states.items() if state.get("start") is not None]
        if "startsAt" in self._definition:
            named = self._find_state(as_text(self._definition["startsAt"]), ("startsAt",))
            starts = list(dict.fromkeys(named + starts))
        elif self._states and not starts:
            self._report('no state has "start". Give the first one start: {kind: default}.', ("states",))
        for name in starts[1:]:
            self._report(
                f'"{starts[0]}" is already the start state', ("states", self._states[name][0], "start")
            )
        return starts[0] if starts else None
