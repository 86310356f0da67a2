"""The specification's routes under `/graph`, whose requests and replies are datums in headers and a body."""

from aiohttp import web

from stepwell.dialects.fnflow.changes import Add, Commit, Complete
from stepwell.dialects.fnflow.data import Datum, Result
from stepwell.dialects.fnflow.header_form import (
    DATUM_TYPE,
    FLOW_ID,
    Part,
    read_datum,
    read_result,
    with_content,
    write_result,
)
from stepwell.dialects.fnflow.stages import DELAY, INVOKE, RULES, VALUE, Stage
from stepwell.limits import FLOW_BLOB_BYTES
from stepwell.web.bodies import defer_continue, read_body
from stepwell.web.fnflow.exchanges import Exchange, graph_reply, number_in_query, raw_reply, text_in_query
from stepwell.web.fnflow.flows import FLOWS
from stepwell.web.protocols import admit_client

_GRAPH = "/graph/{name}"
_STAGE = _GRAPH + "/stage/{stage}"
_ROOTS = "|".join(operation for operation, rule in RULES.items() if rule.deps not in (1, 2))
_DEPENDENTS = "|".join(operation for operation, rule in RULES.items() if rule.deps in (1, 2))

# The first three were meant for this server, and the body has been decompressed.
_NOT_PASSED_ON = frozenset({"authorization", "proxy-authorization", "cookie", "content-encoding"})

routes = web.RouteTableDef()


@routes.post("/graph")
async def create(request: web.Request) -> web.Response:
    namespace, function_id = await admit_client(request, "create"), text_in_query(request, "functionId")
    return graph_reply(await request.app[FLOWS].create(namespace, function_id, "multipart"))


@routes.get(_GRAPH)
async def show(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "get")
    return graph_reply(exchange.flow_id, **await exchange.summary())


@routes.post(_GRAPH + "/commit")
async def commit(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "patch")
    await exchange.change(Commit())
    return graph_reply(exchange.flow_id)


@routes.post(f"{_GRAPH}/{{operation:{_ROOTS}}}", expect_handler=defer_continue)
@routes.post(f"{_STAGE}/{{operation:{_DEPENDENTS}}}", expect_handler=defer_continue)
async def add_stage(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "patch")
    addition = _addition(request, await _message(request))
    receipt = await exchange.change(addition.written_at(request.headers.get("FnProject-CodeLoc", "")))
    return graph_reply(exchange.flow_id, receipt.stage_id)


@routes.get(_STAGE)
async def await_stage(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "get")
    part = write_result(*await exchange.result("timeoutMs"))
    return raw_reply(Part([*part.headers, (FLOW_ID, exchange.flow_id)], part.body))


@routes.post(_STAGE + "/{verdict:complete|fail}", expect_handler=defer_continue)
async def complete(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "patch")
    message = await _message(request)
    if message.get(DATUM_TYPE) is None:
        datum, blobs = with_content(Datum(kind="httpreq", method=request.method), message)
        result = Result(successful=True, datum=datum)
    else:
        result, blobs = read_result(message)
    result["successful"] &= request.match_info["verdict"] == "complete"
    receipt = await exchange.change(Complete(exchange.stage_id, result, blobs))
    return graph_reply(exchange.flow_id, exchange.stage_id, successful=receipt.took_effect)


async def _message(request: web.Request) -> Part:
    headers = [(name, value) for name, value in request.headers.items() if name.lower() not in _NOT_PASSED_ON]
    return Part(headers, await read_body(request, FLOW_BLOB_BYTES))


def _addition(request: web.Request, message: Part) -> Add:
    operation = request.match_info["operation"]
    stage = Stage(operation=operation, deps=_dependencies(request, operation))
    if operation == VALUE:
        value, blobs = read_result(message)
        return Add(stage, blobs, value=value)
    if operation == DELAY:
        return Add(stage, delay_ms=number_in_query(request, "delayMs"))
    if operation == INVOKE:
        sent, blobs = read_datum(message, message.choose(DATUM_TYPE, ["httpreq"], "httpreq"))
        return Add(stage | {"function": text_in_query(request, "functionId"), "request": sent}, blobs)
    if RULES[operation].has_closure:
        closure, blobs = read_datum(message, message.choose(DATUM_TYPE, ["blob"], "blob"))
        return Add(stage | {"closure": closure["blob"]}, blobs)
    return Add(stage)


def _dependencies(request: web.Request, operation: str) -> list[str]:
    match RULES[operation].deps:
        case 0:
            return []
        case 1:
            return [request.match_info["stage"]]
        case 2:
            return [request.match_info["stage"], text_in_query(request, "other")]
    return [each for each in request.query.get("cids", "").split(",") if each]
