"""Connections that go only where the egress policy permits.

aiohttp connects to exactly the addresses that its resolver returns, so checking them there leaves
no second look-up for a name to answer differently. It does not ask its resolver about an address
in a URL, which `Connections.send` therefore checks itself.
"""

import asyncio
import functools
import os
import socket
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from typing import Any, TypeAlias
from weakref import WeakSet

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from aiohttp.connector import Connection

from stepwell.engine.http.egress import ADDRESS_REFUSED, EgressPolicy
from stepwell.engine.http.requests import Request
from stepwell.problems import Fault

Resolver: TypeAlias = Callable[[str], Awaitable[Sequence[str]]]
"""Gives the addresses of a host name, or raises OSError."""

_LOOKUPS_AT_ONCE = 64


class NoReply(Exception):
    """No reply began. The message says why."""


class _StaleConnection(NoReply):
    """A connection that had served an earlier request ended."""


class Connections:
    """Make one while the event loop runs."""

    def __init__(self, egress: EgressPolicy, resolver: Resolver | None) -> None:
        # Asked on every request, and parsing an address is slow beside the rest of one.
        self._host_refusal = functools.lru_cache(maxsize=1024)(egress.host_refusal)
        self._resolver = _GuardedResolver(egress, resolver)
        self._pooled = self._session(force_close=False)
        self._unpooled = self._session(force_close=True)

    async def close(self) -> None:
        await self._pooled.close()
        await self._unpooled.close()
        await self._resolver.close()

    async def send(self, request: Request, headers: Mapping[str, str]) -> aiohttp.ClientResponse:
        """Raises `Fault`, `NoReply` or aiohttp's errors."""
        host = request.url.raw_host or ""
        if reason := self._host_refusal(host):
            raise _refused(host, reason)
        if request.at_most_once:
            return await _send(self._unpooled, request, headers)
        try:
            return await _send(self._pooled, request, headers)
        except _StaleConnection:
            # A server may close an idle connection just as it is used. Its others may be as old.
            return await _send(self._unpooled, request, headers)

    def _session(self, *, force_close: bool) -> aiohttp.ClientSession:
        # Any limit on the pool is one that a silent service could fill for everybody.
        connector = _Connector(limit=0, resolver=self._resolver, force_close=force_close)
        return aiohttp.ClientSession(
            connector=connector,
            middlewares=(connector.report_silence,),
            headers={
                "User-Agent": f"Stepwell/{version('stepwell')}",
                "Accept": "application/json, */*;q=0.8",
            },
            cookie_jar=aiohttp.DummyCookieJar(),
            trust_env=False,
            timeout=aiohttp.ClientTimeout(),
        )


def _send(
    session: aiohttp.ClientSession, request: Request, headers: Mapping[str, str]
) -> Awaitable[aiohttp.ClientResponse]:
    return session.request(
        request.method,
        request.url,
        headers=headers,
        data=request.body,
        ssl=request.tls or True,
        allow_redirects=False,
        middlewares=_middlewares(session, request),
        skip_auto_headers=("Content-Type",) if request.body is None else None,
    )


def _middlewares(
    session: aiohttp.ClientSession, request: Request
) -> Sequence[aiohttp.ClientMiddlewareType] | None:
    """A request's own replace the session's, which None keeps."""
    if request.digest is None:
        return None
    assert isinstance(session.connector, _Connector)
    return aiohttp.DigestAuthMiddleware(*request.digest), session.connector.report_silence


class _Connector(aiohttp.TCPConnector):
    """Knows which requests went over a connection that had been used before."""

    def __init__(self, *, limit: int, resolver: AbstractResolver, force_close: bool) -> None:
        super().__init__(limit=limit, resolver=resolver, force_close=force_close)
        self._used_protocols = WeakSet[Any]()
        self._reusing_requests = WeakSet[aiohttp.ClientRequest]()

    async def connect(self, req: aiohttp.ClientRequest, *args: Any, **kwargs: Any) -> Connection:
        connection = await super().connect(req, *args, **kwargs)
        if connection.protocol in self._used_protocols:
            self._reusing_requests.add(req)
        else:
            self._used_protocols.add(connection.protocol)
        return connection

    async def report_silence(
        self, request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        """Raising an error of our own also keeps aiohttp from sending a request again by its rules."""
        try:
            return await handler(request)
        except aiohttp.ClientConnectorError as error:
            raise NoReply(_why_unreachable(error)) from None
        except (aiohttp.ServerDisconnectedError, aiohttp.ClientOSError, ConnectionError):
            kind = _StaleConnection if request in self._reusing_requests else NoReply
            raise kind("the service closed the connection without answering") from None


class _GuardedResolver(AbstractResolver):
    def __init__(self, egress: EgressPolicy, resolver: Resolver | None) -> None:
        self._egress = egress
        self._look_up = resolver or self._ask_system
        # The loop's own few threads would all be taken by a handful of names whose servers are silent.
        self._threads = ThreadPoolExecutor(_LOOKUPS_AT_ONCE, thread_name_prefix="stepwell-dns")

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        refusals = {each: self._egress.address_refusal(each, host) for each in await self._look_up(host)}
        if not refusals:
            raise socket.gaierror(socket.EAI_NONAME, "the name has no address")
        if all(refusals.values()):
            raise _refused(host, str(next(iter(refusals.values()))))
        return [
            ResolveResult(
                hostname=host,
                host=address,
                port=port,
                family=socket.AF_INET6 if ":" in address else socket.AF_INET,
                proto=0,
                flags=socket.AI_NUMERICHOST | socket.AI_NUMERICSERV,
            )
            for address, refusal in refusals.items()
            if refusal is None
        ]

    async def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def _ask_system(self, host: str) -> list[str]:
        found = await asyncio.get_running_loop().run_in_executor(
            self._threads, socket.getaddrinfo, host, None, socket.AF_UNSPEC, socket.SOCK_STREAM
        )
        return [str(address[0]) for *_, address in found]


def _refused(host: str, reason: str) -> Fault:
    return Fault(ADDRESS_REFUSED, f"workflows may not call {host}: {reason}.")


def _why_unreachable(error: aiohttp.ClientConnectorError) -> str:
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        cause = getattr(error.certificate_error, "verify_message", error.certificate_error)
        return f"its TLS certificate is not trusted ({cause}). A private authority needs a caBundle"
    failure = error.os_error
    if isinstance(error, aiohttp.ClientSSLError):
        return f"the TLS handshake failed ({getattr(failure, 'reason', failure)})"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return f"the name {error.host} was not found ({failure.strerror or failure})"
    cause = os.strerror(failure.errno) if failure.errno else str(failure) or "the service hung up"
    return f"cannot connect ({cause})"
