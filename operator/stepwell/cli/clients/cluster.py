"""The client for a cluster. It has the user's own rights, and needs no gateway."""

from collections.abc import Collection

from stepwell.engine import inspecting
from stepwell.engine.instances import reading, steering
from stepwell.engine.instances.requesting import Start, create_as_user, start_once
from stepwell.engine.publishing import publish
from stepwell.engine.store import Forbidden, Kind
from stepwell.engine.storing.packing import NewerFormat, Unreadable
from stepwell.kube.api import Api, Params, resource_path
from stepwell.kube.jobs.logs import KubeLogs
from stepwell.kube.store import KubeStore
from stepwell.kube.watching import read_page
from stepwell.resources.instances import Phase
from stepwell.values import JsonObject


class ClusterClient:
    def __init__(self, api: Api, namespace: str | None) -> None:
        self.namespace = namespace or api.namespace
        self._api = api
        self._store = KubeStore(api)
        self._job_logs = KubeLogs(api)

    async def workflows(self) -> list[JsonObject]:
        return [*map(inspecting.workflow_summary, await self._store.find(Kind.WORKFLOW, self.namespace, {}))]

    async def instances(
        self, workflows: Collection[str], phases: Collection[str], limit: int, *, everywhere: bool = False
    ) -> list[JsonObject]:
        kind = Kind.INSTANCE
        path = resource_path(kind.api_version, kind.plural, None if everywhere else self.namespace)
        # The server lists only in the order of names, so every page is read, and only the newest are kept.
        newest: list[JsonObject] = []
        token = None
        while True:
            page, metadata = await read_page(self._api, path, _selector(phases), token)
            newest = reading.newest_first([*newest, *page], workflows, phases)[:limit]
            if not (token := metadata.get("continue")):
                break
        return [*map(inspecting.instance_summary, newest)]

    async def instance(self, name: str) -> JsonObject:
        document = await self._stored(name)
        try:
            return await reading.instance_view(self._store, document)
        except (Forbidden, NewerFormat, Unreadable) as error:
            # Spilled or sealed data takes rights that few users have, and the status says most of it.
            return reading.without_internals(document) | {
                "notices": [f"Its exact data cannot be read: {error}"]
            }

    async def steps(self, name: str) -> JsonObject:
        return await inspecting.steps_of(self._store, await self._stored(name))

    async def why(self, name: str) -> JsonObject:
        return await inspecting.why(self._store, await self._stored(name))

    async def logs(self, name: str) -> JsonObject:
        return await inspecting.logs_of(self._store, self._job_logs, await self._stored(name))

    async def start(self, asked: Start) -> tuple[JsonObject, bool]:
        instance, is_new = await start_once(self._store, self.namespace, asked, create_as_user)
        return inspecting.instance_summary(instance), is_new

    async def steer(self, name: str, action: str) -> JsonObject:
        return inspecting.instance_summary(await steering.steer(self._store, self.namespace, name, action))

    async def send(self, event: JsonObject) -> bool:
        return await publish(self._store, self.namespace, event)

    async def _stored(self, name: str) -> JsonObject:
        return await reading.get_instance(self._store, self.namespace, name)


def _selector(phases: Collection[str]) -> Params:
    """A selector has no "or", so it rules out the other phases. An instance with no status is Pending."""
    others = [each for each in (*Phase, "") if phases and (each or Phase.PENDING) not in phases]
    return {"fieldSelector": ",".join(f"status.phase!={each}" for each in others)}
