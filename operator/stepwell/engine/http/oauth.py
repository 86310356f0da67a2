"""Access tokens by the OAuth 2.0 grants that need no browser (RFC 6749 and RFC 8693)."""

import asyncio
import math
import re
import ssl
from dataclasses import dataclass
from urllib.parse import quote_plus, urlencode

from stepwell import limits
from stepwell.engine.clock import now
from stepwell.engine.http.client import Client, Reply, describe
from stepwell.engine.http.jwts import claims_of, client_assertion
from stepwell.engine.http.requests import Request, basic_token
from stepwell.engine.http.urls import parse_url
from stepwell.engine.redaction import Redactor
from stepwell.kernel import FUNCTION_ERROR, TIMEOUT_ERROR
from stepwell.problems import Fault
from stepwell.values import JsonObject, dump_json, load_json

AUTHENTICATION_FAILED = "AuthenticationFailed"

TOKEN_TIMEOUT_SECONDS = 30

_TOKEN_REPLY_BYTES = 1 * limits.MIB
_TOKENS_KEPT = 1024
_UNSTATED_LIFETIME_SECONDS = 3600
_MARGIN_SECONDS = 30
_JWT_ASSERTION = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
_TOKEN = re.compile(r"[ -~]+")


@dataclass(frozen=True, slots=True, repr=False)
class Grant:
    """All that a token depends on. Calls share a token only when all of it is the same."""

    namespace: str
    token_url: str
    client_id: str
    client_secret: str
    scopes: tuple[str, ...]
    audience: str | None
    tls: ssl.SSLContext | None
    form: tuple[tuple[str, str], ...] = ()
    """The fields of another grant, `grant_type` among them, and any `client_assertion`."""
    client_authentication: str | None = None
    """By its name in OpenID Connect. With none, the header is tried and then the body."""
    as_json: bool = False
    discovers: bool = False
    """Whether `token_url` is that of an OpenID configuration, which names the token endpoint."""
    issuers: tuple[str, ...] = ()
    """If there are any, the token must be a JWT from one of them."""

    @property
    def secrets(self) -> list[str]:
        return [self.client_secret, *(value for name, value in self.form if not name.endswith("_type"))]

    @property
    def basic_token(self) -> str:
        return basic_token(quote_plus(self.client_id), quote_plus(self.client_secret))


@dataclass(frozen=True, slots=True, repr=False)
class Token:
    value: str
    renew_at: float


class Tokens:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._kept: dict[Grant, Token] = {}
        self._fetching: dict[Grant, asyncio.Task[Token]] = {}

    async def close(self) -> None:
        for task in self._fetching.values():
            task.cancel()
        await asyncio.gather(*self._fetching.values(), return_exceptions=True)

    async def get(self, grant: Grant, rejected: Token | None = None) -> Token:
        """A current token, and a later one than `rejected`. Raises `Fault`."""
        kept = self._kept.get(grant)
        if kept and kept is not rejected and now() < kept.renew_at:
            return kept
        if grant not in self._fetching:
            self._kept.pop(grant, None)
            self._fetching[grant] = task = asyncio.create_task(self._renew(grant))
            # Every caller may have gone by then, and asyncio logs an error that nobody looked at.
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
        # One caller's timeout must not cancel the request that the others wait for.
        return await asyncio.shield(self._fetching[grant])

    async def _renew(self, grant: Grant) -> Token:
        try:
            token = _token_in(await self._ask(grant), grant)
        finally:
            del self._fetching[grant]
        if len(self._kept) >= _TOKENS_KEPT:
            del self._kept[next(iter(self._kept))]
        self._kept[grant] = token
        return token

    async def _ask(self, grant: Grant) -> Reply:
        request = Request("GET", parse_url(grant.token_url), tls=grant.tls, namespace=grant.namespace)
        try:
            async with asyncio.timeout(TOKEN_TIMEOUT_SECONDS):
                url = await self._discover(request) if grant.discovers else grant.token_url
                request = _token_request(grant, url, grant.client_authentication or "client_secret_basic")
                # No redirect is followed, since it would take the body, and the secret in it, along.
                reply = await self._client.exchange(request, _TOKEN_REPLY_BYTES, follow=())
                if reply.status in (400, 401) and grant.client_authentication is None:
                    # The RFC requires providers to take the header, but some take only the body.
                    request = _token_request(grant, url, "client_secret_post")
                    reply = await self._client.exchange(request, _TOKEN_REPLY_BYTES, follow=())
                return reply
        except TimeoutError:
            silence = f"{describe(request)} did not answer within {TOKEN_TIMEOUT_SECONDS} s."
            raise _no_token(TIMEOUT_ERROR, silence) from None
        except Fault as fault:
            raise _no_token(fault.name, fault.message) from None

    async def _discover(self, request: Request) -> str:
        reply = await self._client.exchange(request, _TOKEN_REPLY_BYTES)
        if not (reply.ok and isinstance(url := _object_in(reply).get("token_endpoint"), str)):
            raise Fault(FUNCTION_ERROR, f"{reply.summary} without a token_endpoint.")
        if (request.url.scheme, parse_url(url).scheme) == ("https", "http"):
            raise Fault(FUNCTION_ERROR, f"{reply.summary} with a token_endpoint that has no TLS.")
        return url


