"""Fresh reads of a Job and of what surrounds it. Each tries once and raises a `StoreError`."""

import base64
from collections.abc import Mapping

from stepwell import limits
from stepwell.engine.jobs import line_too_long
from stepwell.engine.store import NotFound, Unavailable, version_of
from stepwell.kube.api import Api, resource_path
from stepwell.resources.names import INSTANCE_UID_LABEL, LEAF_LABEL, Ref
from stepwell.values import JsonObject

_SHORT_LOG_BYTES = 64 * limits.KIB
_LONG_LOG_BYTES = 2 * limits.RESPONSE_BYTES
_TAIL_LINES = (2_000, 200, 20)
_TAIL_BYTES = 1 * limits.MIB
# The kubelet says this in a reply of 200 once it has collected the container.
_LOG_IS_GONE = "unable to retrieve container logs for "


def jobs_path(namespace: str, *name: str) -> str:
    return resource_path("batch/v1", "jobs", namespace, *name)


async def read_job(api: Api, namespace: str, name: str) -> JsonObject | None:
    try:
        return await api.request("GET", jobs_path(namespace, name))
    except NotFound:
        return None


async def find_jobs(api: Api, namespace: str, leaf_id: str) -> list[JsonObject]:
    return await _find(api, jobs_path(namespace), labelSelector=f"{LEAF_LABEL}={leaf_id}")


async def find_pods(api: Api, namespace: str, leaf_id: str) -> list[JsonObject]:
    return await _find(api, resource_path("v1", "pods", namespace), labelSelector=f"{LEAF_LABEL}={leaf_id}")


async def find_pods_of(api: Api, instance: Ref) -> list[JsonObject]:
    path = resource_path("v1", "pods", instance.namespace)
    return await _find(api, path, labelSelector=f"{INSTANCE_UID_LABEL}={instance.uid}")


async def read_latest_event(api: Api, subject: Ref) -> JsonObject | None:
    path = resource_path("v1", "events", subject.namespace)
    events = await _find(api, path, fieldSelector=f"involvedObject.uid={subject.uid}")
    return max(events, key=version_of, default=None)


async def read_secret_values(api: Api, namespace: str, taken: Mapping[str, set[str] | None]) -> set[str]:
    values = set()
    for name, keys in taken.items():
        secret = await api.request("GET", resource_path("v1", "secrets", namespace, name))
        for key, encoded in (secret.get("data") or {}).items():
            if keys is None or key in keys:
                values.add(base64.b64decode(encoded).decode(errors="replace"))
    return values


async def read_end_of_log(api: Api, pod: Ref, container: str, lines: int) -> str:
    """A log that is short, or else at least its last `lines`, with the last one whole. Raises Fault."""
    path = resource_path("v1", "pods", pod.namespace, pod.name, "log")
    text = await api.read_text(path, {"container": container, "limitBytes": _SHORT_LOG_BYTES})
    if text.startswith(_LOG_IS_GONE):
        raise Unavailable(text)
    if len(text.encode()) < _SHORT_LOG_BYTES:
        return text
    # A runtime stores a long line in pieces, and `tailLines` counts those. So a line is known to
    # be whole only when the one before it shows, or when asking for more brings nothing.
    shorter = None
    while True:
        params: dict[str, str | int] = {"container": container, "limitBytes": _LONG_LOG_BYTES}
        text = await api.read_text(path, params | {"tailLines": lines})
        if len(text.encode()) >= _LONG_LOG_BYTES:
            raise line_too_long()
        if "\n" in text.rstrip() or text == shorter:
            return text
        shorter, lines = text, 4 * lines


async def read_tail_of_log(api: Api, pod: Ref, container: str) -> tuple[str, bool]:
    """A bounded end of a log, and whether that is all of it."""
    path = resource_path("v1", "pods", pod.namespace, pod.name, "log")
    # `limitBytes` keeps the beginning of what `tailLines` picks, so with long lines fewer are asked for.
    for lines in _TAIL_LINES:
        text = await api.read_text(
            path, {"container": container, "tailLines": lines, "limitBytes": _TAIL_BYTES}
        )
        if text.startswith(_LOG_IS_GONE):
            raise NotFound(text)
        if len(text.encode()) < _TAIL_BYTES:
            break
    return text, lines == _TAIL_LINES[0] and text.count("\n") < lines


async def read_whole_log(api: Api, pod: Ref, container: str) -> str:
    """Up to a size that shows it to be past the limit."""
    path = resource_path("v1", "pods", pod.namespace, pod.name, "log")
    text = await api.read_text(path, {"container": container, "limitBytes": limits.RESPONSE_BYTES + 1})
    if text.startswith(_LOG_IS_GONE):
        raise Unavailable(text)
    return text


async def _find(api: Api, path: str, **params: str) -> list[JsonObject]:
    return list((await api.request("GET", path, params=params))["items"] or [])
