"""What a request must pass before a route may touch a namespace."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace

from aiohttp import web

from stepwell.engine.access import Attempt, Authenticator, Verb
from stepwell.engine.store import Kind, Store, StoreError
from stepwell.resources.base import GROUP
from stepwell.resources.names import is_name
from stepwell.web.replies import Refusal

API_ROOT = "/api/v1/namespaces/{namespace}"

_NAMESPACE_LENGTH = 63
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Gate:
    authenticator: Authenticator
    namespaces: Collection[str] | None
    """The namespaces that are served, or None for all."""

    def serves(self, namespace: str) -> bool:
        return _is_namespace(namespace) and (self.namespaces is None or namespace in self.namespaces)


STORE = web.AppKey[Store]("store")
GATE = web.AppKey[Gate]("gate")


async def admit(request: web.Request, verb: Verb, kind: Kind, *, token_in_query: bool = False) -> str:
    """The route's `{namespace}`, once the caller may do this there.

    It and any `{name}` are then known to be names, which are safe in a path of the API server.
    """
    token = bearer_token(request) or (request.query.get("access_token") if token_in_query else None)
    return await check_access(request, verb, kind, token)


async def check_access(
    request: web.Request,
    verb: Verb,
    kind: Kind,
    token: str | None,
    *,
    scope: str | None = None,
    in_url: bool = False,
) -> str:
    """As `admit`, with a token that the caller has found."""
    gate = request.app[GATE]
    namespace, name = request.match_info["namespace"], request.match_info.get("name")
    if not gate.serves(namespace):
        raise Refusal(404, f'The namespace "{namespace[:_NAMESPACE_LENGTH]}" is not served here.')
    if name is not None and not is_name(name):
        raise Refusal(404, f'No {kind.title} can have the name "{name[:80]}".')
    attempt = attempt_of(request, namespace, verb, kind.plural)
    await check_attempt(request, replace(attempt, token=token, name=name, scope=scope, in_url=in_url))
    return namespace


async def admit_too(
    request: web.Request, verb: Verb, resource: str, *, name: str | None = None, group: str = GROUP
) -> None:
    """A further right that a route needs, once `admit` has passed the request."""
    attempt = attempt_of(request, request.match_info["namespace"], verb, resource)
    await check_attempt(request, replace(attempt, name=name, group=group))


def attempt_of(request: web.Request, namespace: str, verb: Verb, resource: str) -> Attempt:
    host, origin = request.headers.get("Host"), request.headers.get("Origin")
    return Attempt(bearer_token(request), namespace, verb, resource, None, host, origin)


async def check_attempt(request: web.Request, attempt: Attempt) -> None:
    try:
        await request.app[GATE].authenticator.check(attempt)
    except StoreError as error:
        # The caller may be anyone, so the cause goes only to the log.
        _log.warning("Cannot check credentials for the namespace %s: %s", attempt.namespace, error)
        raise Refusal(503, "Credentials cannot be checked now. The cause is in the server's log.") from None


def _is_namespace(text: str) -> bool:
    return len(text) <= _NAMESPACE_LENGTH and "." not in text and is_name(text)


def bearer_token(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None
