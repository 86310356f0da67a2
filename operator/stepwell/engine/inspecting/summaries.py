"""Instances and Workflows in a few bounded fields, for listings."""

from collections.abc import Iterable

from stepwell.engine.conditions import ready_condition
from stepwell.resources.instances import Phase
from stepwell.values import JsonObject


def status_of(document: JsonObject) -> JsonObject:
    return document.get("status") or {}


def phase_of(instance: JsonObject) -> Phase:
    return Phase(status_of(instance).get("phase", Phase.PENDING))


def instance_summary(instance: JsonObject) -> JsonObject:
    spec, status = instance["spec"], status_of(instance)
    parent = spec.get("origin", {}).get("parent")
    return {
        **_head(instance),
        "workflow": spec.get("workflow", ""),
        **_pick(spec, ("language",)),
        **({"parent": parent["name"]} if parent else {}),
        "phase": phase_of(instance).value,
        **_pick(status, ("state", "waitingFor", "startedAt", "finishedAt")),
        **({"error": _pick(status["error"], ("name", "message", "state"))} if status.get("error") else {}),
    }


def workflow_summary(workflow: JsonObject) -> JsonObject:
    ready = ready_condition(workflow) or {}
    return {
        **_head(workflow),
        "ready": ready.get("status") == "True",
        **_pick(ready, ("message",)),
        **_pick(status_of(workflow), ("id", "language", "revision")),
    }


def children_among(instances: Iterable[JsonObject], parent: JsonObject) -> JsonObject:
    uid = parent["metadata"]["uid"]
    found = (each for each in instances if each["spec"].get("origin", {}).get("parent", {}).get("uid") == uid)
    return {"items": sorted(map(instance_summary, found), key=lambda each: (each["createdAt"], each["name"]))}


def _head(document: JsonObject) -> JsonObject:
    metadata = document["metadata"]
    return _pick(metadata, ("namespace", "name", "uid")) | {"createdAt": metadata["creationTimestamp"]}


def _pick(source: JsonObject, keys: Iterable[str]) -> JsonObject:
    return {key: source[key] for key in keys if key in source}
