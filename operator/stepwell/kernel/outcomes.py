"""The three ways in which a frame ends."""

from dataclasses import dataclass, field
from typing import TypeAlias

from stepwell.values import Json, JsonObject

FUNCTION_ERROR = "FunctionExecutionError"
TIMEOUT_ERROR = "TimeoutError"
LIMIT_ERROR = "LimitExceeded"
LOST_ERROR = "CallLost"


@dataclass(frozen=True, slots=True)
class Success:
    value: Json = None


@dataclass(frozen=True, slots=True)
class Failure:
    """An error. Its name is API, which workflows match on; its message is for people."""

    name: str
    message: str
    details: JsonObject = field(default_factory=dict)
    """More for the workflow to read, such as an HTTP status or an exit code."""
    partial: Json = None
    """What the combinators on the way up had already finished, so that a handler need not lose it."""

    def as_json(self) -> JsonObject:
        return {**self.details, "name": self.name, "message": self.message}


@dataclass(frozen=True, slots=True)
class Escape:
    """An exit from many frames at once that is no error: nothing retries or catches it.

    It rises until a dialect's own node knows the label. At the root it ends the run with its value.
    """

    label: str
    value: Json = None


Outcome: TypeAlias = Success | Failure | Escape
