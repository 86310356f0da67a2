"""The OpenAPI document. `openapi.yaml` has the routes, and the resources' schemas come from their models."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files

from aiohttp import web
from pydantic.json_schema import models_json_schema

from stepwell.documents import read_documents
from stepwell.engine.clock import offload
from stepwell.resources.instances import InstanceSpec, InstanceStatus
from stepwell.resources.workflows import WorkflowSpec, WorkflowStatus
from stepwell.values import JsonObject
from stepwell.web.replies import json_reply

routes = web.RouteTableDef()


@routes.get("/api/v1/openapi.json")
async def read_document(request: web.Request) -> web.Response:
    """It is the same in every installation, so it needs no token."""
    return json_reply(await offload(openapi_document))


@cache
def openapi_document() -> JsonObject:
    text = files("stepwell.web").joinpath("openapi.yaml").read_text(encoding="utf-8")
    written: JsonObject = read_documents(text, "openapi.yaml")[0].value
    _, generated = models_json_schema(
        [(model, "validation") for model in (InstanceSpec, InstanceStatus, WorkflowSpec, WorkflowStatus)],
        ref_template="#/components/schemas/{model}",
    )
    # The models refuse unknown fields, which a client that is older than its server must not.
    schemas = {
        name: {key: part for key, part in schema.items() if key != "additionalProperties"}
        for name, schema in generated["$defs"].items()
    }
    components = written["components"]
    return written | {
        "info": written["info"] | {"version": version("stepwell")},
        "components": components | {"schemas": components["schemas"] | schemas},
    }
