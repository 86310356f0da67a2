"""One operation of a document, in a form that is the same for OpenAPI 3 and Swagger 2."""

import re
from collections.abc import Iterator
from urllib.parse import urljoin, urlsplit

from stepwell.dialects.serverless.openapi.bodies import FORM, JSON, MULTIPART, Body, best_media_type
from stepwell.dialects.serverless.openapi.operations import Operation
from stepwell.dialects.serverless.openapi.parameters import Parameter
from stepwell.dialects.serverless.openapi.parts import Part
from stepwell.dialects.serverless.openapi.sizes import PLACEHOLDER
from stepwell.documents import references
from stepwell.values import as_text

_DEFAULT_STYLES = {"path": "simple", "header": "simple", "query": "form", "cookie": "form"}
_STYLES = {"simple", "form", "label", "matrix", "deepObject", "spaceDelimited", "pipeDelimited"}
_SEPARATORS = {"ssv": " ", "spaceDelimited": " ", "pipes": "|", "pipeDelimited": "|", "tsv": "\t"}
_BODY_NAME_EXTENSIONS = ("x-bodyName", "x-codegen-request-body-name")


def read_operation(root: Part, path: str, item: Part, method: str, operation: Part) -> Operation:
    is_swagger = "swagger" in root.value
    listed = [each.resolved() for owner in (item, operation) for each in owner["parameters"].items()]
    # The operation's own come last, and so replace those of its path.
    declared = {(each["in"].as_a(str), each["name"].as_a(str)): each for each in listed}
    parameters = {(key.place, key.name): key for key in _api_keys(root, operation)}
    parameters |= {("path", name): Parameter(name, "path", True) for name in PLACEHOLDER.findall(path)}
    parameters |= {
        (place, name): _parameter(each, is_swagger)
        for (place, name), each in declared.items()
        if place != "body" and (place != "path" or (place, name) in parameters)
    }
    body = _swagger_body(root, operation, listed) if is_swagger else _body(operation)
    url = _swagger_server(root, operation) if is_swagger else _server(root, item, operation)
    name = as_text(operation["operationId"].value)
    return Operation(name, method.upper(), _absolute(url, root), path, tuple(parameters.values()), body)


def _parameter(part: Part, is_swagger: bool) -> Parameter:
    name, place = part["name"].as_a(str), part["in"].as_a(str)
    places = [*_DEFAULT_STYLES, *(["formData"] if is_swagger else [])]
    if place not in places:
        raise part["in"].error(f"expected one of {', '.join(places)}")
    required = place == "path" or part["required"].as_a(bool, False)
    if is_swagger:
        form = part["collectionFormat"].as_a(str, "csv")
        return Parameter(name, place, required, explode=form == "multi", separator=_SEPARATORS.get(form, ","))
    if (style := part["style"].as_a(str, _DEFAULT_STYLES[place])) not in _STYLES:
        raise part["style"].error(f"expected one of {', '.join(sorted(_STYLES))}")
    explode = part["explode"].as_a(bool, style == "form")
    is_json = any("json" in media_type for media_type in part["content"].members())
    return Parameter(
        name, place, required, "json" if is_json else style, explode, _SEPARATORS.get(style, ",")
    )


def _api_keys(root: Part, operation: Part) -> Iterator[Parameter]:
    """A key is given as an argument too. None is required, since another scheme may do instead."""
    security = root["security"] if operation["security"].value is None else operation["security"]
    schemes = (
        root["securityDefinitions"] if "swagger" in root.value else root["components"]["securitySchemes"]
    )
    for name in (name for choice in security.items() for name in choice.members()):
        scheme = schemes[name].resolved()
        if scheme["type"].value == "apiKey" and scheme["in"].value in ("header", "query", "cookie"):
            yield Parameter(scheme["name"].as_a(str), scheme["in"].value)


def _body(operation: Part) -> Body | None:
    if (body := operation["requestBody"].resolved()).value is None:
        return None
    media_type = best_media_type(body["content"].members())
    names = (owner[key].as_a(str, "") for owner in (body, operation) for key in _BODY_NAME_EXTENSIONS)
    members = _members(body["content"][media_type]["schema"])
    return Body(media_type, body["required"].as_a(bool, False), next(filter(None, names), "body"), members)


def _swagger_body(root: Part, operation: Part, parameters: list[Part]) -> Body | None:
    consumes = [each.as_a(str) for each in operation["consumes"].items() or root["consumes"].items()]
    for each in reversed(parameters):
        if each["in"].value == "body":
            required, members = each["required"].as_a(bool, False), _members(each["schema"])
            return Body(best_media_type(consumes or [JSON]), required, each["name"].value, members)
    if any(each["in"].value == "formData" for each in parameters):
        return Body(MULTIPART if MULTIPART in consumes and FORM not in consumes else FORM)
    return None


def _members(schema: Part) -> frozenset[str]:
    """The properties that a schema declares, as far as its own file shows: no call needs another for this."""
    members: set[str] = set()
    pending, seen = [schema], set()
    while pending:
        part = pending.pop()
        if not isinstance(part.value, dict) or id(part.value) in seen:
            continue
        seen.add(id(part.value))
        members.update(part["properties"].members())
        pending += [each for key in ("allOf", "anyOf", "oneOf") for each in part[key].items()]
        if part["$ref"].as_a(str, "").startswith("#"):
            pending.append(part.pointed_at())
    return frozenset(members)


def _server(root: Part, item: Part, operation: Part) -> str:
    servers = operation["servers"].items() or item["servers"].items() or root["servers"].items()
    if not servers:
        return "/"

    def default_of(variable: re.Match[str]) -> str:
        if (default := servers[0]["variables"][variable[1]]["default"].value) is None:
            raise servers[0]["url"].error(f'the variable "{variable[1]}" has no default')
        return as_text(default)

    return PLACEHOLDER.sub(default_of, servers[0]["url"].as_a(str))


def _swagger_server(root: Part, operation: Part) -> str:
    base = "/" + root["basePath"].as_a(str, "").lstrip("/")
    if not (host := root["host"].as_a(str, "")):
        return base
    schemes = [each.value for each in operation["schemes"].items() or root["schemes"].items()]
    usable = [scheme for scheme in ("https", "http") if scheme in schemes]
    # Where both will do, the one that served the document is known to work.
    own = root.uri.partition(":")[0].lower()
    return f"//{host}{base}" if not usable or own in usable else f"{usable[0]}://{host}{base}"


def _absolute(url: str, root: Part) -> str:
    try:
        url = urljoin(root.uri if references.is_web(root.uri) else "https:", url)
        if references.is_web(url) and urlsplit(url).hostname:
            return url
    except ValueError:
        pass
    return ""
