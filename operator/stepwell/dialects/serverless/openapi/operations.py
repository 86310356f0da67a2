"""An operation, and the request that a workflow's arguments make of it.

An argument that is named for a parameter is that parameter, and the rest are the body.
"""

from dataclasses import dataclass
from typing import TypeAlias
from urllib.parse import quote

from stepwell.dialects.serverless.openapi.bodies import Body
from stepwell.dialects.serverless.openapi.errors import OpenApiError
from stepwell.dialects.serverless.openapi.parameters import Parameter, escape
from stepwell.dialects.serverless.openapi.sizes import collect, filler
from stepwell.kernel import Call, Wire
from stepwell.values import Json, JsonObject

_Given: TypeAlias = dict[Parameter, Json]

METHODS_WITH_BODIES = ("POST", "PUT", "PATCH")
# What RFC 6265 allows in a cookie, less the sign that escapes the rest.
_COOKIE_PUNCTUATION = "!#$&'()*+/:<=>?@[]^`{|}"


@dataclass(frozen=True, slots=True)
class Operation:
    id: str
    method: str
    url: str
    """The server's. Empty if nothing names one."""
    path: str
    parameters: tuple[Parameter, ...]
    body: Body | None

    def call(self, name: str, arguments: Json) -> Call:
        """A call of the function `name`. Raises OpenApiError."""
        try:
            wire = self._wire({} if arguments is None else arguments)
        except OpenApiError as error:
            raise OpenApiError(f'the operation "{self.id}" cannot be called: {error}') from None
        return Call(name, arguments, {"http": {"url": self.url}}, wire=wire)

    def _wire(self, arguments: Json) -> Wire:
        given, rest = (
            self._match(arguments) if isinstance(arguments, dict) else (self._match({})[0], arguments)
        )
        query = _pairs(given, "query")
        headers = [[each.name, each.text(value)] for each, value in given.items() if each.place == "header"]
        if cookies := _pairs(given, "cookie"):
            headers.append(["Cookie", "; ".join(_cookie(*pair) for pair in cookies)])
        wire: Wire = {"method": self.method, "path": self._path(given), "query": query, "headers": headers}
        body = self.body or (Body() if self.method in METHODS_WITH_BODIES else None)
        if body is None:
            query += _undeclared(rest)
        elif (fields := _pairs(given, "formData")) or rest != {} or body.required:
            content_type, content = body.write(_unwrapped(rest, body), fields)
            headers[:] = [pair for pair in headers if pair[0].lower() != "content-type"]
            headers.append(["Content-Type", content_type])
            wire.update(content)
        return wire

    def _match(self, arguments: JsonObject) -> tuple[_Given, JsonObject]:
        """The parameters that have values, and the arguments that are left for the body."""
        keys = {each: _key_of(each, arguments) for each in self.parameters}
        given = {each: arguments[key] for each, key in keys.items() if arguments.get(key) is not None}
        if absent := [each for each in self.parameters if each.required and each not in given]:
            needed = " and ".join(f'the {each.place} parameter "{each.name}"' for each in absent)
            raise OpenApiError(f"it needs {needed}, which no argument gives.")
        taken = set(keys.values())
        rest = {key: value for key, value in arguments.items() if key not in taken}
        if self.body is None or _is_whole(rest, self.body):
            return given, rest
        # Such as an id, which stands in the path and in the object that is put there.
        return given, {key: arguments[key] for key in arguments if key in rest or key in self.body.members}

    def _path(self, given: _Given) -> str:
        values = {each.name: each.segment(value) for each, value in given.items() if each.place == "path"}
        segments, fill = [], filler(values)
        for written in self.path.split("/"):
            segment = fill(written)
            # No encoding protects these: servers read %2E%2E as "..", and /users/ as all users.
            if segment != written and segment in ("", ".", ".."):
                raise OpenApiError(f'{written} would be "{segment}", which makes it another path.')
            segments.append(segment)
        return "/".join(segments)


def _key_of(parameter: Parameter, arguments: JsonObject) -> str:
    """Case is passed over only where that cannot take a member away from the body by chance."""
    if parameter.name in arguments or not (parameter.required or parameter.place == "header"):
        return parameter.name
    return next((key for key in arguments if key.lower() == parameter.name.lower()), parameter.name)


def _pairs(given: _Given, place: str) -> list[list[str]]:
    return collect(pair for each, value in given.items() if each.place == place for pair in each.pairs(value))


def _cookie(name: str, value: str) -> str:
    return f"{escape(name)}={quote(value, safe=_COOKIE_PUNCTUATION, errors='replace')}"


def _is_whole(rest: Json, body: Body) -> bool:
    """Whether the one argument that is left is the body, and not a member of it."""
    return isinstance(rest, dict) and len(rest) == 1 and rest.keys() <= {body.name, "body"} - body.members


def _unwrapped(rest: Json, body: Body) -> Json:
    return next(iter(rest.values())) if _is_whole(rest, body) else rest


def _undeclared(rest: Json) -> list[list[str]]:
    """With no body to go in, arguments that the document does not know go in the query, and are not lost."""
    if not isinstance(rest, dict):
        raise OpenApiError("it has no body, so its arguments must be an object.")
    return collect(
        pair
        for name, value in rest.items()
        if value is not None
        for pair in Parameter(
            name, "query", style="json" if isinstance(value, dict) else "form", explode=True
        ).pairs(value)
    )
