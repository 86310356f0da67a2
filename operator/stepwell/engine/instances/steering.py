"""Steering an instance. Each action only changes the spec, as `kubectl patch` would.

An action that has been asked for already succeeds again, so a client may repeat a request whose
reply it lost.
"""

from stepwell.engine.inspecting.summaries import phase_of, status_of
from stepwell.engine.instances.reading import get_instance
from stepwell.engine.store import Conflict, Kind, Store
from stepwell.kernel import Stall
from stepwell.resources.instances import FINAL_PHASES, Phase
from stepwell.values import JsonObject


async def steer(store: Store, namespace: str, name: str, action: str) -> JsonObject:
    """Cancel, suspend, resume or retry. Raises `Conflict` if the instance's phase does not allow it."""
    instance = await get_instance(store, namespace, name)
    if obstacle := _obstacle(action, instance):
        raise Conflict(f'Cannot {action} the instance "{name}": {obstacle}.')
    # The uid and not the version: a busy instance's status changes faster than a patch can follow.
    patch = {"metadata": {"uid": instance["metadata"]["uid"]}, "spec": change_for(action, instance)}
    return await store.patch(Kind.INSTANCE, namespace, name, patch)


def _obstacle(action: str, instance: JsonObject) -> str | None:
    phase = phase_of(instance)
    if phase is Phase.CANCELLED or (instance["spec"].get("cancel") and phase is not Phase.SUCCEEDED):
        return None if action == "cancel" else "it has been cancelled"
    if action == "retry":
        if phase is Phase.FAILED or _is_stalled(instance):
            return None
        return f"it is {phase}, and only one that failed can be retried"
    if phase is Phase.FAILED and _is_retry_pending(instance):
        return None
    return f"it has already {phase.lower()}" if phase in FINAL_PHASES else None


def change_for(action: str, instance: JsonObject) -> JsonObject:
    """The fields of the spec that an action sets."""
    if action == "resume" and _is_stalled(instance):
        return {"suspend": False} | change_for("retry", instance)
    if action == "retry":
        return {"retry": instance["spec"].get("retry", 0) + (0 if _is_retry_pending(instance) else 1)}
    return {"cancel": True} if action == "cancel" else {"suspend": action == "suspend"}


def _is_stalled(instance: JsonObject) -> bool:
    return any(wait["kind"] == Stall.kind for wait in status_of(instance).get("waits", ()))


def _is_retry_pending(instance: JsonObject) -> bool:
    return bool(instance["spec"].get("retry", 0) > status_of(instance).get("observedRetry", 0))
