"""The routes with JSON bodies: `/v1/flows` of the released clients, and `/v1/flow` of the specification."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import Field

from stepwell.dialects.fnflow.changes import Add, Commit, Complete
from stepwell.dialects.fnflow.graph import Form
from stepwell.dialects.fnflow.json_form import (
    MESSAGE_BYTES,
    BlobRef,
    HttpRequest,
    JsonResult,
    Shape,
    read,
    write_result,
)
from stepwell.dialects.fnflow.stages import DELAY, INVOKE, RULES, VALUE, Stage
from stepwell.documents.wording import unknown_choice
from stepwell.problems import InvalidInput, Problem
from stepwell.values import Json
from stepwell.web.bodies import defer_continue, read_json
from stepwell.web.fnflow.exchanges import Exchange, graph_reply
from stepwell.web.fnflow.flows import FLOWS
from stepwell.web.protocols import admit_client
from stepwell.web.replies import json_reply

_FLOW = "/v1/flows/{name}"
_OWN_ROUTES = {VALUE: "value", DELAY: "delay", INVOKE: "invoke"}

_Shape = TypeVar("_Shape", bound=Shape)

routes = web.RouteTableDef()


class _NewFlow(Shape):
    function_id: str


class _Completion(Shape):
    value: JsonResult


class _NewStage(Shape):
    code_location: str = ""

    @abstractmethod
    def change(self) -> Add: ...


class _Operation(_NewStage):
    operation: str
    closure: BlobRef | None = None
    deps: list[str] = Field(default_factory=list, fail_fast=True)

    def change(self) -> Add:
        if route := _OWN_ROUTES.get(self.operation):
            raise InvalidInput(Problem(f"{self.operation} is added by the route /{route}", ("operation",)))
        if self.operation not in RULES:
            raise InvalidInput(Problem(unknown_choice(self.operation, RULES), ("operation",)))
        stage = Stage(operation=self.operation, deps=self.deps)
        return Add(stage | {"closure": self.closure.blob_id} if self.closure else stage)


class _Value(_NewStage):
    value: JsonResult

    def change(self) -> Add:
        return Add(Stage(operation=VALUE, deps=[]), value=self.value.stored())


class _Delay(_NewStage):
    delay_ms: int

    def change(self) -> Add:
        return Add(Stage(operation=DELAY, deps=[]), delay_ms=self.delay_ms)


class _Invocation(_NewStage):
    function_id: str
    arg: HttpRequest

    def change(self) -> Add:
        return Add(Stage(operation=INVOKE, deps=[], function=self.function_id, request=self.arg.stored()))


def _flow_reply(flow_id: str, stage_id: str | None = None, **fields: Json) -> web.Response:
    """The Java client refuses a reply with any field that it does not know."""
    return json_reply({"flow_id": flow_id, **({"stage_id": stage_id} if stage_id else {}), **fields})


async def _body(request: web.Request, shape: type[_Shape]) -> _Shape:
    return read(shape, await read_json(request, MESSAGE_BYTES))


def _creating(form: Form, reply: Callable[[str], web.Response]) -> Handler:
    async def create(request: web.Request) -> web.Response:
        namespace = await admit_client(request, "create")
        asked = await _body(request, _NewFlow)
        return reply(await request.app[FLOWS].create(namespace, asked.function_id, form))

    return create


def _adding(shape: type[_NewStage], reply: Callable[[str, str | None], web.Response]) -> Handler:
    async def add(request: web.Request) -> web.Response:
        exchange = await Exchange.admit(request, "patch")
        asked = await _body(request, shape)
        receipt = await exchange.change(asked.change().written_at(asked.code_location))
        return reply(exchange.flow_id, receipt.stage_id)

    return add


for _path, _handler in {
    "/v1/flows": _creating("json", _flow_reply),
    _FLOW + "/stage": _adding(_Operation, _flow_reply),
    _FLOW + "/value": _adding(_Value, _flow_reply),
    _FLOW + "/delay": _adding(_Delay, _flow_reply),
    _FLOW + "/invoke": _adding(_Invocation, _flow_reply),
    "/v1/flow/create": _creating("multipart", graph_reply),
    "/v1/flow/{name}/stage": _adding(_Operation, graph_reply),
    "/v1/flow/{name}/invoke": _adding(_Invocation, graph_reply),
}.items():
    routes.post(_path, expect_handler=defer_continue)(_handler)


@routes.post(_FLOW + "/stages/{stage}/complete", expect_handler=defer_continue)
async def complete(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "patch")
    asked = await _body(request, _Completion)
    receipt = await exchange.change(Complete(exchange.stage_id, asked.value.stored()))
    return _flow_reply(exchange.flow_id, exchange.stage_id, successful=receipt.took_effect)


@routes.get(_FLOW + "/stages/{stage}/await")
async def await_stage(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "get")
    graph, result = await exchange.result("timeout_ms")
    return _flow_reply(exchange.flow_id, exchange.stage_id, result=write_result(graph, result))


@routes.post(_FLOW + "/commit")
async def commit(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "patch")
    await exchange.change(Commit())
    return _flow_reply(exchange.flow_id)


@routes.get(_FLOW)
async def show(request: web.Request) -> web.Response:
    exchange = await Exchange.admit(request, "get")
    return _flow_reply(exchange.flow_id, **await exchange.summary())
