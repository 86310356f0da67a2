"""`stepwell graph`."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
CORPUS = Path(__file__).parents[3] / "shared" / "corpus"

AGAMA = """\
Flow com.acme.retry
  Basepath ""
Repeat 3 times max
  ok = Call acme.Checks#passes
  Quit When ok is true
When ok is true
  Finish true
Finish false
"""


def arrows(mermaid):
    names = dict(re.findall(r'(n\d+) ?[\[({/]+"(.*)"', mermaid))
    found = re.findall(r'(n\d+) -\.?->(?:\|"(.*)"\|)? (n\d+)', mermaid)
    return {(names[source], label, names[target]) for source, label, target in found}


def test_states_are_drawn_with_their_transitions(stepwell):
    drawn = arrows(stepwell("graph", EXAMPLES / "orders" / "workflow.yaml").out)

    assert {("start", "", "Reserve"), ("CheckPayment", "otherwise", "Release"), ("Ship", "", "end")} < drawn


def test_flowed_tasks_are_joined_by_their_values(stepwell):
    drawn = arrows(stepwell("graph", EXAMPLES / "flowed" / "quote.yaml").out)

    assert {("start", "items", "priceLines"), ("priceLines", "lineCents", "addUp")} < drawn


def test_agama_flow_is_a_flowchart(stepwell):
    loop, call, leave = "Repeat 3 times max", "Call acme.Checks#35;passes", "Quit When ok is true"

    assert arrows(stepwell("graph", "retry.flow", files={"retry.flow": AGAMA}).out) == {
        ("com.acme.retry", "", loop),
        (loop, "each turn", call),
        (call, "", leave),
        (leave, "no", loop),
        (leave, "yes", "When ok is true"),
        (loop, "done", "When ok is true"),
        ("When ok is true", "ok is true", "Finish true"),
        ("When ok is true", "otherwise", "Finish false"),
    }


@pytest.mark.skipif(not CORPUS.is_dir(), reason="../shared/corpus is absent")
@pytest.mark.parametrize("folder", ["draft", "sw-0.8", "sw-1.0"])
def test_every_example_that_validates_can_be_drawn(stepwell, folder):
    files = sorted(each for each in (CORPUS / folder / "examples").rglob("*") if each.suffix == ".yaml")
    results = {each: stepwell("graph", each, "-o", "svg") for each in files}
    pictures = [ElementTree.fromstring(each.out) for each in results.values() if each.code == 0]

    assert [file for file, each in results.items() if each.code and not stepwell("validate", file).code] == []
    assert len(pictures) > len(files) / 2
    assert all(len(each.findall("{*}rect")) >= 3 for each in pictures)


@pytest.mark.parametrize("language", ["zenaton", "fn-flow"])
def test_workflow_that_is_code_has_nothing_to_draw(stepwell, language):
    head = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow", "metadata": {"name": "w"}}

    result = stepwell("graph", "w.json", files={"w.json": head | {"spec": {"language": language}}})

    assert (result.code, result.out) == (2, "")
    assert f"nothing to draw until a {language} workflow runs" in result.err
