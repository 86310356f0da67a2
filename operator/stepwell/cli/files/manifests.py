"""Telling the Kubernetes resources in a command's files from bare definitions, and checking their heads."""

from dataclasses import replace
from typing import Annotated, TypeVar

from pydantic import ConfigDict, Field

from stepwell.documents import Document
from stepwell.documents.models import parse
from stepwell.limits import MIB
from stepwell.problems import InvalidInput, Location, Problem, suggest
from stepwell.resources.base import API_VERSION, GROUP, Model
from stepwell.resources.instances import InstanceSpec
from stepwell.resources.names import is_name
from stepwell.values import JsonObject

_OUR_KINDS = ("Workflow", "WorkflowInstance")

_M = TypeVar("_M", bound=Model)
# A bound on the length is what makes pydantic refuse text that is no valid Unicode.
_Texts = dict[str, Annotated[str, Field(max_length=MIB)]]


class _Setting(Model):
    model_config = ConfigDict(extra="ignore")

    data: _Texts | None = None
    string_data: _Texts | None = None
    binary_data: _Texts | None = None


def kind_of(document: Document) -> str | None:
    """None for a document that is no Kubernetes resource."""
    value = document.value
    is_resource = isinstance(value, dict) and "kind" in value and ("apiVersion" in value or "spec" in value)
    return str(value["kind"]) if is_resource else None


def check_kind(document: Document, kind: str) -> None:
    """Refuse a resource that is meant for Stepwell and would be passed over. Raises InvalidInput."""
    version = str(document.value.get("apiVersion"))
    if kind not in _OUR_KINDS and version.startswith(f"{GROUP}/"):
        message = f'unknown kind "{kind}". {suggest(kind, _OUR_KINDS, "kinds")}'
        raise InvalidInput(document.place(Problem(message, ("kind",))))
    if kind in _OUR_KINDS and version != API_VERSION:
        message = f"expected {API_VERSION}, found {version}"
        raise InvalidInput(document.place(Problem(message, ("apiVersion",))))


def name_of(document: Document) -> str:
    """Raises InvalidInput."""
    name, stem = (document.part(("metadata", field)).value for field in ("name", "generateName"))
    if name is None and isinstance(stem, str):
        name = stem.rstrip("-")
    if not isinstance(name, str) or not is_name(name):
        message = "a name is needed, of lower-case letters, digits, - and ."
        raise InvalidInput(document.place(Problem(message, ("metadata", "name"))))
    return name


def items_of(document: Document) -> list[Document]:
    """The items of a List, which is what `kubectl get -o yaml` writes; else the document itself."""
    items = document.part(("items",)).value
    if kind_of(document) == "List" and isinstance(items, list):
        return [document.part(("items", index)) for index in range(len(items))]
    return [document]


def read_instance(document: Document) -> JsonObject:
    """Raises InvalidInput."""
    _check(InstanceSpec, document, ("spec",))
    return {"metadata": {"name": name_of(document)}, "spec": document.value["spec"]}


def read_setting(document: Document) -> JsonObject:
    """A Secret or a ConfigMap. Raises InvalidInput."""
    content = _check(_Setting, document, ()).model_dump(by_alias=True, exclude_none=True)
    return {"kind": document.value["kind"], "metadata": {"name": name_of(document)}, **content}


def _check(model: type[_M], document: Document, location: Location) -> _M:
    try:
        return parse(model, document.part(location).value)
    except InvalidInput as error:
        placed = (document.place(replace(each, location=location + each.location)) for each in error.problems)
        raise InvalidInput(*placed) from None
