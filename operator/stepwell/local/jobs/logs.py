"""The logs of Jobs that have been cleared away. The instance owns them, so they are deleted with it."""

from contextlib import suppress
from dataclasses import asdict

from stepwell.engine.ports import JobLog
from stepwell.engine.store import Kind, Store, StoreError
from stepwell.engine.storing.checkpoints import checkpoint_text, packer_for
from stepwell.engine.storing.packing import Unreadable
from stepwell.limits import LOGS_SHOWN
from stepwell.resources.names import INSTANCE_UID_LABEL, Ref, suffixed
from stepwell.values import dump_json, load_json


async def keep_log(store: Store, instance: Ref, leaf_id: str, log: JobLog) -> None:
    """A log is not worth holding a Job back for, so any trouble only loses it."""
    labels, owners = {INSTANCE_UID_LABEL: instance.uid}, [instance.as_owner(Kind.INSTANCE.title)]
    head = Kind.SNAPSHOT.new(instance.namespace, _name(leaf_id), labels=labels, ownerReferences=owners)
    with suppress(StoreError, Unreadable):
        if await _may_be_kept(store, instance):
            await store.create(
                Kind.SNAPSHOT, head | {"revision": 0, "data": {"text": dump_json(asdict(log))}}
            )
            for old in (await store.latest(Kind.SNAPSHOT, instance.namespace, labels, 2 * LOGS_SHOWN))[
                LOGS_SHOWN:
            ]:
                await store.delete(Kind.SNAPSHOT, instance.namespace, old["metadata"]["name"])


async def kept_log(store: Store, instance: Ref, leaf_id: str) -> JobLog | None:
    snapshot = await store.get(Kind.SNAPSHOT, instance.namespace, _name(leaf_id))
    return JobLog(**load_json(snapshot["data"]["text"])) if snapshot else None


async def _may_be_kept(store: Store, instance: Ref) -> bool:
    """The log of an encrypted run may hold form data, which must not reach the database in the clear."""
    document = await store.get(Kind.INSTANCE, instance.namespace, instance.name)
    if document is None or Ref.of(document) != instance:
        return False
    return "concealed" not in await packer_for(store, instance).outline(checkpoint_text(document))


def _name(leaf_id: str) -> str:
    return suffixed("stepwell-log", leaf_id)
