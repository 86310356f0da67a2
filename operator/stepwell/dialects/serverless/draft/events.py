"""Consuming and producing events: correlation, filters and payloads."""

from collections.abc import Callable, Iterable

from stepwell.dialects.serverless import correlation
from stepwell.dialects.serverless.changes import visible
from stepwell.dialects.serverless.draft.catalog import Catalog
from stepwell.dialects.serverless.draft.data import Changes, as_changes, filter_keeping_key, renderer
from stepwell.dialects.serverless.draft.models import Event, Payload
from stepwell.events import payload_of
from stepwell.expressions.jsonpath import Path
from stepwell.expressions.templates import Template
from stepwell.kernel import Emit, EventFilter, Listen, Scope
from stepwell.values import Json, JsonObject


def start_filter(event: Event) -> EventFilter:
    """What an event must be to start an instance, when there is no data yet to correlate with."""
    values = {
        rule.context_attribute_name.lower(): value.render_text({})
        for rule in event.correlation
        if (value := rule.context_attribute_value) and value.is_constant
    }
    return correlation.event_filter(event, values)


def listen(events: Iterable[Event], data: Json, here: Scope) -> Listen:
    def evaluate(value: Template) -> Json:
        return value.render(visible(data, here))

    return Listen([correlation.correlated_filter(event, data, here, evaluate) for event in events])


def as_at_start(event: Event) -> Event:
    """The event as `start_filter` takes it: a rule whose value is an expression allows any value."""
    rules = [
        rule
        if rule.context_attribute_value is None or rule.context_attribute_value.is_constant
        else rule.model_copy(update={"context_attribute_value": None})
        for rule in event.correlation
    ]
    return event.model_copy(update={"correlation": rules})


def bind_from_data(catalog: Catalog, data: Json, here: Scope) -> None:
    for event in catalog.all_events(here):
        correlation.bind_from_data(event, data, here)


def event_changes(event: Event, received: JsonObject, path: Path | None, name: str = "data") -> Changes:
    """What a consumed event adds to the state's data."""
    extensions, payload = correlation.spelt_extensions(event, received), payload_of(received)
    members = as_changes(payload, name) or {}
    whole = members | received | extensions | {"data": payload}
    return as_changes(filter_keeping_key(path, whole, extensions | members), name)


def producer(catalog: Catalog, name: str, payload: Payload) -> Callable[[Json, Scope], Emit]:
    given = payload.context_attributes
    maps = given if isinstance(given, list) else [given]
    render_attributes = renderer({key.lower(): value for each in maps for key, value in each.items()})
    render_data = renderer(payload.data)

    def produce(data: Json, here: Scope) -> Emit:
        definition, attributes = catalog.event(name, here), render_attributes(data)
        content = {} if payload.data is None else {"data": render_data(data)}
        return Emit(correlation.produce(definition, attributes, content, here))

    return produce
