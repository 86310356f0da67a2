"""The exact state of an instance, which `status.checkpoint` holds as text."""

from dataclasses import dataclass, field, replace

from stepwell.engine.store import Kind, Store
from stepwell.engine.storing.history import History
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.storing.packing import Packed, Packer, Swap, Unreadable
from stepwell.engine.storing.pages import extend_record
from stepwell.engine.storing.records import Record
from stepwell.kernel import Outcome, Run, Traces
from stepwell.kernel.serializing import run_from_json, run_to_json
from stepwell.resources.names import Ref
from stepwell.values import JsonObject


@dataclass(frozen=True, slots=True)
class Checkpoint:
    mailbox: Mailbox
    run: Run | None = None
    """None until the instance starts."""
    revision: str | None = None
    started_at: float | None = None
    resumed_at: float | None = None
    """When it was last retried, or else started. Its deadline counts from here."""
    retry: int = 0
    """The value of `spec.retry` that has been acted on."""
    cancelled: bool = False
    history: History = field(default_factory=History)
    concealed: list[str] | None = None
    """Values to keep out of sight. Once this is a list, even an empty one, the checkpoint is encrypted."""
    record: Record = field(default_factory=Record)

    @property
    def is_sealed(self) -> bool:
        return self.concealed is not None

    @property
    def outcome(self) -> Outcome | None:
        return self.run.outcome if self.run else None

    def to_json(self, put: Swap) -> JsonObject:
        stored = {
            "run": self.run and run_to_json(self.run, put),
            "revision": self.revision,
            "startedAt": self.started_at,
            "resumedAt": self.resumed_at,
            "retry": self.retry or None,
            "cancelled": self.cancelled or None,
            "history": self.history.rows or None,
            "historyDropped": self.history.dropped or None,
            "record": self.record.to_json(put) or None,
            "concealed": self.concealed,
            "floor": self.mailbox.floor,
            "since": self.mailbox.since or None,
            "cursors": self.mailbox.cursors_to_json() or None,
            "passed": self.mailbox.passed or None,
            "picked": sorted(self.mailbox.picked) or None,
            "inbox": [put(event) for event in self.mailbox.inbox] or None,
        }
        return {key: value for key, value in stored.items() if value is not None}

    @classmethod
    def from_json(cls, stored: JsonObject, get: Swap) -> "Checkpoint":
        cursors = Mailbox.cursors_from_json(stored.get("cursors", []))
        inbox = [get(event) for event in stored.get("inbox", ())]
        history = History(stored.get("history", []), stored.get("historyDropped", 0))
        passed, picked = stored.get("passed", {}), frozenset(stored.get("picked", ()))
        return cls(
            Mailbox(int(stored["floor"]), float(stored.get("since", 0)), cursors, inbox, passed, picked),
            run_from_json(stored["run"], get) if "run" in stored else None,
            stored.get("revision"),
            stored.get("startedAt"),
            stored.get("resumedAt"),
            stored.get("retry", 0),
            stored.get("cancelled", False),
            history,
            stored.get("concealed"),
            Record.from_json(stored.get("record", {"dropped": history.dropped + len(history.rows)}), get),
        )


async def with_history(store: Store, instance: Ref, checkpoint: Checkpoint, traces: Traces) -> Checkpoint:
    """Call it once for each write: the checkpoint's history and record must be as they were stored."""
    history = checkpoint.history.after(traces)
    record = await extend_record(
        store, instance, checkpoint.record, traces, with_data=not checkpoint.is_sealed
    )
    if history is checkpoint.history and record is checkpoint.record:
        return checkpoint
    return replace(checkpoint, history=history, record=record)


def packer_for(store: Store, instance: Ref) -> Packer:
    return Packer(store, instance.namespace, instance.uid, instance.as_owner(Kind.INSTANCE.title))


def checkpoint_text(document: JsonObject) -> str:
    """Empty for a resource that has none yet."""
    return str(document.get("status", {}).get("checkpoint", ""))


async def read_checkpoint(
    store: Store, document: JsonObject, known: Packed | None = None
) -> tuple[Checkpoint, Packed]:
    """Raises `Unreadable` or `NewerFormat`."""
    body, get, packed = await packer_for(store, Ref.of(document)).unpack(checkpoint_text(document), known)
    try:
        return Checkpoint.from_json(body, get), packed
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise Unreadable(f"it has the wrong shape ({error!r})") from None


async def current_leaf_ids(store: Store, instance: Ref) -> set[str]:
    """The leaves that an instance waits for, by a fresh read that leaves its data alone."""
    return set(await current_notes(store, instance))


async def current_notes(store: Store, instance: Ref) -> dict[str, JsonObject]:
    """As `current_leaf_ids`, each with its short notes."""
    run = await _current_outline(store, instance)
    return {
        frame["id"]: {key: note for key, note in frame.get("state", {}).items() if isinstance(note, str)}
        for frame in run.get("frames", ())
        if "wait" in frame and "outcome" not in run
    }


async def _current_outline(store: Store, instance: Ref) -> JsonObject:
    unreadable = None
    while document := await store.get(Kind.INSTANCE, instance.namespace, instance.name):
        text = checkpoint_text(document)
        gone = Ref.of(document) != instance or "deletionTimestamp" in document["metadata"]
        if gone or text in ("", unreadable) or "finishedAt" in document["status"]:
            break
        try:
            return dict((await packer_for(store, instance).outline(text)).get("run", {}))
        except Unreadable:
            # Either a later version has replaced its parts, or it is damaged and the instance will fail.
            unreadable = text
    return {}
