"""The route that starts an instance, once however often the request is repeated."""

import json
import secrets

from aiohttp import web

from stepwell.documents.models import parse
from stepwell.engine.inspecting.summaries import instance_summary
from stepwell.engine.instances.control import read_payload, start_instance
from stepwell.engine.store import AlreadyExists, Kind, Store
from stepwell.kernel import derive_id
from stepwell.limits import EVENT_REQUEST_BYTES, NESTING_LEVELS
from stepwell.problems import InvalidInput, Problem
from stepwell.resources.base import Model
from stepwell.resources.names import is_name, slug, suffixed
from stepwell.values import Json, JsonObject, dump_json, nests_deeper_than
from stepwell.web.bodies import defer_continue, read_json
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import Refusal, json_reply
from stepwell.web.views import unknown_workflow

routes = web.RouteTableDef()


class Start(Model):
    workflow: str
    input: Json = None
    name: str | None = None
    expect: list[str] | None = None


@routes.post(API_ROOT + "/instances", expect_handler=defer_continue)
async def start(request: web.Request) -> web.Response:
    namespace = await admit(request, "create", Kind.INSTANCE)
    store = request.app[STORE]
    asked = _parse_start(await read_json(request, EVENT_REQUEST_BYTES))
    name = asked.name or _generate_name(asked.workflow, request.headers.get("Idempotency-Key"))
    instance, status = await _start_once(store, namespace, name, asked)
    location = f"{API_ROOT.format(namespace=namespace)}/instances/{name}"
    # Only a summary: the right to create an instance is not the right to read one's output.
    return json_reply(instance_summary(instance), status, {"Location": location})


async def _start_once(store: Store, namespace: str, name: str, asked: Start) -> tuple[JsonObject, int]:
    is_known = is_name(asked.workflow) and await store.get(Kind.WORKFLOW, namespace, asked.workflow)
    if is_known:
        options = {} if asked.expect is None else {"expect": asked.expect}
        try:
            return await start_instance(store, namespace, asked.workflow, name, asked.input, **options), 201
        except AlreadyExists:
            pass
    # An instance outlives its Workflow, so a repeat is recognised even if that has gone since.
    earlier = await store.get(Kind.INSTANCE, namespace, name)
    if earlier is not None and await _is_repeat(store, earlier, asked):
        return earlier, 200
    if not is_known:
        raise await unknown_workflow(store, namespace, asked.workflow)
    choice = "name" if asked.name else "Idempotency-Key"
    raise Refusal(409, f'The instance "{name}" was started by a different request. Use another {choice}.')


def _parse_start(body: Json) -> Start:
    if nests_deeper_than(body, NESTING_LEVELS + 1):
        raise InvalidInput(Problem(f"is nested more than {NESTING_LEVELS} levels deep", ("input",)))
    asked = parse(Start, body)
    if asked.name is not None and not is_name(asked.name):
        example = slug(asked.name) or "order-17"
        rule = 'lower-case letters, digits, "-" and ".", with a letter or digit at each end'
        raise InvalidInput(Problem(f'must be up to 253 {rule}, such as "{example}"', ("name",)))
    return asked if asked.input is not None else asked.model_copy(update={"input": {}})


def _generate_name(workflow: str, idempotency_key: str | None) -> str:
    return suffixed(workflow, derive_id(dump_json([workflow, idempotency_key or secrets.token_hex()])))


async def _is_repeat(store: Store, instance: JsonObject, asked: Start) -> bool:
    if (instance["spec"]["workflow"], instance["spec"].get("expect")) != (asked.workflow, asked.expect):
        return False
    earlier = (await read_payload(store, instance)).input
    # As text, since Python holds that 1 equals true. A client may well order its keys anew.
    return json.dumps(earlier, sort_keys=True) == json.dumps(asked.input, sort_keys=True)
