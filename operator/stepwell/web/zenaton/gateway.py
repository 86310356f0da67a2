"""The GraphQL gateway. The queries of Zenaton's clients are fixed, so the field's name is enough."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Literal

from aiohttp import web

from stepwell.dialects.zenaton import events
from stepwell.dialects.zenaton.history import History
from stepwell.documents.models import parse
from stepwell.engine.access import Verb
from stepwell.engine.instances.steering import change_for
from stepwell.limits import ZENATON_REQUEST_BYTES
from stepwell.problems import InvalidInput, Problem, suggest
from stepwell.values import Json, JsonObject
from stepwell.web.bodies import defer_continue, read_json
from stepwell.web.protocols import admit_client
from stepwell.web.replies import json_reply
from stepwell.web.zenaton.desk import DESK, TOKEN_HEADER, Desk
from stepwell.web.zenaton.dispatching import dispatch, schedule
from stepwell.web.zenaton.lookup import STEERED, Found, find_all, live_one, not_found
from stepwell.web.zenaton.operations import Addressed, Declined, Dispatch, Event, Intended, Request, Scheduled
from stepwell.web.zenaton.sending import has_taken

routes = web.RouteTableDef()

_FIRST_FIELD = re.compile(r"[^{]*\{\s*(\w+)")


@routes.post("/graphql", expect_handler=defer_continue)
async def operate(request: web.Request) -> web.Response:
    # The right that an operation needs is known only from the body, which is not read for strangers.
    await admit_client(request, "get", TOKEN_HEADER)
    asked = parse(Request, await read_json(request, ZENATON_REQUEST_BYTES))
    field = found[1] if (found := _FIRST_FIELD.match(asked.query)) else ""
    if field not in _OPERATIONS:
        hint = suggest(field, _OPERATIONS, "operations")
        raise InvalidInput(Problem(f'unknown operation "{field[:80]}". {hint}', ("query",)))
    verb, operation = _OPERATIONS[field]
    namespace = await admit_client(request, verb, TOKEN_HEADER)
    try:
        value = await operation(request.app[DESK], namespace, asked.variables.get("input", asked.variables))
    except Declined as error:
        return json_reply({"data": {field: None}, "errors": [{"type": error.kind, "message": str(error)}]})
    return json_reply({"data": {field: value}})


async def _dispatch_workflow(desk: Desk, namespace: str, variables: Json) -> JsonObject:
    return {"workflow": {"id": await dispatch(desk.store, namespace, "workflow", parse(Dispatch, variables))}}


async def _dispatch_task(desk: Desk, namespace: str, variables: Json) -> JsonObject:
    asked = parse(Dispatch, variables)
    await dispatch(desk.store, namespace, "task", asked)
    return {"task": {"intentId": asked.intent_id}}


async def _schedule(
    kind: Literal["workflow", "task"], desk: Desk, namespace: str, variables: Json
) -> JsonObject:
    asked = parse(Scheduled, variables)
    name = await schedule(desk.store, namespace, kind, asked)
    return {"schedule": {"id": name, "name": name, "cron": asked.cron}}


async def _find(desk: Desk, namespace: str, variables: Json) -> JsonObject:
    asked = parse(Addressed, variables)
    if not (found := await find_all(desk.store, namespace, asked.name, asked)):
        raise not_found(asked.name, asked)
    history, start = await _history_of(desk, found[0]), found[0].start
    properties = history.properties_at(history.index) if history.snapshots else start.properties
    return {"id": found[0].ref.name, "name": start.name, "properties": properties}


async def _steer(action: str, desk: Desk, namespace: str, variables: Json) -> JsonObject:
    asked = parse(Intended, variables)
    found = await find_all(desk.store, namespace, asked.name, asked)
    if repeat := next((each for each in found if asked.intent in each.intents(STEERED)), None):
        return {"id": repeat.ref.name}
    target = live_one(found, asked.name, asked)
    change = change_for(action, target.document)
    await desk.steer(target.ref, change, annotations=target.noting(STEERED, asked.intent))
    return {"id": target.ref.name}


async def _send_event(desk: Desk, namespace: str, variables: Json) -> JsonObject:
    asked = parse(Event, variables)
    event = events.client_event(asked.intent, asked.name, asked.input, asked.data or asked.input)
    found = await find_all(desk.store, namespace, asked.workflow_name, asked)
    if not (found and await has_taken(desk, found[0], event)):
        raise not_found(asked.workflow_name, asked, "running ")
    return {"event": {"intentId": asked.intent_id}}


async def _history_of(desk: Desk, found: Found) -> History:
    run = (await desk.interactions.observe(found.ref.namespace, found.ref.name)).run
    return History(run.shared if run else {})


_OPERATIONS: dict[str, tuple[Verb, Callable[[Desk, str, Json], Awaitable[JsonObject]]]] = {
    "dispatchWorkflow": ("create", _dispatch_workflow),
    "dispatchTask": ("create", _dispatch_task),
    "findWorkflow": ("get", _find),
    "pauseWorkflow": ("patch", partial(_steer, "suspend")),
    "resumeWorkflow": ("patch", partial(_steer, "resume")),
    "killWorkflow": ("patch", partial(_steer, "cancel")),
    "sendEventToWorkflowByNameAndCustomId": ("patch", _send_event),
    "createWorkflowSchedule": ("create", partial(_schedule, "workflow")),
    "createTaskSchedule": ("create", partial(_schedule, "task")),
}
