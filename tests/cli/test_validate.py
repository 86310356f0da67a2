import json
import subprocess
import sys

import pytest

from stepwell.cli.files.bundles import load_bundle
from stepwell.limits import FILE_BYTES
from tests.engine.definitions import event, flow, inject, operation, subflow, wait_for

BROKEN = """\
id: shop
name: Shop
functions:
  - {name: charge, resource: "http://billing/charge"}
states:
  - name: Reserve
    type: operation
    start: {kind: default}
    actions:
      - functionRef: {refName: chrage, parameters: {id: "{{ $.order[ }}"}}
    transition: {nextState: Shipp}
  - name: Ship
    type: injcet
    end: {kind: default}
"""

MANIFEST = """\
apiVersion: stepwell.dev/v1
kind: Workflow
metadata: {name: shop}
spec:
"""
SECRET = "apiVersion: v1\nkind: Secret\nmetadata: {name: api}\n"
INSTANCE = (
    "apiVersion: stepwell.dev/v1\nkind: WorkflowInstance\nmetadata: {name: i}\nspec: {workflow: shpo}\n"
)


def indented(text):
    return "".join(f"    {line}\n" for line in text.splitlines())


@pytest.mark.parametrize(
    ("text", "offset"),
    [
        (BROKEN, 0),
        (f"{MANIFEST}  definition:\n{indented(BROKEN)}", 5),
        (f"{MANIFEST}  source: |\n{indented(BROKEN)}", 5),
    ],
    ids=["bare", "definition", "source"],
)
def test_every_fault_is_reported_at_once_with_its_file_line_cause_and_nearest_name(stepwell, text, offset):
    result = stepwell("validate", "shop.yaml", files={"shop.yaml": text})

    expected = [
        (10, "$.order["),
        (10, 'undefined function "chrage". Did you mean "charge"?'),
        (11, 'unknown state "Shipp". Did you mean "Ship"?'),
        (13, 'Did you mean "inject"?'),
    ]
    lines = result.err.splitlines()
    assert (result.code, result.out, len(lines)) == (2, "", 4)
    for line, cause in expected:
        assert any(each.startswith(f"shop.yaml:{line + offset}:") and cause in each for each in lines), (
            result.err
        )


def test_faults_of_all_files_come_together_with_duplicate_keys(stepwell):
    files = {"a.yaml": "id: a\nname: A\nname: B\nstates: 3\n", "b.json": '{"id": "b",}'}
    result = stepwell("validate", "a.yaml", "b.json", "gone.yaml", files=files)

    places = [line.split(": ")[0].rsplit(":", 1)[0] for line in result.err.splitlines()]
    assert (result.code, sorted(places)) == (2, ["a.yaml:3", "a.yaml:4", "b.json:1", "gone.yaml"])


def test_warnings_do_not_fail_it(stepwell):
    files = {"w.json": flow("w", operation("f"), subflow("elsewhere"), functions="f")}
    result = stepwell("validate", "w.json", files=files)

    assert (result.code, result.out) == (0, "w: valid\n")
    assert 'warning: functions[0]: the function "f" has no http(s) resource' in result.err
    assert 'there is no workflow "elsewhere"' in result.err


def test_undefined_function_is_only_a_warning_beside_a_parent_that_supplies_it(stepwell):
    files = {
        "child.json": flow("child", operation("f")),
        "parent.json": flow("parent", subflow("child"), functions="f"),
    }

    assert stepwell("validate", "child.json", files=files).code == 2
    assert stepwell("validate", "child.json", "parent.json").code == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("just words", "this is no workflow definition"),
        ("apiVersion: v1\nkind: Service\n", "there is no workflow here"),
        ("apiVersion: stepwell.dev/v1\nkind: Workflw\n", 'Did you mean "Workflow"?'),
        (MANIFEST.replace("/v1", "/v2"), "expected stepwell.dev/v1"),
        (MANIFEST.replace("shop", "My_Shop"), "a name is needed"),
        (MANIFEST + "  defintion: {}\n", 'Did you mean "definition"?'),
        (MANIFEST + "  sink: http://sink\n", 'give either "definition" or "source"'),
        (MANIFEST + "  language: cobol\n  source: x\n", 'unknown language "cobol"'),
        (MANIFEST.replace("Workflow", "WorkflowInstance") + "  workflw: shop\n", 'Did you mean "workflow"?'),
        (SECRET + "stringData: {port: 5432}\n", "stringData.port: expected a string"),
        (SECRET + 'stringData: {half: "\\ud800"}\n', "stringData.half"),
        (SECRET + "data: [1]\n", "data: expected an object"),
        (SECRET.replace("name: api", "generateName: 5"), "a name is needed"),
        (f"{INSTANCE}---\n{INSTANCE}", 'there is already an instance named "i"'),
        (b" " * (FILE_BYTES + 1), "past the limit of 16 MiB"),
    ],
    ids=lambda value: str(value[:25]),
)
def test_file_that_is_no_workflow_is_refused_with_the_cause(stepwell, content, cause):
    result = stepwell("validate", "w.yaml", files={"w.yaml": content})

    assert result.code == 2
    assert result.err.startswith("w.yaml")
    assert cause in result.err


