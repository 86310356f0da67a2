"""What the routes of other systems' protocols share. Their released clients can be given only a base URL."""

from collections.abc import Iterable

from aiohttp import web

from stepwell.engine.access import Verb
from stepwell.engine.store import Kind
from stepwell.web.gate import bearer_token, check_access


def add_protocol(app: web.Application, protocol: str, routes: Iterable[web.AbstractRouteDef]) -> None:
    """Serve the routes under `/PROTOCOL/NAMESPACE`, and under that with `/token/TOKEN`."""
    root = f"/{{protocol:{protocol}}}/{{namespace}}"
    for route in routes:
        assert isinstance(route, web.RouteDef)
        for base in (root + "/token/{token}", root):
            app.add_routes([web.route(route.method, base + route.path, route.handler, **route.kwargs)])


async def admit_client(request: web.Request, verb: Verb, header: str | None = None) -> str:
    """As `admit`, for instances. `header` is where the protocol's own client sends a token."""
    in_url = request.match_info.get("token")
    token = in_url or bearer_token(request) or (request.headers.get(header) if header else None)
    scope = request.match_info["protocol"]
    return await check_access(request, verb, Kind.INSTANCE, token, scope=scope, in_url=in_url is not None)
