"""The `Services` port on aiohttp."""

import asyncio
from collections.abc import Collection
from typing import Self

from stepwell import limits
from stepwell.engine.http import wires
from stepwell.engine.http.client import ALL_REDIRECTS, REPEATING_REDIRECTS, Client, Reply, describe
from stepwell.engine.http.connections import Connections, Resolver
from stepwell.engine.http.credentials import add_credentials, await_secrets, read_secrets
from stepwell.engine.http.egress import EgressPolicy
from stepwell.engine.http.oauth import Grant, Token, Tokens
from stepwell.engine.http.replies import outcome_of
from stepwell.engine.http.requests import Request, basic_token, build_request, checked_header
from stepwell.engine.http.urls import parse_url
from stepwell.engine.ports import Invocation, Journal
from stepwell.engine.redaction import Redactor
from stepwell.engine.secrets import Secrets
from stepwell.events.http import to_request
from stepwell.kernel import FUNCTION_ERROR, TIMEOUT_ERROR, Failure, Outcome, Wire
from stepwell.problems import Fault
from stepwell.resources.bindings import HttpBinding, SecretKey
from stepwell.values import JsonObject

CALL_TIMEOUT_SECONDS = 300
"""For a call that neither its binding nor its workflow limits."""

TRANSFER_TIMEOUT_SECONDS = 30
"""For an event to a sink, or a file that a definition refers to."""


class HttpServices:
    """Use it in `async with`. Unless it is `patient`, a Secret that cannot be read fails a call at once."""

    def __init__(
        self, secrets: Secrets, egress: EgressPolicy, resolver: Resolver | None = None, patient: bool = True
    ) -> None:
        self._secrets = secrets
        self._egress = egress
        self._resolver = resolver
        # Where Secrets are turned off, nothing that a user applies could end the wait.
        self._patient = patient and secrets.policy.mode != "none"

    async def __aenter__(self) -> Self:
        self._connections = Connections(self._egress, self._resolver)
        self._client = Client(self._connections)
        self._tokens = Tokens(self._client)
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._tokens.close()
        await self._connections.close()

    async def call(self, invocation: Invocation, binding: HttpBinding, journal: Journal) -> Outcome:
        redactor = Redactor()
        timeout_seconds = binding.timeout_seconds or (None if invocation.call.timed else CALL_TIMEOUT_SECONDS)
        wire, grant = invocation.call.wire or Wire(), None
        follow = ALL_REDIRECTS if wire.get("redirects", True) else ()
        try:
            request = build_request(invocation, binding)
            if invocation.call.wire is not None:
                wires.shape(request, wire)
            if "auth" in wire:
                grant = wires.authorize(request, wire["auth"], redactor)
            if password := request.url.password:
                redactor.add(password, basic_token(request.url.user or "", password))
            if binding.auth or binding.secret_headers or binding.ca_bundle:
                values = await self._secret_values(request.namespace, binding, journal)
                grant = add_credentials(request, binding, values, redactor) or grant
            try:
                async with asyncio.timeout(timeout_seconds):
                    if grant is None:
                        reply = await self._client.exchange(request, limits.RESPONSE_BYTES, follow)
                    else:
                        reply = await self._exchange_with_token(request, follow, grant, redactor)
            except TimeoutError:
                raise _silence(request, timeout_seconds) from None
        except Fault as fault:
            return Failure(fault.name, redactor.text(fault.message))
        if wire.get("reply", "result") == "result":
            return outcome_of(reply, redactor)
        return wires.whole_reply(reply, wire, redactor)

    async def deliver(self, url: str, event: JsonObject) -> str | None:
        headers, body = to_request(event)
        try:
            checked = dict(checked_header(name, value) for name, value in headers.items())
            # The other redirects turn the POST into a GET, whose success would hide a lost event.
            await self._transfer(
                Request("POST", parse_url(url), checked, body or None), REPEATING_REDIRECTS, None
            )
        except Fault as fault:
            return fault.message
        return None

    async def fetch(self, url: str) -> bytes:
        request = Request("GET", parse_url(url), {"Accept": "*/*"})
        return await self._transfer(request, ALL_REDIRECTS, limits.DEFINITION_BYTES)

    async def _secret_values(
        self, namespace: str, binding: HttpBinding, journal: Journal
    ) -> dict[SecretKey, str]:
        if self._patient:
            return await await_secrets(self._secrets, namespace, binding, journal)
        return await read_secrets(self._secrets, namespace, binding)

    async def _exchange_with_token(
        self,
        request: Request,
        follow: Collection[int],
        grant: Grant,
        redactor: Redactor,
        rejected: Token | None = None,
    ) -> Reply:
        token = await self._tokens.get(grant, rejected)
        redactor.add(token.value)
        request.private_headers["Authorization"] = f"Bearer {token.value}"
        reply = await self._client.exchange(request, limits.RESPONSE_BYTES, follow)
        # A 401 from another origin says nothing about a token that it never saw.
        if reply.status == 401 and rejected is None and reply.request.private_headers:
            return await self._exchange_with_token(request, follow, grant, redactor, rejected=token)
        return reply

    async def _transfer(self, request: Request, follow: Collection[int], limit_bytes: int | None) -> bytes:
        try:
            async with asyncio.timeout(TRANSFER_TIMEOUT_SECONDS):
                reply = await self._client.exchange(request, limit_bytes, follow)
        except TimeoutError:
            raise _silence(request, TRANSFER_TIMEOUT_SECONDS) from None
        if not reply.ok:
            raise Fault(FUNCTION_ERROR, f"{reply.summary}.")
        return reply.body


def _silence(request: Request, timeout_seconds: float | None) -> Fault:
    return Fault(TIMEOUT_ERROR, f"{describe(request)} did not answer within {timeout_seconds} s.")
