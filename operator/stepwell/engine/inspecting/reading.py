"""Reading a checkpoint for someone who may lack the right to, or who comes just as it is replaced."""

from collections.abc import Iterable
from dataclasses import dataclass

from stepwell.engine.instances.concealing import Hider
from stepwell.engine.store import Forbidden, Kind, Store, version_of
from stepwell.engine.storing.checkpoints import Checkpoint, checkpoint_text, read_checkpoint
from stepwell.engine.storing.packing import NewerFormat, Unreadable, looks_sealed
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

MESSAGE_LENGTH = 2_000

_ATTEMPTS = 3


@dataclass(frozen=True, slots=True)
class Reading:
    document: JsonObject
    checkpoint: Checkpoint | None = None
    """None if there is none yet, or there is a `notice`."""
    notice: str | None = None

    @property
    def ref(self) -> Ref:
        return Ref.of(self.document)

    @property
    def status(self) -> JsonObject:
        return self.document.get("status") or {}

    def hider(self) -> Hider:
        """For any text that is made from the run. The status and the record have been through one already."""
        return Hider((self.checkpoint and self.checkpoint.concealed) or [])

    @property
    def is_sealed(self) -> bool:
        return self.checkpoint.is_sealed if self.checkpoint else looks_sealed(checkpoint_text(self.document))


async def read_instance(store: Store, document: JsonObject) -> Reading:
    ref, cause = Ref.of(document), ""
    for _ in range(_ATTEMPTS):
        if not checkpoint_text(document):
            return Reading(document)
        try:
            return Reading(document, (await read_checkpoint(store, document))[0])
        except (Forbidden, NewerFormat) as error:
            cause = str(error)
            break
        except Unreadable as error:
            cause = str(error)
        # A later version may just have replaced its parts.
        latest = await store.get(Kind.INSTANCE, ref.namespace, ref.name)
        if latest is None or Ref.of(latest) != ref or version_of(latest) == version_of(document):
            break
        document = latest
    return Reading(document, None, f"Only the status is shown, since the run cannot be read: {cause}")


@dataclass(frozen=True, slots=True)
class Refusals:
    """Why the caller may not see something that the Store itself could read."""

    events: str | None = None
    other_instances: str | None = None


async def get_child(store: Store, parent: Reading, name: str, refusals: Refusals) -> JsonObject | None:
    """Raises Forbidden."""
    if refusals.other_instances:
        raise Forbidden(refusals.other_instances)
    return await store.get(Kind.INSTANCE, parent.ref.namespace, name)


def with_notices(answer: JsonObject, notices: Iterable[str | None]) -> JsonObject:
    said = list(dict.fromkeys(filter(None, notices)))
    return answer | {"notices": said} if said else answer
