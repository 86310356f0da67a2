"""Our own cases. They are those of `stepwell test`, with the workflow written in the case, and stricter.

A file under `cases/` has a list of `cases`, and may have a `shared` list for YAML anchors.
"""

from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from stepwell.documents import read_documents
from stepwell.documents.models import parse
from stepwell.engine.store import Kind
from stepwell.problems import InvalidInput
from stepwell.resources.base import Model
from stepwell.resources.names import slug
from stepwell.testing import cases
from stepwell.testing.stage import Setting
from tests.conformance import sources

FILES = sorted((Path(__file__).parent / "cases").glob("*.yaml"))


class Expectation(cases.Expectation):
    """A list that is left out says that there are none."""

    children: list[cases.Outcome] = Field(default_factory=list)
    calls: list[cases.Call] = Field(default_factory=list)
    produced: list[dict[str, Any]] = Field(default_factory=list)
    asked: list[dict[str, Any]] = Field(default_factory=list)
    logs: list[str] = Field(default_factory=list)


class Case(cases.Case):
    definition: dict[str, Any] | None = None
    """What a draft leaves out is filled in: `id`, `name`, `start` on the first state, and the `functions`."""
    example: str | None = None
    """In place of a definition, one of the specification's example files."""
    flows: dict[str, str] = Field(default_factory=dict)
    """Or Agama flows by name, of which the first is launched. One with no header is given the least one.

    The functions that are bound are those under `replies`.
    """
    flowed: dict[str, Any] | None = None
    """Or a Flowed document, whose functions are bound in the same way."""
    subflows: list[dict[str, Any]] = Field(default_factory=list)
    assets: dict[str, str] = Field(default_factory=dict)
    jobs: list[str] = Field(default_factory=list)
    """The functions that run as Jobs. The others are HTTP services."""
    until: float | None = 4000
    cluster: bool = False
    """Whether to play it on a real cluster too. Its times are then real, and the namespace is shared."""
    expect: Expectation

    @model_validator(mode="after")
    def _has_one_workflow(self):
        if sum(map(bool, (self.definition, self.example, self.flows, self.flowed))) != 1:
            raise ValueError('give one of "definition", "example", "flows" and "flowed"')
        return self

    def project(self):
        """The launched flow's text, and the project's other files."""
        source, *others = (
            text if text.startswith("Flow ") else f'Flow {name}\n  Basepath ""\n{text}'
            for name, text in self.flows.items()
        )
        files = {f"code/{name}.flow": text for name, text in zip([*self.flows][1:], others, strict=True)}
        return source, files | self.assets

    def workflows(self):
        """Whole definitions, with the case's own last."""
        subflows = [_completed(each, each["id"]) for each in self.subflows]
        if self.example:
            return [*subflows, sources.example(self.example)]
        called = sorted(set(_called([self.definition, subflows])))
        functions = {"functions": [{"name": name} for name in called]}
        return [*subflows, _completed(functions | self.definition, slug(self.name, 30))]

    def answering_everything(self):
        """A function with no replies answers null at once."""
        return self.model_copy(update={"replies": {cases.ANY_FUNCTION: [cases.Reply()]} | self.replies})

    def setting(self, url_of=lambda function: f"http://services.test/{slug(function)}"):
        def bindings(names):
            return {
                name: {"job": {"image": "scripted"}} if name in self.jobs else {"http": {"url": url_of(name)}}
                for name in names
            }

        if self.flowed:
            specs = {"flow": {"definition": self.flowed, "functions": bindings(self.replies)}}
        elif self.flows:
            source, files = self.project()
            specs = {
                next(iter(self.flows)): {
                    "source": source,
                    "assets": files,
                    "functions": bindings(self.replies),
                }
            }
        else:
            specs = {
                each["id"]: {"definition": each, "assets": self.assets, "functions": bindings(_unbound(each))}
                for each in self.workflows()
            }
        # On a cluster all the cases share a namespace.
        names = {given: slug(self.name, 30) if self.flowed or self.flows else slug(given) for given in specs}
        resources = [
            (Kind.WORKFLOW, {"metadata": {"name": names[given]}, "spec": specs[given]}) for given in specs
        ]
        return Setting(resources, {name: given for given, name in names.items()}, [*names.values()][-1])


class File(Model):
    shared: list[Any] = Field(default_factory=list)
    cases: list[Any]


def written_cases(path):
    """A file's cases as documents, to be read one by one since each may need a file that is absent."""
    (document,) = read_documents(path.read_text(), path.name)
    assert not document.problems, document.problems
    return [document.part(("cases", index)) for index in range(len(parse(File, document.value).cases))]


def read_case(document):
    try:
        return parse(Case, sources.with_snippets(document.value))
    except InvalidInput as error:
        raise InvalidInput(*map(document.place, error.problems)) from None


def _completed(definition, default_id):
    first, *others = states = definition["states"]
    if "startsAt" not in definition and not any("start" in state for state in states):
        first = first | {"start": {}}
    return {"id": default_id, "name": default_id} | definition | {"states": [first, *others]}


def _unbound(definition):
    functions = definition.get("functions", ())
    return [each["name"] for each in functions if not each.get("resource", "").startswith("http")]


def _called(value):
    if isinstance(value, dict) and "refName" in value:
        yield value["refName"]
    elif isinstance(value, dict | list):
        for member in value.values() if isinstance(value, dict) else value:
            yield from _called(member)
