"""The routes that read instances."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping

from aiohttp import web

from stepwell.dialects.registry import PROTOCOLS
from stepwell.engine.inspecting.summaries import instance_summary
from stepwell.engine.instances.reading import get_instance, instance_view, newest_first, position_of
from stepwell.engine.store import Kind
from stepwell.problems import InvalidInput, Problem, suggest
from stepwell.resources.instances import Phase
from stepwell.values import JsonObject
from stepwell.web.directory import DIRECTORY
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import json_reply

_DEFAULT_PAGE_ITEMS = 100
_MOST_PAGE_ITEMS = 1000
_PARAMETERS = ("workflow", "phase", "language", "limit", "continue")
_PHASES = {phase.lower(): phase for phase in Phase}
_POSITION = re.compile(r"[0-9]{14}_[-.a-z0-9]+")

routes = web.RouteTableDef()


@routes.get(API_ROOT + "/instances/{name}")
async def read_instance(request: web.Request) -> web.Response:
    namespace = await admit(request, "get", Kind.INSTANCE)
    store = request.app[STORE]
    instance = await get_instance(store, namespace, request.match_info["name"])
    return json_reply(await instance_view(store, instance))


@routes.get(API_ROOT + "/instances")
async def list_instances(request: web.Request) -> web.Response:
    namespace = await admit(request, "list", Kind.INSTANCE)
    # Repeated parameters are joined, so that no value is dropped in silence.
    query = {key: ",".join(request.query.getall(key)) for key in request.query}
    query = {key: value for key, value in query.items() if value}
    if problems := list(_query_problems(query)):
        raise InvalidInput(*problems)
    matching = _select((await request.app[DIRECTORY].listing(namespace)).instances.values(), query)
    first = _first_after(query["continue"], matching) if "continue" in query else 0
    end = first + int(query.get("limit", _DEFAULT_PAGE_ITEMS))
    page: JsonObject = {"items": list(map(instance_summary, matching[first:end])), "total": len(matching)}
    if len(matching) > end:
        page["continue"] = position_of(matching[end - 1])
    return json_reply(page)


def _query_problems(query: Mapping[str, str]) -> Iterator[Problem]:
    for key in sorted(query.keys() - _PARAMETERS):
        yield Problem(f"unknown parameter. {suggest(key, _PARAMETERS, 'parameters')}", (key[:60],))
    for phase in query["phase"].split(",") if "phase" in query else ():
        if phase.lower() not in _PHASES:
            yield Problem(f'unknown phase "{phase[:60]}". {suggest(phase, Phase, "phases")}', ("phase",))
    for language in query["language"].split(",") if "language" in query else ():
        if language not in PROTOCOLS:
            hint = suggest(language, PROTOCOLS, "languages")
            yield Problem(f'unknown language "{language[:60]}". {hint}', ("language",))
    limit = query.get("limit", "1")
    if not (re.fullmatch(r"[0-9]{1,9}", limit) and 1 <= int(limit) <= _MOST_PAGE_ITEMS):
        yield Problem(f"must be a whole number from 1 to {_MOST_PAGE_ITEMS}", ("limit",))
    if "continue" in query and not _POSITION.fullmatch(query["continue"]):
        yield Problem('must be the "continue" of the previous page', ("continue",))


def _select(instances: Iterable[JsonObject], query: Mapping[str, str]) -> list[JsonObject]:
    workflows = query["workflow"].split(",") if "workflow" in query else ()
    phases = [_PHASES[each] for each in query["phase"].lower().split(",")] if "phase" in query else ()
    if "language" in query:
        languages = query["language"].split(",")
        instances = (each for each in instances if each["spec"].get("language") in languages)
    return newest_first(instances, workflows, phases)


def _first_after(position: str, newest: list[JsonObject]) -> int:
    return bisect_left(newest, True, key=lambda each: position_of(each) < position)
