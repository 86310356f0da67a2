"""The page of a flow that has ended."""

from aiohttp import web

from stepwell.dialects.agama.errors import FLOW_FAILED
from stepwell.engine.inspecting.summaries import phase_of, status_of
from stepwell.engine.instances.control import read_payload
from stepwell.engine.instances.interacting import Sight
from stepwell.engine.store import Kind, Store
from stepwell.kernel import TIMEOUT_ERROR, Failure
from stepwell.resources.instances import Phase
from stepwell.resources.names import Ref
from stepwell.values import JsonObject
from stepwell.web.pages.addresses import LAUNCH, path_to
from stepwell.web.pages.launching import policy_of
from stepwell.web.pages.notices import link, notice

IS_ENDING = web.ResponseKey[bool]("is_ending")
"""Marks the reply after which the browser will ask for nothing more."""


async def ending(store: Store, sight: Sight) -> web.Response:
    """For an instance that has ended or is overdue. It shows no output, and of a crash only the name."""
    instance = sight.document
    if phase_of(instance) is Phase.SUCCEEDED:
        reply = notice(200, "All done", "You can close this page.")
    else:
        reply = notice(*_describe(sight), await _way_to_start_again(store, instance))
    reply[IS_ENDING] = True
    return reply


def _describe(sight: Sight) -> tuple[int, str, str]:
    error = status_of(sight.document).get("error")
    if phase_of(sight.document) is Phase.CANCELLED:
        return 410, "This was cancelled", "Nothing more is needed from you here."
    # A call that timed out has the same name, but is a crash at some line.
    is_at_a_line = isinstance(sight.outcome, Failure) and "line" in sight.outcome.details
    if error is None or (error["name"] in (TIMEOUT_ERROR, "DeadlineExceeded") and not is_at_a_line):
        return 410, "Time is up", "This took longer than is allowed."
    if error["name"] == FLOW_FAILED:
        return 200, "That did not succeed", error["message"][:1].upper() + error["message"][1:]
    reference = Ref.of(sight.document).name
    return (
        500,
        "Something went wrong",
        f"The flow stopped with {error['name']}. Its reference is {reference}.",
    )


async def _way_to_start_again(store: Store, instance: JsonObject) -> str:
    """Only for a flow that took no inputs: those of a flow that was handed over are not the visitor's."""
    namespace, name = Ref.of(instance).namespace, instance["spec"]["workflow"]
    workflow = await store.get(Kind.WORKFLOW, namespace, name)
    if workflow is None or not policy_of(workflow).launch or (await read_payload(store, instance)).input:
        return ""
    return link(path_to(LAUNCH, namespace=namespace, name=name), "Start again")
