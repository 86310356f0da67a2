"""The process that serves a protocol's clients. It meets the faults that a replica does."""

import asyncio
import itertools

from stepwell.engine.store import StoreError, Unavailable
from stepwell.web.replies import Refusal
from tests.simulation.ports import FaultyStore

_PAUSE_SECONDS = 2


class _ClientsStore(FaultyStore):
    async def create(self, kind, document):
        """What a client asks for is the effect of no step."""
        return await self._ask("create", kind, document["metadata"]["name"], document)


class Gateway:
    """`build(store)` gives all that it keeps in memory, which a crash loses."""

    def __init__(self, name, simulation, build):
        self._name, self._simulation, self._build = name, simulation, build
        self._incarnations = itertools.count(1)
        self._process = self._served = None

    async def ask(self, handle):
        """The reply of `handle(served)`. After `Unavailable`, nobody knows whether it has taken effect."""
        if self._process is None or self._process.crashed.is_set():
            self._process = self._simulation.new_process(self._name, next(self._incarnations))
            self._served = self._build(_ClientsStore(self._process, self._simulation))
        await asyncio.wait(
            [request := self._process.start(lambda served=self._served: _caught(handle, served))]
        )
        reply = Unavailable("the gateway has crashed") if request.cancelled() else request.result()
        if isinstance(reply, Exception):
            raise reply
        return reply

    async def insist(self, handle):
        """For a request that is safe to repeat."""
        while True:
            try:
                return await self.ask(handle)
            except Unavailable:
                await asyncio.sleep(_PAUSE_SECONDS)


async def _caught(handle, served):
    try:
        return await handle(served)
    except StoreError as error:
        return Unavailable(str(error))
    except Refusal as refusal:
        return Unavailable(str(refusal)) if refusal.status == 503 else refusal
    except Exception as error:
        return error
