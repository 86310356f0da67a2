"""The Store of the Kubernetes host: each write is one request to the API server."""

import asyncio
import heapq
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress

from stepwell.engine.store import Change, Conflict, Invalid, Kind, NotFound, version_of
from stepwell.kube.api import Api, resource_path
from stepwell.kube.watching import follow, read_page
from stepwell.resources.names import is_name
from stepwell.values import JsonObject

# In a selector, these would end a key or a value and begin another term. No label holds one.
_SELECTOR_SYNTAX = frozenset(",=!()<> \t\r\n\0")
_PAGE_HEADS = 2_000


class KubeStore:
    def __init__(self, api: Api) -> None:
        self._api = api

    async def create(self, kind: Kind, document: JsonObject) -> JsonObject:
        return await self._api.request("POST", _path(kind, document["metadata"]["namespace"]), document)

    async def get(self, kind: Kind, namespace: str, name: str) -> JsonObject | None:
        with suppress(NotFound):
            return await self._api.request("GET", _path_of_existing(kind, namespace, name))
        return None

    async def find(self, kind: Kind, namespace: str | None, labels: Mapping[str, str]) -> list[JsonObject]:
        if (params := _selector(labels)) is None:
            return []
        found: list[JsonObject] = []
        token = None
        while True:
            documents, metadata = await read_page(self._api, _path(kind, namespace), params, token)
            found += documents
            if not (token := metadata.get("continue")):
                return found

    async def latest(
        self, kind: Kind, namespace: str, labels: Mapping[str, str], count: int
    ) -> list[JsonObject]:
        if (params := _selector(labels)) is None:
            return []
        path = _path(kind, namespace)
        documents, metadata = await read_page(self._api, path, params, None, size=count)
        if metadata.get("continue"):
            # The server lists only in the order of names, so the newest are picked by their metadata.
            names = [each["metadata"]["name"] for each in await self._newest_heads(path, params, count)]
            documents = list(
                filter(None, await asyncio.gather(*(self.get(kind, namespace, name) for name in names)))
            )
        return sorted(documents, key=version_of, reverse=True)

    async def _newest_heads(self, path: str, params: Mapping[str, str], count: int) -> list[JsonObject]:
        newest: list[JsonObject] = []
        paging: dict[str, str | int] = {"limit": _PAGE_HEADS}
        while True:
            page = await self._api.list_metadata(path, {**params, **paging})
            newest = heapq.nlargest(count, [*newest, *(page["items"] or ())], key=version_of)
            if not (token := page["metadata"].get("continue")):
                return newest
            paging["continue"] = token

    async def replace_status(self, kind: Kind, seen: JsonObject, status: JsonObject) -> JsonObject:
        # The server takes the spec and `managedFields` from the stored object. Labels and annotations
        # must be sent: up to at least 1.32, leaving them out keeps them but makes them nobody's, and
        # server-side apply could never remove them again.
        metadata = {key: value for key, value in seen["metadata"].items() if key != "managedFields"}
        body = {"apiVersion": kind.api_version, "kind": kind.title, "metadata": metadata, "status": status}
        return await self._api.request(
            "PUT", _path(kind, metadata["namespace"], metadata["name"], "status"), body
        )

    async def patch(self, kind: Kind, namespace: str, name: str, patch: JsonObject) -> JsonObject:
        try:
            return await self._api.request("PATCH", _path_of_existing(kind, namespace, name), patch)
        except Invalid as error:
            # The server reads another uid as an attempt to change it, not as a failed precondition.
            if "metadata.uid: Invalid value" in str(error):
                raise Conflict(f"{kind.title} {namespace}/{name} has been replaced by another") from error
            raise

    async def delete(self, kind: Kind, namespace: str, name: str, version: str | None = None) -> None:
        options = {"propagationPolicy": "Background", "preconditions": {"resourceVersion": version}}
        with suppress(NotFound):
            await self._api.request("DELETE", _path_of_existing(kind, namespace, name), options)

    def follow(self, kind: Kind, namespace: str | None) -> AsyncIterator[Change]:
        return follow(self._api, _path(kind, namespace))


def _selector(labels: Mapping[str, str]) -> dict[str, str] | None:
    """None if nothing can have these labels."""
    if any(_SELECTOR_SYNTAX.intersection(key + value) for key, value in labels.items()):
        return None
    return {"labelSelector": ",".join(f"{key}={value}" for key, value in labels.items())}


def _path(kind: Kind, namespace: str | None, *rest: str) -> str:
    return resource_path(kind.api_version, kind.plural, namespace, *rest)


def _path_of_existing(kind: Kind, namespace: str, name: str) -> str:
    if not (is_name(namespace) and is_name(name)):
        raise NotFound(f"{kind.title} {namespace}/{name} does not exist")
    return _path(kind, namespace, name)
