"""One exchange: a request, its redirects and a reply of bounded size."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass, replace
from weakref import WeakValueDictionary

import aiohttp
from yarl import URL

from stepwell import limits
from stepwell.engine.http.connections import Connections, NoReply
from stepwell.engine.http.requests import Request, basic_token
from stepwell.engine.http.urls import shown
from stepwell.kernel import FUNCTION_ERROR, LIMIT_ERROR
from stepwell.problems import Fault

ALL_REDIRECTS = (301, 302, 303, 307, 308)
REPEATING_REDIRECTS = (307, 308)
"""The redirects that keep the method and the body."""

REDIRECTS_FOLLOWED = 10

REQUESTS_AT_ONCE = limits.FOREACH_AT_ONCE
"""For each namespace and origin, so that a silent service cannot use up the process's sockets."""

ERROR_READ_BYTES = 1 * limits.MIB
"""Enough of an error's body to find its name in."""


@dataclass(slots=True, repr=False)
class Reply:
    request: Request
    """The last request, after any redirects."""
    status: int
    content_type: str
    body: bytes
    complete: bool
    """False for an error whose body was too long to read."""
    headers: Collection[tuple[str, str]] = ()

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def summary(self) -> str:
        return f"{describe(self.request)} answered {self.status}"


def describe(request: Request) -> str:
    return f"{request.method} {shown(request.url)}"


class Client:
    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._turns = WeakValueDictionary[tuple[object, ...], asyncio.Semaphore]()

    async def exchange(
        self, request: Request, limit_bytes: int | None, follow: Collection[int] = ALL_REDIRECTS
    ) -> Reply:
        """The reply, whatever its status. Raises `Fault`. The caller bounds the time.

        With no `limit_bytes`, only the status is wanted and the body is not read.
        """
        first = request
        if request.url.raw_user is not None or request.url.raw_password is not None:
            request = _with_userinfo_as_header(request)
        for _ in range(REDIRECTS_FOLLOWED + 1):
            step = await self._try(request, limit_bytes, follow)
            if isinstance(step, Reply):
                return step
            request = step
        raise Fault(FUNCTION_ERROR, f"{describe(first)} redirected more than {REDIRECTS_FOLLOWED} times.")

    async def _try(
        self, request: Request, limit_bytes: int | None, follow: Collection[int]
    ) -> Reply | Request:
        share = (request.namespace, *_origin(request.url))
        turns = self._turns.get(share) or self._turns.setdefault(share, asyncio.Semaphore(REQUESTS_AT_ONCE))
        headers = request.headers | request.private_headers
        try:
            async with turns, await self._connections.send(request, headers) as response:
                if response.status in follow and "Location" in response.headers:
                    return _redirected(request, response.status, response.headers["Location"])
                return await _read(request, response, limit_bytes)
        except (NoReply, aiohttp.ClientError, OSError, UnicodeError) as error:
            raise Fault(FUNCTION_ERROR, f"{describe(request)} failed: {_cause(error)}.") from None


async def _read(request: Request, response: aiohttp.ClientResponse, limit_bytes: int | None) -> Reply:
    reply = Reply(request, response.status, response.headers.get("Content-Type", ""), b"", complete=True)
    reply.headers = response.headers.items()
    if limit_bytes is None:
        return reply
    if not reply.ok:
        limit_bytes = ERROR_READ_BYTES
    elif request.method != "HEAD" and (response.content_length or 0) > limit_bytes:
        raise _too_large(request, limit_bytes)
    chunks: list[bytes] = []
    size_bytes = 0
    while chunk := await response.content.readany():
        chunks.append(chunk)
        size_bytes += len(chunk)
        if size_bytes > limit_bytes:
            if reply.ok:
                raise _too_large(request, limit_bytes)
            reply.complete = False
            break
    reply.body = b"".join(chunks)
    return reply


def _redirected(request: Request, status: int, location: str) -> Request:
    try:
        url = request.url.join(URL(location)).with_user(None)
    except ValueError:
        url = URL()
    if url.scheme not in ("http", "https") or not url.raw_host:
        raise Fault(FUNCTION_ERROR, f"{describe(request)} redirected to something that is not an HTTP URL.")
    if (request.url.scheme, url.scheme) == ("https", "http"):
        raise Fault(FUNCTION_ERROR, f"{describe(request)} redirected to {shown(url)}, which has no TLS.")
    following = replace(request, url=url)
    if _origin(url) != _origin(request.url):
        # For good: were they sent again on a return, the other origin could choose what they authorize.
        following.private_headers, following.digest = {}, None
    if (status == 303 and request.method != "HEAD") or (status in (301, 302) and request.method == "POST"):
        following.method, following.body = "GET", None
        following.headers = {name: text for name, text in request.headers.items() if name[:8] != "Content-"}
    return following


def _with_userinfo_as_header(request: Request) -> Request:
    url = request.url
    implied = {"Authorization": f"Basic {basic_token(url.user or '', url.password or '')}"}
    return replace(request, url=url.with_user(None), private_headers=implied | request.private_headers)


def _origin(url: URL) -> tuple[str, str | None, int | None]:
    return url.scheme, url.raw_host, url.port


def _too_large(request: Request, limit_bytes: int) -> Fault:
    limit = f"{limit_bytes / limits.MIB:g} MiB"
    return Fault(LIMIT_ERROR, f"the reply to {describe(request)} is larger than the limit of {limit}.")


def _cause(error: Exception) -> str:
    """aiohttp's own messages are not used, since they quote the whole URL and pieces of the reply."""
    match error:
        case NoReply():
            return str(error)
        case aiohttp.ClientResponseError():
            return "the reply is not valid HTTP, or is in an encoding that was not asked for"
        case aiohttp.ClientPayloadError():
            return "the reply's body was cut short, or its compression is broken"
        case aiohttp.InvalidURL() | UnicodeError():
            return "the URL's host is neither a name nor an address"
        case _:
            return "the connection was lost"
