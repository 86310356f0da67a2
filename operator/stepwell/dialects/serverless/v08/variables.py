"""What an expression may name beside its data: `$CONST`, `$SECRETS`, `$WORKFLOW` and a foreach's item."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from stepwell.expressions.errors import ExpressionError
from stepwell.expressions.jq import Jq
from stepwell.kernel import Scope
from stepwell.problems import suggest
from stepwell.values import Json, JsonObject

# Keys of the state of frames around an expression's own.
ITERATION = "iteration"
INSTANCE_ID = "instanceId"

_ABOUT = re.compile(r"\$WORKFLOW\.([A-Za-z_]\w*)")
_SECRET = re.compile(r"\$SECRETS\.([A-Za-z_]\w*)")


@dataclass(frozen=True, slots=True)
class Variables:
    constants: Json
    secrets: Collection[str] | None
    """None while the file that lists them has not been read."""
    about: JsonObject
    iteration_params: Collection[str]

    @property
    def names(self) -> tuple[str, ...]:
        return ("CONST", "SECRETS", "WORKFLOW", *self.iteration_params)

    def check(self, source: str) -> None:
        """What is unknown would be null, and sent as an empty password, say. Raises ExpressionError."""
        for found in _ABOUT.finditer(source):
            if found[1] not in (known := (*self.about, INSTANCE_ID)):
                hint = suggest(found[1], known, "members")
                raise ExpressionError.at(source, found.start(), f'$WORKFLOW has no "{found[1]}". {hint}')
        for found in _SECRET.finditer(source):
            if self.secrets is not None and found[1] not in self.secrets:
                hint = suggest(found[1], self.secrets, "secrets")
                raise ExpressionError.at(source, found.start(), f'"{found[1]}" is not in "secrets". {hint}')

    def values(self, program: Jq, text: str, here: Scope | None) -> JsonObject:
        """`text` is the program with the functions that it calls."""
        return {name: self._value(name, text, here) for name in program.variables}

    def _value(self, name: str, text: str, here: Scope | None) -> Json:
        match name:
            case "CONST":
                return self.constants
            case "WORKFLOW":
                return self.about | {INSTANCE_ID: here and here.lookup(INSTANCE_ID)}
            case _ if here is None:
                return None
            case "SECRETS":
                return {key: _secret(key, keys, text) for key, keys in here.shared.get("secrets", {}).items()}
            case _:
                return (here.lookup(ITERATION) or {}).get(name)


def _secret(name: str, keys: JsonObject, text: str) -> Json:
    """A Secret with one key is that key's text, unless the program asks for a key of it."""
    indexed = re.search(rf'\$SECRETS\W{{1,3}}{re.escape(name)}"?\]?[.\[]', text)
    return next(iter(keys.values())) if len(keys) == 1 and not indexed else keys
