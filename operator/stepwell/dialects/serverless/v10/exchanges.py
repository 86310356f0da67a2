"""What the calls over HTTP share: credentials, redirects, and the three forms of output."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Literal, TypeAlias
from urllib.parse import quote, urlencode

from stepwell.dialects.serverless.openapi.bodies import fields_of
from stepwell.dialects.serverless.v10 import errors
from stepwell.dialects.serverless.v10.authentication import Policy
from stepwell.dialects.serverless.v10.expressions import kind, template
from stepwell.dialects.serverless.v10.models import Model
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.expressions.errors import EvaluationError
from stepwell.kernel import Call, Failure, Node, Outcome, Reply, Scope, Success, Wire
from stepwell.limits import KIB
from stepwell.values import Json, JsonObject, as_text

Prepare: TypeAlias = Callable[[Json, Scope], Call]
"""A call with no binding is one that the Workflow binds."""

_ERROR_BODY_CHARACTERS = 4 * KIB
_PHRASES = {status.value: status.phrase for status in HTTPStatus}
_CREDENTIALS = ("authorization", "cookie", "proxy-authorization")


class Options(Model):
    output: Literal["raw", "content", "response"] = "content"
    redirect: bool = False


@dataclass(eq=False)
class Exchange(Node):
    prepare: Prepare
    options: Options
    policy: Policy | None
    timed: bool

    def start(self, value: Json, here: Scope) -> Reply:
        call = replace(self.prepare(value, here), timed=self.timed)
        if call.binding is None and self.options.output == "content":
            here.wait("function", call)
            return None
        wire = Wire(reply="bytes" if self.options.output == "raw" else "content")
        if call.binding is not None:
            wire = (call.wire or Wire()) | wire | {"redirects": self.options.redirect}
            if self.policy:
                wire["auth"] = self.policy.auth(value, here)
        here.state["request"] = _described(call)
        here.wait("call", replace(call, wire=wire))
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return errors.as_problem(outcome, otherwise="communication")
        if slot == "function":
            return outcome
        reply, request = outcome.value, here.state["request"]
        if not 200 <= reply["status"] < (400 if self.options.redirect else 300):
            return _refusal(request, reply)
        if self.options.output == "raw":
            return Success(reply["base64"] or None)
        if self.options.output == "content":
            return Success(reply["content"])
        head = {"request": request, "statusCode": reply["status"], "headers": _joined(reply["headers"])}
        return Success(head | {"content": reply["content"]})


def bound(parameters: Site, name: str) -> Prepare:
    read = template(parameters)
    return lambda data, here: Call(name, {} if (given := read(data, here)) is None else given)


def members(value: Json, field: str) -> JsonObject:
    if value is not None and not isinstance(value, dict):
        raise EvaluationError(f'"{field}" is {kind(value)}, not an object')
    return value or {}


def pairs(value: Json, field: str) -> list[list[str]]:
    return fields_of(members(value, field))


def _described(call: Call) -> JsonObject | None:
    """The request, as the output `response` shows it."""
    if call.binding is None or call.wire is None:
        return None
    uri = call.binding["http"]["url"]
    if path := call.wire.get("path"):
        uri = uri.removesuffix("/") + path
    if query := urlencode(
        [(name, value) for name, value in call.wire.get("query", ())], quote_via=quote, errors="replace"
    ):
        uri += ("&" if "?" in uri else "?") + query
    headers = [pair for pair in call.wire.get("headers", ()) if pair[0].lower() not in _CREDENTIALS]
    return {"method": call.wire["method"].upper(), "uri": uri, "headers": _joined(headers)}


def _joined(pairs: list[list[str]]) -> dict[str, str]:
    headers: dict[str, list[str]] = {}
    for name, value in pairs:
        headers.setdefault(name, []).append(value)
    return {name: ", ".join(values) for name, values in headers.items()}


def _refusal(request: JsonObject, reply: JsonObject) -> Failure:
    status, body = reply["status"], reply.get("content")
    # The user, the password and the query often hold credentials.
    scheme, _, rest = request["uri"].partition("?")[0].partition("://")
    host, slash, path = rest.partition("/")
    detail = f"{request['method']} {scheme}://{host.rpartition('@')[2]}{slash}{path[:200]} answered {status}."
    if 300 <= status < 400:
        detail += ' To follow redirects, set "redirect: true".'
    if len(text := as_text(body)) > _ERROR_BODY_CHARACTERS:
        body = f"{text[: _ERROR_BODY_CHARACTERS - 3]}..."
    more = {"status": status} | ({} if body is None else {"body": body})
    return errors.standard("communication", _PHRASES.get(status, "HTTP Error"), detail, more)
