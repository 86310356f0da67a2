"""JSON replies, and the one place where an error becomes a status."""

import logging
import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler

from stepwell.engine import store
from stepwell.engine.access import Denied, Unauthenticated
from stepwell.engine.storing.packing import NewerFormat, Unreadable
from stepwell.events import EventTooLarge
from stepwell.events.http import UnsupportedFormat
from stepwell.problems import InvalidInput, Problem, spell
from stepwell.values import Json, JsonObject, dump_json

_log = logging.getLogger(__name__)

_TOKEN_IN_PATH = re.compile(r"/token/[^/]+")

# The first match counts, so a subclass stands above its base.
_STATUSES: Sequence[tuple[type[Exception], int]] = (
    (EventTooLarge, 413),
    (UnsupportedFormat, 415),
    (InvalidInput, 400),
    (Unauthenticated, 401),
    (Denied, 403),
    (store.NotFound, 404),
    (store.AlreadyExists, 409),
    (store.Conflict, 409),
    (store.TooLarge, 413),
    (store.Invalid, 400),
    # Forbidden too: it is the server that lacks a right or a quota, and a 403 would end the retries.
    (store.StoreError, 503),
)
_NAMES = {
    400: "InvalidInput",
    401: "Unauthenticated",
    413: "TooLarge",
    415: "UnsupportedFormat",
    500: "InternalError",
    503: "Unavailable",
}
_HEADERS = {401: {"WWW-Authenticate": 'Bearer realm="stepwell"'}, 503: {"Retry-After": "5"}}


class Refusal(Exception):
    """A request is turned down for a reason that only the HTTP server has."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def json_reply(value: Json, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.Response(
        body=f"{dump_json(value)}\n".encode(),
        status=status,
        content_type="application/json",
        headers={
            "Cache-Control": "private, no-store",
            "X-Content-Type-Options": "nosniff",
            **(headers or {}),
        },
    )


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPMethodNotAllowed as error:
        allowed = ", ".join(sorted(error.allowed_methods))
        reply = _error_reply(405, f"This route takes {allowed}, not {request.method}.")
        reply.headers["Allow"] = allowed
    except web.HTTPNotFound:
        routes = "/events/NAMESPACE, /api/v1/namespaces/NAMESPACE/instances and .../workflows"
        reply = _error_reply(404, f"There is no such route. The main ones are {routes}.")
    except web.HTTPException:
        raise
    except Exception as error:
        reply = _explain(request, error)
    if not request.content.is_eof():
        # The client may or may not send the rest of its body, so the connection is of no more use.
        reply.force_close()
    return reply


def _explain(request: web.Request, error: Exception) -> web.Response:
    if isinstance(error, Refusal):
        return _error_reply(error.status, str(error))
    if isinstance(error, NewerFormat | Unreadable):
        # During an upgrade, the next attempt may reach a replica that knows the newer format.
        is_passing = isinstance(error, NewerFormat)
        return _error_reply(503 if is_passing else 500, f"The instance's data cannot be read: {error}.")
    status = next((status for kind, status in _STATUSES if isinstance(error, kind)), None)
    # The path is logged without its query. Either may hold a token.
    place = f"{request.method} {_TOKEN_IN_PATH.sub('/token/...', request.rel_url.raw_path)}"
    if status is None:
        _log.error("%s failed", place, exc_info=error)
        return _error_reply(500, "Stepwell failed unexpectedly. The cause is in the server's log.")
    if status == 503:
        _log.warning("%s was put off: %s", place, error)
    message = "\n".join([str(error), *getattr(error, "__notes__", ())])
    return _error_reply(status, message, error.problems if isinstance(error, InvalidInput) else ())


def _error_reply(status: int, message: str, problems: Sequence[Problem] = ()) -> web.Response:
    name = _NAMES.get(status) or HTTPStatus(status).phrase.replace(" ", "")
    body: JsonObject = {"name": name, "message": message}
    if problems:
        body["problems"] = [{"at": spell(each.location), "message": each.message} for each in problems]
    return json_reply(body, status, _HEADERS.get(status))