def test_it_starts_without_the_libraries_of_the_hosts(stepwell, tmp_path):
    stepwell("--version", files={"w.json": flow("w", inject(a="{{ $.b }}"))})
    traced = [sys.executable, "-X", "importtime", "-m", "stepwell", "validate", "w.json"]
    imports = subprocess.run(traced, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    packages = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}

    assert "pydantic" in packages
    assert not packages & {"kopf", "kubernetes", "aiohttp", "jsonschema"}


@pytest.mark.parametrize("command", ["validate", "run", "graph"])
def test_instance_that_needs_no_workflow_may_stand_beside_one(stepwell, command):
    head = {"apiVersion": "stepwell.dev/v1", "kind": "WorkflowInstance", "metadata": {"name": "i"}}
    instance = head | {"spec": {"language": "zenaton", "input": {"name": "Order"}}}

    result = stepwell(command, "w.json", "i.json", files={"w.json": flow("w", inject()), "i.json": instance})

    assert (result.code, "warning" in result.err) == (0, False)


def test_list_is_read_and_an_instance_of_no_workflow_in_it_draws_a_warning(stepwell):
    workflow = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow", "metadata": {"name": "shop"}}
    listed = {
        "apiVersion": "v1",
        "kind": "List",
        "items": [workflow | {"spec": {"definition": flow("w", inject())}}],
    }
    result = stepwell("validate", "list.json", "i.yaml", files={"list.json": listed, "i.yaml": INSTANCE})

    assert (result.code, result.out) == (0, "shop: valid\n")
    assert (
        'i.yaml:4:8: warning: spec.workflow: these files have no workflow "shpo". Did you mean "shop"?'
        in result.err
    )


def test_ids_in_another_script_stay_apart(stepwell):
    files = {"a.json": flow("注文", subflow("支払")), "b.json": flow("支払", inject(paid=True))}

    assert stepwell("run", "a.json", "b.json", files=files).json == {"paid": True}


def test_correlation_on_a_name_that_no_event_can_have_is_refused(stepwell):
    definition = flow("w", wait_for("go"), events=[event("go", "order_id")])

    assert (
        '"order_id" may have only letters and digits'
        in stepwell("validate", "w.json", files={"w.json": definition}).err
    )


def test_input_schema_on_a_workflow_that_events_start_draws_a_warning(stepwell):
    definition = flow("w", wait_for("go"), events=[event("go")]) | {"dataInputSchema": "input.json"}
    result = stepwell("validate", "w.json", files={"w.json": definition, "input.json": {"required": ["a"]}})

    assert "warning: dataInputSchema: an instance that an event starts has the input {}" in result.err


def test_key_that_kubectl_has_turned_into_a_boolean_is_explained(stepwell):
    result = stepwell("validate", "w.json", files={"w.json": flow("w", inject() | {"true": 1})})

    assert 'unknown field "true". kubectl makes this of a bare on' in result.err


def test_folder_may_hold_test_cases_beside_its_workflows(stepwell):
    files = {"flows/w.json": flow("w", inject()), "flows/w.test.yaml": "files: [w.json]"}

    assert stepwell("validate", "flows", files=files).out == "w: valid\n"


def test_event_in_place_of_a_workflow_is_called_one(stepwell):
    paid = {"specversion": "1.0", "id": "1", "source": "shop", "type": "paid"}

    refused = stepwell("validate", "e.json", files={"e.json": paid})

    assert (refused.code, refused.err.count("\n")) == (2, 1)
    assert refused.err.startswith("e.json:1:1: this is a CloudEvent")


def test_function_is_bound_only_in_the_workflows_that_have_it(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(flow("a", operation("pay"), functions=["pay"])))
    (tmp_path / "b.json").write_text(json.dumps(flow("b", inject())))

    workflows = load_bundle([tmp_path], {"pay": "http://127.0.0.1/pay"}).workflows

    assert [list(each.manifest["spec"]["functions"]) for each in workflows.values()] == [["pay"], []]
