"""This replica's copy of the store, kept up by following it.

The copy lags. It says where there may be work, and is never the ground for an effect or a write
that a fresh read or a compare-and-swap does not confirm.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from stepwell.engine.mirroring.eventlog import EventLog, StoredEvent
from stepwell.engine.mirroring.summaries import Summary
from stepwell.engine.store import Change, Changed, Page, version_of
from stepwell.expressions.times import parse_time
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

logger = logging.getLogger(__name__)

_T = TypeVar("_T")


class Table(Generic[_T]):
    """The documents of one kind, each as `digest` gives it, by namespace and name."""

    def __init__(self, digest: Callable[[JsonObject], _T], *, immutable: bool = False) -> None:
        self._digest = digest
        self._immutable = immutable
        self._rows: dict[str, dict[str, tuple[Ref, int, _T]]] = {}
        self._first_versions: dict[Ref, int] = {}
        self._subscribers: list[Callable[[_T | None, _T | None], None]] = []
        self._relisted: list[Callable[[], None]] = []

    def get(self, namespace: str, name: str) -> _T | None:
        row = self._rows.get(namespace, {}).get(name)
        return row[2] if row else None

    def first_version(self, ref: Ref) -> int | None:
        """The version that a document was created with, if this replica was watching then."""
        return self._first_versions.get(ref)

    def within(self, namespace: str) -> list[_T]:
        return [item for _, _, item in self._rows.get(namespace, {}).values()]

    def all(self) -> list[_T]:
        return [item for namespace in self._rows for item in self.within(namespace)]

    def subscribe(self, changed: Callable[[_T | None, _T | None], None]) -> None:
        """Have `changed(before, after)` called. Where both are given, they have the same uid."""
        self._subscribers.append(changed)

    def after_listing(self, relisted: Callable[[], None]) -> None:
        self._relisted.append(relisted)

    async def follow(
        self, changes: AsyncIterator[Change], namespace: str | None, listed: asyncio.Event
    ) -> None:
        listing: list[tuple[Ref, int, _T]] = []
        async for change in changes:
            if isinstance(change, Page):
                listing = [] if change.first else listing
                listing += filter(None, map(self._row, change.documents))
                if change.last:
                    self._replace(namespace, listing)
                    listing = []
                    listed.set()
            elif isinstance(change, Changed):
                if row := self._row(change.document):
                    self._note_arrival(*row[:2])
                    self._put(row)
            else:
                self._drop(Ref.of(change.document))

    def _row(self, document: JsonObject) -> tuple[Ref, int, _T] | None:
        try:
            return Ref.of(document), version_of(document), self._digest(document)
        except Exception:
            logger.exception("%s is ignored", document.get("metadata", {}).get("name"))
            return None

    def _note_arrival(self, ref: Ref, version: int) -> None:
        known = self._rows.get(ref.namespace, {}).get(ref.name)
        if not self._immutable and (known is None or (known[0] != ref and known[1] < version)):
            self._first_versions[ref] = version

    def _replace(self, namespace: str | None, listing: list[tuple[Ref, int, _T]]) -> None:
        alive = {ref for ref, _, _ in listing}
        for each in list(self._rows) if namespace is None else [namespace]:
            for ref, _, _ in list(self._rows.get(each, {}).values()):
                if ref not in alive:
                    self._drop(ref)
        # A listing comes in the order of names. Events must be seen in the order of their arrival.
        for row in sorted(listing, key=lambda row: row[1]):
            self._put(row)
        for relisted in self._relisted:
            relisted()

    def _put(self, row: tuple[Ref, int, _T]) -> None:
        ref, version, item = row
        before = self._rows.get(ref.namespace, {}).get(ref.name)
        if before and (before[1] >= version or (self._immutable and before[0] == ref)):
            return
        if before and before[0] != ref:
            self._drop(before[0])
            before = None
        self._rows.setdefault(ref.namespace, {})[ref.name] = row
        self._tell(before[2] if before else None, item)

    def _drop(self, ref: Ref) -> None:
        rows = self._rows.get(ref.namespace, {})
        if ref.name in rows and rows[ref.name][0] == ref:
            self._first_versions.pop(ref, None)
            self._tell(rows.pop(ref.name)[2], None)

    def _tell(self, before: _T | None, after: _T | None) -> None:
        for changed in self._subscribers:
            changed(before, after)


class Mirror:
    def __init__(self) -> None:
        self.workflows: Table[JsonObject] = Table(lambda document: document)
        self.instances: Table[Summary] = Table(Summary.of)
        self.events: Table[StoredEvent] = Table(StoredEvent.of, immutable=True)
        self.logs: defaultdict[str, EventLog] = defaultdict(EventLog)
        self._by_workflow: dict[tuple[str, str], dict[str, Summary]] = {}
        self._by_parent: dict[str, dict[str, Summary]] = {}
        self._watchers: dict[tuple[str, str | None], list[asyncio.Event]] = {}
        self.events.subscribe(self._event_changed)
        self.instances.subscribe(self._instance_changed)
        self.workflows.subscribe(self._workflow_changed)
        # Something may have come and gone during the gap that the listing closed.
        self.instances.after_listing(lambda: self._alert(*self._watchers))

    def birth(self, table: Table[_T], document: JsonObject) -> tuple[int, float]:
        """Which events came after a resource: those past a position, and created no earlier than a time.

        Its first version says so exactly. A resource that was found in a listing may have been
        written to since, so all there is to go by is its time of creation, in whole seconds. An
        event of that same second is then given the benefit.
        """
        ref = Ref.of(document)
        if (version := table.first_version(ref)) is not None:
            return version, 0.0
        created_at = parse_time(document["metadata"]["creationTimestamp"])
        return self.logs[ref.namespace].last_before(created_at), created_at

    def unfinished_of(self, namespace: str, workflow: str) -> list[Summary]:
        """A Workflow's unfinished instances, in the order in which they were first seen."""
        return list(self._by_workflow.get((namespace, workflow), {}).values())

    def unfinished_children(self, parent_uid: str) -> list[Summary]:
        return list(self._by_parent.get(parent_uid, {}).values())

    def find_workflows(self, namespace: str, wanted: str) -> list[JsonObject]:
        """The Workflows whose definitions have this id, by their names, or else the one with this name."""
        found = [each for each in self.workflows.within(namespace) if id_of(each) == wanted]
        named = self.workflows.get(namespace, wanted)
        return sorted(found, key=lambda each: each["metadata"]["name"]) or ([named] if named else [])

    @contextmanager
    def watching(self, namespace: str, instance: str | None) -> Iterator[asyncio.Event]:
        """An event that is set when an instance ends or goes; with None, when any Workflow changes."""
        key, changed = (namespace, instance), asyncio.Event()
        self._watchers.setdefault(key, []).append(changed)
        try:
            yield changed
        finally:
            self._watchers[key].remove(changed)
            if not self._watchers[key]:
                del self._watchers[key]

    def _alert(self, *keys: tuple[str, str | None]) -> None:
        for key in keys:
            for changed in self._watchers.get(key, ()):
                changed.set()

    def _event_changed(self, before: StoredEvent | None, after: StoredEvent | None) -> None:
        if before:
            self.logs[before.ref.namespace].remove(before)
        if after:
            self.logs[after.ref.namespace].add(after)

    def _workflow_changed(self, before: JsonObject | None, after: JsonObject | None) -> None:
        if after:
            self._alert((after["metadata"]["namespace"], None))

    def _instance_changed(self, before: Summary | None, after: Summary | None) -> None:
        known = after or before
        assert known is not None
        unfinished = after if after and not after.finished else None
        _file(self._by_workflow, (known.ref.namespace, known.workflow), known.ref.uid, unfinished)
        if known.parent:
            _file(self._by_parent, known.parent["uid"], known.ref.uid, unfinished)
        if unfinished is None:
            self._alert((known.ref.namespace, known.ref.name))


def id_of(workflow: JsonObject) -> str | None:
    """The id of a Workflow's definition, even before its status says so."""
    found = (workflow.get("spec", {}).get("definition") or {}).get("id") or workflow.get("status", {}).get(
        "id"
    )
    return None if found is None else str(found)


def _file(index: dict[_T, dict[str, Summary]], key: _T, uid: str, summary: Summary | None) -> None:
    if summary is not None:
        index.setdefault(key, {})[uid] = summary
    elif index.get(key, {}).pop(uid, None) and not index[key]:
        del index[key]
