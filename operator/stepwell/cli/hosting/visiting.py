"""The pages of `stepwell run`, which exist only once its flow needs a browser."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web
from aiohttp.typedefs import Handler

from stepwell.engine.store import Store
from stepwell.resources.names import Ref
from stepwell.web.app import bare_app, serving
from stepwell.web.auth import Open
from stepwell.web.gate import Gate
from stepwell.web.pages import add_pages
from stepwell.web.pages.endings import IS_ENDING
from stepwell.web.pages.site import Site

# Long enough for a waiting page to refresh itself.
_FAREWELL_SECONDS = 3


@asynccontextmanager
async def serving_pages(store: Store, instance: Ref, port: int, *, trusts_pages: bool) -> AsyncIterator[str]:
    """Yields the link to the instance. On exit, its browser has a moment to fetch the last page."""
    ending_shown = asyncio.Event()

    @web.middleware
    async def note_ending(request: web.Request, handler: Handler) -> web.StreamResponse:
        reply = await handler(request)
        if reply.get(IS_ENDING):
            ending_shown.set()
        return reply

    site = Site(store, Gate(Open(loopback_only=True), {instance.namespace}), trusts_pages=trusts_pages)
    app = bare_app(note_ending)
    add_pages(app, site)
    proofs = await site.proofs(instance.namespace, create=True)
    async with serving(app, "127.0.0.1", port) as url:
        yield url + proofs.link(instance)
        with suppress(TimeoutError):
            await asyncio.wait_for(ending_shown.wait(), _FAREWELL_SECONDS)
