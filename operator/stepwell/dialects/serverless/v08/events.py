"""Listening for a definition's events, and sending them."""

from collections.abc import Callable, Iterable, Sequence

from stepwell.dialects.serverless import correlation
from stepwell.dialects.serverless.changes import visible
from stepwell.dialects.serverless.v08.declarations import Event
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.dialects.serverless.v08.models import Payload
from stepwell.events import extensions_of, payload_of
from stepwell.events.attributes import DATA_MEMBERS
from stepwell.kernel import Emit, EventFilter, Listen, Scope
from stepwell.values import Json, JsonObject


class Events:
    def __init__(self, definitions: Sequence[Event], expressions: Expressions) -> None:
        self._definitions = {event.name: event for event in definitions}
        self._expressions = expressions
        texts = (rule.context_attribute_value for event in definitions for rule in event.correlation)
        self._values = {text: expressions.text(text) for text in texts if text is not None}

    def start_filter(self, name: str) -> EventFilter:
        """There is no data yet, so a rule whose value is an expression allows any value."""
        event = self._definitions[name]
        values = {
            rule.context_attribute_name.lower(): text
            for rule in event.correlation
            if (text := rule.context_attribute_value) is not None and "${" not in text
        }
        return correlation.event_filter(event, values)

    def listen(self, names: Iterable[str], data: Json, here: Scope, *, at_start: bool = False) -> Listen:
        def evaluate(text: str) -> Json:
            return self._values[text](visible(data, here), here)

        events = [
            _as_at_start(self._definitions[name]) if at_start else self._definitions[name] for name in names
        ]
        return Listen([correlation.correlated_filter(event, data, here, evaluate) for event in events])

    def bind_from_data(self, data: Json, here: Scope) -> None:
        for event in self._definitions.values():
            correlation.bind_from_data(event, data, here)

    def consume(self, heard: JsonObject, here: Scope) -> Json:
        """What the workflow sees of the event that a `Listen` gave."""
        event, received = self._definitions[heard["name"]], heard["event"]
        correlation.consume(event, received, here)
        if event.data_only:
            return payload_of(received)
        others = {*DATA_MEMBERS, *extensions_of(received)}
        standard = {name: value for name, value in received.items() if name not in others}
        return standard | correlation.spelt_extensions(event, received) | {"data": payload_of(received)}

    def producer(self, name: str, payload: Payload) -> Callable[[Json, Scope], Emit]:
        event = self._definitions[name]
        attributes = self._expressions.payload(payload.context_attributes)
        # The specification is silent on an event with no `data`. This is what SonataFlow sends.
        content = self._expressions.payload("." if payload.data is None else payload.data)

        def produce(data: Json, here: Scope) -> Emit:
            members = {"data": content(data, here)}
            return Emit(correlation.produce(event, attributes(data, here), members, here))

        return produce


def _as_at_start(event: Event) -> Event:
    rules = [
        rule.model_copy(update={"context_attribute_value": None})
        if "${" in (rule.context_attribute_value or "")
        else rule
        for rule in event.correlation
    ]
    return event.model_copy(update={"correlation": rules})
