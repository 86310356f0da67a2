"""One run: the real engine and the real SQLite Store on a virtual clock, with faults between them."""

import asyncio
import contextvars
import itertools
import traceback
from functools import partial
from random import Random

from stepwell.engine.clock import run_virtually
from stepwell.engine.context import Host, Settings
from stepwell.engine.core import Engine
from stepwell.engine.store import Deleted, Kind
from stepwell.kernel import derive_id
from stepwell.local.store import SqliteStore
from tests.simulation import agama, checks, draft, flowed, fnflow, sw08, sw10, zenaton
from tests.simulation.faults import CALM_SECONDS, STORM_SECONDS, CrashAt, Fault, NoFaults, Storm
from tests.simulation.jobs import Cluster, SimulatedJobs
from tests.simulation.ledger import FOLLOWED, Ledger
from tests.simulation.outside import Outside
from tests.simulation.plans import Generator
from tests.simulation.ports import FaultyServices, FaultyStore
from tests.simulation.processes import Process, create_task
from tests.simulation.shards import Belief, Shards
from tests.simulation.trace import EPOCH, Trace, elapsed_seconds
from tests.simulation.users import Users

GENERATORS: list[Generator] = [each.generate for each in (draft, agama, flowed, sw08, sw10, fnflow, zenaton)]

_SETTINGS = Settings(sink="http://sink.test/")
_LOOK_SECONDS = 20
# Longer than a finished Job or instance keeps its name, so that one which is then made again is seen.
_QUIET_SECONDS = 100
_DEADLINE_SECONDS = 6 * 3600
MOST_REQUESTS = 3_000


def plan_of(seed):
    return GENERATORS[seed % len(GENERATORS)](Random(f"plan {seed}"))


def simulate(seed, crash=None):
    """The seed's plan in the seed's storm, or with just one crash. With no faults, if even that fails."""
    plan, faults = plan_of(seed), Storm(seed) if crash is None else CrashAt(crash)
    if plan.client:
        # It judges results by a model of its own, and has no use for a run to compare them with.
        return Simulation(plan, faults).run()
    calm = Simulation(plan, NoFaults()).run()
    return calm if calm.trace.violations else Simulation(plan, faults).run(checks.results_of(calm))


def crash_everywhere(seed):
    """The seed's plan with a crash at the first opportunity, then at the second, until none is left."""
    plan = plan_of(seed)
    expected = checks.results_of(Simulation(plan, NoFaults()).run())
    for opportunity in itertools.count():
        yield (simulation := Simulation(plan, CrashAt(opportunity)).run(expected))
        if not simulation.faults.struck[Fault.CRASH]:
            return


def verdict(seed, simulation, crash=None):
    replay = f"make simulate SEED={seed}" + ("" if crash is None else f" CRASH={crash}")
    lines = [f"Seed {seed} breaks a guarantee. Replay it with: {replay}"]
    return "\n  ".join([*lines, *map(str, simulation.trace.violations[:5])])


class _NamingStore(SqliteStore):
    """A uid follows from the name. So do all the ids made from it, and two runs of a plan can be compared."""

    def __init__(self, earlier_lives):
        super().__init__(None, lambda: derive_id(f"{self._name}/{earlier_lives(self._name)}"))

    async def create(self, kind, document):
        self._name = document["metadata"]["name"]
        return await super().create(kind, document)


