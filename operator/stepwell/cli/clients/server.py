"""The client for the REST routes of `stepwell serve` or a gateway."""

import os
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING
from urllib.parse import quote

import aiohttp
from yarl import URL

from stepwell.engine.store import Conflict, Forbidden, Invalid, NotFound, StoreError, Unavailable
from stepwell.resources.names import is_name
from stepwell.values import Json, JsonObject, dump_json, load_json

if TYPE_CHECKING:
    from stepwell.engine.instances.requesting import Start

_PAGE_ITEMS = 1000
_TIMEOUT = aiohttp.ClientTimeout(connect=5, sock_read=60)
_REFUSALS: dict[int, type[StoreError]] = {
    400: Invalid,
    401: Forbidden,
    403: Forbidden,
    404: NotFound,
    409: Conflict,
    413: Invalid,
}


class ServerClient:
    def __init__(self, session: aiohttp.ClientSession, url: str, namespace: str, token: str | None) -> None:
        self.namespace = namespace
        self._session = session
        self._url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    async def workflows(self) -> list[JsonObject]:
        return list((await self._get(f"{_root(self.namespace)}/workflows", "items"))["items"])

    async def instances(
        self, workflows: Collection[str], phases: Collection[str], limit: int, *, everywhere: bool = False
    ) -> list[JsonObject]:
        namespaces = (
            (await self._get("/api/v1/namespaces", "items"))["items"] if everywhere else [self.namespace]
        )
        query = {"workflow": ",".join(workflows), "phase": ",".join(phases)}
        found = [item for each in namespaces for item in await self._pages(each, query, limit)]
        return sorted(found, key=lambda each: (each["createdAt"], each["name"]), reverse=True)[:limit]

    async def instance(self, name: str) -> JsonObject:
        return await self._get(self._path_of(name), "spec")

    async def steps(self, name: str) -> JsonObject:
        return await self._get(f"{self._path_of(name)}/steps", "steps")

    async def why(self, name: str) -> JsonObject:
        return await self._get(f"{self._path_of(name)}/why", "summary")

    async def logs(self, name: str) -> JsonObject:
        return await self._get(f"{self._path_of(name)}/logs", "logs")

    async def start(self, asked: "Start") -> tuple[JsonObject, bool]:
        body = {"workflow": asked.workflow, "input": asked.input, "name": asked.name, **asked.options}
        status, summary = await self._ask("POST", f"{_root(self.namespace)}/instances", "name", body)
        return summary, status == 201

    async def steer(self, name: str, action: str) -> JsonObject:
        return (await self._ask("POST", f"{self._path_of(name)}/{action}", "name", {}))[1]

    async def send(self, event: JsonObject) -> bool:
        path = f"/events/{self.namespace}"
        return bool(
            (await self._ask("POST", path, "stored", event, "application/cloudevents+json"))[1]["stored"]
        )

    async def _pages(self, namespace: str, query: Mapping[str, str], limit: int) -> list[JsonObject]:
        items: list[JsonObject] = []
        while len(items) < limit:
            size = {"limit": str(min(limit - len(items), _PAGE_ITEMS))}
            page = await self._get(f"{_root(namespace)}/instances", "items", {**query, **size})
            items += page["items"]
            if "continue" not in page:
                break
            query = {**query, "continue": page["continue"]}
        return items

    def _path_of(self, name: str) -> str:
        # Such as "..", which would address another route.
        if not is_name(name):
            raise NotFound(f'There is no instance "{name}" in the namespace {self.namespace}.')
        return f"{_root(self.namespace)}/instances/{name}"

    async def _get(self, path: str, key: str, query: Mapping[str, str] | None = None) -> JsonObject:
        return (await self._ask("GET", path, key, query=query))[1]

    async def _ask(
        self,
        method: str,
        path: str,
        key: str,
        body: Json = None,
        content_type: str = "application/json",
        query: Mapping[str, str] | None = None,
    ) -> tuple[int, JsonObject]:
        """`key` is one that the answer has if it comes from Stepwell."""
        try:
            async with self._session.request(
                method,
                URL(self._url + path).with_query(
                    {name: value for name, value in (query or {}).items() if value}
                ),
                data=None if body is None else dump_json(body).encode(),
                headers=self._headers if body is None else self._headers | {"Content-Type": content_type},
                timeout=_TIMEOUT,
                allow_redirects=False,
            ) as response:
                return response.status, self._answer(response.status, await response.read(), key)
        except (aiohttp.ClientError, OSError) as error:
            hint = "Is `stepwell serve` or the gateway running there?"
            raise Unavailable(f"Cannot reach {self._url}: {_cause(error)}. {hint}") from None

    def _answer(self, status: int, body: bytes, key: str) -> JsonObject:
        try:
            answer = load_json(body)
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or (key if status < 300 else "message") not in answer:
            raise Unavailable(
                f"{self._url} answered {status}, and not as Stepwell does. Is that the right URL?"
            )
        if status < 300:
            return answer
        hint = " Give the token with --token-file FILE, or in STEPWELL_TOKEN." if status == 401 else ""
        raise _REFUSALS.get(status, Unavailable)(f"{answer['message']}{hint}")


def _root(namespace: str) -> str:
    return f"/api/v1/namespaces/{quote(namespace, safe='')}"


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    if type(error) is aiohttp.ClientConnectorError and (error.errno or 0) > 0:
        return os.strerror(error.errno or 0).lower()
    return str(error) or type(error).__name__
