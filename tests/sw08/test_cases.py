"""Each case is played by one engine, and again by an engine that is replaced after every write."""

import logging
from pathlib import Path

import pytest

from stepwell.resources.names import slug
from stepwell.testing.cases import read
from tests.conformance.cases import written_cases
from tests.conformance.virtual import differences
from tests.sw08.playing import Case, example_path

WRITTEN = [
    each for path in sorted((Path(__file__).parent / "cases").glob("*.yaml")) for each in written_cases(path)
]


def label(document):
    return f"{document.file.removesuffix('.yaml')}:{slug(document.value['name'], 100)}"


@pytest.mark.parametrize("engine", ["steady", "restarting"])
@pytest.mark.parametrize("document", WRITTEN, ids=label)
def test_on_the_virtual_clock(document, engine, caplog):
    case, restarting = read(Case, document), engine == "restarting"
    if case.example:
        # So both files of an example are played, where it has two.
        suffix = "yaml" if restarting and example_path(f"{case.example}.yaml").exists() else "json"
        case = case.model_copy(update={"example": f"{case.example}.{suffix}"})

    problems = differences(case, restarting=restarting)

    assert not problems, "\n".join(str(document.place(each)) for each in problems)
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR and record.exc_info]
