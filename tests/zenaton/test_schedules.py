"""Schedules, each an instance that dispatches at every tick."""

import pytest

from tests.zenaton.protocol import handle, task

HOURLY = {"cron": "0 * * * *", "properties": "p0"}
WORKFLOW = {"workflowName": "Flow", "canonicalName": "Flow", "customId": 7, "programmingLanguage": "PYTHON"}


def schedule(api, **more):
    return api.graphql("createWorkflowSchedule", **HOURLY | WORKFLOW | more)["schedule"]["id"]


def test_each_tick_starts_one_instance_across_a_restart(api, world):
    assert schedule(api, intent_id="once") == schedule(api, intent_id="once")
    assert api.poll() is None
    assert api.steer("find", custom_id="7") == "NOT_FOUND"

    world.advance(hours=1)
    world.restart()
    world.advance(hours=1)

    jobs = [api.poll(), api.poll()]
    assert api.poll() is None
    assert [(job["name"], "canonical_name" in job) for job in jobs] == [("Flow", False)] * 2
    assert api.steer("find", custom_id="7")["properties"] == "p0"
    assert api.decide(handle(task("A", 1)), job=jobs[0]) == [{"type": "handle"}]


def test_ticks_of_a_pause_become_one_and_a_kill_ends_the_schedule_with_what_it_started(api, world):
    name = schedule(api)
    api.steer("pause", custom_id=name)
    world.advance(hours=5)
    assert api.poll() is None
    assert api.send("Go", custom_id=name) == "NOT_FOUND"

    api.steer("resume", custom_id=name)
    api.steer("kill", custom_id=name)
    world.advance(hours=5)

    assert sorted(each.phase for each in world.instances()) == ["Cancelled"] * 2


def test_task_can_be_scheduled(api, world):
    api.graphql("createTaskSchedule", task_name="A", programming_language="PYTHON", **HOURLY)
    world.advance(hours=1)

    job = api.poll()
    assert (job["action"], job["name"], job["input"]) == ("TaskScheduled", "A", "p0")


@pytest.mark.parametrize("cron", ["", "61 * * * *", "often"])
def test_bad_cron_expression_is_refused(api, world, cron):
    variables = {"input": HOURLY | WORKFLOW | {"cron": cron, "intent_id": "i"}}
    reply = api.request("/graphql", {"query": "{ createWorkflowSchedule }", "variables": variables})

    assert (reply.status, "cron" in reply.value["message"], world.instances()) == (400, True, [])
