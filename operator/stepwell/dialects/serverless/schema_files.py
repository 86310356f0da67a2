"""One JSON Schema and all that it refers to, read from a definition's assets and checked ahead of any run."""

import posixpath
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from urllib.parse import urljoin

from jsonschema import Draft7Validator
from jsonschema_specifications import REGISTRY as META_SCHEMAS  # type: ignore[import-untyped]
from referencing import Registry, Resource, Specification
from referencing.exceptions import NoSuchResource, Unresolvable
from referencing.jsonschema import specification_with

from stepwell.dialects.serverless.schema_validators import (
    Draft,
    Validator,
    bounded,
    draft_at,
    draft_of,
    pattern,
    violation,
)
from stepwell.documents import read_documents
from stepwell.problems import Fault, InvalidInput
from stepwell.values import Json, JsonObject

# Joining relative URIs drops a leading "..", so they are resolved in a directory with room above it.
_ORIGIN = "https://assets.invalid"
_DIRECTORY = "/_" * 32 + "/"


class SchemaFiles:
    """Follows every reference from `uri`. Retrieves nothing: a file that is no asset is `missing`."""

    def __init__(self, assets: Mapping[str, str], uri: str) -> None:
        self.missing: list[str] = []
        self.problems: list[str] = []
        self._assets = assets
        self._files: dict[str, Resource[Json] | None] = {}
        self._seen: set[int] = set()
        self._pending: list[tuple[str, Any, Draft]] = []
        self._root = self._root_name = uri
        try:
            self._root = urljoin(_ORIGIN + _DIRECTORY, re.sub(r"\Aclasspath:/*", "", uri))
        except ValueError as error:
            self.problems.append(f'"{uri}" is no URI: {error}')
            return
        registry = Registry(retrieve=self._retrieve).combine(META_SCHEMAS)  # type: ignore[call-arg]
        self._pending.append((self._root, registry.resolver(), Draft7Validator))
        while self._pending:
            self._follow(*self._pending.pop())

    def validator(self) -> Validator:
        files = [(uri, resource) for uri, resource in self._files.items() if resource is not None]
        return bounded(Draft7Validator)({"$ref": self._root}, registry=Registry().with_resources(files))

    def _follow(self, reference: str, resolver: Any, draft: Draft) -> None:
        try:
            target = resolver.lookup(reference)
            if id(target.contents) not in self._seen:
                draft = draft_at(target) or draft
                # A reference may lead outside the keywords that the file's own check has covered.
                if not any(file and file.contents is target.contents for file in self._files.values()):
                    _check_shape(target.contents, draft)
                self._walk(_specification(draft).create_resource(target.contents), target.resolver, draft)
        except Unresolvable as error:
            if not isinstance(error.__context__, NoSuchResource):
                self._report(f'the reference "{self._name(reference)}" leads nowhere')
        except (ValueError, TypeError, AttributeError, Fault) as error:
            self._report(f'"{self._name(reference)}" is no valid JSON Schema: {error}')

    def _walk(self, resource: Resource[Json], resolver: Any, draft: Draft) -> None:
        schema = resource.contents
        if not isinstance(schema, dict) or id(schema) in self._seen:
            return
        self._seen.add(id(schema))
        for source in (schema.get("pattern", ""), *schema.get("patternProperties", ())):
            pattern(source)
        if not isinstance(schema.get("$ref", ""), str):
            raise ValueError('"$ref" must be a string')
        self._pending += [(schema[key], resolver, draft) for key in ("$ref", "$dynamicRef") if key in schema]
        for part in resource.subresources():
            self._walk(part, resolver.in_subresource(part), draft_of(part.contents) or draft)

    def _retrieve(self, uri: str) -> Resource[Json]:
        if uri not in self._files:
            self._files[uri] = self._read(self._name(uri))
        if (resource := self._files[uri]) is None:
            raise NoSuchResource(uri)
        return resource

    def _read(self, name: str) -> Resource[Json] | None:
        if name not in self._assets:
            self.missing.append(name)
            return None
        try:
            return _read_checked(self._assets[name], name)
        except (InvalidInput, ValueError, Fault) as error:
            self._report(f'"{name}" is no valid JSON Schema: {error}')
            return None

    def _name(self, uri: str) -> str:
        """A URI as the definition would spell it."""
        if uri == self._root:
            return self._root_name
        if uri == self._root.partition("#")[0]:
            return self._root_name.partition("#")[0]
        path = uri.removeprefix(_ORIGIN)
        return posixpath.relpath(path, _DIRECTORY) if uri.startswith(f"{_ORIGIN}/_/") else path

    def _report(self, message: str) -> None:
        if message not in self.problems:
            self.problems.append(message)


# Each task that names a schema wants it, and so does each round of looking for further files.
@lru_cache(maxsize=8)
def _read_checked(text: str, name: str) -> Resource[Json]:
    schema = _only_document(text, name)
    draft = draft_of(schema) or Draft7Validator
    if isinstance(schema, dict) and "$schema" in schema:
        schema = _with_known_draft(schema)
    _check_shape(schema, draft)
    return _specification(draft).create_resource(schema)


def _only_document(text: str, name: str) -> Json:
    documents = read_documents(text, name)
    if len(documents) != 1:
        raise ValueError(f"expected one document, found {len(documents)}")
    if documents[0].problems:
        raise InvalidInput(*documents[0].problems)
    return documents[0].value


def _with_known_draft(schema: JsonObject) -> JsonObject:
    """Checking by another draft than the author's would pass over keywords without a word."""
    if (draft := draft_of(schema)) is None:
        raise ValueError('its "$schema" is none of the drafts 4, 6, 7, 2019-09 and 2020-12')
    return schema | {"$schema": draft.META_SCHEMA["$schema"]}


def _check_shape(schema: Json, draft: Draft) -> None:
    if cause := violation(bounded(draft)(draft.META_SCHEMA, registry=META_SCHEMAS), schema):
        raise ValueError(cause)


def _specification(draft: Draft) -> Specification[Json]:
    return specification_with(draft.META_SCHEMA["$schema"])
