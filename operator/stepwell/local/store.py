"""The Store of the local host: Kubernetes' semantics on SQLite.

Writes queue until the event loop's next turn, and then run and commit together in one callback. No
transaction is ever open while a task runs, so readers see only what is durable, and a hundred
instances share one sync. There are no threads, so it runs on a virtual loop, the same way each time.
"""

import asyncio
import logging
import sqlite3
import uuid
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

from stepwell.engine import clock
from stepwell.engine.store import Change, Changed, Deleted, Kind, Page, Unavailable
from stepwell.local.database import open_database
from stepwell.local.tables import Tables
from stepwell.local.transaction import Transaction
from stepwell.values import JsonObject, load_json

logger = logging.getLogger(__name__)

PAGE_DOCUMENTS = 500
BACKLOG_CHANGES = 10_000
"""A follower that falls further behind gets a new listing, so that it cannot hold memory without bound."""

_RELIST_DELAY_SECONDS = 1

_T = TypeVar("_T")
_Write: TypeAlias = Callable[[Transaction], Any]


class SqliteStore:
    """`async with SqliteStore(path) as store`. With no path, everything is kept in memory.

    Entering raises `InvalidInput` if the file is in use, is not Stepwell's, or is from a newer version.
    """

    def __init__(self, path: Path | None, new_uid: Callable[[], str] = lambda: str(uuid.uuid4())) -> None:
        self._path = path
        self._new_uid = new_uid
        self._queue: list[tuple[_Write, asyncio.Future[Any]]] = []
        self._followers: dict[Kind, list[_Follower]] = {kind: [] for kind in Kind}

    async def __aenter__(self) -> Self:
        with ExitStack() as stack:
            self._connection = stack.enter_context(open_database(self._path))
            self._tables = Tables(self._connection)
            with self._reading():
                self._version = self._tables.read_version()
            self._close = stack.pop_all().close
        return self

    async def __aexit__(self, *_: object) -> None:
        self._commit_queue()
        self._close()

    async def create(self, kind: Kind, document: JsonObject) -> JsonObject:
        uid, now = self._new_uid(), clock.now()
        return await self._enqueue(lambda transaction: transaction.create(kind, document, uid, now))

    async def get(self, kind: Kind, namespace: str, name: str) -> JsonObject | None:
        with self._reading():
            return self._tables.get(kind, namespace, name)

    async def find(self, kind: Kind, namespace: str | None, labels: Mapping[str, str]) -> list[JsonObject]:
        with self._reading():
            return [load_json(body) for body in self._tables.select(kind, namespace, labels)]

    async def latest(
        self, kind: Kind, namespace: str, labels: Mapping[str, str], count: int
    ) -> list[JsonObject]:
        with self._reading():
            return [load_json(body) for body in self._tables.select_latest(kind, namespace, labels, count)]

    async def replace_status(self, kind: Kind, seen: JsonObject, status: JsonObject) -> JsonObject:
        return await self._enqueue(lambda transaction: transaction.replace_status(kind, seen, status))

    async def patch(self, kind: Kind, namespace: str, name: str, patch: JsonObject) -> JsonObject:
        return await self._enqueue(lambda transaction: transaction.patch(kind, namespace, name, patch))

    async def delete(self, kind: Kind, namespace: str, name: str, version: str | None = None) -> None:
        await self._enqueue(lambda transaction: transaction.delete(kind, namespace, name, version))

    async def follow(self, kind: Kind, namespace: str | None) -> AsyncIterator[Change]:
        while True:
            try:
                with self._reading():
                    bodies = deque(self._tables.select(kind, namespace, {}))
            except Unavailable as error:
                logger.warning("Cannot list %s: %s", kind.plural, error)
                await asyncio.sleep(_RELIST_DELAY_SECONDS)
                continue
            # Nothing is awaited between the listing and this, so no change can fall between them.
            follower = _Follower(namespace)
            self._followers[kind].append(follower)
            try:
                for page in _pages(bodies):
                    yield page
                while (change := await follower.take()) is not None:
                    yield change
            finally:
                self._followers[kind].remove(follower)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise Unavailable(f"cannot read {self._path or 'the database'}: {error}") from error

    def _enqueue(self, write: Callable[[Transaction], _T]) -> asyncio.Future[_T]:
        loop = asyncio.get_running_loop()
        if not self._queue:
            loop.call_soon(self._commit_queue)
        future: asyncio.Future[_T] = loop.create_future()
        self._queue.append((write, future))
        return future

    def _commit_queue(self) -> None:
        queue, self._queue = self._queue, []
        if not queue:
            return
        try:
            outcomes = self._commit([write for write, _ in queue])
        except sqlite3.Error as error:
            outcomes = [Unavailable(f"cannot write {self._path or 'the database'}: {error}") for _ in queue]
        for (_, future), outcome in zip(queue, outcomes, strict=True):
            if future.cancelled():
                continue
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)

    def _commit(self, writes: list[_Write]) -> list[object]:
        """Each write's result or refusal, once all of them are durable."""
        transaction = Transaction(self._tables, self._version)
        try:
            self._connection.execute("BEGIN")
            outcomes = [_attempt(write, transaction) for write in writes]
            if transaction.changes:
                self._tables.write_version(transaction.version)
            self._connection.execute("COMMIT")
        except sqlite3.Error:
            with suppress(sqlite3.Error):
                self._connection.rollback()
            raise
        finally:
            # A commit that reported a failure may have reached the disk, so its versions are spent.
            self._version = transaction.version
        for kind, change in transaction.changes:
            for follower in self._followers[kind]:
                follower.offer(change)
        return outcomes


def _attempt(write: _Write, transaction: Transaction) -> object:
    try:
        return write(transaction)
    except sqlite3.Error:
        raise
    except Exception as refusal:  # It belongs to this write's caller, not to the others in the commit.
        return refusal


def _pages(bodies: deque[bytes]) -> Iterator[Page]:
    first = True
    while first or bodies:
        documents = [load_json(bodies.popleft()) for _ in range(min(PAGE_DOCUMENTS, len(bodies)))]
        yield Page(documents, first=first, last=not bodies)
        first = False


class _Follower:
    """The changes that one `follow` has yet to deliver."""

    def __init__(self, namespace: str | None) -> None:
        self._namespace = namespace
        self._backlog: asyncio.Queue[Change] = asyncio.Queue(BACKLOG_CHANGES)
        self._overrun = False

    def offer(self, change: Changed | Deleted) -> None:
        if self._namespace in (None, change.document["metadata"]["namespace"]):
            self._overrun = self._overrun or self._backlog.full()
            if not self._overrun:
                self._backlog.put_nowait(change)

    async def take(self) -> Change | None:
        """The next change, or None once one has been dropped."""
        return None if self._overrun else await self._backlog.get()
