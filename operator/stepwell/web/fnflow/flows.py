"""Flows as instances: creating one, changing it, and waiting for it."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from aiohttp import web

from stepwell.dialects.fnflow import LANGUAGE, changes, graph
from stepwell.dialects.fnflow.calls import INVOKE_BASE
from stepwell.dialects.fnflow.graph import Form
from stepwell.dialects.fnflow.nodes import Opening
from stepwell.engine.clock import now
from stepwell.engine.instances.control import Payload, create_instance
from stepwell.engine.instances.interacting import Interactions, Sight
from stepwell.engine.store import Conflict, Kind, NotFound, Store, version_of
from stepwell.kernel import LIMIT_ERROR
from stepwell.problems import Fault
from stepwell.resources.names import suffixed
from stepwell.web.directory import Directory
from stepwell.web.fnflow.batches import Batches, Receipt
from stepwell.web.fnflow.sights import ended, has_begun, is_flow
from stepwell.web.replies import Refusal

START_SECONDS = 20
"""How long a request waits for an operator to start its flow. The Go client gives up after 30."""

_CONTENTION_SECONDS = 20
# A wait wakes this often to see whether its client is still there.
_LONGEST_NAP_SECONDS = 5

_STATUSES = {graph.Unknown: 404, graph.Closed: 412, graph.Full: 403, graph.Oversized: 413}


class Flows:
    def __init__(self, store: Store, directory: Directory) -> None:
        self._store = store
        self._directory = directory
        self._interactions = Interactions(store)
        self._batches = Batches(self._interactions)

    async def create(self, namespace: str, function_id: str, form: Form) -> str:
        """The id of a new flow that has started."""
        name = suffixed(changes.checked_function_id(function_id), secrets.token_hex(10))
        payload = Payload(Opening(flow_id=name, function_id=function_id, form=form).model_dump())
        workflow = await self._workflow_for(namespace, function_id)
        origin = {"kind": "Request"}
        await create_instance(self._store, namespace, name, workflow, origin, payload, language=LANGUAGE)
        try:
            await self.read(namespace, name)
        except Refusal:
            # Its client never learns its id, so nothing would ever commit it.
            await self._store.delete(Kind.INSTANCE, namespace, name)
            raise
        return name

    async def read(self, namespace: str, name: str) -> Sight:
        """A flow, once it has started."""
        deadline = now() + START_SECONDS
        sight = await self.watch(namespace, name, has_begun, lambda: deadline - now())
        if not has_begun(sight):
            if sight.outcome is not None:
                raise ended(sight)
            cause = sight.document.get("status", {}).get("waitingFor", "an operator")
            raise Refusal(503, f"The flow has not started within {START_SECONDS} s. It waits for {cause}.")
        return sight

    async def watch(
        self, namespace: str, name: str, holds: Callable[[Sight], bool], seconds_left: Callable[[], float]
    ) -> Sight:
        """The first sight for which `holds`, or else the last before the flow ends or the time is up."""
        sight = await self._observe(namespace, name)
        while not holds(sight) and sight.outcome is None and seconds_left() > 0:
            listing = await self._directory.listing(namespace)
            since, listed = listing.changes, listing.instances.get(name)
            if listed is None or version_of(listed) <= version_of(sight.document):
                await listing.changed(since, min(seconds_left(), _LONGEST_NAP_SECONDS))
                listed = listing.instances.get(name)
            if listed is None or version_of(listed) > version_of(sight.document):
                sight = await self._observe(namespace, name, sight)
        return sight

    async def change(self, namespace: str, name: str, change: changes.Change) -> Receipt:
        """Store a change, or refuse it and leave the flow as it is."""
        deadline = now() + _CONTENTION_SECONDS
        while now() < deadline:
            # Released clients never repeat a request, so a conflict is not theirs to hear of.
            with refusals(name), suppress(Conflict):
                if receipt := await self._batches.deliver(namespace, name, change):
                    return receipt
                await self.read(namespace, name)
        raise Refusal(503, "The flow is changing too quickly to take this request.")

    async def _observe(self, namespace: str, name: str, known: Sight | None = None) -> Sight:
        with refusals(name):
            sight = await self._interactions.observe(namespace, name, known)
            if not is_flow(sight):
                raise NotFound
        return sight

    async def _workflow_for(self, namespace: str, function_id: str) -> str:
        """The first by name that binds the function, or else that has an invoke base; "" for none."""
        workflows = await self._store.find(Kind.WORKFLOW, namespace, {})
        bindings = {
            each["metadata"]["name"]: each["spec"].get("functions", {})
            for each in workflows
            if each["spec"].get("language") == LANGUAGE
        }
        wanted = (function_id, INVOKE_BASE)
        return next((name for key in wanted for name in sorted(bindings) if key in bindings[name]), "")


FLOWS = web.AppKey[Flows]("fn-flow")


@contextmanager
def refusals(flow_id: str) -> Iterator[None]:
    """Give what a flow refuses the protocol's own statuses."""
    try:
        yield
    except NotFound:
        raise Refusal(404, f'There is no flow "{flow_id}".') from None
    except graph.Refused as error:
        raise Refusal(_STATUSES[type(error)], f'Flow "{flow_id}": {error}.') from None
    except Fault as fault:
        raise Refusal(413 if fault.name == LIMIT_ERROR else 503, f'Flow "{flow_id}": {fault}.') from None
