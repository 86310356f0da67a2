"""Waits, events and the buffer."""

import asyncio
import json

import pytest

from stepwell.engine.store import Kind
from tests.inspecting.looking import why
from tests.zenaton.protocol import handle, task, types, wait

PAID = handle(wait(1, event="Paid", duration=600))


def cloud_event(world, kind, data=None, subject="1", **more):
    return world.send(kind, data, zenatonworkflow="Flow", subject=subject, **more)


@pytest.mark.parametrize("is_absolute", [False, True])
def test_wait_ends_on_time_across_a_restart_and_counts_from_the_decision(api, world, is_absolute):
    flow = api.start()
    code = handle(wait(1, timeout=world.now + 300) if is_absolute else wait(1, duration=300))
    world.advance(seconds=100)
    assert types(api.drain(code)) == ["handle", "onStart"]
    assert flow.waiting_for == "the time 2027-01-04T12:05:00Z"
    world.restart()
    world.advance(seconds=199)
    assert api.poll() is None

    world.advance(seconds=1)
    assert types(api.drain(code)) == ["onSuccess", "handle"]
    assert (flow.output, flow.steps) == (None, [("Wait #1", "Succeeded")])


def test_event_calls_on_event_and_is_the_output_of_the_wait(api):
    flow = api.start()
    api.drain(PAID)
    api.send("Other")
    assert types(api.drain(PAID)) == ["onEvent"]
    assert flow.waiting_for == "event Paid"

    api.send("Paid", "17")
    ran = api.drain(PAID)

    assert ran[0] == {"type": "onEvent", "event_name": "Paid", "event_input": "<input 17>"}
    assert types(ran) == ["onEvent", "onSuccess", "handle"]
    assert (flow.output, flow.steps) == ("<Paid 17>", [("Wait for Paid #1", "Succeeded")])


def test_event_releases_every_wait_for_it_but_no_later_one(api):
    flow = api.start()
    code = handle([wait(1, event="Paid"), wait(2, event="Paid")], wait(3, event="Paid"))
    api.drain(code)
    api.send("Paid")
    api.drain(code)

    assert [work.get("output") for work in flow.history.works] == ["<Paid >", "<Paid >", None]


def test_event_that_comes_during_the_decision_releases_the_wait_that_it_schedules(api):
    flow = api.start()
    job = api.poll()
    api.send("Paid", "first")
    api.send("Paid", "second")
    api.decide(PAID, job=job)

    assert types(api.drain(PAID)) == ["onStart", "onEvent", "onSuccess", "handle", "onEvent"]
    assert (flow.output, flow.steps) == ("<Paid first>", [("Wait for Paid #1", "Succeeded")])


@pytest.mark.parametrize(("is_early", "phase"), [(True, "Waiting"), (False, "Succeeded")])
def test_event_counts_for_a_wait_only_until_its_hook_has_run(api, is_early, phase):
    flow, code = api.start(), handle(task("A", 1), wait(2, event="Paid"))
    api.drain(code)
    job = api.poll("A")
    steps = [lambda: api.send("Paid"), lambda: api.report(job)]
    for step in steps if is_early else reversed(steps):
        step()
    api.drain(code)

    assert flow.phase == phase


def test_wait_that_ended_during_a_slow_decision_comes_before_what_happened_later(api, world):
    flow = api.start()
    job = api.poll(query="claim=3600")
    world.advance(seconds=601)
    api.send("Paid", "too late")
    api.decide(PAID, job=job)

    assert types(api.drain(PAID)) == ["onStart", "onSuccess", "handle", "onEvent"]
    assert flow.output is None


def test_pause_keeps_the_order_in_which_things_happened(api, world):
    code = handle([task("A", 1, timeout=30), wait(2, duration=20)])
    api.start()
    api.drain(code)
    api.steer("pause")
    job = api.poll("A", "claim=3600")
    for act in (lambda: cloud_event(world, "First"), lambda: api.send("Second"), lambda: api.report(job)):
        world.advance(seconds=15)
        act()
    assert api.poll() is None

    api.steer("resume")
    ran = [(each["type"], each.get("event_name") or each.get("task_name")) for each in api.decide(code)]

    assert [each for each in ran if each[0] != "handle"] == [
        ("onStart", "A"),
        ("onEvent", "First"),
        ("onSuccess", "Wait"),
        ("onTimeout", "A"),
        ("onEvent", "Second"),
        ("onSuccess", "A"),
    ]


def test_buffer_is_drained_before_the_instance_ends(api, world):
    flow, code = api.start(), {"handle": lambda _: "done"}
    job = api.poll()
    world.crash()
    cloud_event(world, "Last")
    api.decide(code, job=job)
    world.boot()
    assert flow.phase == "Waiting"

    assert types(api.drain(code)) == ["onEvent"]
    assert (flow.output, api.send("Late")) == ("done", "NOT_FOUND")


def test_event_that_is_acknowledged_before_the_run_starts_is_delivered_once(api, world):
    world.crash()
    flow = api.start()
    assert api.send("Paid", "early", intent_id="e") == {"event": {"intentId": "e"}}
    world.boot()
    api.send("Paid", "early", intent_id="e")

    assert types(api.drain(PAID)).count("onEvent") == 1
    assert flow.output == "<Paid early>"
    assert api.send("Paid", "early", intent_id="e") == {"event": {"intentId": "e"}}


def test_event_waits_for_a_start_that_is_near_and_so_cannot_be_overtaken(api, world):
    world.crash()
    flow = api.start()
    event = {"intent_id": "e", "environment_name": "dev", "workflow_name": "Flow", "custom_id": "1"}
    variables = {"input": event | {"name": "Go", "input": ""}}
    body = {"query": "{ sendEventToWorkflowByNameAndCustomId }", "variables": variables}

    async def begin():
        return asyncio.create_task(api.exchange("/graphql", body))

    sending = world.do(begin())
    world.advance(seconds=1)
    world.boot()
    world.advance(seconds=1)

    assert (sending.result().status, types(flow.history.buffer)) == (200, ["onEvent"])
    assert world.all(Kind.EVENT) == []


def test_cloud_event_is_an_event_for_the_instance_that_it_names(api, world):
    flow = api.start()
    api.drain(PAID)
    cloud_event(world, "com.shop.Paid", {"amount": 1}, subject="2")
    assert api.poll() is None

    for _ in range(2):
        cloud_event(world, "com.shop.Paid", {"amount": 5}, id="same")
    ran = api.drain(PAID)

    assert types(ran) == ["onEvent", "onSuccess", "handle"]
    assert (ran[0]["event_name"], json.loads(ran[0]["event_input"])["d"]) == ("Paid", {"amount": 5})
    assert flow.output == {"amount": 5}


def test_only_an_event_that_was_meant_for_it_is_a_near_miss(api, world):
    flow = api.start()
    api.drain(PAID)
    world.send("user.login", id="unrelated")
    world.send("shop.Paid", id="unaddressed")
    cloud_event(world, "Paid", subject="2", id="neighbour")

    misses = why(flow)["waits"][0]["nearMisses"]

    assert [each["event"]["id"] for each in misses] == ["neighbour", "unaddressed"]
