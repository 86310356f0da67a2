"""Revisions: immutable snapshots of a Workflow's spec and assets, which outlive the Workflow."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Mapping
from contextlib import suppress

from stepwell.documents import Document
from stepwell.engine.clock import offload
from stepwell.engine.store import AlreadyExists, Kind, Store
from stepwell.kernel import derive_id
from stepwell.problems import Fault
from stepwell.resources.compiling import Compiled, compile_workflow
from stepwell.resources.names import ROLE_LABEL, WORKFLOW_LABEL, Ref, label_value, suffixed
from stepwell.values import JsonObject, dump_json, load_json

REVISION_LABELS = {ROLE_LABEL: "revision"}

_CACHED = 512
# No object can have a name with a colon in it.
_BUILT_IN = "builtin:"


def built_in_revision(language: str) -> str:
    """What an instance with no Workflow runs: its protocol, with no bindings."""
    return _BUILT_IN + language


async def compile_spec(spec: JsonObject, assets: Mapping[str, str]) -> Compiled:
    """Raises InvalidInput."""
    return await offload(lambda: compile_workflow(Document.of({"spec": spec}), assets))


class Revisions:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._cache: OrderedDict[tuple[str, str], Compiled] = OrderedDict()
        self._loading: dict[tuple[str, str], asyncio.Lock] = {}
        self._subscribers: list[Callable[[str, str], None]] = []

    def subscribe(self, publishing: Callable[[str, str], None]) -> None:
        """Have `publishing(namespace, name)` called, since a revision may never reach any status."""
        self._subscribers.append(publishing)

    async def publish(self, workflow: JsonObject, assets: Mapping[str, str], compiled: Compiled) -> str:
        """Store the Workflow as it now is, and give the revision's name."""
        ref, generation = Ref.of(workflow), workflow["metadata"]["generation"]
        text = dump_json({"v": 1, "spec": workflow["spec"], "assets": dict(sorted(assets.items()))})
        # With the generation in it, a name is not used again while its old snapshot is being collected.
        name = suffixed(ref.name, derive_id(f"{ref.uid}/{generation}/{text}"))
        head = Kind.SNAPSHOT.new(
            ref.namespace, name, labels=REVISION_LABELS | {WORKFLOW_LABEL: label_value(ref.name)}
        )
        for publishing in self._subscribers:
            publishing(ref.namespace, name)
        # Most calls come from a restart or from reading assets again. A full quota would refuse those too.
        known = workflow.get("status", {}).get("revision") == name
        if not (known and await self._store.get(Kind.SNAPSHOT, ref.namespace, name)):
            with suppress(AlreadyExists):
                await self._store.create(
                    Kind.SNAPSHOT, head | {"revision": generation, "data": {"text": text}}
                )
        self._remember((ref.namespace, name), compiled)
        return name

    async def load(self, namespace: str, name: str) -> Compiled:
        """Raises `Fault` if the revision is gone or does not compile."""
        key = namespace, name
        if key not in self._cache:
            # After a restart thousands of instances ask for the same revision at once.
            try:
                async with self._loading.setdefault(key, asyncio.Lock()):
                    if key not in self._cache:
                        self._remember(key, await self._read(namespace, name))
            finally:
                self._loading.pop(key, None)
        self._cache.move_to_end(key)
        return self._cache[key]

    async def _read(self, namespace: str, name: str) -> Compiled:
        if name.startswith(_BUILT_IN):
            return await compile_spec({"language": name.removeprefix(_BUILT_IN)}, {})
        if (snapshot := await self._store.get(Kind.SNAPSHOT, namespace, name)) is None:
            raise Fault("RevisionUnavailable", f"the ControllerRevision {name} has been deleted")
        try:
            content = load_json(snapshot["data"]["text"])
            return await compile_spec(content["spec"], content["assets"])
        except Exception as error:
            # Whatever the cause, reading the same text again would only meet it again.
            raise Fault(
                "RevisionUnavailable", f"the ControllerRevision {name} cannot be read: {error}"
            ) from None

    def _remember(self, key: tuple[str, str], compiled: Compiled) -> None:
        self._cache[key] = compiled
        if len(self._cache) > _CACHED:
            self._cache.popitem(last=False)
