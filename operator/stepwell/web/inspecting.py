"""The routes that show what an instance has done, and why it goes no further."""

from collections.abc import Sequence
from dataclasses import dataclass

from aiohttp import web

from stepwell.engine import inspecting
from stepwell.engine.access import Denied
from stepwell.engine.inspecting.graphs import instance_graph
from stepwell.engine.inspecting.summaries import children_among
from stepwell.engine.instances.reading import get_instance
from stepwell.engine.ports import JobLog, JobLogs
from stepwell.engine.store import Kind
from stepwell.resources.names import Ref
from stepwell.values import JsonObject
from stepwell.web.directory import DIRECTORY
from stepwell.web.gate import API_ROOT, STORE, admit, admit_too
from stepwell.web.replies import json_reply
from stepwell.web.workflows import REVISIONS, drawn

JOB_LOGS = web.AppKey[JobLogs]("job_logs")

routes = web.RouteTableDef()


@dataclass(frozen=True, slots=True)
class NoLogs:
    """The `JobLogs` of a server that has been given none."""

    async def read(self, instance: Ref, leaf_ids: Sequence[str]) -> list[JobLog]:
        return [JobLog(missing="This server cannot read logs.")] * len(leaf_ids)


@routes.get(API_ROOT + "/instances/{name}/steps")
async def read_steps(request: web.Request) -> web.Response:
    return json_reply(await inspecting.steps_of(request.app[STORE], await _instance(request)))


@routes.get(API_ROOT + "/instances/{name}/why")
async def explain(request: web.Request) -> web.Response:
    instance = await _instance(request)
    refusals = inspecting.Refusals(
        await _refusal(request, Kind.EVENT), await _refusal(request, Kind.INSTANCE)
    )
    return json_reply(await inspecting.why(request.app[STORE], instance, refusals))


@routes.get(API_ROOT + "/instances/{name}/logs")
async def read_logs(request: web.Request) -> web.Response:
    instance = await _instance(request)
    await admit_too(request, "get", "pods/log", group="")
    refusals = inspecting.Refusals(other_instances=await _refusal(request, Kind.INSTANCE))
    return json_reply(await inspecting.logs_of(request.app[STORE], request.app[JOB_LOGS], instance, refusals))


@routes.get(API_ROOT + "/instances/{name}/children")
async def list_children(request: web.Request) -> web.Response:
    instance = await _instance(request)
    await admit_too(request, "list", Kind.INSTANCE.plural)
    listing = await request.app[DIRECTORY].listing(instance["metadata"]["namespace"])
    return json_reply(children_among(listing.instances.values(), instance))


@routes.get(API_ROOT + "/instances/{name}/graph")
async def draw_instance(request: web.Request) -> web.Response:
    instance, app = await _instance(request), request.app
    await admit_too(request, "get", Kind.WORKFLOW.plural, name=instance["spec"].get("workflow") or None)
    return json_reply(await drawn(instance_graph(app[STORE], instance, app[REVISIONS])))


async def _instance(request: web.Request) -> JsonObject:
    namespace = await admit(request, "get", Kind.INSTANCE)
    return await get_instance(request.app[STORE], namespace, request.match_info["name"])


async def _refusal(request: web.Request, kind: Kind) -> str | None:
    try:
        await admit_too(request, "list", kind.plural)
    except Denied as error:
        return str(error)
    return None
