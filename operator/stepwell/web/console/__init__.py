"""The console: static files under `/ui/`. They hold no data, so only the REST routes ask for a token."""

import hashlib
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

CONSOLE = "/ui/"

_STATIC = Path(__file__).with_name("static")
# Not `mimetypes`, which asks the machine: a browser refuses a module that is served under a wrong type.
_CONTENT_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy that may make trusted markup, innerHTML and its like throw.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "; ".join(_POLICY),
    # A trusted page under /flows has the same origin, and could otherwise script a console that it opened.
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

_Handler = Callable[[web.Request], Awaitable[web.Response]]


def add_console(app: web.Application) -> None:
    """Each file gets a route of its own, so no request ever names a path on the disk."""
    for path in ("/", CONSOLE.removesuffix("/")):
        app.router.add_get(path, _redirect)
    for file in sorted(_STATIC.rglob("*")):
        if file.suffix in _CONTENT_TYPES:
            name = file.relative_to(_STATIC).as_posix().removesuffix("index.html")
            app.router.add_get(CONSOLE + name, _sender(file.read_bytes(), _CONTENT_TYPES[file.suffix]))


async def _redirect(request: web.Request) -> web.Response:
    # Relative, since a proxy may serve the whole server under a prefix.
    return web.Response(status=302, headers={"Location": CONSOLE.removeprefix("/")})


def _sender(content: bytes, content_type: str) -> _Handler:
    # By content and not by date, so that replicas agree and an upgrade or a rollback always shows.
    tag = hashlib.sha256(content).hexdigest()[:32]
    headers = _HEADERS | {"ETag": f'"{tag}"'}

    async def send(request: web.Request) -> web.Response:
        if any(each.value == tag for each in request.if_none_match or ()):
            return web.Response(status=304, headers=headers)
        return web.Response(body=content, content_type=content_type, charset="utf-8", headers=headers)

    return send