class Simulation:
    def __init__(self, plan, faults):
        self.plan, self.faults, self.trace = plan, faults, Trace()
        self.store = _NamingStore(lambda name: self.ledger.deletions[name])
        self.ledger = Ledger(self.store, plan, self.trace)
        self.outside = Outside(self.store, plan, self.trace, self.spawn)
        self.cluster = Cluster(self.outside, self.trace, self.spawn)
        self.shards = Shards(faults, self.trace, self.spawn)
        self.requests = 0
        self.is_plan_followed = False
        self._users, self._browsers = Users(self), agama.Browsers(self)
        self._processes = {}
        self._tasks = []
        self._client = plan.client and plan.client(self)

    def run(self, expected=None):
        with self.trace.hearing_logs():
            run_virtually(self._run(expected), EPOCH)
        return self

    def spawn(self, coroutine):
        """Start a task that belongs to no process, and so outlives any crash."""
        task = asyncio.get_running_loop().create_task(coroutine, context=contextvars.Context())
        self._tasks.append(task)
        return task

    def new_process(self, name, incarnation):
        process = self._processes[name] = Process(f"{name}{incarnation}", self)
        self.trace.note(process.name, "starts")
        return process

    def count_request(self):
        self.requests += 1
        if self.requests == MOST_REQUESTS:
            self.trace.require(False, "nothing spins", f"there have been {MOST_REQUESTS:,} requests")
            for process in self._processes.values():
                process.crash()

    def disturb(self):
        """A chance for shards to move and users to meddle. It comes with each write, where it hurts most."""
        self.shards.disturb()
        self._users.disturb()

    async def _run(self, expected):
        asyncio.get_running_loop().set_task_factory(create_task)
        async with self.store:
            for kind in FOLLOWED:
                self.spawn(self.ledger.keep(kind))
            for replica in range(self.faults.replicas):
                self.spawn(self._keep_running(replica))
            for background in (self._follow_plan, self._react, self._disturb_the_idle):
                self.spawn(background())
            try:
                await self._watch_to_the_end(expected)
            finally:
                await self._shut_down()

    async def _follow_plan(self):
        await self._users.follow_plan()
        if self._client:
            await self._client.run()
        self.is_plan_followed = True

    async def _watch_to_the_end(self, expected):
        busy_at = CALM_SECONDS - _QUIET_SECONDS
        while elapsed_seconds() < busy_at + _QUIET_SECONDS and elapsed_seconds() < _DEADLINE_SECONDS:
            await asyncio.sleep(_LOOK_SECONDS)
            checks.check_nothing_is_abandoned(self)
            if self.trace.violations:
                return
            if unfinished := checks.unfinished(self):
                busy_at = max(busy_at, elapsed_seconds())
        checks.check_events(self)
        self.trace.require(not unfinished, "everything ends", "; ".join(unfinished))
        if not unfinished:
            checks.check_cancellations(self)
            if self._client:
                self._client.check()
            else:
                checks.check_results(self, expected or {})

    async def _shut_down(self):
        for process in self._processes.values():
            process.crash()
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        for task in self._tasks:
            if not task.cancelled() and (error := task.exception()):
                self.trace.require(False, "nothing raises", "".join(traceback.format_exception(error)))

    async def _keep_running(self, replica):
        for incarnation in itertools.count(1):
            process = self.new_process("AB"[replica], incarnation)
            process.start(partial(self._operate, process, replica))
            await process.crashed.wait()
            await asyncio.sleep(self.faults.outage_seconds())

    async def _operate(self, process, replica):
        jobs, belief = SimulatedJobs(process, self), Belief(process, replica, self)
        engine = Engine(
            Host(FaultyStore(process, self), FaultyServices(process, self), jobs, belief), _SETTINGS
        )
        async with asyncio.TaskGroup() as watches:
            watches.create_task(jobs.watch())
            watches.create_task(belief.watch())
            async with engine.running():
                await asyncio.Future()

    async def _react(self):
        for index in itertools.count():
            change = await self.ledger.change(Kind.INSTANCE, index)
            life = self.ledger.lives[change.document["metadata"]["uid"]]
            if isinstance(change, Deleted):
                await self.cluster.collect(life.ref)
            else:
                self._users.retry_if_failed(life)
                self._browsers.look_at(life)

    async def _disturb_the_idle(self):
        """Faults come with requests, but an engine that waits, or has finished, must meet some too."""
        while isinstance(self.faults, Storm) and elapsed_seconds() < STORM_SECONDS:
            await asyncio.sleep(self.faults.random.uniform(0, 8))
            self.disturb()
            process = self.faults.random.choice(list(self._processes.values()))
            if not process.crashed.is_set() and self.faults.strikes(Fault.CRASH):
                process.crash()
