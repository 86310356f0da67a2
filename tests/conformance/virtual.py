"""Playing a case as `stepwell test` does, and again with an engine that is replaced at every turn."""

import itertools

from stepwell.engine.store import Kind
from stepwell.local.host import NAMESPACE
from stepwell.testing.judging import judge
from stepwell.testing.stage import Stage

_TOUCHES = itertools.count()


class RestartingStage(Stage):
    """Each event and write is followed by a new engine and a change of labels."""

    async def moved(self):
        await super().moved()
        await self.boot()
        for each in await self.store.find(Kind.INSTANCE, NAMESPACE, {}):
            patch = {"metadata": {"labels": {"touched": str(next(_TOUCHES))}}}
            await self.store.patch(Kind.INSTANCE, NAMESPACE, each["metadata"]["name"], patch)


def differences(case, *, restarting=False):
    stage = (RestartingStage if restarting else Stage)(case.answering_everything(), case.setting())
    return judge(case.expect, stage.play())
