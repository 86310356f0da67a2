"""A place in a definition while it is compiled: what is written there, what is in scope, and what is wrong.

Compiling goes on past a problem, with a stand-in for the part that is broken, so that one round
reports them all. A program with problems is never run.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

from pydantic import BaseModel

from stepwell.dialects.programs import Definition
from stepwell.documents import Document
from stepwell.documents.models import parse
from stepwell.kernel import Do, Node, Success
from stepwell.limits import MIB
from stepwell.problems import InvalidInput, Location, Problem, suggest
from stepwell.values import Json, JsonObject, measure

_Model = TypeVar("_Model", bound=BaseModel)

REUSED_BYTES = 4 * MIB
"""The policies, errors and timeouts of `use`, which are compiled again for each task that names one."""

NOTHING: Node = Do(lambda value, _here: Success(value))
"""Passes its input on. It also stands in for a part that could not be compiled."""


@dataclass(slots=True)
class Findings:
    """What compiling one definition collects."""

    problems: dict[Problem, None] = field(default_factory=dict)
    missing_assets: dict[str, Problem] = field(default_factory=dict)
    bindable: dict[str, None] = field(default_factory=dict)
    subflows: dict[str, Problem] = field(default_factory=dict)
    tasks: dict[str, JsonObject] = field(default_factory=dict)
    """The name and the definition of each task, by its reference."""
    event_tests: dict[str, Callable[[JsonObject, JsonObject], bool]] = field(default_factory=dict)
    """What each event filter asks beyond its attributes, by its reference."""
    reused_bytes: int = 0


@dataclass(frozen=True, slots=True)
class Site:
    definition: Definition
    findings: Findings
    document: Document
    """The definition's own, or the file of a function from a catalog."""
    location: Location = ()
    variables: frozenset[str] = frozenset({"workflow", "runtime", "secrets"})
    neighbours: Mapping[str, int] = field(default_factory=dict)
    """The names that `then` may give, and how many tasks have each."""
    timed: bool = False
    """Whether a timeout of the workflow's own bounds the calls here."""
    within: Literal["do", "function", "extension"] = "do"
    depth: int = 0

    @property
    def value(self) -> Json:
        return self.document.part(self.location).value

    @property
    def reference(self) -> str:
        """A JSON Pointer, after the name of its file if that is not the definition."""
        steps = (str(step).replace("~", "~0").replace("/", "~1") for step in self.location)
        file = "" if self.document is self.definition.document else f"{self.document.file}#"
        return file + "".join(f"/{step}" for step in steps)

    def at(self, *steps: str | int) -> "Site":
        return replace(self, location=(*self.location, *steps))

    def top(self, *steps: str | int) -> "Site":
        """A place in the definition itself, with what is in scope here."""
        return replace(self, document=self.definition.document, location=steps)

    def knowing(self, *variables: str) -> "Site":
        return replace(self, variables=self.variables.union(variables))

    def problem(self, message: str, *, warning: bool = False) -> Problem:
        return self.document.place(Problem(message, self.location, warning))

    def refuse(self, message: str) -> None:
        self.findings.problems[self.problem(message)] = None

    def warn(self, message: str) -> None:
        self.findings.problems[self.problem(message, warning=True)] = None

    def not_run(self, feature: str, way_round: str) -> None:
        self.refuse(f"Stepwell does not run {feature}. {way_round}")

    @staticmethod
    def way_round(name: str) -> str:
        return f'Bind "{name}" in spec.functions to an HTTP call or a Job.'

    def parse(self, model: type[_Model]) -> _Model | None:
        try:
            return parse(model, self.value)
        except InvalidInput as error:
            for problem in error.problems:
                self.at(*problem.location).refuse(problem.message)
            return None

    def entries(self, noun: str) -> Iterator[tuple[str, "Site"]]:
        """The items of a list in which each is one name with its definition."""
        for index, entry in enumerate(self.value if isinstance(self.value, list) else ()):
            if not isinstance(entry, dict):
                continue  # The list's own model has reported it.
            if len(entry) == 1:
                yield (name := next(iter(entry))), self.at(index, name)
            else:
                found = f"found {len(entry)} keys" + (f": {', '.join(entry)}" if entry else "")
                self.at(index).refuse(f"expected one name with the {noun} indented under it, {found}")

    def used(self, section: str) -> Collection[str]:
        """The names in one section of `use`."""
        return components if isinstance(components := self.top("use", section).value, dict) else ()

    def reused(self, section: str, noun: str) -> "Site | None":
        """The component of `use` that the string here names. With anything else here, this site."""
        if not isinstance(name := self.value, str):
            return self
        if name in (known := self.used(section)):
            return self._counted(self.top("use", section, name))
        choices = suggest(name, known, f"names in use.{section}")
        self.refuse(f'unknown {noun} "{name}". {choices}')
        return None

    def _counted(self, component: "Site") -> "Site | None":
        if self.findings.reused_bytes <= REUSED_BYTES:
            self.findings.reused_bytes += measure(component.value)[0]
        if self.findings.reused_bytes <= REUSED_BYTES:
            return component
        limit = f"the limit of {REUSED_BYTES // MIB} MiB"
        self.top("use").refuse(f"its parts, counted for each task that names them, are past {limit}")
        return None

    def offer(self, name: str) -> bool:
        """Let `spec.functions` bind this name, and say whether it does."""
        self.findings.bindable[name] = None
        return name in self.definition.bound

    def asset(self, uri: str, noun: str) -> str | None:
        """A file's text. None has the host look for it and compile again."""
        if uri not in self.definition.assets:
            self.findings.missing_assets.setdefault(uri, self.problem(f'the {noun} "{uri}" was not found'))
        return self.definition.assets.get(uri)
