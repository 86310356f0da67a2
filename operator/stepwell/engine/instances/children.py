"""Subflows: each is a WorkflowInstance that its parent owns, named for the leaf that starts it."""

import math
import re

from stepwell.engine.conditions import ready_condition
from stepwell.engine.instances.control import Payload, create_instance
from stepwell.engine.instances.effects import Effect
from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.engine.storing.packing import Unreadable
from stepwell.kernel import LIMIT_ERROR, Child, Failure, Outcome, Success
from stepwell.limits import SUBFLOW_DEPTH
from stepwell.problems import Fault
from stepwell.resources.instances import FINAL_PHASES
from stepwell.resources.names import suffixed
from stepwell.values import JsonObject

_LATEST = "latest"
_NUMBER = re.compile(r"[0-9]{1,18}")


async def run_child(effect: Effect, child: Child) -> Outcome:
    store, namespace = effect.context.store, effect.instance.namespace
    name = suffixed(child.workflow, effect.leaf_id)
    with effect.context.mirror.watching(namespace, name) as changed:
        if "uid" in effect.notes:
            document = await store.get(Kind.INSTANCE, namespace, name)
        else:
            document = await _create(effect, child, name)
        if child.detached:
            return Success()
        while document is not None and effect.notes.get("uid") in (None, document["metadata"]["uid"]):
            if document.get("status", {}).get("phase") in FINAL_PHASES:
                return await _outcome(effect, document)
            effect.note(uid=document["metadata"]["uid"], message=None)
            await changed.wait()
            changed.clear()
            document = await store.get(Kind.INSTANCE, namespace, name)
    return Failure("SubflowDeleted", f'the instance {name} of the subflow "{child.workflow}" was deleted')


async def _create(effect: Effect, child: Child, name: str) -> JsonObject | None:
    instance, ancestry = effect.instance, effect.spec.get("origin", {}).get("parent", {})
    parent = {
        "name": instance.name,
        "uid": instance.uid,
        "leaf": effect.leaf_id,
        "detached": child.detached,
        "revisions": [effect.revision, *ancestry.get("revisions", ())],
        "workflows": [] if child.detached else [effect.spec["workflow"], *ancestry.get("workflows", ())],
    }
    if len(ancestry.get("revisions", ())) >= SUBFLOW_DEPTH:
        raise Fault(LIMIT_ERROR, f"subflows nest deeper than the limit of {SUBFLOW_DEPTH}")
    store = effect.context.store
    mirrored = effect.context.mirror.instances.get(instance.namespace, name)
    if mirrored and (existing := await store.get(Kind.INSTANCE, instance.namespace, name)):
        # Made before a crash. Its Workflow may have gone since, so do not look for that.
        return existing
    workflow = effect.spec["workflow"] if child.language else await _find_workflow(effect, child)
    await effect.confirm()
    if "uid" in effect.notes:
        return await store.get(Kind.INSTANCE, instance.namespace, name)
    origin = {"kind": "Subflow", "parent": parent, "traceparent": effect.traceparent}
    payload = Payload(child.input, shared=child.shared, concealed=effect.concealed)
    options = {"language": child.language} if child.language else {}
    document, _ = await create_instance(
        store, instance.namespace, name, workflow, origin, payload, instance, child.labels, **options
    )
    return document


async def _find_workflow(effect: Effect, child: Child) -> str:
    context, namespace = effect.context, effect.instance.namespace
    asked = {"version": None if child.version == _LATEST else child.version, "the namespace": child.namespace}
    which = "".join(f' in {noun} "{value}"' for noun, value in asked.items() if value is not None)
    with context.mirror.watching(namespace, None) as changed:
        while True:
            changed.clear()
            found = context.mirror.find_workflows(namespace, child.workflow)
            if found and child.version is None and child.namespace is None:
                return str(found[0]["metadata"]["name"])
            # A Workflow's version is known only once it has been checked.
            all_known = all(map(ready_condition, found))
            versions = await _fitting_versions(effect, child, found)
            if versions and (all_known or child.version != _LATEST):
                return max(versions, key=lambda name: _precedence(versions[name]))
            if context.settings.one_off and all_known:
                message = f'none of the files has the workflow "{child.workflow}"{which}'
                raise Fault("WorkflowNotFound", message)
            effect.note(message=f"no Workflow has that id or name{which} yet")
            await changed.wait()


async def _fitting_versions(effect: Effect, child: Child, workflows: list[JsonObject]) -> dict[str, str]:
    """By the names of the Workflows."""
    versions = {}
    for workflow in workflows:
        if (revision := workflow.get("status", {}).get("revision")) is None:
            continue
        program = (await effect.context.revisions.load(effect.instance.namespace, revision)).program
        is_elsewhere = child.namespace and program.namespace and child.namespace != program.namespace
        if child.version in (None, _LATEST, program.version) and not is_elsewhere:
            versions[workflow["metadata"]["name"]] = program.version or ""
    return versions


def _precedence(version: str) -> tuple[list[int], bool, list[tuple[float, str]]]:
    """As Semantic Versioning orders them. Any other text is ordered by the numbers in it."""
    release, _, candidate = version.partition("+")[0].partition("-")
    parts = [(len(part) if part.isdecimal() else math.inf, part) for part in candidate.split(".")]
    return [int(digits) for digits in _NUMBER.findall(release)], not candidate, parts


async def _outcome(effect: Effect, document: JsonObject) -> Outcome:
    try:
        outcome = (await read_checkpoint(effect.context.store, document))[0].outcome
    except Unreadable:
        outcome = None
    return outcome or Failure(
        "CheckpointUnreadable", f"the result of {document['metadata']['name']} cannot be read"
    )
