"""What the commands ask of a cluster or a server."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Protocol

from stepwell.values import JsonObject

if TYPE_CHECKING:
    from stepwell.engine.instances.requesting import Start


class Client(Protocol):
    """Answers are the JSON of the REST routes. A method raises a `StoreError` or InvalidInput."""

    namespace: str

    async def workflows(self) -> list[JsonObject]:
        """Summaries."""

    async def instances(
        self, workflows: Collection[str], phases: Collection[str], limit: int, *, everywhere: bool = False
    ) -> list[JsonObject]:
        """The newest summaries."""

    async def instance(self, name: str) -> JsonObject: ...

    async def steps(self, name: str) -> JsonObject: ...

    async def why(self, name: str) -> JsonObject: ...

    async def logs(self, name: str) -> JsonObject: ...

    async def start(self, asked: "Start") -> tuple[JsonObject, bool]:
        """The instance's summary, and whether it is new."""

    async def steer(self, name: str, action: str) -> JsonObject:
        """Gives the instance's summary."""

    async def send(self, event: JsonObject) -> bool:
        """False means that the event is a repeat."""
