"""The instances of a namespace, in memory, for routes that would otherwise list them on every request.

It is a cache that follows the Store only while it is being used, so the sidecar stays stateless.
It may be a moment behind: read an instance from the Store before acting on it.
"""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress

from aiohttp import web

from stepwell.engine.clock import now
from stepwell.engine.store import Change, Changed, Kind, Page, Store, Unavailable
from stepwell.values import JsonObject

_IDLE_SECONDS = 300
_LISTING_SECONDS = 30

_LEFT_OUT = frozenset({"managedFields", "annotations", "input", "payload", "checkpoint", "output", "history"})


class Listing:
    """The instances by name, less their data, checkpoints and history."""

    def __init__(self) -> None:
        self.instances: dict[str, JsonObject] = {}
        self.changes = 0
        """Counts up, so that what is worked out from `instances` can be kept until it does."""
        self.complete = asyncio.Event()
        self.used_at = now()
        self._pages: dict[str, JsonObject] = {}
        self._changed = asyncio.Event()

    async def changed(self, since: int, seconds: float) -> None:
        """Return once `changes` has moved on from `since`, or the time is up."""
        if self.changes == since:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), seconds)

    def take(self, change: Change) -> None:
        if isinstance(change, Page):
            self._pages = {} if change.first else self._pages
            self._pages.update((each["metadata"]["name"], _light(each)) for each in change.documents)
            if not change.last:
                return
            self.instances, self._pages = self._pages, {}
            self.complete.set()
        elif isinstance(change, Changed):
            self.instances[change.document["metadata"]["name"]] = _light(change.document)
        else:
            self.instances.pop(change.document["metadata"]["name"], None)
        self.changes += 1
        self._changed.set()
        self._changed = asyncio.Event()


class Directory:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._followed: dict[str, tuple[Listing, asyncio.Task[None]]] = {}

    async def listing(self, namespace: str) -> Listing:
        """Raises `Unavailable` if the Store does not list the namespace in time."""
        if namespace not in self._followed:
            listing = Listing()
            self._followed[namespace] = listing, asyncio.create_task(self._keep(namespace, listing))
        listing = self._followed[namespace][0]
        listing.used_at = now()
        if not listing.complete.is_set():
            try:
                await asyncio.wait_for(listing.complete.wait(), _LISTING_SECONDS)
            except TimeoutError:
                raise Unavailable(f"the instances of the namespace {namespace} cannot be listed") from None
        return listing

    async def lifetime(self, _app: web.Application) -> AsyncIterator[None]:
        """For `cleanup_ctx`."""
        yield
        tasks = [task for _, task in self._followed.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _keep(self, namespace: str, listing: Listing) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                following = group.create_task(self._follow(namespace, listing))
                while (left_seconds := listing.used_at + _IDLE_SECONDS - now()) > 0:  # noqa: ASYNC110
                    await asyncio.sleep(left_seconds)
                del self._followed[namespace]
                following.cancel()
        finally:
            if self._followed.get(namespace, (None,))[0] is listing:
                del self._followed[namespace]

    async def _follow(self, namespace: str, listing: Listing) -> None:
        async for change in self._store.follow(Kind.INSTANCE, namespace):
            listing.take(change)


DIRECTORY = web.AppKey[Directory]("directory")


def _light(document: JsonObject) -> JsonObject:
    light = {part: _without_bulk(document.get(part, {})) for part in ("metadata", "spec", "status")}
    if "origin" in light["spec"]:
        light["spec"]["origin"] = _without_bulk(light["spec"]["origin"])
    return light


def _without_bulk(fields: Mapping[str, object]) -> JsonObject:
    return {key: value for key, value in fields.items() if key not in _LEFT_OUT}
