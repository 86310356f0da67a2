"""The task `call` for what the specification builds in: HTTP, OpenAPI, AsyncAPI and the rest."""

import re
from urllib.parse import urlencode

from stepwell.dialects.serverless.openapi import Operations
from stepwell.dialects.serverless.v10 import asyncapi
from stepwell.dialects.serverless.v10.authentication import Policy
from stepwell.dialects.serverless.v10.exchanges import Exchange, Options, Prepare, bound, members, pairs
from stepwell.dialects.serverless.v10.expressions import is_expression, kind, template
from stepwell.dialects.serverless.v10.models import Endpoint, Resource
from stepwell.dialects.serverless.v10.resources import address
from stepwell.dialects.serverless.v10.sites import NOTHING, Site
from stepwell.dialects.serverless.v10.uris import INVALID_REQUEST, check_template, expand, values_in
from stepwell.documents.references import is_web
from stepwell.kernel import Call, Node, Scope, Wire
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject, as_text

_UNSPOKEN = {
    "grpc": ("gRPC calls", "arguments"),
    "mcp": ("MCP calls", "parameters"),
    "a2a": ("A2A calls", "parameters"),
}
"""Each protocol's name, and the field of `with` that a binding gets as its parameters."""

BUILT_IN = ("http", "openapi", "asyncapi", *_UNSPOKEN)

_METHOD = re.compile(r"[A-Za-z]+")


class _Http(Options):
    method: str
    endpoint: Endpoint | str
    headers: JsonObject | str | None = None
    query: JsonObject | str | None = None
    body: Json = None


class _OpenApi(Options):
    document: Resource
    operation_id: str
    parameters: JsonObject | str | None = None
    authentication: JsonObject | None = None


def authentication_of(task: Site) -> Site | None:
    match task.at("call").value:
        case "http":
            return task.at("with", "endpoint", "authentication")
        case "openapi" | "asyncapi":
            return task.at("with", "authentication")
    return None


def built_in(task: Site, name: str, policy: Policy | None) -> Node:
    protocol, site, is_bound = task.at("call").value, task.at("with"), task.offer(name)
    if site.value is None:
        task.refuse('missing field "with"')
        return NOTHING
    options: Options | None = Options()
    if protocol == "http":
        options = site.parse(_Http)
        prepare = _http(site, name, is_bound) if options else None
    elif protocol == "openapi":
        options = site.parse(_OpenApi)
        prepare = _openapi(site, name, is_bound) if options else None
    elif protocol == "asyncapi":
        prepare = asyncapi.preparer(site, name, is_bound)
    else:
        feature, field = _UNSPOKEN[protocol]
        if not is_bound:
            task.at("call").not_run(feature, task.way_round(name))
        elif site.at("timeout").value is not None:
            site.at("timeout").warn("this has no effect on a binding. Give the task a timeout.")
        prepare = bound(site.at(field), name)
    return Exchange(prepare, options, policy, site.timed) if prepare and options else NOTHING


def _openapi(site: Site, name: str, is_bound: bool) -> Prepare | None:
    if is_bound:
        return bound(site.at("parameters"), name)
    read, operations = template(site.at("parameters")), Operations(site.definition.assets)
    if (uri := address(site.at("document"))) is None:
        return None
    operation = operations.find(uri, site.at("operationId").value, site.at("operationId").location)
    site.findings.problems |= dict.fromkeys(map(site.document.place, operations.problems))
    for file, problem in operations.missing.items():
        site.findings.missing_assets.setdefault(file, site.document.place(problem))
    return (lambda data, here: operation.call(name, read(data, here))) if operation else None


def _http(site: Site, name: str, is_bound: bool) -> Prepare:
    endpoint = site.at("endpoint")
    uri = endpoint.at("uri") if isinstance(endpoint.value, dict) else endpoint
    uri_template = None if is_expression(uri.value) else uri.value
    if uri_template is not None and not (is_bound or is_web(uri_template)):
        uri.refuse('expected a URI that starts with http:// or https://, or an expression in "${ }"')
    if uri_template is not None:
        check_template(uri)
    if not (is_expression(method := site.at("method").value) or _METHOD.fullmatch(method)):
        site.at("method").refuse("expected an HTTP method, such as get or post")
    for field in (site.at("headers"), site.at("query")):
        if isinstance(field.value, str) and not is_expression(field.value):
            field.refuse('expected an object, or an expression in "${ }" that gives one')
    readers = {field: template(site.at(field)) for field in ("method", "headers", "query", "body")}
    read_uri = template(uri)

    def as_parameters(data: Json, here: Scope) -> Call:
        if (body := readers["body"](data, here)) is not None:
            return Call(name, body)
        return Call(
            name, values_in(uri_template or "", data) | members(readers["query"](data, here), "query")
        )

    def as_request(data: Json, here: Scope) -> Call:
        given = {field: read(data, here) for field, read in readers.items()}
        url = read_uri(data, here) if uri_template is None else expand(uri_template, data)
        if not (isinstance(url, str) and is_web(url)):
            raise Fault(INVALID_REQUEST, f"the endpoint is {kind(url)} that is no http or https URI")
        headers, query = pairs(given["headers"], "headers"), pairs(given["query"], "query")
        wire = Wire(method=as_text(given["method"]), headers=headers, query=query) | _body(
            given["body"], headers
        )
        return Call(name, given["body"], {"http": {"url": url}}, wire=wire)

    return as_parameters if is_bound else as_request


def _body(body: Json, headers: list[list[str]]) -> Wire:
    content_type = next((value.lower() for name, value in headers if name.lower() == "content-type"), "json")
    if body is None:
        return {}
    if "x-www-form-urlencoded" in content_type and isinstance(body, dict):
        return {"text": urlencode([(name, value) for name, value in pairs(body, "body")], errors="replace")}
    if "json" not in content_type and not isinstance(body, str):
        raise Fault(INVALID_REQUEST, f"a body of the type {content_type} must be a string, not {kind(body)}")
    return {"json": body} if "json" in content_type else {"text": body}
