"""Stored documents as the REST routes show them."""

from collections.abc import Awaitable

from aiohttp import web

from stepwell.engine.storing.revisions import Revisions
from stepwell.problems import Fault
from stepwell.values import JsonObject
from stepwell.web.replies import Refusal

REVISIONS = web.AppKey[Revisions]("revisions")


async def drawn(graph: Awaitable[JsonObject]) -> JsonObject:
    try:
        return await graph
    except Fault as fault:
        raise Refusal(409, f"There is nothing to draw: {fault.message}.") from None
