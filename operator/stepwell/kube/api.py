"""A thin client for the API server.

It is plain aiohttp because the generated client spends more than twice the CPU on a status write,
and a status write is most of what a step costs.
"""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from contextlib import asynccontextmanager, nullcontext
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias
from urllib.parse import quote

import aiohttp
from yarl import URL

from stepwell.engine.store import Invalid, Unavailable
from stepwell.kube.credentials import Credentials, find_credentials
from stepwell.kube.nesting import cut_short
from stepwell.kube.refusals import refusal_of_reply
from stepwell.values import Json, JsonObject, TooDeep, as_text, load_json

Params: TypeAlias = Mapping[str, str | int]

MERGE_PATCH = "application/merge-patch+json"

_METADATA_ONLY = "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1"

REQUESTS_AT_ONCE = 64
"""More would only queue inside the server, where they would time out."""

REQUEST_SECONDS = 30
THROTTLED_RETRIES = 3
_CONNECT_SECONDS = 5
_LONGEST_RETRY_AFTER_SECONDS = 10


@asynccontextmanager
async def connect(context: str | None = None, kubeconfig: Path | None = None) -> AsyncIterator["Api"]:
    """A client for the cluster that kubectl would use. Raises `InvalidInput` if there is none."""
    credentials = await asyncio.to_thread(find_credentials, context, kubeconfig)
    async with aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0),  # Its queue would count towards a request's timeout.
        cookie_jar=aiohttp.DummyCookieJar(),
        middlewares=(_never_resend_a_write,),
        # The server takes the part before the slash as the field manager of each write.
        headers={"User-Agent": f"stepwell/{version('stepwell')}"},
    ) as session:
        yield Api(session, credentials)


def resource_path(api_version: str, plural: str, namespace: str | None, *rest: str) -> str:
    """The path of a collection in a namespace or in all, then of a name and a subresource in it."""
    for segment in rest if namespace is None else (namespace, *rest):
        # Any of these would address something else: deleting the name "" deletes the whole collection.
        if segment in ("", ".", "..") or "/" in segment:
            raise Invalid(f'"{segment}" is not a valid name')
    root = "/apis" if "/" in api_version else "/api"
    scope = () if namespace is None else ("namespaces", namespace)
    return "/".join((root, api_version, *scope, plural, *rest))


