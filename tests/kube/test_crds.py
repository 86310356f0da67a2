"""The CRDs agree with the models, and serve a user of the real kubectl."""

import json
import re

import pytest
from ruamel.yaml import YAML

from stepwell.documents import read_documents
from stepwell.kube.crds import render_crds
from stepwell.kube.schemas import structural_schema
from stepwell.resources.base import Model
from tests.cluster.client import CHECKOUT
from tests.waiting import eventually

FILES = render_crds()


def manifest(kind, spec):
    return f"{{apiVersion: stepwell.dev/v1, kind: {kind}, metadata: {{name: one}}, spec: {spec}}}"


def root_schema(text):
    (version,) = read_documents(text)[0].value["spec"]["versions"]
    return version["schema"]["openAPIV3Schema"]


def fields(schema, path):
    """Each named field in and below a schema, with its path."""
    for name, field in schema.get("properties", {}).items():
        yield f"{path}.{name}", field
        yield from fields(field, f"{path}.{name}")
    for key in ("items", "additionalProperties"):
        if key in schema:
            yield from fields(schema[key], path)


@pytest.fixture
def apply(cluster, namespace):
    def applying(text):
        return cluster.kubectl("apply", "-f", "-", stdin=f"---\n{text}", namespace=namespace, check=False)

    return applying


def test_files_match_the_models():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in CHECKOUT.glob("crds/*.yaml")}
    assert on_disk == FILES, "run `python -m stepwell.kube.crds crds`"


@pytest.mark.parametrize("name", FILES)
def test_file_reads_the_same_in_both_versions_of_yaml(name):
    old = YAML(typ="safe", pure=True).load(f"%YAML 1.1\n---\n{FILES[name]}")
    assert json.dumps(old) == json.dumps(read_documents(FILES[name])[0].value)


@pytest.mark.parametrize("name", FILES)
def test_every_field_is_described(name):
    undescribed = [
        path for path, field in fields(root_schema(FILES[name]), "") if not field.get("description")
    ]
    assert undescribed == [".apiVersion", ".kind", ".metadata"]  # The API server describes these.


def test_type_with_no_structural_schema_is_refused():
    class Loose(Model):
        size: int | str

    with pytest.raises(TypeError, match="has no structural schema"):
        structural_schema(Loose, {})


def test_explain_describes_a_nested_field(cluster):
    # A new API server publishes its OpenAPI document a little after its CRDs are established.
    text = " ".join(eventually(lambda: cluster.kubectl("explain", "swf.spec.functions.http.method")).split())
    assert "The request's method. The default is POST." in text
    assert "PATCH" in text


def test_get_shows_the_columns_of_each_kind(cluster, namespace, apply):
    apply(manifest("Workflow", "{source: x}"))
    apply(manifest("WorkflowInstance", "{workflow: orders}"))
    apply(manifest("WorkflowEvent", "{type: paid, source: /bank, id: e1, event: '{}'}"))
    ready = {"type": "Ready", "status": "False", "reason": "Invalid", "message": ""}
    ready |= {"lastTransitionTime": "2026-01-01T00:00:00Z", "observedGeneration": 1}
    statuses = {
        "workflows": {"language": "flowed", "conditions": [ready]},
        "workflowinstances": {"phase": "Waiting", "state": "Pay", "waitingFor": "event paid"},
    }
    for plural, status in statuses.items():
        cluster.patch(plural, "one", {"status": status}, namespace, subresource="status")

    def table(*words):
        lines = cluster.kubectl("get", *words, namespace=namespace).splitlines()
        return [re.split(r"\s{2,}", line)[1:-1] for line in lines]

    assert table("swf") == [["READY", "LANGUAGE", "REASON"], ["False", "flowed", "Invalid"]]
    assert table("swe") == [["TYPE", "SOURCE", "ID"], ["paid", "/bank", "e1"]]
    assert table("swi", "--field-selector=spec.workflow=orders,status.phase=Waiting") == [
        ["WORKFLOW", "PHASE", "STATE", "WAITING FOR"],
        ["orders", "Waiting", "Pay", "event paid"],
    ]
    assert table("swi", "--field-selector=status.phase=Failed") == []
    assert len(cluster.kubectl("get", "stepwell", "--output=name", namespace=namespace).split()) == 3


@pytest.mark.parametrize(
    ("kind", "spec", "cause"),
    [
        ("WorkflowInstance", "{workflow: a, suspnd: true}", 'unknown field "spec.suspnd"'),
        ("WorkflowInstance", "{input: {}}", "workflow is required"),
        ("WorkflowInstance", "{workflow: a, activeDeadlineSeconds: 0}", "greater than or equal to 1"),
        ("Workflow", "{language: flowed}", "exactly one of: definition, source"),
        ("Workflow", "{source: x, definition: {id: a}}", "exactly one of: definition, source"),
        ("Workflow", "{source: x, functions: {f: {}}}", "exactly one of: http, job"),
        ("Workflow", "{source: x, functions: {f: {http: {url: u}, job: {image: i}}}}", "one of: http, job"),
        ("Workflow", "{source: x, functions: {f: {http: {url: u, method: FETCH}}}}", "Unsupported value"),
    ],
)
def test_bad_manifest_is_refused_with_the_cause(apply, kind, spec, cause):
    assert cause in apply(manifest(kind, spec))


@pytest.mark.parametrize("origin", ["", ", origin: {kind: Request}"])
def test_origin_cannot_be_removed_or_changed(apply, origin):
    assert "created" in apply(manifest("WorkflowInstance", "{workflow: a, origin: {kind: Event}}"))
    assert "origin is immutable" in apply(manifest("WorkflowInstance", f"{{workflow: a{origin}}}"))


@pytest.mark.parametrize(
    ("plural", "spec"),
    [
        ("workflows", {"definition": {"any": [{"x": None}]}, "functions": {"f": {"http": {"url": "u"}}}}),
        ("workflows", {"source": "x", "schedule": {}, "retention": {}}),
        *(
            ("workflowinstances", {"workflow": "a", "input": each})
            for each in (None, 1.5, "a", [{"b": None}])
        ),
    ],
)
def test_spec_is_stored_as_written_and_is_not_current_at_first(cluster, namespace, plural, spec):
    stored = cluster.create(plural, {"metadata": {"name": "one"}, "spec": spec}, namespace)
    assert stored["spec"] == spec
    assert cluster.kstatus([stored]) == ["InProgress"]
