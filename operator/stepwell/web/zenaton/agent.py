"""The agent's endpoints. A job's uuid is its instance's name and a ticket, so any replica can serve it."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from aiohttp import web
from pydantic import BaseModel

from stepwell.dialects.zenaton import agent
from stepwell.dialects.zenaton.agent import Answer, Moved, UnknownJob
from stepwell.dialects.zenaton.models import BranchEnd, DecisionReport, TaskReport, Works
from stepwell.documents.models import parse
from stepwell.engine.clock import now
from stepwell.engine.store import NotFound
from stepwell.kernel import LIMIT_ERROR, Run
from stepwell.limits import ZENATON_REQUEST_BYTES
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.resources.names import is_name, suffixed
from stepwell.values import JsonObject
from stepwell.web.bodies import defer_continue, read_json
from stepwell.web.protocols import admit_client
from stepwell.web.replies import Refusal, json_reply
from stepwell.web.zenaton.board import BOARD, Wish
from stepwell.web.zenaton.desk import DESK, TOKEN_HEADER, Desk, NotStarted

routes = web.RouteTableDef()

_LONGEST_CLAIM_SECONDS = 86_400
# A server that stops lets polls finish.
_LONGEST_POLL_SECONDS = 10

_Model = TypeVar("_Model", bound=BaseModel)
_Judge = Callable[[Run, str], Answer]


@routes.get("/env/{environment}/lang/{language}/job", allow_head=False)
async def poll(request: web.Request) -> web.Response:
    namespace = await _admit(request)
    names = set(request.query["names"].split(",")) if "names" in request.query else None
    claim_seconds = _seconds(request, "claim", 1, _LONGEST_CLAIM_SECONDS)
    wish = Wish(request.match_info["environment"], request.match_info["language"], names, claim_seconds)
    wait_seconds = _seconds(request, "wait", 0, _LONGEST_POLL_SECONDS) or 0
    job = await request.app[BOARD].take(namespace, wish, wait_seconds, lambda: request.transport is not None)
    return json_reply(job or {"action": "None"})


@routes.get("/decisions/{uuid}/branch", allow_head=False)
async def give_branch(request: web.Request) -> web.Response:
    return await _replay(request, await _admit(request), agent.give_branch)


@routes.post("/decisions/{uuid}/branch", expect_handler=defer_continue)
async def end_branch(request: web.Request) -> web.Response:
    namespace, end = await _admit(request), await _read(request, BranchEnd)
    return await _replay(request, namespace, lambda run, ticket: agent.end_branch(run, ticket, end))


@routes.post("/decisions/{uuid}/execute", expect_handler=defer_continue)
async def execute(request: web.Request) -> web.Response:
    namespace, works = await _admit(request), await _read(request, Works)
    return await _replay(request, namespace, lambda run, ticket: agent.execute(run, ticket, works.root))


@routes.post("/decisions/{uuid}", expect_handler=defer_continue)
async def report_decision(request: web.Request) -> web.Response:
    namespace, report = await _admit(request), await _read(request, DecisionReport)
    return await _answer(
        request, namespace, lambda run, ticket: agent.report_decision(run, ticket, report, now())
    )


@routes.post("/tasks/{uuid}", expect_handler=defer_continue)
async def report_task(request: web.Request) -> web.Response:
    namespace, report = await _admit(request), await _read(request, TaskReport)
    return await _answer(request, namespace, lambda run, ticket: agent.report_task(run, ticket, report))


async def _admit(request: web.Request) -> str:
    # Even a GET changes the run: it claims a job, or commits a decision.
    return await admit_client(request, "patch", TOKEN_HEADER)


async def _read(request: web.Request, model: type[_Model]) -> _Model:
    return parse(model, await read_json(request, ZENATON_REQUEST_BYTES))


def _seconds(request: web.Request, name: str, least: float, most: float) -> float | None:
    if name not in request.query:
        return None
    with suppress(ValueError):
        if least <= (seconds := float(request.query[name])) <= most:
            return seconds
    raise InvalidInput(Problem(f"must be a number of seconds from {least} to {most:,}", (name,)))


async def _replay(request: web.Request, namespace: str, judge: _Judge) -> web.Response:
    return await _answer(
        request, namespace, lambda run, ticket: agent.renewing(run, ticket, judge(run, ticket), now())
    )


async def _answer(request: web.Request, namespace: str, judge: _Judge) -> web.Response:
    uuid = request.match_info["uuid"]
    name, _, ticket = uuid.rpartition(".")
    try:
        if is_name(name):
            return json_reply(await _ask(request.app[DESK], namespace, name, ticket, judge))
    except (NotFound, NotStarted, UnknownJob):
        pass
    except Fault as fault:
        raise Refusal(413 if fault.name == LIMIT_ERROR else 409, f"Refused: {fault.message}.") from None
    raise Refusal(404, f'There is no job "{uuid[:300]}". A decision is gone once it is closed or given away.')


async def _ask(desk: Desk, namespace: str, name: str, ticket: str, judge: _Judge) -> JsonObject:
    try:
        return await desk.ask(namespace, name, lambda run, _spec: judge(run, ticket))
    except Moved as moved:
        heir = suffixed(moved.stem, moved.suffix)
    # Read first: once the parent has ended, an heir that is missing is not one that is yet to come.
    has_ended = (await desk.interactions.observe(namespace, name)).outcome is not None
    try:
        return await _ask(desk, namespace, heir, ticket, judge)
    except (NotFound, NotStarted, UnknownJob) as error:
        if has_ended and not isinstance(error, NotStarted):
            return {}
    raise Refusal(503, f'The task is moving to the instance "{heir}". Send this again.')
