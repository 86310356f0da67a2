"""Generates the CustomResourceDefinitions from the models: `python -m stepwell.kube.crds DIRECTORY`."""

import argparse
import io
from dataclasses import dataclass
from pathlib import Path

from ruamel.yaml import YAML

from stepwell.dialects.registry import PROTOCOLS
from stepwell.engine.store import Kind
from stepwell.kube.schemas import Additions, structural_schema
from stepwell.resources.base import API_VERSION, GROUP, Model
from stepwell.resources.bindings import Binding
from stepwell.resources.events import EventSpec
from stepwell.resources.instances import InstanceSpec, InstanceStatus
from stepwell.resources.workflows import WorkflowSpec, WorkflowStatus
from stepwell.values import JsonObject

_HEADER = "# Generated from stepwell.resources by `python -m stepwell.kube.crds crds`. Do not edit.\n"


@dataclass(frozen=True, slots=True)
class _Resource:
    kind: Kind
    short_name: str
    description: str
    spec: type[Model]
    status: type[Model] | None
    columns: dict[str, str]
    selectable: tuple[str, ...] = ()


_RESOURCES = (
    _Resource(
        Kind.WORKFLOW,
        "swf",
        "A workflow that can be run. Each run of it is a WorkflowInstance.",
        WorkflowSpec,
        WorkflowStatus,
        columns={
            "Ready": '.status.conditions[?(@.type=="Ready")].status',
            "Language": ".status.language",
            "Reason": '.status.conditions[?(@.type=="Ready")].reason',
        },
    ),
    _Resource(
        Kind.INSTANCE,
        "swi",
        "One run of a Workflow. Create one to start the run, and read its status for the result.",
        InstanceSpec,
        InstanceStatus,
        columns={
            "Workflow": ".spec.workflow",
            "Phase": ".status.phase",
            "State": ".status.state",
            "Waiting for": ".status.waitingFor",
        },
        selectable=(".spec.workflow", ".status.phase"),
    ),
    _Resource(
        Kind.EVENT,
        "swe",
        "An event that has been received, kept for the Workflows and instances of its namespace.",
        EventSpec,
        None,
        columns={"Type": ".spec.type", "Source": ".spec.source", "Id": ".spec.id"},
    ),
)


def _rules(*rules: tuple[str, str]) -> JsonObject:
    return {"x-kubernetes-validations": [{"rule": rule, "message": message} for rule, message in rules]}


def _either(one: str, other: str) -> tuple[str, str]:
    return f"has(self.{one}) != has(self.{other})", f"give exactly one of: {one}, {other}"


def _immutable(field: str) -> tuple[str, str]:
    """On the parent, because a rule on the field itself would let it be added or removed."""
    new, old = f"self.{field}", f"oldSelf.{field}"
    return f"has({new}) ? has({old}) && {new} == {old} : !has({old})", f"{field} is immutable"


_NAMED = "has(self.language) || self.workflow != ''", "workflow is required"
_ONE_DEFINITION = (
    f"has(self.language) && self.language in {list(PROTOCOLS)} || {_either('definition', 'source')[0]}",
    _either("definition", "source")[1],
)

_STATUS = {
    # With no status at all, kstatus would take a new object for Current before the operator has seen it.
    "default": {"observedGeneration": -1},
    # Otherwise `managedFields` would repeat every key of an output, and count towards the size limit.
    "x-kubernetes-map-type": "atomic",
}

_ADDITIONS: Additions = {
    WorkflowSpec: _rules(_ONE_DEFINITION),
    Binding: _rules(_either("http", "job")),
    InstanceSpec: _rules(_NAMED, *map(_immutable, ("workflow", "language", "origin"))),
    EventSpec: _rules(("self == oldSelf", "spec is immutable")),
    WorkflowStatus: _STATUS,
    InstanceStatus: _STATUS,
}


def render_crds() -> dict[str, str]:
    """The text of each CRD, by its file's name."""
    return {f"{each.kind.plural}.yaml": _HEADER + _as_yaml(_definition(each)) for each in _RESOURCES}


def _definition(resource: _Resource) -> JsonObject:
    kind = resource.kind
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{kind.plural}.{GROUP}"},
        "spec": {
            "group": GROUP,
            "scope": "Namespaced",
            "names": {
                "kind": kind.title,
                "listKind": f"{kind.title}List",
                "plural": kind.plural,
                "singular": kind.title.lower(),
                "shortNames": [resource.short_name],
                "categories": ["stepwell"],
            },
            "versions": [_version(resource)],
        },
    }


def _version(resource: _Resource) -> JsonObject:
    columns = [{"name": name, "type": "string", "jsonPath": path} for name, path in resource.columns.items()]
    age = {"name": "Age", "type": "date", "jsonPath": ".metadata.creationTimestamp"}
    version: JsonObject = {
        "name": API_VERSION.removeprefix(f"{GROUP}/"),
        "served": True,
        "storage": True,
        "additionalPrinterColumns": [*columns, age],
    }
    if resource.selectable:
        version["selectableFields"] = [{"jsonPath": path} for path in resource.selectable]
    properties = {
        "apiVersion": {"type": "string"},
        "kind": {"type": "string"},
        "metadata": {"type": "object"},
        "spec": structural_schema(resource.spec, _ADDITIONS),
    }
    if resource.status is not None:
        version["subresources"] = {"status": {}}
        properties["status"] = structural_schema(resource.status, _ADDITIONS)
    root = {"description": resource.description, "type": "object", "required": ["spec"]}
    return version | {"schema": {"openAPIV3Schema": root | {"properties": properties}}}


def _as_yaml(value: JsonObject) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.version = (1, 1)  # kubectl's, in which more words need quotes.
    yaml.default_flow_style = False
    yaml.width = 1000
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    text = io.StringIO()
    yaml.dump(value, text)
    return text.getvalue().removeprefix("%YAML 1.1\n---\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write Stepwell's CRDs.")
    parser.add_argument("directory", type=Path)
    directory: Path = parser.parse_args().directory
    directory.mkdir(parents=True, exist_ok=True)
    for name, text in render_crds().items():
        (directory / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
