"""The Store contract: the little of the Kubernetes API that the engine needs.

Documents have the Kubernetes shape. The store gives each a `uid`, a `creationTimestamp` in whole
seconds, a `generation` that moves with its spec, and a `resourceVersion`: a decimal number that
grows with every write to any document, and so orders them. Documents are never changed in place,
by the store or by its callers.
"""

from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol, TypeAlias

from stepwell.resources.base import API_VERSION
from stepwell.values import JsonObject


class Kind(Enum):
    WORKFLOW = (API_VERSION, "Workflow", "workflows")
    INSTANCE = (API_VERSION, "WorkflowInstance", "workflowinstances")
    EVENT = (API_VERSION, "WorkflowEvent", "workflowevents")
    SNAPSHOT = ("apps/v1", "ControllerRevision", "controllerrevisions")
    """Immutable text: a Workflow's revision, or data that is too large for a status."""
    SECRET = ("v1", "Secret", "secrets")
    CONFIG_MAP = ("v1", "ConfigMap", "configmaps")

    def __init__(self, api_version: str, title: str, plural: str) -> None:
        self.api_version = api_version
        self.title = title
        self.plural = plural

    def new(self, namespace: str, name: str, **metadata: object) -> JsonObject:
        """The head of a document of this kind."""
        metadata = {"namespace": namespace, "name": name, **metadata}
        return {"apiVersion": self.api_version, "kind": self.title, "metadata": metadata}


class StoreError(Exception):
    """The store did not do what was asked, or it is not known whether it did."""


class AlreadyExists(StoreError):
    """The name is taken."""


class Conflict(StoreError):
    """The document has changed since the version that the write was based on."""


class NotFound(StoreError):
    """The document, or its namespace, does not exist."""


class Unavailable(StoreError):
    """Asking again later may work. A write may have happened."""


class Forbidden(StoreError):
    """A permission, a quota or a policy is in the way. It may be lifted, so this is worth retrying."""


class Invalid(StoreError):
    """The document will never be accepted."""


class TooLarge(Invalid):
    """The document is past the store's limit on size."""


@dataclass(frozen=True, slots=True)
class Page:
    """Part of a complete listing. Whatever a listing lacks, from `first` to `last`, no longer exists.

    A page with `first` drops any listing that was left unfinished.
    """

    documents: list[JsonObject]
    first: bool
    last: bool


@dataclass(frozen=True, slots=True)
class Changed:
    document: JsonObject


@dataclass(frozen=True, slots=True)
class Deleted:
    document: JsonObject


Change: TypeAlias = Page | Changed | Deleted


class Store(Protocol):
    """Each method tries once and raises a `StoreError`; the caller decides about retries.

    A write is durable when its method returns, and no reader sees it before it is.
    """

    async def create(self, kind: Kind, document: JsonObject) -> JsonObject:
        """Store a new document, less any status, and return it as stored."""

    async def get(self, kind: Kind, namespace: str, name: str) -> JsonObject | None:
        """The current document, never a cached one."""

    async def find(self, kind: Kind, namespace: str | None, labels: Mapping[str, str]) -> list[JsonObject]:
        """The current documents that have these labels, in one namespace or in all."""

    async def latest(
        self, kind: Kind, namespace: str, labels: Mapping[str, str], count: int
    ) -> list[JsonObject]:
        """The `count` newest of what `find` gives, newest first. For documents that never change."""

    async def replace_status(self, kind: Kind, seen: JsonObject, status: JsonObject) -> JsonObject:
        """Compare and swap: replace the whole status if the document is still the one `seen`.

        Only the metadata of `seen` is read. Returns the document as stored.
        """

    async def patch(self, kind: Kind, namespace: str, name: str, patch: JsonObject) -> JsonObject:
        """Apply a JSON merge patch outside status. A `uid` or `resourceVersion` in it is a precondition."""

    async def delete(self, kind: Kind, namespace: str, name: str, version: str | None = None) -> None:
        """Delete a document, if it exists, and in time all that it owns. `version` is a precondition."""

    def follow(self, kind: Kind, namespace: str | None) -> AsyncIterator[Change]:
        """A listing, then every change in the order of `resourceVersion`, for ever.

        It never raises a `StoreError`: after a gap that it cannot bridge, it starts a new listing.
        """


def version_of(document: JsonObject) -> int:
    return int(document["metadata"]["resourceVersion"])
