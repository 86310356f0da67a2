"""Stored documents as the REST routes show them."""

from collections.abc import Awaitable

from aiohttp import web

from stepwell.engine.inspecting.summaries import status_of
from stepwell.engine.store import Kind, Store
from stepwell.engine.storing.revisions import Revisions
from stepwell.problems import Fault, suggest
from stepwell.values import JsonObject
from stepwell.web.replies import Refusal

REVISIONS = web.AppKey[Revisions]("revisions")


def without_internals(document: JsonObject) -> JsonObject:
    """A resource without its checkpoint, and without the managed fields that kubectl hides too."""
    return document | {
        "metadata": {key: value for key, value in document["metadata"].items() if key != "managedFields"},
        "status": {key: value for key, value in status_of(document).items() if key != "checkpoint"},
    }


async def get_instance(store: Store, namespace: str, name: str) -> JsonObject:
    if (instance := await store.get(Kind.INSTANCE, namespace, name)) is None:
        raise Refusal(404, f'There is no instance "{name}" in the namespace {namespace}.')
    return instance


async def unknown_workflow(store: Store, namespace: str, name: str) -> Refusal:
    names = [each["metadata"]["name"] for each in await store.find(Kind.WORKFLOW, namespace, {})]
    hint = suggest(name, names, "workflows")
    return Refusal(404, f'There is no workflow "{name[:80]}" in the namespace {namespace}. {hint}')


async def drawn(graph: Awaitable[JsonObject]) -> JsonObject:
    try:
        return await graph
    except Fault as fault:
        raise Refusal(409, f"There is nothing to draw: {fault.message}.") from None
