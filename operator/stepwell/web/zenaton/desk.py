"""Where a request is judged against the stored run, and its answer stored before it is given."""

from collections.abc import Callable

from aiohttp import web

from stepwell.dialects.zenaton.agent import Answer, tell
from stepwell.dialects.zenaton.models import LANGUAGE
from stepwell.engine.instances.interacting import Interactions, Sight
from stepwell.engine.store import Kind, NotFound, Store
from stepwell.kernel import Run, Signal
from stepwell.resources.names import Ref
from stepwell.values import Json, JsonObject

TOKEN_HEADER = "api-token"


class NotStarted(Exception):
    """The instance has no run yet."""


class Desk:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.interactions = Interactions(store)

    async def ask(self, namespace: str, name: str, judge: Callable[[Run, JsonObject], Answer]) -> JsonObject:
        """`judge` is given the run and the instance's spec, and may be asked again after a conflict."""
        answer = Answer()

        def decide(sight: Sight) -> list[Signal]:
            nonlocal answer
            run, spec = started_run(sight), sight.document["spec"]
            answer = judge(run, spec)
            if spec.get("suspend"):
                return list(answer.signals)
            return [] if answer.pauses or not answer.signals else [*answer.signals, tell(run, "hurry")]

        sight = await self.interactions.deliver(namespace, name, decide)
        if answer.pauses and not sight.document["spec"].get("suspend"):
            # Pausing comes first, or another worker could take the discarded decision in between.
            await self.steer(Ref.of(sight.document), {"suspend": True})
            return await self.ask(namespace, name, judge)
        return answer.reply

    async def steer(self, instance: Ref, spec: JsonObject, **metadata: Json) -> None:
        patch = {"metadata": {"uid": instance.uid, **metadata}, "spec": spec}
        await self.store.patch(Kind.INSTANCE, instance.namespace, instance.name, patch)


DESK = web.AppKey[Desk]("zenaton desk")


def started_run(sight: Sight) -> Run:
    """A run that is to be cancelled is given as one with no frames: it waits for nothing any more."""
    run, spec = sight.run, sight.document["spec"]
    if spec.get("language") != LANGUAGE:
        raise NotFound(f'"{sight.document["metadata"]["name"]}" is not a Zenaton instance')
    if spec.get("cancel") or sight.outcome is not None:
        return Run({}, shared=run.shared if run else {})
    if run is None or "start" not in run.shared:
        raise NotStarted
    return run
