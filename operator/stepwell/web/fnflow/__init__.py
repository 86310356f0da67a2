"""The Fn Flow service: three generations of routes over one graph."""

from aiohttp import web

from stepwell.dialects.fnflow import LANGUAGE
from stepwell.web.directory import DIRECTORY
from stepwell.web.fnflow import blobs, header_routes, json_routes
from stepwell.web.fnflow.flows import FLOWS, Flows
from stepwell.web.gate import STORE
from stepwell.web.protocols import add_protocol


def add_fn_flow(app: web.Application) -> None:
    app[FLOWS] = Flows(app[STORE], app[DIRECTORY])
    add_protocol(app, LANGUAGE, [*blobs.routes, *header_routes.routes, *json_routes.routes])
