"""A slow program holds up neither the event loop nor another instance. These run on a real loop."""

import asyncio
import itertools
import threading
from contextlib import contextmanager

import pytest

from stepwell import limits
from stepwell.engine import pacing
from stepwell.engine.context import Host, Settings
from stepwell.engine.core import Engine
from stepwell.engine.instances.control import start_instance
from stepwell.engine.store import Kind
from stepwell.expressions.jq import compile_jq
from stepwell.kernel import Do, Success
from stepwell.local.host import NAMESPACE, apply
from stepwell.local.store import SqliteStore
from tests.engine.definitions import flow, inject
from tests.world import EPOCH, ScriptedJobs, ScriptedServices

COUNT_DOWN = "until(. == 0; . - 1)"


def evaluating(source):
    return Do(lambda value, _here: Success(compile_jq(source).evaluate(value))).labelled("state", "Work")


@pytest.fixture
def short_limits(monkeypatch):
    monkeypatch.setattr(pacing, "_LOOP_PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(pacing, "_BRIEF_PATIENCE_SECONDS", 0.05)
    monkeypatch.setattr(limits, "JQ_SECONDS", 0.05)


@contextmanager
def long_queue_held():
    """As if programs ahead in it were looping for as long as the test likes."""
    released = threading.Event()
    for _ in range(2):
        pacing._LONG.submit(released.wait)
    try:
        yield
    finally:
        released.set()


async def ended(store, name):
    while "finishedAt" not in (status := await status_of(store, name)):  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    return status


async def status_of(store, name):
    return (await store.get(Kind.INSTANCE, NAMESPACE, name)).get("status", {})


async def test_ten_loops_fail_alone_and_a_later_instance_of_their_workflow_ends_first(programs, short_limits):
    programs["count"] = {"root": evaluating(COUNT_DOWN)}
    loops, services = [f"loop-{n}" for n in range(10)], ScriptedServices()
    async with (
        SqliteStore(None) as store,
        Engine(Host(store, services, ScriptedJobs(services)), Settings()).running(),
    ):
        workflow = {"metadata": {"name": "count"}, "spec": {"definition": flow("count", inject())}}
        await apply(store, Kind.WORKFLOW, workflow)
        with long_queue_held():
            for name in loops:
                await start_instance(store, NAMESPACE, "count", name, -1)
            while pacing._LONG._work_queue.qsize() < len(loops):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            await start_instance(store, NAMESPACE, "count", "sound", 3)

            assert (await ended(store, "sound"))["output"] == 0
            assert ["finishedAt" in await status_of(store, name) for name in loops] == [False] * 10

        assert [(await ended(store, name))["error"]["name"] for name in loops] == ["LimitExceeded"] * 10


async def test_other_tasks_have_a_turn_between_any_two_wasted_tries(short_limits):
    pacer, program, turns = pacing.Pacer(), compile_jq(COUNT_DOWN), []

    def work(_now):
        if threading.current_thread() is threading.main_thread():
            turns.append("try")
            program.evaluate(-1)

    async def heartbeat():
        while True:
            turns.append("beat")
            await asyncio.sleep(0)

    beating = asyncio.create_task(heartbeat())
    await asyncio.gather(*(pacer.run(work) for _ in range(5)))
    beating.cancel()

    assert turns.count("try") == 5
    assert ("try", "try") not in itertools.pairwise(turns)


async def test_work_that_is_merely_slow_does_not_queue_behind_loops(monkeypatch):
    monkeypatch.setattr(pacing, "_LOOP_PATIENCE_SECONDS", 0.001)
    monkeypatch.setattr(pacing, "_BRIEF_PATIENCE_SECONDS", 5)
    program = compile_jq(COUNT_DOWN)

    with long_queue_held():
        result, thread = await pacing.Pacer().run(
            lambda _now: (program.evaluate(200_000), threading.current_thread())
        )

    assert (result, thread.name) == (0, "jq-brief_0")


async def test_many_quick_evaluations_leave_the_loop_too():
    program = compile_jq(". + 1")

    def work(_now):
        while threading.current_thread() is threading.main_thread():
            program.evaluate(1)
        return "moved"

    assert await pacing.Pacer().run(work) == "moved"


def test_slice_that_is_done_again_leaves_one_step_and_has_the_engine_s_time(world, programs, monkeypatch):
    monkeypatch.setattr(pacing, "_LOOP_PATIENCE_SECONDS", 0.001)
    monkeypatch.setattr(pacing, "_BRIEF_PATIENCE_SECONDS", 0.001)
    programs["count"] = {"root": evaluating(f"[{COUNT_DOWN}, (now | todate)]")}

    instance = world.start(world.define(flow("count", inject())), 200_000)

    assert instance.output == [0, EPOCH]
    assert [entry["step"] for entry in instance.status["history"]] == ["Work"]
