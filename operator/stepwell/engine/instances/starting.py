"""Whether an instance may start, and on which revision."""

from dataclasses import dataclass

from stepwell.dialects.programs import Starts
from stepwell.dialects.registry import PROTOCOLS
from stepwell.engine.conditions import Reason, ready_condition
from stepwell.engine.context import Context
from stepwell.engine.instances.views import Hold
from stepwell.engine.store import Kind
from stepwell.engine.storing.revisions import built_in_revision
from stepwell.expressions.times import format_time, parse_time
from stepwell.kernel import Failure
from stepwell.problems import Fault
from stepwell.resources.compiling import Compiled
from stepwell.resources.names import is_name
from stepwell.values import JsonObject


@dataclass(frozen=True, slots=True)
class Clearance:
    revision: str
    compiled: Compiled
    applied_at: float


async def clear_to_start(context: Context, instance: JsonObject) -> Clearance | Hold:
    namespace, name = instance["metadata"]["namespace"], instance["spec"]["workflow"]
    if not name and (language := instance["spec"].get("language")):
        revision = built_in_revision(language)
        return Clearance(revision, await context.revisions.load(namespace, revision), 0.0)
    # Not from the mirror: an instance applied just after an edit must get the edit.
    workflow = await context.store.get(Kind.WORKFLOW, namespace, name) if is_name(name) else None
    if workflow is None:
        return Hold(Reason.WORKFLOW_NOT_FOUND, f'the Workflow "{name}", which does not exist yet')
    if (ready := ready_condition(workflow)) is None:
        return Hold(Reason.WORKFLOW_NOT_READY, f'the Workflow "{name}" to be checked')
    if ready["status"] != "True":
        return Hold(Reason.WORKFLOW_NOT_READY, f'the Workflow "{name}" to be mended: {ready["message"]}')
    if hold := queue_hold(workflow, instance):
        return hold
    status = workflow["status"]
    compiled = await context.revisions.load(namespace, status["revision"])
    _check_protocol(instance["spec"].get("language"), compiled.language, name)
    return Clearance(status["revision"], compiled, parse_time(status["appliedAt"]))


def _check_protocol(claimed: str | None, language: str, workflow: str) -> None:
    """A protocol's routes, and so its scoped tokens, go by `spec.language` alone."""
    if claimed != (language if language in PROTOCOLS else None):
        remedy = (
            f'only an instance with "spec.language: {language}"'
            if language in PROTOCOLS
            else "no instance with spec.language"
        )
        raise Fault("StartRefused", f'the Workflow "{workflow}" is in {language}, and runs {remedy}')


async def clear_to_retry(context: Context, instance: JsonObject) -> Hold | None:
    """A retry keeps its revision, so only the queue can hold it back."""
    namespace, name = instance["metadata"]["namespace"], instance["spec"]["workflow"]
    workflow = await context.store.get(Kind.WORKFLOW, namespace, name) if is_name(name) else None
    return queue_hold(workflow, instance) if workflow else None


def queue_hold(workflow: JsonObject, instance: JsonObject) -> Hold | None:
    spec, limit = instance["spec"], workflow["spec"].get("maxConcurrentInstances")
    if limit is None or skips_queue(spec["workflow"], spec.get("origin", {})):
        return None
    place = {
        "name": instance["metadata"]["name"],
        "uid": instance["metadata"]["uid"],
        "retry": spec.get("retry", 0),
    }
    if place in workflow.get("status", {}).get("admitted", ()):
        return None
    return Hold(Reason.QUEUED, f"a place: the Workflow runs {limit} at a time")


def skips_queue(workflow: str, origin: JsonObject) -> bool:
    """A workflow that waits for itself would otherwise wait for the place that its own parent holds."""
    return workflow in origin.get("parent", {}).get("workflows", ())


def refusal(starts: Starts, instance: JsonObject, applied_at: float) -> Failure | None:
    """Why the definition's schedule does not allow this instance. Ticks and events were checked earlier."""
    kind = instance["spec"].get("origin", {}).get("kind", "Request")
    if kind in ("Event", "Schedule") or (kind == "Request" and starts.direct == "always"):
        return None
    if kind == "Request" and starts.direct == "never":
        if starts.cron is None:
            return Failure("StartRefused", "this workflow may not be started directly")
        return Failure("StartRefused", "only its schedule starts this workflow: it has directInvoke: deny")
    if starts.window is None:
        return None
    opens, closes = starts.window.bounds(applied_at)
    if opens <= parse_time(instance["metadata"]["creationTimestamp"]) < closes:
        return None
    window = f"from {format_time(opens, 0)} until {format_time(closes, 0)}"
    return Failure("StartRefused", f"this workflow may start only {window}")
