"""The routes as one application, and its life on a port."""

import asyncio
import errno
import os
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from stepwell.engine.access import Authenticator, BriefCache
from stepwell.engine.ports import JobLogs
from stepwell.engine.store import Store
from stepwell.engine.storing.revisions import Revisions
from stepwell.limits import KIB
from stepwell.problems import InvalidInput, Problem
from stepwell.web import actions, health, inspecting, instances, openapi, starting, webhook, workflows
from stepwell.web import namespaces as namespace_routes
from stepwell.web.console import add_console
from stepwell.web.directory import DIRECTORY, Directory
from stepwell.web.fnflow import add_fn_flow
from stepwell.web.gate import GATE, STORE, Gate
from stepwell.web.pages import add_pages, links
from stepwell.web.pages.site import Site
from stepwell.web.replies import errors_as_json
from stepwell.web.zenaton import add_zenaton

# Within the 30 seconds that Kubernetes gives a pod to stop.
_DRAIN_SECONDS = 20
# In binary mode an attribute is a header, and a receiver is to take events of 64 KiB.
_HEADER_BYTES = 64 * KIB


def make_app(
    store: Store,
    authenticator: Authenticator,
    namespaces: Collection[str] | None = None,
    *,
    trusts_pages: bool = False,
    job_logs: JobLogs | None = None,
) -> web.Application:
    """The webhook, the REST routes, the pages and the probes, for the namespaces given or else for all."""
    app = bare_app(errors_as_json)
    app[STORE] = store
    app[GATE] = Gate(authenticator, namespaces)
    app[workflows.REVISIONS] = Revisions(store)
    app[inspecting.JOB_LOGS] = job_logs or inspecting.NoLogs()
    app[namespace_routes.IN_USE] = BriefCache()
    app[DIRECTORY] = Directory(store)
    app.cleanup_ctx.append(app[DIRECTORY].lifetime)
    app[health.READINESS] = BriefCache(health.READINESS_SECONDS)
    for module in (
        health,
        webhook,
        starting,
        instances,
        inspecting,
        actions,
        workflows,
        namespace_routes,
        openapi,
    ):
        app.add_routes(module.routes)
    app.add_routes(links.rest_routes)
    add_fn_flow(app)
    add_zenaton(app)
    add_console(app)
    add_pages(app, Site(store, app[GATE], trusts_pages=trusts_pages))
    return app


def bare_app(middleware: Middleware) -> web.Application:
    """An application with no routes, which leaves the decompression of bodies to `read_body`."""
    return web.Application(
        middlewares=[middleware], handler_args={"auto_decompress": False, "max_field_size": _HEADER_BYTES}
    )


@asynccontextmanager
async def serving(app: web.Application, host: str, port: int) -> AsyncIterator[str]:
    """Listen, and yield the URL; port 0 takes any free one. On exit, requests under way may finish."""
    drain = _Drain()
    app.middlewares.insert(0, drain.track)
    # An access log would record the tokens that senders put in the query.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        site = web.TCPSite(runner, host, port)
        try:
            await site.start()
        except (OSError, OverflowError, UnicodeError) as error:
            raise InvalidInput(Problem(f"cannot listen on {_address(host, port)}: {_cause(error)}")) from None
        try:
            yield f"http://{_address(host, runner.addresses[0][1])}"
        finally:
            await site.stop()
            await drain.wait()
    finally:
        await runner.cleanup()


class _Drain:
    """aiohttp's own shutdown stops reading at once, which would cut off a body that is still arriving."""

    def __init__(self) -> None:
        self._under_way = 0
        self._stopping = False
        self._idle = asyncio.Event()

    @web.middleware
    async def track(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._under_way += 1
        self._idle.clear()
        try:
            reply = await handler(request)
        finally:
            self._under_way -= 1
            if not self._under_way:
                self._idle.set()
        if self._stopping:
            reply.force_close()
        return reply

    async def wait(self) -> None:
        self._stopping = True
        if self._under_way:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._idle.wait(), _DRAIN_SECONDS)


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None) or 0
    if number == errno.EADDRINUSE:
        return "the port is taken. Stop what uses it, or choose another port"
    return os.strerror(number).lower() if number > 0 else str(error)
