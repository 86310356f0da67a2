"""Instances as users ask for them, by name or by filter. The REST routes and the command line share this."""

from collections.abc import Collection, Iterable
from contextlib import suppress

from stepwell.engine.inspecting.summaries import phase_of, status_of
from stepwell.engine.instances.control import exact_output, read_payload
from stepwell.engine.store import Kind, NotFound, Store
from stepwell.engine.storing.packing import Unreadable
from stepwell.problems import suggest
from stepwell.resources.instances import Phase
from stepwell.values import JsonObject

_NOT_DIGITS = str.maketrans("", "", "-T:Z")


async def get_instance(store: Store, namespace: str, name: str) -> JsonObject:
    if (instance := await store.get(Kind.INSTANCE, namespace, name)) is None:
        raise NotFound(f'There is no instance "{name}" in the namespace {namespace}.')
    return instance


async def unknown_workflow(store: Store, namespace: str, name: str) -> NotFound:
    names = [each["metadata"]["name"] for each in await store.find(Kind.WORKFLOW, namespace, {})]
    hint = suggest(name, names, "workflows")
    return NotFound(f'There is no workflow "{name[:80]}" in the namespace {namespace}. {hint}')


async def instance_view(store: Store, instance: JsonObject) -> JsonObject:
    """The resource with its exact input and output, and nothing that is packed."""
    view = without_internals(instance) | {"spec": await _readable_spec(store, instance)}
    if phase_of(instance) is Phase.SUCCEEDED:
        view["status"] = view["status"] | {"output": await exact_output(store, instance)}
    return view


def without_internals(document: JsonObject) -> JsonObject:
    """A resource without its checkpoint, and without the managed fields that kubectl hides too."""
    return document | {
        "metadata": {key: value for key, value in document["metadata"].items() if key != "managedFields"},
        "status": {key: value for key, value in status_of(document).items() if key != "checkpoint"},
    }


def newest_first(
    instances: Iterable[JsonObject], workflows: Collection[str], phases: Collection[str]
) -> list[JsonObject]:
    """Those of any of the workflows and in any of the phases. An empty filter lets all through.

    An instance that has no Workflow goes by its language, which listings show in the Workflow's place.
    """
    matching = (
        each
        for each in instances
        if (not workflows or (each["spec"].get("workflow") or each["spec"].get("language")) in workflows)
        and (not phases or phase_of(each) in phases)
    )
    return sorted(matching, key=position_of, reverse=True)


def position_of(instance: JsonObject) -> str:
    """A place in the listing that never changes, so that paging neither skips nor repeats an instance."""
    metadata = instance["metadata"]
    return f"{metadata['creationTimestamp'].translate(_NOT_DIGITS)}_{metadata['name']}"


async def _readable_spec(store: Store, instance: JsonObject) -> JsonObject:
    """The spec with its input in place of the packed payload."""
    spec: JsonObject = instance["spec"]
    if "payload" not in spec.get("origin", {}):
        return spec
    spec = spec | {"origin": {key: value for key, value in spec["origin"].items() if key != "payload"}}
    # An instance whose input is damaged has failed, and its status is what the caller needs to see.
    with suppress(Unreadable):
        spec["input"] = (await read_payload(store, instance)).input
    return spec
