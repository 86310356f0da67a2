"""Creating instances and reading their results, from any process that has a Store."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from stepwell.engine.instances.concealing import Hider
from stepwell.engine.store import AlreadyExists, Kind, Store
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.engine.storing.packing import Packed, Packer, Swap
from stepwell.kernel import Failure
from stepwell.limits import KIB
from stepwell.resources.names import LANGUAGE_LABEL, WORKFLOW_LABEL, Ref, label_value
from stepwell.values import Json, JsonObject, measure

# By `measure`, which may count a twelfth of what escaping makes of a string.
_NEVER_SPILLS_BYTES = 8 * KIB


@dataclass(frozen=True, slots=True)
class Payload:
    """What an instance starts with. It travels packed, since `spec.input` would round and reorder it."""

    input: Json = field(default_factory=dict)
    events: list[JsonObject] = field(default_factory=list)
    shared: JsonObject = field(default_factory=dict)
    concealed: list[str] | None = None
    """Those of the parent's checkpoint. With a list, the payload is encrypted as that is."""

    def to_json(self, put: Swap) -> JsonObject:
        return {
            "input": put(self.input),
            "events": [put(each) for each in self.events],
            "shared": put(self.shared),
            **({} if self.concealed is None else {"concealed": self.concealed}),
        }


async def read_payload(store: Store, document: JsonObject) -> Payload:
    """With an input that is fit to be shown. Raises `Unreadable`."""
    payload = await read_exact_payload(store, document)
    return (
        replace(payload, input=Hider(payload.concealed).value(payload.input))
        if payload.concealed
        else payload
    )


async def read_exact_payload(store: Store, document: JsonObject) -> Payload:
    """Raises `Unreadable`."""
    spec, ref = document["spec"], Ref.of(document)
    if (text := spec.get("origin", {}).get("payload")) is None:
        return Payload({} if spec.get("input") is None else spec["input"])
    body, get, _ = await Packer(store, ref.namespace, ref.name, None).unpack(text)
    events = [get(event) for event in body["events"]]
    return Payload(get(body["input"]), events, get(body["shared"]), body.get("concealed"))


async def create_instance(
    store: Store,
    namespace: str,
    name: str,
    workflow: str,
    origin: JsonObject,
    payload: Payload,
    parent: Ref | None = None,
    labels: Mapping[str, str] | None = None,
    **options: Json,
) -> tuple[JsonObject, bool]:
    """Create an instance unless its name is taken. Gives the one of that name, and whether it is new.

    It inherits no label or annotation, so no GitOps tool takes it for its own.
    `options` are further fields of its spec.
    """
    keeper = parent.as_owner(Kind.INSTANCE.title) if parent else None
    packer = Packer(
        store, namespace, name, keeper or await _owner_meanwhile(store, namespace, workflow, payload)
    )
    packed = await packer.pack(payload.to_json, Packed(), sealed=payload.concealed is not None)
    owners = {"ownerReferences": [keeper]} if keeper else {}
    labels = {**(labels or {}), WORKFLOW_LABEL: label_value(workflow)}
    labels |= {LANGUAGE_LABEL: options["language"]} if "language" in options else {}
    head = Kind.INSTANCE.new(namespace, name, labels=labels, **owners)
    spec = {"workflow": workflow, **options, "origin": origin | {"payload": packed.text}}
    try:
        document, created = await store.create(Kind.INSTANCE, head | {"spec": spec}), True
    except AlreadyExists:
        if (existing := await store.get(Kind.INSTANCE, namespace, name)) is None:
            raise
        document, created = existing, False
    # Spilled parts had to exist before the instance did, so only now can it own them. If it has
    # another payload they are of no use, and this is how they come to be deleted.
    ownership = {"metadata": {"ownerReferences": [Ref.of(document).as_owner(Kind.INSTANCE.title)]}}
    for part in sorted(packed.parts):
        await store.patch(Kind.SNAPSHOT, namespace, part, ownership)
    return document, created


async def _owner_meanwhile(
    store: Store, namespace: str, workflow: str, payload: Payload
) -> JsonObject | None:
    """If the instance is refused, what has spilled goes with the Workflow."""
    if not workflow or measure([payload.input, payload.events])[0] < _NEVER_SPILLS_BYTES:
        return None
    document = await store.get(Kind.WORKFLOW, namespace, workflow)
    return Ref.of(document).as_owner(Kind.WORKFLOW.title) if document else None


async def start_instance(
    store: Store, namespace: str, workflow: str, name: str, value: Json, **options: Json
) -> JsonObject:
    """Start an instance that a user has asked for. Raises `AlreadyExists` if the name is taken."""
    payload = Payload({} if value is None else value)
    document, created = await create_instance(
        store, namespace, name, workflow, {"kind": "Request"}, payload, **options
    )
    if not created:
        raise AlreadyExists(f'the instance "{name}" already exists')
    return document


async def exact_output(store: Store, document: JsonObject) -> Json:
    """The output with every digit, and its keys in order. None unless the instance has succeeded."""
    if document.get("status", {}).get("phase") != "Succeeded":
        return None
    outcome = (await read_checkpoint(store, document))[0].outcome
    return None if outcome is None or isinstance(outcome, Failure) else outcome.value