class Api:
    """Paths are given unquoted. Whatever goes wrong is raised as a `StoreError`."""

    def __init__(self, session: aiohttp.ClientSession, credentials: Credentials) -> None:
        self._session = session
        self._pool = asyncio.Semaphore(REQUESTS_AT_ONCE)
        self.credentials = credentials
        self.namespace = credentials.login.namespace
        self.last_contacts: dict[object, float] = {}
        """When each open `follow` last heard from the server, on the loop's clock."""

    async def request(
        self,
        method: str,
        path: str,
        body: Json = None,
        *,
        params: Params | None = None,
        content_type: str | None = None,
        urgent: bool = False,
    ) -> JsonObject:
        """Wait for a turn, for as long as it takes, then ask. An `urgent` request does not wait.

        A PATCH is a merge patch unless `content_type` says otherwise.
        """
        content_type = content_type or (MERGE_PATCH if method == "PATCH" else "application/json")
        headers = None if body is None else {"Content-Type": content_type}
        async with nullcontext() if urgent else self._pool:
            reply = await self._exchange(method, path, params, _encode(body), headers)
        return parse_object(reply)

    async def list_metadata(self, path: str, params: Params) -> JsonObject:
        """One page of a listing whose items have nothing but their metadata."""
        async with self._pool:
            return parse_object(await self._exchange("GET", path, params, headers={"Accept": _METADATA_ONLY}))

    async def read_text(self, path: str, params: Params | None = None) -> str:
        """A reply that is not JSON, such as a Pod's log."""
        async with self._pool:
            return (await self._exchange("GET", path, params)).decode(errors="replace")

    async def read_lines(
        self, path: str, params: Params, silence_seconds: float
    ) -> AsyncGenerator[bytes, None]:
        """The lines of a long reply, whatever their length. It takes no turn from other requests."""
        timeout = aiohttp.ClientTimeout(connect=_CONNECT_SECONDS, sock_read=silence_seconds)
        try:
            async with await self._send("GET", path, params, timeout) as response:
                unfinished: list[bytes] = []
                async for chunk in response.content.iter_any():
                    *lines, rest = chunk.split(b"\n")
                    for line in lines:
                        yield b"".join((*unfinished, line))
                        unfinished.clear()
                    unfinished.append(rest)
        except (aiohttp.ClientError, OSError) as error:
            raise self._unreachable(error) from error

    def stalled_seconds(self) -> float:
        """The longest that any open `follow` has now gone without hearing from the server."""
        now = asyncio.get_running_loop().time()
        return now - min(self.last_contacts.values(), default=now)

    async def _exchange(
        self,
        method: str,
        path: str,
        params: Params | None,
        data: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> bytes:
        timeout = aiohttp.ClientTimeout(total=REQUEST_SECONDS, connect=_CONNECT_SECONDS)
        try:
            async with await self._send(method, path, params, timeout, data, headers) as response:
                return await response.read()
        except (aiohttp.ClientError, OSError) as error:
            raise self._unreachable(error) from error

    async def _send(
        self,
        method: str,
        path: str,
        params: Params | None,
        timeouts: aiohttp.ClientTimeout,
        data: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> aiohttp.ClientResponse:
        """A successful response. Only a 401 or a 429 is tried again: the server has acted on neither."""
        login = await self.credentials.fresh()
        renewed, throttled = False, 0
        while True:
            response = await self._session.request(
                method,
                _url(login.server, path),
                params=params,
                data=data,
                headers={**login.headers, **headers} if headers else login.headers,
                ssl=self.credentials.ssl_context,
                server_hostname=login.tls_server_name,
                proxy=login.proxy_url,
                timeout=timeouts,
                allow_redirects=False,
            )
            if response.status < 300:
                return response
            async with response:
                reply = await response.read()
            if response.status == 401 and not renewed:
                login, renewed = await self.credentials.renew(login), True
            elif response.status == 429 and throttled < THROTTLED_RETRIES:
                throttled += 1
                await asyncio.sleep(_retry_after_seconds(response.headers.get("Retry-After", "")))
            else:
                raise refusal_of_reply(response.status, reply, path)

    def _unreachable(self, error: Exception) -> Unavailable:
        cause = "it did not answer in time" if isinstance(error, TimeoutError) else error
        return Unavailable(f"cannot reach the API server at {self.credentials.login.server}: {cause}")


def parse_object(reply: bytes) -> JsonObject:
    try:
        try:
            value = load_json(reply)
        except TooDeep:
            value = load_json(cut_short(reply))
    except ValueError as error:
        raise Unavailable(f"the API server's reply is not JSON: {error}") from error
    if not isinstance(value, dict):
        raise Unavailable("the API server's reply is not a JSON object")
    return value


async def _never_resend_a_write(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp repeats a PUT on these errors, so a swap that had succeeded would be reported as a conflict."""
    try:
        return await send(request)
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        if request.method == "GET":
            raise
        raise aiohttp.ClientConnectionError(str(error)) from error


def _encode(body: Json) -> bytes | None:
    """As UTF-8, since escapes would triple some text against the limit on a request's size."""
    try:
        return None if body is None else as_text(body).encode(errors="backslashreplace")
    except (TypeError, ValueError, RecursionError) as error:
        raise Invalid(f"the document is not JSON: {error}") from error


@lru_cache(maxsize=1024)
def _url(server: str, path: str) -> URL:
    return URL(server + quote(path, errors="replace"), encoded=True)


def _retry_after_seconds(header: str) -> int:
    return min(int(header), _LONGEST_RETRY_AFTER_SECONDS) if header.isdecimal() else 1
