"""The routes that read workflows."""

from collections.abc import Awaitable

from aiohttp import web

from stepwell.engine.inspecting.graphs import workflow_graph
from stepwell.engine.inspecting.summaries import workflow_summary
from stepwell.engine.instances.reading import unknown_workflow, without_internals
from stepwell.engine.store import Kind
from stepwell.engine.storing.revisions import Revisions
from stepwell.problems import Fault
from stepwell.values import JsonObject
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import Refusal, json_reply

REVISIONS = web.AppKey[Revisions]("revisions")

routes = web.RouteTableDef()


@routes.get(API_ROOT + "/workflows")
async def list_workflows(request: web.Request) -> web.Response:
    namespace = await admit(request, "list", Kind.WORKFLOW)
    summaries = map(workflow_summary, await request.app[STORE].find(Kind.WORKFLOW, namespace, {}))
    return json_reply({"items": sorted(summaries, key=lambda each: each["name"])})


@routes.get(API_ROOT + "/workflows/{name}")
async def read_workflow(request: web.Request) -> web.Response:
    return json_reply(without_internals(await _workflow(request)))


@routes.get(API_ROOT + "/workflows/{name}/graph")
async def draw_workflow(request: web.Request) -> web.Response:
    workflow, app = await _workflow(request), request.app
    return json_reply(await drawn(workflow_graph(app[STORE], workflow, app[REVISIONS])))


async def drawn(graph: Awaitable[JsonObject]) -> JsonObject:
    try:
        return await graph
    except Fault as fault:
        raise Refusal(409, f"There is nothing to draw: {fault.message}.") from None


async def _workflow(request: web.Request) -> JsonObject:
    namespace = await admit(request, "get", Kind.WORKFLOW)
    store, name = request.app[STORE], request.match_info["name"]
    if (workflow := await store.get(Kind.WORKFLOW, namespace, name)) is None:
        raise await unknown_workflow(store, namespace, name)
    return workflow
