"""The route that names the namespaces in which the caller may look at instances."""

import asyncio

from aiohttp import web

from stepwell.engine.access import BriefCache, Denied, Unauthenticated
from stepwell.engine.store import Kind, Store
from stepwell.web.gate import GATE, STORE, attempt_of, check_attempt
from stepwell.web.replies import json_reply

IN_USE = web.AppKey[BriefCache[set[str]]]("namespaces_in_use")

_ALWAYS_OFFERED = "default"

routes = web.RouteTableDef()


@routes.get("/api/v1/namespaces")
async def list_namespaces(request: web.Request) -> web.Response:
    served = request.app[GATE].namespaces
    names = sorted(served or await request.app[IN_USE].get(None, lambda: _in_use(request.app[STORE])))
    refusals = await asyncio.gather(*(_refusal(request, name) for name in names))
    if all(isinstance(each, Unauthenticated) for each in refusals):
        # Its own words would name a namespace to a stranger.
        raise Unauthenticated('Send "Authorization: Bearer TOKEN", with a token that this server takes.')
    return json_reply({"items": [name for name, refusal in zip(names, refusals, strict=True) if not refusal]})


async def _in_use(store: Store) -> set[str]:
    """Stepwell has no right to list Namespaces, so it goes by where the Workflows are."""
    return {
        _ALWAYS_OFFERED,
        *(each["metadata"]["namespace"] for each in await store.find(Kind.WORKFLOW, None, {})),
    }


async def _refusal(request: web.Request, namespace: str) -> Exception | None:
    try:
        await check_attempt(request, attempt_of(request, namespace, "list", Kind.INSTANCE.plural))
    except (Unauthenticated, Denied) as refusal:
        return refusal
    return None
