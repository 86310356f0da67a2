"""The labels and names of the objects that Stepwell creates."""

import re
from dataclasses import dataclass
from typing import Self

from stepwell.kernel import derive_id
from stepwell.resources.base import API_VERSION, GROUP
from stepwell.values import JsonObject

WORKFLOW_LABEL = f"{GROUP}/workflow"
LANGUAGE_LABEL = f"{GROUP}/language"
INSTANCE_LABEL = f"{GROUP}/instance"
INSTANCE_UID_LABEL = f"{GROUP}/instance-uid"
TYPE_DIGEST_LABEL = f"{GROUP}/type-digest"
LEAF_LABEL = f"{GROUP}/leaf"
ROLE_LABEL = f"{GROUP}/role"

# A Job's name becomes a label value, and so does an instance's.
_LABEL_LENGTH = 63
_NAME = re.compile(r"[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*")


@dataclass(frozen=True, slots=True)
class Ref:
    """One object. The uid tells it from an earlier or later one of the same name."""

    namespace: str
    name: str
    uid: str

    @classmethod
    def of(cls, document: JsonObject) -> Self:
        metadata = document["metadata"]
        return cls(metadata["namespace"], metadata["name"], metadata["uid"])

    def as_owner(self, kind: str) -> JsonObject:
        """An owner reference to this Workflow or WorkflowInstance."""
        return {
            "apiVersion": API_VERSION,
            "kind": kind,
            "name": self.name,
            "uid": self.uid,
            "controller": True,
        }

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}"


def is_name(text: str) -> bool:
    """Whether Kubernetes would take `text` as the name of a resource."""
    return len(text) <= 253 and _NAME.fullmatch(text) is not None


def slug(text: str, length: int = _LABEL_LENGTH) -> str:
    """Any text as a part of a name, which may be empty."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:length].rstrip("-")


def suffixed(stem: str, suffix: str) -> str:
    """A name that reads like `stem` and is made unique by `suffix` alone."""
    return f"{slug(stem, _LABEL_LENGTH - len(suffix) - 1) or 'x'}-{suffix}"


def label_value(name: str) -> str:
    """A resource's name as a label value: the name itself whenever it fits."""
    return name if len(name) <= _LABEL_LENGTH else suffixed(name, derive_id(name))
