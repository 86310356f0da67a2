"""For a request that needs an answer, such as a form: any process may read a run, advance it and swap.

It only delivers signals. What follows from them, and every effect, is left to the instance's owner,
which the write wakes.
"""

import asyncio
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from weakref import WeakValueDictionary

from stepwell.engine.clock import now
from stepwell.engine.instances.concealing import conceal
from stepwell.engine.instances.views import instance_status
from stepwell.engine.store import Conflict, Kind, NotFound, Store, StoreError, version_of
from stepwell.engine.storing.checkpoints import (
    Checkpoint,
    checkpoint_text,
    packer_for,
    read_checkpoint,
    with_history,
)
from stepwell.engine.storing.packing import Packed, Unreadable
from stepwell.engine.storing.pages import discard_pages
from stepwell.engine.storing.revisions import Revisions
from stepwell.kernel import Ask, Outcome, Run, Signal, advance
from stepwell.limits import MIB
from stepwell.resources.compiling import Compiled
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

# The sidecar keeps no watch, so a request that waits looks again: soon at first, then less often.
_FIRST_LOOK_SECONDS = 0.005
_SLOWEST_LOOK_SECONDS = 0.5
_CONFLICTS_TOLERATED = 20
_REMEMBERED_BYTES = 32 * MIB


@dataclass(frozen=True, slots=True)
class Sight:
    """An instance as it was at one moment."""

    document: JsonObject
    checkpoint: Checkpoint | None
    """None until its owner has first seen it."""
    packed: Packed

    @property
    def run(self) -> Run | None:
        return self.checkpoint.run if self.checkpoint else None

    @property
    def outcome(self) -> Outcome | None:
        return self.run.outcome if self.run else None

    @property
    def asks(self) -> dict[str, Ask]:
        """The answers that it waits for, by token."""
        leaves = self.run.leaves() if self.run else {}
        return {token: wait for token, wait in leaves.items() if isinstance(wait, Ask)}


class Interactions:
    """Each method raises `NotFound` for an instance that is gone, and `Unreadable` for a damaged one."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._revisions = Revisions(store)
        self._turns = WeakValueDictionary[tuple[str, str], asyncio.Lock]()
        self._recent: dict[str, tuple[Sight, int]] = {}
        """By uid, the latest large checkpoints and their sizes. Each spilled value is a read of the Store."""

    async def observe(self, namespace: str, name: str, known: Sight | None = None) -> Sight:
        unreadable_version = None
        while (document := await self._store.get(Kind.INSTANCE, namespace, name)) is not None:
            if not (text := checkpoint_text(document)):
                return Sight(document, None, Packed())
            recent, _ = self._recent.get(Ref.of(document).uid, (known, 0))
            if recent is not None and text == recent.packed.text:
                return replace(recent, document=document)
            try:
                earlier = recent.packed if recent else None
                return self._remember(Sight(document, *await read_checkpoint(self._store, document, earlier)))
            except Unreadable:
                # A later version may just have replaced its parts.
                if unreadable_version == version_of(document):
                    raise
                unreadable_version = version_of(document)
        raise NotFound(f'there is no instance "{name}"')

    async def observe_until(
        self, namespace: str, name: str, holds: Callable[[Sight], bool], seconds: float
    ) -> Sight:
        """The first sight for which `holds`, or else the last one within the time."""
        deadline, pause = now() + seconds, _FIRST_LOOK_SECONDS
        sight = await self.observe(namespace, name)
        while not holds(sight) and now() < deadline:
            await asyncio.sleep(min(pause, max(deadline - now(), _FIRST_LOOK_SECONDS)))
            pause = min(1.5 * pause, _SLOWEST_LOOK_SECONDS)
            sight = await self.observe(namespace, name, sight)
        return sight

    async def program_of(self, sight: Sight) -> Compiled:
        """The revision that a started instance runs. Raises `Fault` if that is gone."""
        revision = sight.checkpoint and sight.checkpoint.revision
        return await self._revisions.load(sight.document["metadata"]["namespace"], revision or "")

    async def deliver(
        self,
        namespace: str,
        name: str,
        decide: Callable[[Sight], Sequence[Signal]],
        concealed: Collection[str] | None = None,
    ) -> Sight:
        """Store the run as the signals of `decide` leave it. After a conflict, `decide` is asked again.

        With `concealed`, even if empty, the checkpoint is encrypted from now on, and those values are
        left out of the status and the logs. Raises `Fault` if the run would be past its limit.
        """
        # Of the requests that read one version, all but one would conflict.
        async with self._turns.setdefault((namespace, name), asyncio.Lock()):
            for conflicts in range(_CONFLICTS_TOLERATED):
                sight = await self.observe(namespace, name)
                with suppress(Conflict):
                    return self._remember(await self._swap(sight, decide(sight), concealed))
                await asyncio.sleep(conflicts * _FIRST_LOOK_SECONDS)
        raise Conflict(f'the instance "{name}" is changing too quickly')

    def _remember(self, sight: Sight) -> Sight:
        uid, packed = Ref.of(sight.document).uid, sight.packed
        self._recent.pop(uid, None)
        if not packed.is_small:
            self._recent[uid] = sight, len(packed.text) + sum(cell.size for cell in packed.cells)
            while sum(size for _, size in self._recent.values()) > _REMEMBERED_BYTES:
                del self._recent[next(iter(self._recent))]
        return sight

    async def _swap(
        self, sight: Sight, signals: Sequence[Signal], concealed: Collection[str] | None
    ) -> Sight:
        checkpoint, document = sight.checkpoint, sight.document
        if not signals or checkpoint is None or checkpoint.run is None or checkpoint.outcome is not None:
            return sight
        root = (await self.program_of(sight)).program.root
        run, traces = advance(root, checkpoint.run, signals, now(), budget=0)
        if run is checkpoint.run:
            return sight
        if concealed is not None:
            checkpoint = replace(checkpoint, concealed=sorted({*(checkpoint.concealed or ()), *concealed}))
        checkpoint, traces = conceal(replace(checkpoint, run=run), traces)
        ref, earlier = Ref.of(document), checkpoint.record
        checkpoint = await with_history(self._store, ref, checkpoint, traces)
        packer = packer_for(self._store, ref)
        packed = await packer.pack(checkpoint.to_json, sight.packed, sealed=checkpoint.is_sealed)
        # Only the owner acts on the spec, so only it may say that it has seen it.
        observed = document["metadata"] | {"generation": document["status"]["observedGeneration"]}
        status = instance_status(document | {"metadata": observed}, checkpoint, None, now())
        stored = await self._store.replace_status(
            Kind.INSTANCE, document, status | {"checkpoint": packed.text}
        )
        with suppress(StoreError):
            await packer.discard(sight.packed, packed)
            await discard_pages(self._store, ref, earlier, checkpoint.record)
        return Sight(stored, checkpoint, packed)
