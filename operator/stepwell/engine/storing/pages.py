"""The pages of a record of steps: snapshots that the instance owns, each a tail that became full.

A page is made only from a tail that has been *stored*, and is named by the numbers of its steps. So
rivals, and a write that is tried again, make the same page, and the checkpoint need not list names.
"""

from collections.abc import Iterator
from contextlib import suppress

from stepwell.engine.store import AlreadyExists, Forbidden, Invalid, Kind, Store
from stepwell.engine.storing.records import Record, entries_in
from stepwell.kernel import Ended, Traces, derive_id
from stepwell.limits import KIB
from stepwell.resources.names import ROLE_LABEL, Ref, suffixed
from stepwell.values import JsonObject

PAGE_LABELS = {ROLE_LABEL: "steps"}

# The tail is part of every write, and a page is a write of its own and in time a deletion.
PAGE_STEPS = 50
_PAGE_BYTES = 16 * KIB


async def extend_record(
    store: Store, instance: Ref, stored: Record, traces: Traces, *, with_data: bool
) -> Record:
    """The record with these traces in it. A page that it needs is stored before this returns."""
    is_full = stored.tail_steps >= PAGE_STEPS or len(stored.tail) >= _PAGE_BYTES
    if not (is_full and any(isinstance(trace, Ended) for trace in traces)):
        return stored.after(traces, with_data=with_data)
    record = stored.with_tail_as_page().after(traces, with_data=with_data)
    if record.pages:
        *_, (name, _) = pages_of(instance, record)
        owners = [instance.as_owner(Kind.INSTANCE.title)]
        head = Kind.SNAPSHOT.new(instance.namespace, name, labels=PAGE_LABELS, ownerReferences=owners)
        # A quota or a size limit costs the record these steps, which readers are told. The run goes on.
        with suppress(AlreadyExists, Forbidden, Invalid):
            await store.create(Kind.SNAPSHOT, head | {"revision": 0, "data": {"text": stored.tail}})
    return record


async def discard_pages(store: Store, instance: Ref, earlier: Record, later: Record) -> None:
    """Once `later` is stored, delete the pages that it has dropped from `earlier`."""
    if earlier.dropped == later.dropped:
        return
    kept = dict(pages_of(instance, later))
    for name, _ in pages_of(instance, earlier):
        if name not in kept:
            await store.delete(Kind.SNAPSHOT, instance.namespace, name)


def pages_of(instance: Ref, record: Record) -> Iterator[tuple[str, int]]:
    """Each page's name and its number of steps, oldest first."""
    first = record.dropped
    for steps in record.pages:
        yield suffixed("stepwell-steps", derive_id(f"{instance.uid}/{first}/{steps}")), steps
        first += steps


async def read_page(store: Store, namespace: str, name: str) -> list[JsonObject]:
    """Empty if it is gone or damaged."""
    page = await store.get(Kind.SNAPSHOT, namespace, name)
    try:
        return entries_in(page["data"]["text"]) if page else []
    except (LookupError, TypeError, ValueError):
        return []
