"""How a value is written as a parameter of a path, a query, a header, a cookie or a form."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from urllib.parse import quote

from stepwell.dialects.serverless.openapi.sizes import check_size
from stepwell.values import Json, as_text, dump_json


def escape(text: str) -> str:
    return quote(text, safe="", errors="replace")


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    place: str
    """OpenAPI's `in`."""
    required: bool = False
    style: str = "simple"
    """One of OpenAPI's, or `json` for a parameter that is given by its content."""
    explode: bool = False
    separator: str = ","

    def pairs(self, value: Json) -> Iterable[list[str]]:
        """Names and values, not yet escaped, for a query, a form or a cookie."""
        if isinstance(value, dict) and self.style == "deepObject":
            return ([f"{self.name}[{key}]", text] for key, text in _members(value))
        if self.style == "json" or not self.explode:
            return [[self.name, self.text(value)]]
        if isinstance(value, dict):
            return [[key, text] for key, text in _members(value)]
        return ([self.name, as_text(item)] for item in (value if isinstance(value, list) else [value]))

    def text(self, value: Json) -> str:
        """For a header."""
        return self.separator.join(self._pieces(value, str))

    def segment(self, value: Json) -> str:
        """For a path. Only the style's own punctuation is left unescaped."""
        pieces = self._pieces(value, escape)
        if self.style == "label":
            return "." + ("." if self.explode else ",").join(pieces)
        if self.style != "matrix":
            return quote(self.separator, safe=",").join(pieces)
        named = "" if self.explode and isinstance(value, dict) else f"{escape(self.name)}="
        check_size(len(named) * len(pieces))
        return "".join(f";{named}{piece}" for piece in (pieces if self.explode else [",".join(pieces)]))

    def _pieces(self, value: Json, protect: Callable[[str], str]) -> list[str]:
        if self.style == "json":
            return [protect(dump_json(value))]
        if not isinstance(value, dict):
            return [protect(as_text(item)) for item in (value if isinstance(value, list) else [value])]
        members = [(protect(key), protect(text)) for key, text in _members(value)]
        if self.explode:
            return [f"{key}={text}" for key, text in members]
        return [each for member in members for each in member]


def _members(value: dict[str, Json]) -> list[tuple[str, str]]:
    return [(key, as_text(member)) for key, member in value.items() if member is not None]
