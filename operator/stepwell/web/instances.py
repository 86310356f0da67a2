"""The routes that read instances."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from aiohttp import web

from stepwell.engine.inspecting.summaries import instance_summary, phase_of
from stepwell.engine.instances.control import exact_output, read_payload
from stepwell.engine.store import Kind, Store
from stepwell.engine.storing.packing import Unreadable
from stepwell.problems import InvalidInput, Problem, suggest
from stepwell.resources.instances import Phase
from stepwell.values import JsonObject
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import json_reply
from stepwell.web.views import get_instance, without_internals

_DEFAULT_PAGE_ITEMS = 100
_MOST_PAGE_ITEMS = 1000
_PARAMETERS = ("workflow", "phase", "limit", "continue")
_PHASES = {phase.lower(): phase for phase in Phase}
_POSITION = re.compile(r"[0-9]{14}_[-.a-z0-9]+")

routes = web.RouteTableDef()


@routes.get(API_ROOT + "/instances/{name}")
async def read_instance(request: web.Request) -> web.Response:
    namespace = await admit(request, "get", Kind.INSTANCE)
    store = request.app[STORE]
    instance = await get_instance(store, namespace, request.match_info["name"])
    view = without_internals(instance) | {"spec": await _readable_spec(store, instance)}
    if phase_of(instance) is Phase.SUCCEEDED:
        view["status"] = view["status"] | {"output": await exact_output(store, instance)}
    return json_reply(view)


@routes.get(API_ROOT + "/instances")
async def list_instances(request: web.Request) -> web.Response:
    namespace = await admit(request, "list", Kind.INSTANCE)
    # Repeated parameters are joined, so that no value is dropped in silence.
    query = {key: ",".join(request.query.getall(key)) for key in request.query}
    query = {key: value for key, value in query.items() if value}
    if problems := list(_query_problems(query)):
        raise InvalidInput(*problems)
    # Not by label: an instance that came from kubectl has none until the operator has seen it.
    found = await request.app[STORE].find(Kind.INSTANCE, namespace, {})
    matching = sorted((each for each in found if _matches(each, query)), key=_position, reverse=True)
    limit = int(query.get("limit", _DEFAULT_PAGE_ITEMS))
    page: JsonObject = {"items": [instance_summary(each) for each in matching[:limit]]}
    if len(matching) > limit:
        page["continue"] = _position(matching[limit - 1])
    return json_reply(page)


async def _readable_spec(store: Store, instance: JsonObject) -> JsonObject:
    """The spec with its input in place of the packed payload."""
    spec: JsonObject = instance["spec"]
    if "payload" not in spec.get("origin", {}):
        return spec
    spec = spec | {"origin": {key: value for key, value in spec["origin"].items() if key != "payload"}}
    # An instance whose input is damaged has failed, and its status is what the caller needs to see.
    with suppress(Unreadable):
        spec["input"] = (await read_payload(store, instance)).input
    return spec


def _query_problems(query: Mapping[str, str]) -> Iterator[Problem]:
    for key in sorted(query.keys() - _PARAMETERS):
        yield Problem(f"unknown parameter. {suggest(key, _PARAMETERS, 'parameters')}", (key[:60],))
    for phase in query["phase"].split(",") if "phase" in query else ():
        if phase.lower() not in _PHASES:
            yield Problem(f'unknown phase "{phase[:60]}". {suggest(phase, Phase, "phases")}', ("phase",))
    limit = query.get("limit", "1")
    if not (re.fullmatch(r"[0-9]{1,9}", limit) and 1 <= int(limit) <= _MOST_PAGE_ITEMS):
        yield Problem(f"must be a whole number from 1 to {_MOST_PAGE_ITEMS}", ("limit",))
    if "continue" in query and not _POSITION.fullmatch(query["continue"]):
        yield Problem('must be the "continue" of the previous page', ("continue",))


def _matches(instance: JsonObject, query: Mapping[str, str]) -> bool:
    return (
        ("workflow" not in query or instance["spec"]["workflow"] in query["workflow"].split(","))
        and ("phase" not in query or phase_of(instance).lower() in query["phase"].lower().split(","))
        and ("continue" not in query or _position(instance) < query["continue"])
    )


def _position(instance: JsonObject) -> str:
    """A place in the listing that never changes, so that paging neither skips nor repeats an instance."""
    metadata = instance["metadata"]
    return f"{re.sub('[^0-9]', '', metadata['creationTimestamp'])}_{metadata['name']}"
