"""Calls that are never sent twice, and wires under a Workflow's own binding."""

import asyncio
import math
from dataclasses import replace

import pytest

from stepwell.dialects.serverless import draft
from stepwell.engine.context import Host
from stepwell.engine.core import Engine
from stepwell.kernel import Call, Do
from tests.engine.definitions import flow, inject
from tests.world import Slow


@pytest.fixture
def calling(world, monkeypatch):
    def define(**fields):
        root, compile_draft = Do(lambda value, _here: Call("f", value, **fields)), draft.compile_definition
        monkeypatch.setattr(draft, "compile_definition", lambda each: replace(compile_draft(each), root=root))
        return world.define(flow("w", inject(), functions="f"))

    return define


def test_call_that_a_crash_cut_off_is_reported_lost_and_not_sent_again(world, calling):
    world.service("f").replies(Slow(math.inf))
    instance = world.start(calling(at_most_once=True))

    world.restart()

    assert (instance.error["name"], len(world.services.calls)) == ("CallLost", 1)


def test_two_owners_at_once_send_it_once(world, calling):
    workflow = calling(at_most_once=True)
    world.service("f").replies(Slow(1, "done"))
    world.crash()
    instance = world.start(workflow)
    rivals = [Engine(Host(world.store, world.services, world.jobs), world.settings).running() for _ in "xy"]

    async def boot_together():
        await asyncio.gather(*(each.__aenter__() for each in rivals))

    world.do(boot_together())
    world.advance(seconds=5)

    assert len(world.services.calls) == 1
    assert instance.phase == "Succeeded" or instance.error["name"] == "CallLost"
    for rival in rivals:
        world.do(rival.__aexit__(None, None, None))


def test_workflows_binding_is_called_as_any_function_and_its_result_takes_the_wires_form(world, calling):
    world.service("f").replies({"ok": True})

    instance = world.start(calling(wire={"method": "GET", "reply": "content"}))

    assert world.services.calls[0].invocation.call.wire is None
    assert (instance.output["status"], instance.output["content"]) == (200, {"ok": True})
