"""Plays one case on the real engine and Store, on a virtual clock."""

import asyncio
import itertools
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field

from stepwell.engine.clock import run_virtually
from stepwell.engine.conditions import ready_condition
from stepwell.engine.context import Host, Settings
from stepwell.engine.core import Engine
from stepwell.engine.instances.control import start_instance
from stepwell.engine.instances.interacting import Interactions
from stepwell.engine.publishing import publish
from stepwell.engine.reports import Report
from stepwell.engine.secrets import SecretPolicy
from stepwell.engine.store import Invalid, Kind, Store
from stepwell.expressions.times import parse_time
from stepwell.kernel import Failure, Settled, Success
from stepwell.limits import CASE_REAL_SECONDS, CASE_STEPS, CASE_VIRTUAL_SECONDS
from stepwell.local.host import NAMESPACE, apply
from stepwell.local.store import SqliteStore
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.testing.cases import FAILURE_MESSAGE, Answer, Case, Event
from stepwell.testing.script import Halted, Script
from stepwell.testing.sightings import Seen, Witness
from stepwell.testing.stubs import Stubs
from stepwell.values import Json, JsonObject

PAGE_URL = "https://pages.test/page"

_SETTINGS = Settings(sink="http://sink.test/")
_MOMENT_SECONDS = 0.0005
_LONGEST_JUMP_SECONDS = 24 * 3600


@dataclass(frozen=True, slots=True)
class Setting:
    """All that a case is played with."""

    resources: Sequence[tuple[Kind, JsonObject]]
    ids: Mapping[str, str]
    """What a case calls each Workflow, by its name."""
    start: str
    """The name of the Workflow to start."""
    downloads: Mapping[str, bytes] = field(default_factory=dict)


