"""The routes that steer an instance."""

from aiohttp import web

from stepwell.engine.inspecting.summaries import instance_summary
from stepwell.engine.instances import steering
from stepwell.engine.store import Kind
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import json_reply

routes = web.RouteTableDef()


@routes.post(API_ROOT + "/instances/{name}/{action:cancel|suspend|resume|retry}")
async def steer(request: web.Request) -> web.Response:
    namespace = await admit(request, "patch", Kind.INSTANCE)
    name, action = request.match_info["name"], request.match_info["action"]
    return json_reply(
        instance_summary(await steering.steer(request.app[STORE], namespace, name, action)), 202
    )
