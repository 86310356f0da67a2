"""Functions of type graphql: one field of a query or a mutation."""

import json
import re
from dataclasses import dataclass

from stepwell.kernel import FUNCTION_ERROR, Call, Failure, Outcome, Success
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject, as_text

_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_OPERATION = re.compile(rf"([^#]*)#(query|mutation)#({_NAME.pattern})", re.ASCII)
_MESSAGE_CHARACTERS = 1024
# JSON has no enums, and no field of GraphQL can have this name.
_ENUM = "$enum"


@dataclass(frozen=True, slots=True)
class Field:
    url: str
    kind: str
    name: str

    @classmethod
    def parse(cls, operation: str) -> "Field":
        """Raises ValueError."""
        if (found := _OPERATION.fullmatch(operation)) is None:
            raise ValueError("expected URL#query#FIELD or URL#mutation#FIELD")
        return cls(*found.groups())

    def call(self, function: str, arguments: JsonObject, selection_set: str) -> Call:
        """Variables would need their types declared, which only the server's schema knows."""
        given = f"({_members(arguments)})" if arguments else ""
        query = f"{self.kind} {{ {self.name}{given} {selection_set} }}"
        binding = {"http": {"url": self.url}}
        return Call(
            function, arguments, binding, wire={"method": "POST", "json": {"query": query}, "always": True}
        )


def literal(value: Json) -> str:
    """A value as GraphQL writes it, so that no data can become a part of the query."""
    if isinstance(value, dict) and value.keys() == {_ENUM}:
        return _name(as_text(value[_ENUM]))
    if isinstance(value, dict):
        return f"{{{_members(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return json.dumps(value, ensure_ascii=False)


def outcome_of(reply: Json) -> Outcome:
    """A server reports most errors with the status 200. A Job that stands in for one gives bare data."""
    if not isinstance(reply, dict):
        return Success(reply)
    if not (isinstance(errors := reply.get("errors"), list) and errors):
        return Success(reply.get("data", reply))
    first = errors[0] if isinstance(errors[0], dict) else {"message": errors[0]}
    code = first["extensions"].get("code") if isinstance(first.get("extensions"), dict) else None
    message = as_text(first.get("message"))[:_MESSAGE_CHARACTERS]
    name = code[:_MESSAGE_CHARACTERS] if isinstance(code, str) and code else FUNCTION_ERROR
    return Failure(name, message, {"errors": errors})


def _members(members: JsonObject) -> str:
    return ", ".join(f"{_name(key)}: {literal(value)}" for key, value in members.items())


def _name(text: str) -> str:
    if not _NAME.fullmatch(text):
        raise Fault("InvalidRequest", f"{json.dumps(text[:60])} cannot be a name in GraphQL.")
    return text
