"""SonataFlow's custom type `rest:METHOD:PATH`: a request with no OpenAPI document."""

import re
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl

from stepwell.dialects.serverless.openapi import Operation
from stepwell.dialects.serverless.openapi.bodies import Body
from stepwell.dialects.serverless.openapi.operations import METHODS_WITH_BODIES
from stepwell.dialects.serverless.openapi.parameters import Parameter
from stepwell.dialects.serverless.openapi.sizes import PLACEHOLDER, collect, filler
from stepwell.kernel import Call, Wire
from stepwell.problems import Fault, suggest
from stepwell.values import Json, JsonObject, as_text

_METHODS = ("get", "post", "put", "patch", "delete", "head")
_TARGET = re.compile(r"(https?://[^/?{}]+(?=[/?]|$)|(?=/))([^?]*)\??(.*)", re.IGNORECASE)
_HEADER, _QUERY = "HEADER_", "QUERY_"


@dataclass(frozen=True, slots=True)
class Request:
    operation: Operation
    """Its `url` is empty if only a binding can say where the path is."""
    query: list[tuple[str, str]]

    @classmethod
    def parse(cls, text: str) -> "Request":
        """Raises ValueError."""
        method, _, target = text.removeprefix("rest:").partition(":")
        if method.lower() not in _METHODS:
            raise ValueError(f"expected rest:METHOD:PATH. {suggest(method, _METHODS, 'methods')}")
        if (found := _TARGET.fullmatch(target)) is None:
            raise ValueError("after the method comes /PATH or an http(s) URL, with no {name} in its host")
        origin, path, query = found.groups()
        parameters = tuple(Parameter(name, "path", required=True) for name in PLACEHOLDER.findall(path))
        # Undeclared, a lone argument called "body" would be taken for the whole of it.
        body = Body(members=frozenset({"body"})) if method.upper() in METHODS_WITH_BODIES else None
        operation = Operation(f"{method} {path}", method.upper(), origin, path, parameters, body)
        return cls(operation, parse_qsl(query, keep_blank_values=True))

    def call(self, function: str, arguments: JsonObject) -> Call:
        """An argument that is no `{name}`, header or query parameter is in the body, or a GET's query."""
        in_query = {name for _, value in self.query for name in PLACEHOLDER.findall(value)}
        if absent := sorted(name for name in in_query if arguments.get(name) is None):
            raise Fault("InvalidRequest", f'no argument gives the query parameter "{absent[0]}".')
        taken = in_query - {each.name for each in self.operation.parameters}
        rest = {
            key: value
            for key, value in arguments.items()
            if key not in taken and not key.startswith((_HEADER, _QUERY))
        }
        call = self.operation.call(function, rest)
        assert call.wire is not None
        fill = filler({name: as_text(arguments[name]) for name in in_query})
        written = [[key, fill(text)] for key, text in self.query]
        own_headers = _prefixed(arguments, _HEADER)
        named = {name.lower() for name, _ in own_headers}
        added: Wire = {
            "query": [*written, *call.wire["query"], *_prefixed(arguments, _QUERY)],
            "headers": [
                *(pair for pair in call.wire["headers"] if pair[0].lower() not in named),
                *own_headers,
            ],
            "always": not self.operation.url,
        }
        binding = call.binding if self.operation.url else None
        return replace(call, arguments=arguments, binding=binding, wire=call.wire | added)

    def call_with_data(self, function: str, data: Json) -> Call:
        """For a call with no arguments. The data is only a body, so none of its keys becomes a header."""
        call = self.call(function, {})
        assert call.wire is not None
        return replace(call, arguments=data, wire=call.wire | {"json": data}) if self.operation.body else call


def _prefixed(arguments: JsonObject, prefix: str) -> list[list[str]]:
    return collect(
        [key.removeprefix(prefix), as_text(item)]
        for key, value in arguments.items()
        if key.startswith(prefix) and value is not None
        for item in (value if isinstance(value, list) else [value])
    )
