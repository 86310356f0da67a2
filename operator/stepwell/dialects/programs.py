"""What a dialect is given, and what it gives back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from stepwell.dialects.diagrams import Diagram
from stepwell.dialects.kpis import Kpis
from stepwell.documents import Document
from stepwell.documents.source import Source
from stepwell.expressions.durations import Duration
from stepwell.expressions.intervals import Interval
from stepwell.expressions.recurrences import Schedule
from stepwell.kernel import EventFilter, Node, Run
from stepwell.problems import Problem
from stepwell.values import Json, JsonObject


@dataclass(frozen=True, slots=True)
class Definition:
    document: Document
    companions: Sequence[Document] = ()
    """Documents that belong to it and are no workflows themselves, such as an extension."""
    assets: Mapping[str, str] = field(default_factory=dict)
    """The files that it refers to, by the name or URI that it uses."""
    bound: Collection[str] = ()
    """The functions that the Workflow binds, for a notation in which those replace built-in ones."""


@dataclass(frozen=True, slots=True)
class TextDefinition:
    """A definition in a notation that is plain text, and not JSON or YAML."""

    source: Source
    assets: Mapping[str, str] = field(default_factory=dict)
    """The files of its project, by their paths."""
    bound: Collection[str] = ()
    """The functions that the Workflow binds."""


@dataclass(frozen=True, slots=True)
class EventStart:
    """The events that start an instance: any one of them, or a correlated set of all."""

    filters: list[EventFilter]
    needs_all: bool = False
    patience: Duration | None = None
    """How long an incomplete set waits for its next event."""
    sift: Callable[[str, JsonObject], dict[str, str] | None] | None = None
    """Gives an event's values to correlate on, for the filter of that name. None passes the event over."""
    to_input: Callable[[list[JsonObject]], Json] | None = None
    """Makes the events the instance's input. Without it they wait for the instance to consume them."""
    stays: bool = False
    """Whether an instance goes on taking these events, and those that it will take start no other."""


@dataclass(frozen=True, slots=True)
class Starts:
    """When instances start by themselves, and when they may be started."""

    events: EventStart | None = None
    cron: Schedule | None = None
    window: Interval | None = None
    """Events, ticks and subflows start nothing outside it."""
    direct: Literal["always", "in the window", "never"] = "always"
    """When a user may start an instance."""
    rest: Duration | None = None
    """The pause before each instance of a series, from the end of the last. It does not go with `cron`."""


@dataclass(frozen=True, slots=True)
class Program:
    """A definition that is ready to run. Its problems all have their file and line."""

    id: str
    """Empty in a notation whose documents have none."""
    root: Node
    starts: Starts = Starts()
    functions: Mapping[str, Problem | None] = field(default_factory=dict)
    """The functions that it defines. One that needs a binding has the problem to report if it gets none."""
    subflows: Mapping[str, Problem] = field(default_factory=dict)
    """The workflows that it starts, each with the problem to report if there is no such workflow."""
    supplies: frozenset[str] = frozenset()
    """The names that its subflows inherit, such as `function charge`."""
    needs: Sequence[tuple[str, Problem]] = ()
    """The names that it can only inherit, each with the problem to report if no parent supplies it."""
    missing_assets: Mapping[str, Problem] = field(default_factory=dict)
    """The files that it cannot run without. A host finds them and compiles again.

    Where the problem is a warning, the definition can be judged valid without the file.
    """
    secrets: Collection[str] = ()
    """The Secrets that it reads, as it spells them. A run finds each in `shared["secrets"]`, as an object."""
    project: Mapping[str, str] | None = None
    """Set by a program that may use any file of its project: those that it was given, by their paths.

    A host then finds all the files that there are, and compiles again.
    """
    warnings: Sequence[Problem] = ()
    describe: Callable[[Json], JsonObject] | None = None
    """The definition's descriptive fields for one input, where expressions give any of them."""
    kpis: Kpis | None = None
    admits: Callable[[JsonObject, JsonObject], bool] = lambda _where, _event: True
    """Whether an event passes the `where` of a filter."""
    version: str | None = None
    namespace: str | None = None
    """With `version`, what a `Child` may ask for among the workflows that have its id."""
    diagram: Callable[[Run | None], Diagram] = lambda _run: Diagram()
    """Only a program that is built while it runs looks at the run."""


class Dialect(Protocol):
    """A module with these functions, named in the registry."""

    def detects(self, value: Json) -> bool:
        """Whether a document is written in this notation, however badly."""

    def compile_definition(self, definition: Definition) -> Program:
        """Raises InvalidInput with every problem, each placed in its file."""


class ProtocolDialect(Protocol):
    """A module for a system whose workflows have no definition: users' code builds them as they run."""

    def build_program(self, bound: Collection[str]) -> Program:
        """`bound` are the functions that the Workflow binds."""


class TextDialect(Protocol):
    """As `Dialect`, for a notation that is plain text. The registry knows how such a text opens."""

    def compile_text(self, definition: TextDefinition) -> Program:
        """Raises InvalidInput with every problem, each placed in its file."""
