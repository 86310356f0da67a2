"""A replica's process, which can crash or freeze, and the unreliable network between it and all else."""

import asyncio
from contextvars import ContextVar

from stepwell.engine.store import StoreError, Unavailable
from tests.simulation.faults import Fault
from tests.simulation.trace import elapsed_seconds

_process = ContextVar("process", default=None)


def create_task(loop, coroutine, **options):
    """The loop's task factory. A task belongs to the process that made it, and dies with that."""
    task = asyncio.Task(coroutine, loop=loop, **options)
    process = options["context"].get(_process) if options.get("context") is not None else _process.get()
    if process is not None:
        process.adopt(task)
    return task


class Process:
    """One incarnation of a replica."""

    def __init__(self, name, simulation):
        self.name = name
        self.crashed = asyncio.Event()
        self._simulation, self._faults, self._trace = simulation, simulation.faults, simulation.trace
        self._tasks = {}
        self._frozen_until = 0
        self._shown = set()

    def start(self, main):
        async def run():
            _process.set(self)
            return await main()

        self.adopt(task := self._simulation.spawn(run()))
        return task

    def adopt(self, task):
        self._tasks[task] = None
        task.add_done_callback(self._tasks.pop)
        if self.crashed.is_set():
            task.cancel()

    def crash(self):
        self._trace.note(self.name, "CRASHES")
        self.crashed.set()
        for task in self._tasks:
            task.cancel()

    async def awake(self):
        """All that enters or leaves the process passes here, and so stops while it is frozen or dead."""
        while (seconds := self._frozen_until - elapsed_seconds()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(seconds + self._faults.random.uniform(0.001, 0.01))
        if self.crashed.is_set():
            raise asyncio.CancelledError

    async def request(self, subject, serve, *, changes=True, reliable=False):
        """Have `serve()` run at the far end. Once sent, it runs whatever becomes of the sender.

        A `reliable` request is neither refused nor left unanswered, for where that would be an outcome.
        """
        self._simulation.count_request()
        await self._hazard(changes)
        if not reliable and self._faults.strikes(Fault.REFUSAL):
            self._trace.note(self.name, f"{subject}: REFUSED")
            await asyncio.sleep(self._faults.latency_seconds())
            raise Unavailable("refused")
        reply = await asyncio.shield(self._simulation.spawn(self._carry(subject, serve, changes)))
        await self._hazard(changes)
        if changes and not reliable and self._faults.strikes(Fault.LOST_REPLY):
            self._trace.note(self.name, f"{subject}: REPLY LOST")
            raise Unavailable("no reply")
        if isinstance(reply, StoreError):
            raise reply
        return reply

    def was_shown(self, leaves):
        """The store itself, and no watch, has told this process that these leaves are waiting."""
        self._shown.update(leaves)

    def acts_for(self, leaf, *, once=False):
        """Check an effect that is about to leave. With `once`, another needs the store's word again."""
        if leaf not in self._simulation.ledger.waits:
            self._trace.require(False, "only a stored step has effects", f"{self.name}, leaf {leaf}")
        else:
            self._trace.require(
                leaf in self._shown, "an old copy has no effects", f"{self.name}, leaf {leaf}"
            )
        if once:
            self._shown.discard(leaf)

    async def _carry(self, subject, serve, changes):
        await asyncio.sleep(self._faults.latency_seconds())
        self._trace.note(self.name, subject)
        try:
            reply = await serve()
        except StoreError as error:
            self._trace.note(self.name, f"{subject}: {type(error).__name__}")
            reply = error
        if changes:
            self._simulation.disturb()
        await asyncio.sleep(self._faults.latency_seconds())
        return reply

    async def _hazard(self, changes):
        await self.awake()
        if changes and self._faults.strikes(Fault.CRASH):
            self.crash()
        elif self._faults.strikes(Fault.FREEZE):
            self._frozen_until = elapsed_seconds() + self._faults.outage_seconds()
            self._trace.note(self.name, f"FREEZES until {self._frozen_until:.4f}")
        await self.awake()
