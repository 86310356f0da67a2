"""A stubbed HTTP exchange. The request is built, and the reply is read, by the code that does so for real."""

from stepwell.engine.http import client, wires
from stepwell.engine.http.replies import outcome_of
from stepwell.engine.http.requests import Request, build_request
from stepwell.engine.ports import Invocation
from stepwell.engine.redaction import Redactor
from stepwell.kernel import Call, Outcome, Wire
from stepwell.resources.bindings import HttpBinding
from stepwell.testing.cases import Reply
from stepwell.values import Json, JsonObject, dump_json, load_json

_JSON = "application/json"


def request_for(invocation: Invocation, binding: HttpBinding) -> Request:
    """Less what comes from Secrets, which a test has no need of. Raises `Fault`."""
    request = build_request(invocation, binding)
    if (wire := invocation.call.wire) is not None:
        wires.shape(request, wire)
        if "auth" in wire:
            wires.authorize(request, wire["auth"], Redactor())
    return request


def describe_request(request: Request) -> JsonObject:
    """Under the keys of an expected call."""
    headers = {name.lower(): value for name, value in (request.headers | request.private_headers).items()}
    body = None if request.body is None else _content(request.body, headers.get("content-type", ""))
    return {"method": request.method, "url": str(request.url), "headers": headers, "body": body}


def http_outcome(call: Call, request: Request, reply: Reply) -> Outcome:
    headers = {"content-type": _JSON} | {name.lower(): value for name, value in reply.headers.items()}
    body = _body(reply.result, headers["content-type"])
    answered = client.Reply(
        request, reply.status or 200, headers["content-type"], body, True, headers.items()
    )
    wire = call.wire or Wire()
    if wire.get("reply", "result") == "result":
        return outcome_of(answered, Redactor())
    return wires.whole_reply(answered, wire, Redactor())


def _body(result: Json, content_type: str) -> bytes:
    if result is None:
        return b""
    is_text = isinstance(result, str) and "json" not in content_type
    return result.encode(errors="replace") if is_text else dump_json(result).encode()


def _content(body: bytes, content_type: str) -> Json:
    text = body.decode(errors="replace")
    try:
        return load_json(text) if "json" in content_type else text
    except ValueError:
        return text
