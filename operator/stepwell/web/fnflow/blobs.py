"""The routes that store and read a flow's blobs."""

from aiohttp import web

from stepwell.dialects.fnflow.changes import Upload
from stepwell.dialects.fnflow.data import content_of, new_blob
from stepwell.dialects.fnflow.header_form import Part
from stepwell.limits import FLOW_BLOB_BYTES
from stepwell.web.bodies import defer_continue, read_body
from stepwell.web.fnflow.exchanges import Exchange, raw_reply
from stepwell.web.fnflow.flows import refusals
from stepwell.web.fnflow.sights import graph_of
from stepwell.web.replies import json_reply

routes = web.RouteTableDef()


@routes.post("/blobs/{name}", expect_handler=defer_continue)
async def store_blob(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "patch")
    blob_id, blob = new_blob(request.headers.get("Content-Type"), await read_body(request, FLOW_BLOB_BYTES))
    receipt = await exchange.change(Upload({blob_id: blob}))
    length_field = "length" if receipt.graph.head["form"] == "json" else "blob_length"
    return json_reply({"blob_id": blob_id, length_field: blob["length"], "content_type": blob["contentType"]})


@routes.get("/blobs/{name}/{blob}")
async def read_blob(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "get")
    graph = graph_of(await exchange.read())
    with refusals(exchange.flow_id):
        blob = graph.blob(request.match_info["blob"])
    return raw_reply(Part([("Content-Type", blob["contentType"])], content_of(blob)))
