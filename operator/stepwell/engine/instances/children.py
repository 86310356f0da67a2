"""Subflows: each is a WorkflowInstance that its parent owns, named for the leaf that starts it."""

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
    workflow = effect.spec["workflow"] if child.language else await _find_workflow(effect, child.workflow)
    await effect.confirm()
    if "uid" in effect.notes:
        return await store.get(Kind.INSTANCE, instance.namespace, name)
    origin = {"kind": "Subflow", "parent": parent, "traceparent": effect.traceparent}
    payload = Payload(child.input, shared=child.shared)
    options = {"language": child.language} if child.language else {}
    document, _ = await create_instance(
        store, instance.namespace, name, workflow, origin, payload, instance, child.labels, **options
    )
    return document


async def _find_workflow(effect: Effect, wanted: str) -> str:
    mirror, namespace = effect.context.mirror, effect.instance.namespace
    with mirror.watching(namespace, None) as changed:
        while (name := mirror.find_workflow(namespace, wanted)) is None:
            if effect.context.settings.one_off:
                raise Fault("WorkflowNotFound", f'none of the files has the workflow "{wanted}"')
            effect.note(message="no Workflow has that id or name yet")
            await changed.wait()
            changed.clear()
    return name


async def _outcome(effect: Effect, document: JsonObject) -> Outcome:
    try:
        outcome = (await read_checkpoint(effect.context.store, document))[0].outcome
    except Unreadable:
        outcome = None
    return outcome or Failure(
        "CheckpointUnreadable", f"the result of {document['metadata']['name']} cannot be read"
    )
