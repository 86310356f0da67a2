"""The picture of a Workflow, or of the revision that an instance runs. With none, they raise `Fault`."""

from stepwell.drawing import lay_out
from stepwell.engine.clock import offload
from stepwell.engine.inspecting.reading import read_instance
from stepwell.engine.inspecting.summaries import status_of
from stepwell.engine.store import Kind, Store
from stepwell.engine.storing.revisions import Revisions, built_in_revision
from stepwell.kernel import Run
from stepwell.problems import Fault
from stepwell.resources.names import is_name
from stepwell.values import JsonObject


async def workflow_graph(
    store: Store, workflow: JsonObject, revisions: Revisions | None = None
) -> JsonObject:
    """Of its latest valid revision. `revisions` is a cache, for a caller that asks often."""
    metadata = workflow["metadata"]
    if (revision := status_of(workflow).get("revision")) is None:
        raise Fault("WorkflowNotReady", f'the Workflow "{metadata["name"]}" has not been found valid yet')
    return await _draw(revisions or Revisions(store), metadata["namespace"], revision, None)


async def instance_graph(
    store: Store, instance: JsonObject, revisions: Revisions | None = None
) -> JsonObject:
    """One that has not started is drawn as its Workflow now is."""
    namespace, spec = instance["metadata"]["namespace"], instance["spec"]
    name, language, revision = (
        spec.get("workflow", ""),
        spec.get("language"),
        status_of(instance).get("revision"),
    )
    if revision is None and language and not name:
        revision = built_in_revision(language)
    if revision is not None:
        checkpoint = (await read_instance(store, instance)).checkpoint
        run = checkpoint.run if checkpoint else None
        return await _draw(revisions or Revisions(store), namespace, revision, run)
    if not is_name(name) or (workflow := await store.get(Kind.WORKFLOW, namespace, name)) is None:
        raise Fault("WorkflowNotFound", f'the Workflow "{name[:80]}" does not exist yet')
    return await workflow_graph(store, workflow, revisions)


async def _draw(revisions: Revisions, namespace: str, revision: str, run: Run | None) -> JsonObject:
    program = (await revisions.load(namespace, revision)).program
    return await offload(lambda: lay_out(program.diagram(run)).to_json())
