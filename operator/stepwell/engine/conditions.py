"""Conditions, by the kstatus rules. Reasons are API; messages are for people."""

from enum import Enum, StrEnum

from stepwell.expressions.times import format_time
from stepwell.values import JsonObject

_MESSAGE_LENGTH = 16_000


class Reason(StrEnum):
    """Beside these, an instance's phase is a reason too."""

    VALID = "Valid"
    INVALID = "Invalid"
    ASSETS_UNAVAILABLE = "AssetsUnavailable"
    REVISION_REFUSED = "RevisionRefused"
    INTERNAL_ERROR = "InternalError"
    WORKFLOW_NOT_FOUND = "WorkflowNotFound"
    WORKFLOW_NOT_READY = "WorkflowNotReady"
    SECRET_UNAVAILABLE = "SecretUnavailable"
    QUEUED = "Queued"


class Standing(Enum):
    """How kstatus should read a resource, and the condition beside Ready that makes it do so."""

    CURRENT = None
    IN_PROGRESS = "Reconciling"
    FAILED = "Stalled"


def conditions(
    document: JsonObject, standing: Standing, reason: str, message: str, now: float
) -> list[JsonObject]:
    """The whole list for a resource. A condition whose status stays keeps its time of transition."""
    earlier = {
        (each["type"], each["status"]): each for each in document.get("status", {}).get("conditions", ())
    }
    wanted = [("Ready", "True")] if standing.value is None else [("Ready", "False"), (standing.value, "True")]
    return [
        {
            "type": kind,
            "status": status,
            "reason": str(reason),
            "message": clip(message, _MESSAGE_LENGTH),
            "lastTransitionTime": earlier.get((kind, status), {}).get("lastTransitionTime")
            or format_time(now, 0),
            "observedGeneration": document["metadata"]["generation"],
        }
        for kind, status in wanted
    ]


def current_status(document: JsonObject) -> JsonObject:
    """The status if it is about the spec as it now is, and else an empty one."""
    status: JsonObject = document.get("status") or {}
    return status if status.get("observedGeneration") == document["metadata"]["generation"] else {}


def ready_condition(document: JsonObject) -> JsonObject | None:
    """That of the current status."""
    status = current_status(document)
    return next((each for each in status.get("conditions", ()) if each["type"] == "Ready"), None)


def clip(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."