def _token_request(grant: Grant, url: str, proof: str) -> Request:
    form = {"grant_type": "client_credentials", "scope": " ".join(grant.scopes), "audience": grant.audience}
    form |= grant.form
    if not (in_header := proof == "client_secret_basic"):
        form["client_id"] = grant.client_id
    if proof == "client_secret_post":
        form["client_secret"] = grant.client_secret
    if proof == "client_secret_jwt" and "client_assertion" not in form:
        form["client_assertion"] = client_assertion(grant.client_id, grant.client_secret, url)
    if "client_assertion" in form:
        form["client_assertion_type"] = _JWT_ASSERTION
    fields = {name: value for name, value in form.items() if value}
    content_type = "application/json" if grant.as_json else "application/x-www-form-urlencoded"
    return Request(
        "POST",
        parse_url(url),
        {"Content-Type": content_type, "Accept": "application/json"},
        (dump_json(fields) if grant.as_json else urlencode(fields, errors="replace")).encode(),
        {"Authorization": f"Basic {grant.basic_token}"} if in_header else {},
        grant.tls,
        grant.namespace,
    )


def _token_in(reply: Reply, grant: Grant) -> Token:
    answer = _object_in(reply)
    if not reply.ok:
        redactor = Redactor()
        redactor.add(grant.client_id, grant.basic_token, *grant.secrets)
        said = [text for name in ("error", "error_description") if isinstance(text := answer.get(name), str)]
        # A notation that says how its client authenticates has an error of its own for a refusal.
        error = (
            AUTHENTICATION_FAILED if grant.client_authentication and reply.status < 500 else FUNCTION_ERROR
        )
        raise _no_token(error, redactor.text(": ".join((reply.summary, *said)))[: limits.KIB])
    value = answer.get("access_token")
    if not (isinstance(value, str) and _TOKEN.fullmatch(value)):
        raise _no_token(FUNCTION_ERROR, f"{reply.summary} without a usable access_token.")
    if grant.issuers and claims_of(value).get("iss") not in grant.issuers:
        raise _no_token(
            AUTHENTICATION_FAILED, f"{reply.summary} with a token from none of the issuers given."
        )
    lifetime_seconds = _lifetime_seconds(answer)
    return Token(value, now() + lifetime_seconds - min(_MARGIN_SECONDS, lifetime_seconds / 2))


def _object_in(reply: Reply) -> JsonObject:
    try:
        answer = load_json(reply.body)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def _lifetime_seconds(answer: JsonObject) -> float:
    try:
        # Some providers send the number as a string.
        seconds = float(answer["expires_in"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return _UNSTATED_LIFETIME_SECONDS
    return seconds if math.isfinite(seconds) else _UNSTATED_LIFETIME_SECONDS


def _no_token(name: str, cause: str) -> Fault:
    return Fault(name, f"cannot get an OAuth2 token: {cause}")
