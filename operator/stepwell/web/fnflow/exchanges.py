"""What the three generations of routes do alike with a request."""

from dataclasses import dataclass
from typing import Self

from aiohttp import web

from stepwell.dialects.fnflow.changes import Change
from stepwell.dialects.fnflow.data import Result
from stepwell.dialects.fnflow.graph import Graph
from stepwell.dialects.fnflow.header_form import FLOW_ID, STAGE_ID, Part
from stepwell.dialects.fnflow.nodes import stages_at_work
from stepwell.dialects.fnflow.stages import Stage
from stepwell.engine.access import Verb
from stepwell.engine.clock import now
from stepwell.engine.instances.interacting import Sight
from stepwell.problems import InvalidInput, Problem
from stepwell.values import Json, JsonObject
from stepwell.web.fnflow.batches import Receipt
from stepwell.web.fnflow.flows import FLOWS, refusals
from stepwell.web.fnflow.sights import ended, graph_of
from stepwell.web.protocols import admit_client
from stepwell.web.replies import Refusal, json_reply

_AWAIT_MS = 60_000
_LONGEST_NUMBER = 18

# A blob's type is the client's word, and a browser must not take it for a page of this site.
_INERT = {
    "Cache-Control": "private, no-store",
    "Content-Security-Policy": "sandbox; default-src 'none'",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True, slots=True)
class Exchange:
    """A request that has been admitted to the flow `{name}` of its route."""

    request: web.Request
    namespace: str
    flow_id: str

    @classmethod
    async def admit(cls, request: web.Request, verb: Verb) -> Self:
        return cls(request, await admit_client(request, verb), request.match_info["name"])

    @property
    def stage_id(self) -> str:
        return self.request.match_info["stage"]

    async def read(self) -> Sight:
        return await self.request.app[FLOWS].read(self.namespace, self.flow_id)

    async def change(self, change: Change) -> Receipt:
        return await self.request.app[FLOWS].change(self.namespace, self.flow_id, change)

    async def result(self, timeout_parameter: str) -> tuple[Graph, Result]:
        """Wait for the result of the route's `{stage}`."""
        timeout_ms = number_in_query(self.request, timeout_parameter, _AWAIT_MS)
        deadline = now() + timeout_ms / 1000

        def has_result(sight: Sight) -> bool:
            with refusals(self.flow_id):
                return "result" in graph_of(sight).stage(self.stage_id)

        def seconds_left() -> float:
            return deadline - now() if self.request.transport else 0

        if not has_result(sight := await self.read()):
            sight = await self.request.app[FLOWS].watch(
                self.namespace, self.flow_id, has_result, seconds_left
            )
        if has_result(sight):
            return graph_of(sight), graph_of(sight).stage(self.stage_id)["result"]
        if sight.outcome is not None:
            raise ended(sight)
        raise Refusal(408, f"Stage {self.stage_id} has no result after {timeout_ms:,} ms.")

    async def summary(self) -> JsonObject:
        sight = await self.read()
        graph, at_work = graph_of(sight), stages_at_work(sight.run) if sight.run else ()
        stages = {
            stage_id: {
                "type": stage["operation"],
                "status": _status(stage, is_at_work=stage_id in at_work),
                "dependencies": stage["deps"],
            }
            for stage_id, stage in graph.stages()
        }
        return {"function_id": graph.head["function"], "stages": stages}


def number_in_query(request: web.Request, parameter: str, default: int | None = None) -> int:
    if parameter not in request.query and default is not None:
        return default
    text = text_in_query(request, parameter)
    if not (text.isascii() and text.isdecimal() and len(text) <= _LONGEST_NUMBER):
        raise InvalidInput(Problem("must be a whole number of milliseconds", (parameter,)))
    return int(text)


def text_in_query(request: web.Request, parameter: str) -> str:
    if not (text := request.query.get(parameter)):
        raise InvalidInput(Problem(f'missing query parameter "{parameter}"'))
    return text


def graph_reply(flow_id: str, stage_id: str | None = None, **fields: Json) -> web.Response:
    """Outside `/v1/flows`, the specification looks for ids now in the body and now in headers."""
    body, headers = {"graph_id": flow_id}, {FLOW_ID: flow_id}
    if stage_id is not None:
        body["stage_id"] = headers[STAGE_ID] = headers["FnProject-CompletionID"] = stage_id
    return json_reply(body | fields, headers=headers)


def raw_reply(part: Part) -> web.Response:
    return web.Response(body=part.body, headers=[*part.headers, *_INERT.items()])


def _status(stage: Stage, *, is_at_work: bool) -> str:
    if "result" in stage:
        return "successful" if stage["result"]["successful"] else "failed"
    return "running" if is_at_work or "follows" in stage else "pending"
