"""How an event enters a namespace, whether it came by HTTP or from a workflow."""

from stepwell.engine.clock import now
from stepwell.engine.store import AlreadyExists, Kind, Store
from stepwell.events import event_key
from stepwell.expressions.times import format_time
from stepwell.kernel import derive_id
from stepwell.resources.names import TYPE_DIGEST_LABEL
from stepwell.values import JsonObject, dump_json

# The listing fields are copies, and must not push an event past the store's limit on size.
_LISTED_LENGTH = 253


async def publish(store: Store, namespace: str, event: JsonObject) -> bool:
    """Store a checked event. False means that one with its source and id is there already."""
    spec = {name: event[name][:_LISTED_LENGTH] for name in ("type", "source", "id")}
    spec |= {"receivedAt": format_time(now(), 6), "event": dump_json(event)}
    head = Kind.EVENT.new(namespace, event_key(event), labels=type_labels(event["type"]))
    try:
        await store.create(Kind.EVENT, head | {"spec": spec})
    except AlreadyExists:
        return False
    return True


def type_labels(event_type: str) -> dict[str, str]:
    """By these, the events of one type are found among many. A type need not be valid as a label."""
    return {TYPE_DIGEST_LABEL: derive_id(event_type)}