class Stage:
    def __init__(self, case: Case, setting: Setting) -> None:
        self._case, self._setting = case, setting
        # Counted uids make every id, and so every run of a case, the same.
        self.store = SqliteStore(None, new_uid=(f"uid-{number}" for number in itertools.count(1)).__next__)
        self._script = Script(case.replies)
        self._stubs = Stubs(self._script, setting.downloads, self._halt)
        self._witness = Witness(self.store, setting.ids, parse_time(case.clock))
        self._stirred = asyncio.Event()
        self._alarm = asyncio.Event()
        self._halted: Halted | None = None
        self._limit_passed = ""
        self._engine_life = AsyncExitStack()
        self._given_up_at = time.monotonic() + CASE_REAL_SECONDS

    def play(self) -> Seen:
        """Raises `Halted`, or InvalidInput for a Workflow that is not ready."""
        return run_virtually(self._play(), parse_time(self._case.clock))

    async def boot(self) -> None:
        """Start an engine, in place of any that runs."""
        await self._engine_life.aclose()
        host = Host(
            self.store, self._stubs, self._stubs, observers=[self._observe], secret_policy=SecretPolicy("all")
        )
        self._engine = await self._engine_life.enter_async_context(Engine(host, _SETTINGS).running())
        await _settle()

    async def moved(self) -> None:
        """Called when the engine has done all it can after a write, an event or an answer."""
        await self._witness.look()

    async def _play(self) -> Seen:
        async with self.store, self._engine_life:
            # A loop of steps that take no time stops the clock, so no timer could end the wait for it.
            acting = asyncio.create_task(self._act())
            alarm = asyncio.create_task(self._alarm.wait())
            await asyncio.wait((acting, alarm), return_when=asyncio.FIRST_COMPLETED)
            alarm.cancel()
            if not self._alarm.is_set():
                return acting.result()
            acting.cancel()
            await asyncio.gather(acting, return_exceptions=True)
            await self._engine_life.aclose()
            await self._witness.look()
            raise self._halted or self._endless(self._limit_passed)

    async def _act(self) -> Seen:
        await self._prepare()
        if self._case.started_by == "request":
            await self._start()
        asked: list[Json] = []
        for index, (seconds, happening) in enumerate(_timeline(self._case)):
            await self._pass_time(seconds)
            if isinstance(happening, Event):
                await publish(self.store, NAMESPACE, happening.as_cloud_event(f"event-{index}"))
            else:
                asked.append(await self._answer(happening, len(asked)))
            self._stirred.set()
        await self._pass_time(self._case.until)
        calls = [dict(each) for each in self._script.calls.values()]
        return await self._witness.seen(calls, [*self._stubs.produced.values()], asked)

    async def _prepare(self) -> None:
        try:
            for kind, manifest in self._setting.resources:
                await apply(self.store, kind, manifest)
        except Invalid as error:
            raise InvalidInput(Problem(str(error))) from None
        await self.boot()
        for workflow in self._engine.mirror.workflows.all():
            if (ready := ready_condition(workflow)) and ready["status"] != "True":
                raise InvalidInput(Problem(f"{workflow['metadata']['name']}: {ready['message']}"))

    async def _start(self) -> None:
        case, workflow = self._case, self._setting.start
        options = {} if case.expected_results is None else {"expect": case.expected_results}
        try:
            await start_instance(self.store, NAMESPACE, workflow, f"{workflow[:60]}-1", case.input, **options)
        except Fault as fault:
            raise Halted(Problem(fault.message, ("input",))) from None
        await _settle()

    async def _answer(self, answer: Answer, index: int) -> Json:
        for instance in self._witness.instances:
            with suppress(Halted):
                return await answer_question(self.store, NAMESPACE, instance.name, answer, 0)
        raise Halted(Problem(f"nothing asks for this answer: {self._witness.standing}", ("answers", index)))

    async def _pass_time(self, until_seconds: float | None) -> None:
        """With no end given, until nothing can move."""
        clock = asyncio.get_running_loop().time
        end = CASE_VIRTUAL_SECONDS if until_seconds is None else until_seconds
        while True:
            if self._stirred.is_set():
                await _settle()
                self._stirred.clear()
                await self.moved()
            self._check_limits()
            if until_seconds is None and self._engine.at_rest:
                return
            if clock() >= end:
                break
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stirred.wait(), min(end - clock(), _LONGEST_JUMP_SECONDS))
        if until_seconds is None:
            raise self._endless(f"{CASE_VIRTUAL_SECONDS // 86400} days on the virtual clock")
        await _settle()

    def _check_limits(self) -> None:
        if self._witness.steps > CASE_STEPS:
            self._limit_passed = f"{CASE_STEPS:,} steps"
        elif time.monotonic() > self._given_up_at:
            self._limit_passed = f"{CASE_REAL_SECONDS} real seconds"
        if self._limit_passed:
            self._alarm.set()

    def _endless(self, limit: str) -> Halted:
        hint = ' If it is meant to go on, say when to stop with "until".' if self._case.until is None else ""
        return Halted(Problem(f"it has not ended after {limit}: {self._witness.standing}.{hint}"))

    def _observe(self, report: Report) -> None:
        self._witness.note(report)
        self._stirred.set()
        self._check_limits()

    def _halt(self, halted: Halted) -> None:
        self._halted = self._halted or halted
        self._alarm.set()


async def answer_question(store: Store, namespace: str, name: str, answer: Answer, seconds: float) -> Json:
    """Answer as the web pages do, and give the question. Raises `Halted` if none comes within the time."""
    interactions = Interactions(store)
    sight = await interactions.observe_until(namespace, name, lambda it: bool(it.asks or it.outcome), seconds)
    if not sight.asks:
        raise Halted(Problem(f"{name} asks nothing"))
    token, ask = next(iter(sight.asks.items()))
    posted = Success({"fields": answer.fields, "url": PAGE_URL})
    signal = Settled(token, Failure(answer.error, FAILURE_MESSAGE) if answer.error else posted)
    await interactions.deliver(namespace, name, lambda _: [signal], concealed=())
    return ask.question


def _timeline(case: Case) -> list[tuple[float, Event | Answer]]:
    answers = zip(itertools.accumulate(each.after for each in case.answers), case.answers, strict=True)
    return sorted([*((each.at, each) for each in case.events), *answers], key=lambda pair: pair[0])


async def _settle() -> None:
    """The virtual clock moves only once every task has done all that it can."""
    await asyncio.sleep(_MOMENT_SECONDS)
