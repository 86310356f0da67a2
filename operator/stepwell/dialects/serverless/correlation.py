"""Event definitions at work: which events an instance takes, and what it sends."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from stepwell.events import attribute_text, attributes_of, extensions_of
from stepwell.expressions.times import format_time
from stepwell.kernel import EventFilter, Map, Remark, Scope
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

BOUND = "correlation"
"""The key of the run's shared state that has the attribute values which events must match."""

_Value = TypeVar("_Value", covariant=True)


class Rule(Protocol[_Value]):
    @property
    def context_attribute_name(self) -> str: ...

    @property
    def context_attribute_value(self) -> _Value | None:
        """None leaves the rule open until the data or an event binds it."""


class Event(Protocol[_Value]):
    @property
    def name(self) -> str: ...

    @property
    def type(self) -> str | None: ...

    @property
    def source(self) -> str | None:
        """Empty matches any source."""

    @property
    def correlation(self) -> Sequence[Rule[_Value]]: ...


def event_filter(event: Event[object], values: dict[str, str]) -> EventFilter:
    """A rule that has none of the `values` only needs its attribute to be there."""
    source = {} if event.source == "" else {"source": event.source or ""}
    equal = {"type": event.type or event.name, **source, **values}
    return EventFilter(name=event.name, equal=equal, present=sorted(_names(event) - equal.keys()))


def correlated_filter(
    event: Event[_Value], data: Json, here: Scope, evaluate: Callable[[_Value], Json]
) -> EventFilter:
    own, bound = _scalars(data, event), here.shared.get(BOUND, {})
    # Iterations run side by side, so each one's own item outranks what the instance has bound.
    known = bound | own if here.lookup(Map.INPUT) is not None else own | bound
    values = {}
    for rule in event.correlation:
        name = rule.context_attribute_name.lower()
        if rule.context_attribute_value is None:
            if name in known:
                values[name] = known[name]
        elif (value := evaluate(rule.context_attribute_value)) is not None:
            values[name] = attribute_text(value)
        else:
            raise Fault(
                "ExpressionError", f'the correlation value of "{name}" for "{event.name}" selects nothing'
            )
    return event_filter(event, values)


def bind_from_data(event: Event[object], data: Json, here: Scope) -> None:
    """Bind each open correlation rule whose attribute is a top-level key of the data."""
    _bind(event, _scalars(data, event), here)


def consume(event: Event[object], received: JsonObject, here: Scope) -> None:
    """Take note of an event that a listener was given: it binds the rules that are still open."""
    _bind(event, attributes_of(received), here)
    here.trace(Remark(here.path, here.now, "consumed", event.name))


def spelt_extensions(event: Event[object], received: JsonObject) -> JsonObject:
    """HTTP lowers attribute names, but expressions spell them as the correlation rules do."""
    spelling = {
        rule.context_attribute_name.lower(): rule.context_attribute_name for rule in event.correlation
    }
    return {spelling.get(key.lower(), key): value for key, value in extensions_of(received).items()}


def produce(event: Event[object], attributes: JsonObject, content: JsonObject, here: Scope) -> JsonObject:
    """The CloudEvent to send. `content` has its `data`, if it has any."""
    head = {"type": event.type or event.name, "time": format_time(here.now)}
    source = {"source": event.source} if event.source else {}
    own = {key.lower(): attribute_text(value) for key, value in attributes.items() if value is not None}
    here.trace(Remark(here.path, here.now, "produced", event.name))
    return head | source | own | content


def _names(event: Event[object]) -> set[str]:
    return {rule.context_attribute_name.lower() for rule in event.correlation}


def _scalars(data: Json, event: Event[object]) -> dict[str, str]:
    if not event.correlation or not isinstance(data, dict):
        return {}
    names = _names(event)
    return {
        key.lower(): attribute_text(value)
        for key, value in data.items()
        if key.lower() in names and isinstance(value, str | int | float)
    }


def _bind(event: Event[object], values: dict[str, str], here: Scope) -> None:
    bound = here.shared.get(BOUND, {})
    rules = (rule for rule in event.correlation if rule.context_attribute_value is None)
    names = {rule.context_attribute_name.lower() for rule in rules} - bound.keys()
    if fresh := {name: values[name] for name in sorted(names) if name in values}:
        here.shared[BOUND] = bound | fresh
