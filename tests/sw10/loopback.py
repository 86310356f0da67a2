"""The local host with real HTTP, on which every URL leads to one server of the test's own."""

import asyncio
import base64
from dataclasses import dataclass, replace

from aiohttp import web
from aiohttp.test_utils import TestServer
from yarl import URL

from stepwell.engine.context import Settings
from stepwell.engine.core import Engine
from stepwell.engine.instances.control import exact_output, start_instance
from stepwell.engine.store import Kind
from stepwell.local.host import NAMESPACE, apply, local_host

_PETS = [{"id": 1, "name": "Rex", "status": "available"}, {"id": 2, "name": "Tom", "status": "sold"}]


def _operation(operation_id, name, place):
    parameter = {"name": name, "in": place, "required": True, "type": "string"}
    return {"get": {"operationId": operation_id, "parameters": [parameter]}}


PETSTORE_DOCUMENT = {
    "swagger": "2.0",
    "host": "petstore.swagger.io",
    "basePath": "/v2",
    "schemes": ["https"],
    "paths": {
        "/pet/findByStatus": _operation("findPetsByStatus", "status", "query"),
        "/pet/{petId}": _operation("getPetById", "petId", "path"),
    },
}


def public_services():
    """What the conformance kit calls of petstore.swagger.io and httpbin.org."""
    routes = web.RouteTableDef()

    @routes.get("/petstore.swagger.io/v2/swagger.json")
    async def document(_request):
        return web.json_response(PETSTORE_DOCUMENT)

    @routes.get("/petstore.swagger.io/v2/pet/findByStatus")
    async def by_status(request):
        return web.json_response([pet for pet in _PETS if pet["status"] == request.query["status"]])

    @routes.get(r"/petstore.swagger.io/v2/pet/{id:[12]}")
    async def by_id(request):
        return web.json_response(_PETS[int(request.match_info["id"]) - 1])

    @routes.get("/httpbin.org/basic-auth/{user}/{password}")
    async def basic_auth(request):
        login = base64.b64encode("{user}:{password}".format_map(request.match_info).encode()).decode()
        is_right = request.headers.get("Authorization") == f"Basic {login}"
        return web.json_response({"authenticated": is_right}, status=200 if is_right else 401)

    return routes


@dataclass
class Finished:
    status: dict
    output: object

    @property
    def problem(self):
        assert self.status["phase"] == "Failed", self.output
        return self.status["error"]["details"]


async def run(definition, data=None, routes=(), secrets=()):
    """A request for `https://host/path` comes to the route `/host/path`."""
    app = web.Application()
    app.add_routes(routes)
    async with TestServer(app) as server, local_host(None, "process", [], patient=False) as host:

        def on_loopback(url, _namespace):
            address = URL(url, encoded=True)
            return f"http://127.0.0.1:{server.port}/{address.host}{address.raw_path_qs}"

        for each in secrets:
            await apply(host.store, Kind.SECRET, each)
        await apply(
            host.store, Kind.WORKFLOW, {"metadata": {"name": "w"}, "spec": {"definition": definition}}
        )
        async with Engine(replace(host, locate=on_loopback), Settings(one_off=True)).running() as engine:
            with engine.mirror.watching(NAMESPACE, "i") as ended:
                await start_instance(host.store, NAMESPACE, "w", "i", data)
                await asyncio.wait_for(ended.wait(), 60)
            instance = await host.store.get(Kind.INSTANCE, NAMESPACE, "i")
            return Finished(instance["status"], await exact_output(host.store, instance))
