import logging
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from stepwell.documents import Document, read_documents
from stepwell.problems import InvalidInput
from stepwell.resources.names import slug
from tests.conformance import sources
from tests.conformance.cases import FILES, read_case, written_cases
from tests.conformance.real import RealStage
from tests.conformance.virtual import differences
from tests.e2e.services import Service

WRITTEN = [document for path in FILES for document in written_cases(path)]
ON_CLUSTER = [document for document in WRITTEN if document.value.get("cluster")]

# Blocks of the specification's text that no case can read, with the reason.
UNREAD_SNIPPETS = {
    "Retry Definition 2": 'its expression is "...", so a case has its other fields beside a real one',
    "Using multiple filters 4": "the data in the middle of a state",
    "Using multiple filters 5": "the data in the middle of a state",
    "Workflow Metadata 1": "it is no JSON",
    "Workflow Error Handling 1": "it shows only the shape of an error",
}


def label(document):
    return f"{document.file.removesuffix('.yaml')}:{slug(document.value['name'], 100)}"


def each_file_of(document):
    """An example is played from its JSON file and from its YAML file."""
    if "example" not in document.value:
        return [pytest.param(document, None, id=label(document))]
    return [pytest.param(document, suffix, id=f"{label(document)}.{suffix}") for suffix in ("json", "yaml")]


@pytest.mark.parametrize("engine", ["steady", "restarting"])
@pytest.mark.parametrize(("document", "suffix"), [each for case in WRITTEN for each in each_file_of(case)])
def test_on_the_virtual_clock(document, suffix, engine, caplog):
    case = read_case(document)
    case = case.model_copy(update={"example": suffix and f"{case.example}.{suffix}"})
    problems = differences(case, restarting=engine == "restarting")
    assert not problems, "\n".join(str(document.place(each)) for each in problems)
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


@pytest.fixture(scope="module")
def plays(site):
    """All at once, since they spend their time waiting."""
    site.gateway()
    with (
        pytest.MonkeyPatch.context() as patch,
        Service() as service,
        ThreadPoolExecutor(len(ON_CLUSTER)) as pool,
    ):
        patch.setenv("KUBECONFIG", str(site.kubeconfig))
        cases = [read_case(document) for document in ON_CLUSTER]
        yield {case.name: pool.submit(RealStage(case, site, service).play) for case in cases}


@pytest.mark.parametrize("document", ON_CLUSTER, ids=label)
def test_on_a_real_cluster(document, plays):
    plays[document.value["name"]].result()


def test_each_of_the_nine_states_is_played_on_the_cluster():
    definitions = [each.value.get("definition", {}) for each in ON_CLUSTER]
    types = {state["type"] for each in definitions for state in each.get("states", ())}
    assert len(types) == 9


def test_every_state_and_transition_of_every_example_is_on_some_path():
    files = sources.example_files()
    assert len(files) == 32
    for file in files:
        paths = [each.value["expect"]["path"] for each in WRITTEN if each.value.get("example") == file.stem]
        states = sources.example(file.name)["states"]
        assert {name for path in paths for name in path} == {state["name"] for state in states}, file.name
        taken = {step for path in paths for step in pairwise(path)}
        assert taken == {(each["name"], to) for each in states for to in values_of("nextState", each)}, (
            file.name
        )


def test_every_snippet_of_the_specification_is_in_some_case():
    used = {name.partition("/")[0] for each in WRITTEN for name in values_of("$spec", each.value)}
    assert sources.snippets().keys() - used == UNREAD_SNIPPETS.keys()


def test_every_parameter_of_the_specifications_tables_is_in_some_case():
    definitions = [read_case(each).workflows() for each in WRITTEN if "definition" in each.value]
    assert len(sources.parameters()) > 50
    assert {name for name in sources.parameters() if not list(values_of(name, definitions))} == set()


def values_of(key, value):
    for name, member in value.items() if isinstance(value, dict) else enumerate(value):
        if name == key:
            yield member
        elif isinstance(member, dict | list):
            yield from values_of(key, member)


CALLING = {
    "name": "calling",
    "definition": {
        "states": [
            {"name": "A", "type": "operation", "actions": [{"functionRef": {"refName": "f"}}], "end": {}}
        ]
    },
    "input": {"a": 1},
}
TRUTH = {"output": {"a": 1}, "calls": [{"function": "f"}]}


@pytest.mark.parametrize(
    "mistake",
    [
        {"output": {"a": True}},
        {"at": 5},
        {"calls": []},
        {"calls": [{"function": "f", "arguments": {"a": 1}}]},
        {"calls": [{"function": "f", "cancelled": True}]},
        {"produced": [{"type": "t"}]},
        {"children": [{"output": {}}]},
        {"path": ["B"]},
        {"asked": [{"template": "a.ftlh"}]},
        {"logs": ["info: hello"]},
    ],
)
def test_wrong_expectation_fails_its_case(mistake):
    assert differences(read_case(Document.of(CALLING | {"expect": TRUTH}))) == []
    problems = differences(read_case(Document.of(CALLING | {"expect": TRUTH | mistake})))
    assert {each.location[:2] for each in problems} == {("expect", *mistake)}


def test_unknown_key_in_a_case_is_refused_with_its_line():
    (document,) = read_documents("name: x\nexample: y\nexpect:\n  output: {}\n  cals: []\n", "mine.yaml")
    with pytest.raises(InvalidInput, match=r'mine.yaml:5:.*Did you mean "calls"'):
        read_case(document)
