import io
import json
import sys

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from stepwell.cli.formats import to_json, to_yaml
from stepwell.documents import read_documents
from tests.e2e.sites import ROOT
from tests.engine.definitions import flow, inject, operation, subflow

# All that kubectl and the API server would change in `spec.definition`.
FRAGILE = f"""\
# A comment.
id: fragile
name: Fragile
states:
  - name: Set
    type: inject
    start: {{}}
    dataInputSchema: schemas/in.json
    data: {{z: no, on: 010, version: 1.10, nothing: null, big: {2**70 + 1}, day: 2027-01-04, text: "é\\t "}}
    end: {{}}
"""
FILES = {"fragile.yaml": FRAGILE, "schemas/in.json": {"required": ["needed"]}}


def documents(result):
    assert result.code == 0, result.err
    return [each.value for each in read_documents(result.out, "out.yaml")]


def test_definition_is_kept_as_written_with_its_files(stepwell):
    [workflow] = documents(stepwell("manifest", "fragile.yaml", "--name", "mine", files=FILES))

    assert workflow == {
        "apiVersion": "stepwell.dev/v1",
        "kind": "Workflow",
        "metadata": {"name": "mine"},
        "spec": {
            "language": "serverless-workflow",
            "source": FRAGILE,
            "assets": {"schemas/in.json": '{"required": ["needed"]}'},
        },
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_mark_and_line_ends_of_the_file_make_no_difference(stepwell, encoding):
    clean = stepwell("manifest", "fragile.yaml", files=FILES)

    variant = stepwell(
        "manifest", "fragile.yaml", files={"fragile.yaml": FRAGILE.replace("\n", "\r\n").encode(encoding)}
    )

    assert variant.out == clean.out


def test_each_workflow_gets_the_bindings_of_its_own_functions(stepwell, monkeypatch):
    parent, child = flow("parent", subflow("child")), flow("child", operation("f"), functions=["f"])
    text = f"{json.dumps(parent)}\n{json.dumps(child)}"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))

    items = stepwell("manifest", "-", "--function", "f=http://f.test/", "-o", "json").json["items"]

    assert [json.loads(each["spec"]["source"]) for each in items] == [parent, child]
    assert [each["spec"].get("functions") for each in items] == [
        None,
        {"f": {"http": {"url": "http://f.test/"}}},
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((ROOT / "examples/orders/workflow.yaml",), "a manifest here already"),
        (("a.json", "--name", "My Flow"), 'such as "my-flow"'),
        (("a.json", "b.json", "--name", "b"), "another of these workflows"),
        (("a.json", "--function", "g=http://g.test/"), 'no workflow has a function "g"'),
    ],
)
def test_what_cannot_be_wrapped_is_refused(stepwell, arguments, words):
    refused = stepwell("manifest", *arguments, files={f"{name}.json": flow(name, inject()) for name in "ab"})

    assert (refused.code, refused.out) == (2, "")
    assert words in refused.err


def test_wrapped_workflows_mean_the_same_after_kubectl(stepwell, bare_site):
    basket = f"@{ROOT}/examples/flowed/basket.json"
    flow_text = 'Flow my.flow\n  Basepath ""\nx = Trigger my.other\nFinish x\n'
    other = 'Flow my.other\n  Basepath ""\nr = { success: true, data: { on: "no" } }\nFinish r\n'
    project = {"p/code/my.flow.flow": flow_text, "p/code/my.other.flow": other, "p/web/a.png": b"\x89PNG\xff"}
    flags = ("--kubeconfig", bare_site.cluster.kubeconfig, "-n", bare_site.namespace)
    bare_site.operator()

    for path, data in (
        ("fragile.yaml", '{"needed": 1}'),
        (ROOT / "examples/flowed/quote.yaml", basket),
        ("p", "{}"),
    ):
        wrapped = stepwell("manifest", path, files=FILES | project)
        bare_site.kubectl("apply", "-f-", stdin=wrapped.out)
        [workflow] = documents(wrapped)
        name = workflow["metadata"]["name"]

        stored = bare_site.cluster.get("workflows", name, bare_site.namespace)["spec"]
        assert {key: stored[key] for key in workflow["spec"]} == workflow["spec"]
        there = stepwell("start", name, "--input", data, "--wait", *flags)
        assert (there.code, there.out) == (0, stepwell("run", path, "--input", data).out)
    assert "needed" in stepwell("start", "fragile", "--wait", *flags).err


TEXTS = (
    st.text()
    | st.text(" \n\t#:-'\"a\x85\u2028\x7f")
    | st.sampled_from(["no", "On", "~", "1:20", "<<", "0o7", "1e3"])
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | TEXTS | st.sampled_from([0.5, 1.0, -1.5e-07, 2.5e300]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(VALUES)
def test_printed_data_reads_back_the_same_in_json_and_both_yamls(value):
    value = {"value": value}
    as_json, as_yaml = to_json(value), to_yaml([value])

    readings = [json.loads(as_json), read_documents(as_yaml, "a.yaml")[0].value, yaml.safe_load(as_yaml)]

    assert [*map(json.dumps, readings)] == [json.dumps(value)] * 3
    assert (as_json + as_yaml).replace("\n", "").isprintable()
