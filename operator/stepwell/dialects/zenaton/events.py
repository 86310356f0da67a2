"""Events, from a Zenaton client or as CloudEvents, as the `onEvent` branches that they become."""

from stepwell.dialects.zenaton.models import Start
from stepwell.dialects.zenaton.serialized import serialize, serialize_object
from stepwell.events.payloads import payload_of
from stepwell.kernel import EventFilter, derive_id
from stepwell.values import JsonObject, as_text, dump_json

WORKFLOW_ATTRIBUTE = "zenatonworkflow"

_FORWARDED = "dev.stepwell.zenaton.event"


def client_event(intent: str, name: str, attributes: str, whole: str) -> JsonObject:
    """`event` is what a wait gives as its output."""
    return {
        "type": "onEvent",
        "event_name": name,
        "event_input": attributes,
        "event": whole,
        "intent": intent,
    }


def forwarded(start: Start, event: JsonObject) -> JsonObject:
    """A client's event as a CloudEvent, for an instance that has no run yet to hold it."""
    head = {"specversion": "1.0", "id": event["intent"], "type": _FORWARDED}
    return head | {"source": _source(start), "data": event}


def filters(start: Start) -> list[EventFilter]:
    own = EventFilter(name=_FORWARDED, equal={"type": _FORWARDED, "source": _source(start)}, present=[])
    others = (
        EventFilter(name=name, equal={WORKFLOW_ATTRIBUTE: name, "subject": start.id}, present=[])
        for name in start.names
        if start.id is not None
    )
    return [own, *others] if start.id is not None else []


def heard_event(cloud_event: JsonObject) -> JsonObject:
    data = payload_of(cloud_event)
    if cloud_event["type"] == _FORWARDED and isinstance(data, dict):
        # Anyone who may send events may have written this, so its shape is not taken on trust.
        fields = (as_text(data.get(key)) for key in ("intent", "event_name", "event_input", "event"))
        return client_event(*fields)
    name = cloud_event["type"].rpartition(".")[2]
    attributes = data if isinstance(data, dict) else {} if data is None else {"data": data}
    intent = derive_id(dump_json([cloud_event["source"], cloud_event["id"]]))
    return client_event(intent, name, serialize(attributes), serialize_object(name, attributes))


def _source(start: Start) -> str:
    return f"/zenaton/{derive_id(dump_json([start.environment, start.name, start.id]))}"
