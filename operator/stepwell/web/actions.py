"""The routes that steer an instance. Each only changes the spec, as `kubectl patch` would.

An action that has been asked for already succeeds again, so a client may repeat a request whose
reply it lost.
"""

from aiohttp import web

from stepwell.engine.inspecting.summaries import instance_summary, phase_of, status_of
from stepwell.engine.store import Kind
from stepwell.resources.instances import FINAL_PHASES, Phase
from stepwell.values import JsonObject
from stepwell.web.gate import API_ROOT, STORE, admit
from stepwell.web.replies import Refusal, json_reply
from stepwell.web.views import get_instance

routes = web.RouteTableDef()


@routes.post(API_ROOT + "/instances/{name}/{action:cancel|suspend|resume|retry}")
async def steer(request: web.Request) -> web.Response:
    namespace = await admit(request, "patch", Kind.INSTANCE)
    store, name, action = request.app[STORE], request.match_info["name"], request.match_info["action"]
    instance = await get_instance(store, namespace, name)
    if obstacle := _obstacle(action, instance):
        raise Refusal(409, f'Cannot {action} the instance "{name}": {obstacle}.')
    # The uid and not the version: a busy instance's status changes faster than a patch can follow.
    patch = {"metadata": {"uid": instance["metadata"]["uid"]}, "spec": _change(action, instance)}
    return json_reply(instance_summary(await store.patch(Kind.INSTANCE, namespace, name, patch)), 202)


def _obstacle(action: str, instance: JsonObject) -> str | None:
    phase = phase_of(instance)
    if phase is Phase.CANCELLED or (instance["spec"].get("cancel") and phase is not Phase.SUCCEEDED):
        return None if action == "cancel" else "it has been cancelled"
    if action == "retry":
        return None if phase is Phase.FAILED else f"it is {phase}, and only one that failed can be retried"
    if phase is Phase.FAILED and _is_retry_pending(instance):
        return None
    return f"it has already {phase.lower()}" if phase in FINAL_PHASES else None


def _change(action: str, instance: JsonObject) -> JsonObject:
    if action == "retry":
        return {"retry": instance["spec"].get("retry", 0) + (0 if _is_retry_pending(instance) else 1)}
    return {"cancel": True} if action == "cancel" else {"suspend": action == "suspend"}


def _is_retry_pending(instance: JsonObject) -> bool:
    return bool(instance["spec"].get("retry", 0) > status_of(instance).get("observedRetry", 0))
