"""Cases for release 0.8: those of `stepwell test`, with the workflows in the case or in the corpus."""

from pathlib import Path
from typing import Any

import pytest
from pydantic import Field

from stepwell.dialects.serverless.surveying import members
from stepwell.documents import read_documents
from stepwell.engine.store import Kind
from stepwell.resources.names import slug
from stepwell.testing import cases
from stepwell.testing.stage import Setting
from stepwell.values import as_text, dump_json
from tests.conformance.cases import Expectation

EXAMPLES = Path(__file__).parents[3] / "shared/corpus/sw-0.8/examples"


def example_path(file_name):
    if not EXAMPLES.is_dir():
        pytest.skip("the corpus of release 0.8 is not at ../shared/corpus")
    return EXAMPLES / file_name


class Case(cases.Case):
    definition: dict[str, Any] | None = None
    """`id` and `specVersion` are filled in. A function that it only calls is defined, and bound to a URL."""
    example: str | None = None
    """Or a file of the corpus, whose OpenAPI documents are written here, with a POST for each operation."""
    others: list[dict[str, Any]] = Field(default_factory=list)
    assets: dict[str, Any] = Field(default_factory=dict)
    downloads: dict[str, Any] = Field(default_factory=dict)
    bindings: dict[str, Any] = Field(default_factory=dict)
    secrets: dict[str, dict[str, str]] = Field(default_factory=dict)
    until: float | None = 4000
    expect: Expectation

    def answering_everything(self):
        return self.model_copy(update={"replies": {cases.ANY_FUNCTION: [cases.Reply()]} | self.replies})

    def setting(self):
        resources = [
            (Kind.SECRET, {"metadata": {"name": name}, "stringData": keys})
            for name, keys in self.secrets.items()
        ]
        specs = [
            *map(self._spec, self.others),
            self._example() if self.example else self._spec(self.definition),
        ]
        names = [f"workflow-{index}" for index in range(len(specs))]
        for name, spec in zip(names, specs, strict=True):
            resources.append((Kind.WORKFLOW, {"metadata": {"name": name}, "spec": spec}))
        ids = {name: spec["definition"]["id"] for name, spec in zip(names, specs, strict=True)}
        downloads = {url: as_text(content).encode() for url, content in self.downloads.items()}
        return Setting(resources, ids, names[-1], downloads)

    def _spec(self, definition):
        definition = {"id": "main", "specVersion": "0.8"} | definition
        bindings, functions = dict(self.bindings), definition.get("functions", [])
        if isinstance(functions, list):
            undefined = sorted(_called(definition) - {each["name"] for each in functions})
            bindings = {
                name: {"http": {"url": f"http://services.test/{slug(name)}"}} for name in undefined
            } | bindings
            definition["functions"] = [*functions, *({"name": name} for name in undefined)]
        assets = {name: as_text(content) for name, content in self.assets.items()}
        return {"definition": definition, "functions": bindings, "assets": assets}

    def _example(self):
        definition = read_documents(example_path(self.example).read_text(), self.example)[0].value
        paths = {}
        for function in definition.get("functions", ()):
            if "type" not in function:
                uri, _, operation = function["operation"].partition("#")
                paths.setdefault(uri, {})[f"/{operation}"] = {"post": {"operationId": operation}}
        head = {"openapi": "3.0.3", "servers": [{"url": "http://services.test"}]}
        return {
            "definition": definition,
            "assets": {uri: dump_json(head | {"paths": each}) for uri, each in paths.items()},
        }


def _called(definition):
    found = members(definition["states"], ())
    return {name for at, name in found if at[-1] in ("functionRef", "refName") and isinstance(name, str)}
