"""A bound on the instances that visitors can keep open."""

from stepwell.engine.access import BriefCache
from stepwell.engine.inspecting.summaries import phase_of
from stepwell.engine.store import Kind, Store
from stepwell.resources.instances import FINAL_PHASES
from stepwell.resources.names import WORKFLOW_LABEL, label_value

# A flood costs the store one listing in this time, and replicas learn of each other's launches as often.
_RECOUNT_SECONDS = 2


class Crowds:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._open = BriefCache[set[str]](_RECOUNT_SECONDS)

    async def admit(self, namespace: str, workflow: str, name: str, most: int) -> bool:
        """Count `name` among the Workflow's unfinished instances, unless there are `most` already."""
        names = await self._open.get((namespace, workflow), lambda: self._unfinished(namespace, workflow))
        if len(names) >= most:
            return False
        names.add(name)
        return True

    async def _unfinished(self, namespace: str, workflow: str) -> set[str]:
        instances = await self._store.find(Kind.INSTANCE, namespace, {WORKFLOW_LABEL: label_value(workflow)})
        return {each["metadata"]["name"] for each in instances if phase_of(each) not in FINAL_PHASES}
