"""The route that starts an instance."""

from aiohttp import web

from stepwell.engine.inspecting.summaries import instance_summary
from stepwell.engine.instances.requesting import create_as_stepwell, parse_start, start_once
from stepwell.engine.store import Kind
from stepwell.limits import EVENT_REQUEST_BYTES
from stepwell.web.bodies import defer_continue, read_json
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import json_reply

routes = web.RouteTableDef()


@routes.post(API_ROOT + "/instances", expect_handler=defer_continue)
async def start(request: web.Request) -> web.Response:
    namespace = await admit(request, "create", Kind.INSTANCE)
    asked = parse_start(await read_json(request, EVENT_REQUEST_BYTES))
    key = request.headers.get("Idempotency-Key")
    instance, is_new = await start_once(request.app[STORE], namespace, asked, create_as_stepwell, key)
    location = f"{API_ROOT.format(namespace=namespace)}/instances/{instance['metadata']['name']}"
    # Only a summary: the right to create an instance is not the right to read one's output.
    return json_reply(instance_summary(instance), 201 if is_new else 200, {"Location": location})
