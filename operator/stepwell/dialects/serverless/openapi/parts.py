"""Walking through an OpenAPI document, whose parts may have any shape and may stand in other files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar
from urllib.parse import unquote

from stepwell.dialects.serverless.openapi.errors import MissingDocument, OpenApiError
from stepwell.documents import Document, read_documents, references
from stepwell.problems import InvalidInput, Location, Problem
from stepwell.values import Json

_T = TypeVar("_T")

_LONGEST_CHAIN = 32
_KINDS = {dict: "an object", list: "a list", str: "a string", bool: "true or false"}


def read_root(assets: Mapping[str, str], uri: str) -> "Part":
    if uri not in assets:
        raise MissingDocument(uri)
    document = _read(assets[uri], uri)
    return Part(assets, uri, document, (), document.value)


# A document is wanted for each of its operations, and again for each further file that is found.
@lru_cache(maxsize=8)
def _read(text: str, uri: str) -> Document:
    try:
        documents = read_documents(text, uri)
    except InvalidInput as error:
        raise OpenApiError(str(error.problems[0])) from None
    if len(documents) != 1:
        raise OpenApiError(f"{uri}: expected one document, found {len(documents)}")
    return documents[0]


@dataclass(frozen=True, slots=True)
class Part:
    """A value that knows its place. One that is absent is None, and so are all its members."""

    assets: Mapping[str, str]
    uri: str
    document: Document
    location: Location
    value: Json

    def __getitem__(self, key: str) -> "Part":
        return self._inner(key, self.as_a(dict, {}).get(key))

    def as_a(self, kind: type[_T], default: _T | None = None) -> _T:
        if self.value is None and default is not None:
            return default
        if not isinstance(self.value, kind):
            raise self.error(f"expected {_KINDS[kind]}")
        return self.value

    def items(self) -> list["Part"]:
        return [self._inner(index, item) for index, item in enumerate(self.as_a(list, []))]

    def members(self) -> dict[str, "Part"]:
        return {key: self[key] for key in self.as_a(dict, {})}

    def resolved(self) -> "Part":
        """What its `$ref` leads to, or itself."""
        part = self
        for _ in range(_LONGEST_CHAIN):
            if not (isinstance(part.value, dict) and "$ref" in part.value):
                return part
            part = part.pointed_at()
        raise self.error("its references lead in a circle")

    def error(self, message: str) -> OpenApiError:
        return OpenApiError(str(self.document.place(Problem(message, self.location))))

    def pointed_at(self) -> "Part":
        """The target of its `$ref`, which may have one of its own."""
        reference = self["$ref"]
        file, _, pointer = reference.as_a(str).partition("#")
        try:
            part = read_root(self.assets, references.join(self.uri, file) if file else self.uri)
        except ValueError:
            raise reference.error(f'"{file}" is no URI') from None
        for token in unquote(pointer).split("/")[1:]:
            key = token.replace("~1", "/").replace("~0", "~")
            if isinstance(part.value, list):
                found = {str(index): item for index, item in enumerate(part.items())}.get(key)
            else:
                found = part[key] if isinstance(part.value, dict) else None
            if found is None or found.value is None:
                raise reference.error(f'"{reference.value}" leads nowhere')
            part = found
        return part

    def _inner(self, step: str | int, value: Json) -> "Part":
        return Part(self.assets, self.uri, self.document, (*self.location, step), value)
