"""Calls whose notation shapes the HTTP exchange itself, and may want the whole reply."""

import base64

from yarl import URL

from stepwell.engine.http.client import Reply
from stepwell.engine.http.oauth import Grant
from stepwell.engine.http.replies import content_of
from stepwell.engine.http.requests import CREDENTIAL_HEADERS, Request, basic_token, checked_header
from stepwell.engine.http.urls import INVALID_REQUEST, with_pairs, with_path
from stepwell.engine.redaction import Redactor
from stepwell.kernel import LIMIT_ERROR, Failure, Outcome, Success, Wire
from stepwell.problems import Fault
from stepwell.values import JsonObject, dump_json


def shape(request: Request, wire: Wire) -> None:
    """The binding's own headers, which `request` already has, win. Raises `Fault`."""
    request.method = wire.get("method", request.method).upper()
    if not (request.method.isascii() and request.method.isalpha()):
        raise Fault(INVALID_REQUEST, f"{dump_json(request.method[:40])} is no HTTP method.")
    request.url = _url(request.url, wire)
    request.body, content_type = _body(wire)
    given: dict[str, str] = {}
    for name, value in (checked_header(*pair) for pair in wire.get("headers", ())):
        given[name] = f"{given[name]}{'; ' if name == 'Cookie' else ', '}{value}" if name in given else value
    if content_type:
        given.setdefault("Content-Type", content_type)
    for name, value in given.items():
        (request.private_headers if name in CREDENTIAL_HEADERS else request.headers).setdefault(name, value)


def authorize(request: Request, auth: JsonObject, redactor: Redactor) -> Grant | None:
    """As `add_credentials`, for values that the workflow itself has given."""
    if client := auth.get("oauth2"):
        grant = _grant(client, request)
        redactor.add(*grant.secrets)
        return grant
    if user := auth.get("basic") or auth.get("digest"):
        if ":" in user["username"]:
            raise Fault(INVALID_REQUEST, "the user's name holds a colon, which would end it early.")
        if "digest" in auth:
            request.digest = user["username"], user["password"]
            return None
        scheme, token = "Basic", basic_token(user["username"], user["password"])
    else:
        scheme, token = "Bearer", auth["bearer"]
    redactor.add(token)
    request.private_headers.update([checked_header("Authorization", f"{scheme} {token}")])
    return None


def whole_reply(reply: Reply, wire: Wire, redactor: Redactor) -> Outcome:
    """The status and the headers with the body, whatever the status."""
    headers = [[name, redactor.text(value)] for name, value in reply.headers]
    head = {"status": reply.status, "headers": headers}
    if wire["reply"] == "content":
        return Success(head | {"content": content_of(reply, redactor)})
    if not reply.complete:
        return Failure(LIMIT_ERROR, redactor.text(f"{reply.summary} with a body that is too long to keep."))
    return Success(head | {"base64": base64.b64encode(redactor.binary(reply.body)).decode()})


def as_if_wired(outcome: Outcome, wire: Wire) -> Outcome:
    """The result of a binding that has replaced the notation's own, in the form that the notation expects."""
    if not isinstance(outcome, Success) or wire.get("reply", "result") == "result":
        return outcome
    head = {"status": 200, "headers": [["Content-Type", "application/json"]]}
    if wire["reply"] == "content":
        return Success(head | {"content": outcome.value})
    return Success(head | {"base64": base64.b64encode(dump_json(outcome.value).encode()).decode()})


def _grant(client: JsonObject, request: Request) -> Grant:
    return Grant(
        request.namespace,
        client["tokenUrl"],
        client["clientId"],
        client["clientSecret"],
        tuple(client.get("scopes") or ()),
        client.get("audience"),
        request.tls,
        form=tuple(client.get("form", {}).items()),
        client_authentication=client.get("clientAuthentication"),
        as_json=client.get("asJson", False),
        discovers=client.get("discovers", False),
        issuers=tuple(client.get("issuers", ())),
    )


def _url(url: URL, wire: Wire) -> URL:
    return with_pairs(with_path(url, wire["path"]) if wire.get("path") else url, wire.get("query", ()))


def _body(wire: Wire) -> tuple[bytes | None, str | None]:
    if "json" in wire:
        return dump_json(wire["json"]).encode(), "application/json"
    if "text" in wire:
        return wire["text"].encode(errors="replace"), "text/plain; charset=utf-8"
    if "base64" in wire:
        return base64.b64decode(wire["base64"]), "application/octet-stream"
    return None, None
