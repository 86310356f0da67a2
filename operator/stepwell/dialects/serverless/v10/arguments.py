"""The variables of an expression: the specification's runtime arguments, and those of loops and handlers.

A frame declares a variable by keeping it in its state under `$name`, for all the frames below.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from stepwell.dialects.serverless.v10.sites import Site
from stepwell.expressions.times import format_time
from stepwell.kernel import Scope
from stepwell.values import Json, JsonObject

CONTEXT = "context"
"""A key of the run's shared state."""

RESERVED = ("authorization", "context", "input", "output", "runtime", "secrets", "task", "workflow")


@dataclass(frozen=True, slots=True)
class Arguments(Mapping[str, Json]):
    """Each is worked out only if the expression names it."""

    site: Site
    here: Scope
    given: JsonObject

    def __getitem__(self, name: str) -> Json:
        if name in self.given:
            return self.given[name]
        match name:
            case "context" | "secrets":
                return self.here.shared.get(name, {})
            case "runtime":
                return _runtime()
            case "workflow":
                return _dated(self.here.lookup("$workflow")) | {"definition": self.site.top().value}
            case "task":
                task = self.here.lookup("$task")
                return self.site.findings.tasks[task["reference"]] | _dated(task)
        return self.here.lookup(f"${name}")

    def __iter__(self) -> Iterator[str]:
        return iter(self.site.variables)

    def __len__(self) -> int:
        return len(self.site.variables)


def declare(site: Site, *names: str) -> Site:
    """The site with variables that the author has named."""
    for name in names:
        if name in RESERVED:
            site.refuse(f'"{name}" would hide the runtime argument ${name}. Choose another name.')
    if len(set(names)) < len(names):
        site.refuse(f'the item and its index are both named "{names[0]}"')
    return site.knowing(*names)


def _dated(descriptor: JsonObject) -> JsonObject:
    seconds = descriptor["startedAt"]
    epoch = {"seconds": int(seconds), "milliseconds": int(seconds * 1000)}
    return descriptor | {"startedAt": {"iso8601": format_time(seconds), "epoch": epoch}}


@cache
def _runtime() -> JsonObject:
    from importlib.metadata import version  # Slow to import, and few definitions ask.

    return {"name": "Stepwell", "version": version("stepwell"), "metadata": {}}
