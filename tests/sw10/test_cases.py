"""The cases under `cases/`, in the format of `stepwell test`, with the workflow inside each."""

import logging
from pathlib import Path
from typing import Any

import pytest
from pydantic import Field

from stepwell.documents import read_documents
from stepwell.engine.store import Kind
from stepwell.resources.names import slug
from stepwell.testing import cases
from stepwell.testing.judging import judge
from stepwell.testing.stage import Setting, Stage
from stepwell.values import as_text
from tests.conformance.cases import written_cases
from tests.conformance.virtual import RestartingStage
from tests.sw10.corpus import example
from tests.sw10.definitions import headed, secret
from tests.sw10.loopback import PETSTORE_DOCUMENT

WRITTEN = [
    case for path in sorted((Path(__file__).parent / "cases").glob("*.yaml")) for case in written_cases(path)
]


class Case(cases.Case):
    definition: dict[str, Any] | None = None
    example: str | None = None
    """In place of a definition, one of the specification's."""
    subflows: list[dict[str, Any]] = Field(default_factory=list)
    functions: dict[str, Any] = Field(default_factory=dict)
    downloads: dict[str, Any] = Field(default_factory=dict)
    secrets: dict[str, dict[str, str]] = Field(default_factory=dict)

    def setting(self):
        written = read_documents(example(self.example).read_text())[0].value if self.example else None
        main = {"definition": written or headed(self.definition), "functions": self.functions}
        specs = {f"sub{index}": {"definition": headed(each)} for index, each in enumerate(self.subflows)}
        specs["main"] = main
        resources = [(Kind.SECRET, secret(name, **values)) for name, values in self.secrets.items()]
        resources += [(Kind.WORKFLOW, {"metadata": {"name": name}, "spec": specs[name]}) for name in specs]
        downloads = {"https://petstore.swagger.io/v2/swagger.json": PETSTORE_DOCUMENT} | self.downloads
        files = {url: as_text(content).encode() for url, content in downloads.items()}
        return Setting(resources, {name: name for name in specs}, "main", files)


def label(document):
    return f"{document.file.removesuffix('.yaml')}:{slug(document.value['name'], 100)}"


@pytest.mark.parametrize("stage", [Stage, RestartingStage], ids=["steady", "restarting"])
@pytest.mark.parametrize("document", WRITTEN, ids=label)
def test_case(document, stage, caplog):
    case = cases.read(Case, document)

    problems = judge(case.expect, stage(case, case.setting()).play())

    assert not problems, "\n".join(str(document.place(each)) for each in problems)
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


def test_at_least_20_examples_are_played():
    assert len({each.value["example"] for each in WRITTEN if "example" in each.value}) >= 20
