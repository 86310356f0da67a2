"""The contract between the HTTP server and whatever decides who may use it."""

import asyncio
from collections.abc import Callable, Coroutine, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, Protocol, TypeAlias, TypeVar

from stepwell.engine.clock import now
from stepwell.resources.base import GROUP

Verb: TypeAlias = Literal["create", "get", "list", "patch"]

CREDENTIAL_CACHE_SECONDS = 10
"""How long a rotated token or a withdrawn right may go on working."""

_CACHE_ENTRIES = 1024
_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Attempt:
    """What a request wants to do, in the terms of Kubernetes RBAC."""

    token: str | None = field(repr=False)
    namespace: str
    verb: Verb
    resource: str
    """The plural, such as workflowevents, and after a slash any subresource."""
    name: str | None = None
    host: str | None = None
    """The `Host` header."""
    origin: str | None = None
    """The `Origin` header, by which a browser names the site that made the request."""
    scope: str | None = None
    """The protocol that the route belongs to. A token that is scoped to it passes too."""
    in_url: bool = False
    """A URL ends up in logs, so only a scoped token is taken from one."""
    group: str = GROUP
    """The resource's API group."""


class Unauthenticated(Exception):
    """The token is missing or not valid."""


class Denied(Exception):
    """The caller may not do this."""


class Authenticator(Protocol):
    async def check(self, attempt: Attempt) -> None:
        """Return to allow it. Raises Unauthenticated, Denied, or a StoreError if it cannot tell."""


class BriefCache(Generic[_T]):
    """Keeps answers for a few seconds, so that a burst of requests asks once. Errors are not kept.

    Strangers choose the keys, so their number is bounded and the oldest go first.
    """

    def __init__(self, seconds: float = CREDENTIAL_CACHE_SECONDS) -> None:
        self._seconds = seconds
        self._entries: dict[Hashable, tuple[float, asyncio.Task[_T]]] = {}

    async def get(self, key: Hashable, ask: Callable[[], Coroutine[Any, Any, _T]]) -> _T:
        entry = self._entries.get(key)
        if entry is None or not self._is_usable(*entry):
            self._entries.pop(key, None)
            entry = self._entries[key] = (now(), asyncio.create_task(ask()))
            if len(self._entries) > _CACHE_ENTRIES:
                del self._entries[next(iter(self._entries))]
        # One caller that gives up must not cancel the question for the others.
        return await asyncio.shield(entry[1])

    def _is_usable(self, asked_at: float, task: asyncio.Task[_T]) -> bool:
        failed = task.done() and (task.cancelled() or task.exception() is not None)
        # The age is negative when the clock has been set back.
        return not failed and 0 <= now() - asked_at < self._seconds
