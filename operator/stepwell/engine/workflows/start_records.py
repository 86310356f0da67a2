"""A Workflow's checkpoint: the ticks and start events that it has used."""

import logging
from collections.abc import Awaitable
from dataclasses import asdict, dataclass, field, replace
from typing import Protocol

from stepwell.engine.store import Conflict, Kind, Store
from stepwell.engine.storing.checkpoints import checkpoint_text
from stepwell.engine.storing.packing import Packed, Packer, Swap, Unreadable
from stepwell.engine.workflows.event_starts import EventRecord
from stepwell.engine.workflows.ticks import TickRecord
from stepwell.problems import Fault
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

logger = logging.getLogger(__name__)


class IsCurrent(Protocol):
    def __call__(self, document: JsonObject, *, ask_again: bool = False) -> Awaitable[bool]: ...


@dataclass(slots=True)
class StartRecord:
    events: EventRecord = field(default_factory=EventRecord)
    ticks: TickRecord = field(default_factory=TickRecord)
    revision: str | None = None
    """The revision whose schedule and events it last followed."""

    def copy(self) -> "StartRecord":
        return replace(self, ticks=replace(self.ticks))

    def to_json(self, put: Swap) -> JsonObject:
        events = {"after": self.events.after, "gatherings": [put(each) for each in self.events.gatherings]}
        events |= {"residents": self.events.residents} if self.events.residents else {}
        return {
            "events": events | {"dropped": self.events.dropped, "since": self.events.since},
            "ticks": asdict(self.ticks),
            "revision": self.revision,
        }

    @classmethod
    def from_json(cls, stored: JsonObject, get: Swap) -> "StartRecord":
        events = stored["events"] | {"gatherings": [get(each) for each in stored["events"]["gatherings"]]}
        return cls(EventRecord(**events), TickRecord(**stored["ticks"]), stored["revision"])


class Ledger:
    """Reads and packs one Workflow's record. It keeps the last, since that may hold thousands of events."""

    def __init__(self, store: Store, ref: Ref, is_current: IsCurrent) -> None:
        self._ref = ref
        self._is_current = is_current
        self._packer = Packer(store, ref.namespace, ref.uid, ref.as_owner(Kind.WORKFLOW.title))
        self._record, self._packed = StartRecord(), Packed()
        self._pending: tuple[StartRecord, Packed] | None = None

    async def read(self, workflow: JsonObject) -> StartRecord:
        """A copy that the caller may change."""
        self._pending = None
        if (text := checkpoint_text(workflow) or "") != self._packed.text:
            self._record, self._packed = await self._unpack(workflow, text)
        return self._record.copy()

    async def pack(self, record: StartRecord) -> str:
        """The text to store. Incomplete sets that are past the limit on data are dropped, oldest first."""
        if record == self._record:
            return self._packed.text
        while True:
            try:
                self._pending = record, await self._packer.pack(record.to_json, self._packed)
                return self._pending[1].text
            except Fault:
                if not record.events.gatherings:
                    raise
                record.events = record.events.keeping(len(record.events.gatherings) * 3 // 4)

    async def stored(self) -> None:
        """The status has been written, with the text that `pack` gave."""
        if self._pending is not None:
            earlier, (self._record, self._packed), self._pending = self._packed, self._pending, None
            await self._packer.discard(earlier, self._packed)

    async def _unpack(self, workflow: JsonObject, text: str) -> tuple[StartRecord, Packed]:
        if not text:
            return StartRecord(), Packed()
        try:
            body, get, packed = await self._packer.unpack(text)
            return StartRecord.from_json(body, get), packed
        except (Unreadable, LookupError, TypeError) as error:
            # An old copy may name parts that have since been discarded.
            if not await self._is_current(workflow, ask_again=True):
                raise Conflict(f"the Workflow {self._ref} has changed") from None
            logger.error(
                "Workflow %s starts afresh from now, as its checkpoint cannot be read: %s", self._ref, error
            )
            # With a revision, any at all, it does not go back to the events since its creation.
            return StartRecord(revision=""), Packed()
