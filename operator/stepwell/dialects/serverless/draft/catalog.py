"""The functions and events that a run knows: its definition's own, and those that it inherits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import quote

from stepwell.dialects.serverless.correlation import BOUND
from stepwell.dialects.serverless.draft.data import renderer
from stepwell.dialects.serverless.draft.models import Event, Function
from stepwell.dialects.serverless.draft.state_models import Workflow
from stepwell.expressions.templates import Template
from stepwell.kernel import Call, Map, Scope
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject, dump_json, load_json

# Keys of the run's shared state.
MOVED = "moved"
"""Set once the run has left its start state."""
_INHERITED = "inherited"


@dataclass(frozen=True, slots=True)
class Callee:
    """A function definition, ready to be called."""

    name: str
    url: Template | None
    metadata: Callable[[Json], Json]

    @classmethod
    def of(cls, function: Function) -> "Callee":
        head = function.resource.parts[0] if function.resource and function.resource.parts else None
        is_url = isinstance(head, str) and head.lower().startswith(("http://", "https://"))
        return cls(function.name, function.resource if is_url else None, renderer(function.metadata))

    def call(self, arguments: Json, data: Json, *, timed: bool) -> Call:
        binding = {"http": {"url": self.url.render_text(data, _in_url)}} if self.url else None
        return Call(self.name, arguments, binding, self.metadata(data), timed)


class Catalog:
    def __init__(self, workflow: Workflow, definition: JsonObject) -> None:
        self.callees = {function.name: Callee.of(function) for function in workflow.functions}
        self.events = {event.name: event for event in workflow.events}
        self.legacy = {
            f"{noun} {entry['name']}": dump_json(entry)
            for noun in ("function", "event")
            for entry in definition.get(f"{noun}s", ())
        }
        """What subflows inherit: each definition as JSON text, by its kind and name."""

    def callee(self, name: str, here: Scope) -> Callee:
        return self.callees.get(name) or _inherited_callee(inherited(f"function {name}", here))

    def event(self, name: str, here: Scope) -> Event:
        return self.events.get(name) or _inherited_event(inherited(f"event {name}", here))

    def all_events(self, here: Scope) -> list[Event]:
        names = here.shared.get(_INHERITED, {})
        return [*self.events.values(), *(_inherited_event(names[n]) for n in names if n.startswith("event "))]

    def bequest(self, data: Json, here: Scope) -> JsonObject:
        """The shared state that a subflow starts with: these definitions and the correlation so far."""
        bound = here.shared.get(BOUND, {})
        if here.lookup(Map.INPUT) is not None:
            # An iteration's own key comes first, so leave it for the subflow to bind from its input.
            own = {key.lower() for key, value in data.items() if isinstance(value, str | int | float)}
            bound = {name: value for name, value in bound.items() if name not in own}
        return {
            _INHERITED: here.shared.get(_INHERITED, {}) | self.legacy,
            **({BOUND: bound} if bound else {}),
        }


def is_subflow(here: Scope) -> bool:
    return _INHERITED in here.shared


def inherited(name: str, here: Scope) -> str:
    text: str | None = here.shared.get(_INHERITED, {}).get(name)
    if text is None:
        noun, _, bare_name = name.partition(" ")
        raise Fault(
            "UndefinedName", f'the {noun} "{bare_name}" is not defined here, and no parent supplied it'
        )
    return text


@lru_cache(maxsize=256)
def _inherited_callee(text: str) -> Callee:
    return Callee.of(Function.model_validate(load_json(text)))


@lru_cache(maxsize=256)
def _inherited_event(text: str) -> Event:
    return Event.model_validate(load_json(text))


def _in_url(value: str) -> str:
    if value in (".", ".."):
        raise Fault("ExpressionError", f'"{value}" cannot stand in a URL, where it would name another path')
    return quote(value, safe="", errors="replace")
