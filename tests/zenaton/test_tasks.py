"""Tasks and sub-workflows: their claims, hooks and retries."""

import asyncio
import json

import pytest

from stepwell.engine.inspecting import steps_of, why
from stepwell.engine.inspecting.graphs import instance_graph
from stepwell.engine.instances.steering import steer
from stepwell.engine.store import Conflict, Kind
from tests.zenaton.protocol import handle, task, types, wait

ONE_TASK = handle(task("A", 1))
ERROR = {"code": 7, "name": "ValueError", "message": "no stock", "stacktrace": "line 3"}
CHILD = task("Child", 1, type="workflow", custom_id="c")


@pytest.fixture
def flow(api):
    started = api.start()
    api.drain(ONE_TASK)
    return started


def test_hooks_are_given_the_task_and_its_output(api, flow):
    job = api.poll()
    assert (job["action"], job["name"], job["input"]) == ("TaskScheduled", "A", "<A>")
    assert job["hash"] == flow.history.works[0]["hash"]
    api.report(job, output="out")

    given = {"task_name": "A", "task_input": "<A>"}
    assert api.drain(ONE_TASK) == [
        {"type": "onStart", **given},
        {"type": "onSuccess", **given, "task_output": "out"},
        {"type": "handle"},
    ]


def test_worker_gets_only_jobs_of_its_language_and_environment(api, flow):
    assert api.poll(language="php") is api.poll(environment="prod") is api.poll("B,C") is None
    assert api.poll("A,B", language="PYTHON")["name"] == "A"


def test_replicas_that_race_give_a_task_to_one_worker(api, world, flow):
    async def race():
        return await asyncio.gather(*(api.exchange("/env/dev/lang/python/job?names=A") for _ in range(6)))

    assert sorted(each.value["action"] for each in world.do(race())) == ["None"] * 5 + ["TaskScheduled"]


def test_poll_waits_for_a_job(api, world):
    began = world.now
    assert (api.poll(query="wait=5"), round(world.now - began)) == (None, 5)

    polling = world.loop.create_task(api.exchange("/env/dev/lang/python/job?wait=5"))
    world.advance(seconds=1)
    api.start()

    assert polling.result().value["action"] == "DecisionScheduled"


def test_polls_that_find_nothing_read_nothing(api, world, flow, monkeypatch):
    api.poll("A")
    api.drain(ONE_TASK)
    assert api.poll() is api.poll() is None
    monkeypatch.setattr(world.store, "get", None)
    monkeypatch.setattr(world.store, "find", None)

    assert api.poll() is api.poll() is None


def test_damaged_instance_does_not_keep_workers_from_the_others(api, world, flow):
    world.crash()
    world.do(world.store.replace_status(Kind.INSTANCE, flow.document, flow.status | {"checkpoint": "{"}))
    assert api.poll() is api.poll() is None

    world.boot()
    api.start("Other")
    assert api.poll()["name"] == "Other"


def test_task_of_a_silent_worker_goes_to_another_and_the_first_result_counts(api, world, flow):
    first = api.poll("A", "claim=10")
    api.drain(ONE_TASK)
    assert flow.waiting_for == "the task A, which a worker is running"
    world.advance(seconds=9)
    assert api.poll("A") is None
    world.advance(seconds=1)
    second = api.poll("A")
    assert (second["id"], second["uuid"] != first["uuid"]) == (first["id"], True)

    api.report(first, "failed", error=ERROR)
    api.report(first, output="first")
    api.report(second, output="second")

    assert types(api.drain(ONE_TASK)) == ["onStart", "onSuccess", "handle"]
    assert flow.output == "first"


def test_long_task_stays_with_a_worker_that_renews_its_claim(api, world, flow):
    job = api.poll("A", "claim=30")
    for _ in range(10):
        world.advance(seconds=20)
        api.report(job, "running")
        assert api.poll("A") is None


def test_restarted_server_lets_workers_renew_before_it_gives_their_tasks_away(api, world, flow):
    api.poll("A", "claim=30")
    world.advance(minutes=5)

    with type(api)(world) as restarted:
        assert restarted.poll("A") is restarted.poll("A") is None
        world.advance(seconds=3)
        assert restarted.poll("A")["name"] == "A"


def test_repeated_result_is_ignored_even_after_the_end(api, flow):
    job = api.poll("A")
    api.report(job, output="first")
    before = flow.document
    api.report(job, output="second")
    api.report(job, "failed", error=ERROR)
    assert flow.document == before

    api.drain(ONE_TASK)
    api.report(job, output="third")
    assert flow.output == "first"


def test_task_that_has_timed_out_may_yet_succeed(api, world):
    flow, code = api.start(), handle(task("A", 1, timeout=5))
    api.drain(code)
    world.advance(seconds=60)
    job = api.poll("A")
    world.advance(seconds=4.9)
    assert types(api.drain(code)) == ["onStart"]

    world.advance(seconds=0.1)
    assert api.drain(code) == [{"type": "onTimeout", "task_name": "A", "task_input": "<A>"}]
    api.report(job, output="late")
    api.drain(code)
    assert flow.output == "late"


@pytest.mark.parametrize("means", ["client", "resume", "retry", "spec"])
def test_failed_task_blocks_its_branch_until_it_is_retried(api, world, flow, means):
    with pytest.raises(Conflict, match="only one that failed"):
        world.do(steer(world.store, "default", flow.name, "retry"))
    api.report(api.poll("A"), "failed", error=ERROR)
    failure = api.drain(ONE_TASK)[-1]
    assert (failure["type"], failure["error_name"]) == ("onFailure", "ValueError")
    assert json.loads(failure["error_input"]) == ERROR
    world.advance(days=1)
    assert api.poll() is None
    assert world.do(why(world.store, flow.document))["summary"] == (
        "It waits for a retry of the task A, which failed with ValueError: no stock."
        f' Once the cause is mended, run "stepwell retry {flow.name}".'
    )

    if means == "client":
        api.steer("resume")
    elif means == "spec":
        flow.set(retry=1)
    else:
        world.do(steer(world.store, "default", flow.name, means))
    world.settle()
    api.finish("A")
    api.drain(ONE_TASK)

    assert flow.steps == [("A #1", "Failed"), ("A #1", "Succeeded")]


def test_one_retry_serves_every_failed_task_once_even_during_a_pause(api, world):
    flow, code = api.start(), handle([*(task("B", n) for n in range(12)), task("A", "a"), task("A", "b")])
    api.drain(code)
    for _ in range(2):
        api.report(api.poll("A"), "failed", error=ERROR)
    flow.set(suspend=True)

    world.do(steer(world.store, "default", flow.name, "retry"))
    flow.set(suspend=False)
    api.report(api.poll("A"), "failed", error=ERROR)
    api.finish("A")

    assert api.poll("A") is None


def test_agent_that_knows_only_the_specification_keeps_a_long_task_and_may_send_nulls(api, world):
    flow, code = api.start(), handle(task("A", 1, timeout=None, event=None))
    api.drain(code)
    job = api.poll()
    api.drain(code)
    world.advance(minutes=59)
    assert api.poll() is api.poll() is None

    api.report(job, "failed", error={"code": 0.5, "name": "E", "message": None, "stacktrace": [{"line": 3}]})
    assert api.drain(code)[-1]["error_name"] == "E"
    flow.set(retry=1)
    api.poll("A")
    world.advance(minutes=61)
    api.report(api.poll("A"), output="by another", error=None)
    api.drain(code)

    assert flow.output == "by another"


def test_agent_that_never_renews_keeps_its_decision_while_it_makes_requests(api, world):
    api.start()
    path = f"/decisions/{api.poll()['uuid']}"
    for _ in range(10):
        world.advance(seconds=14)
        assert api.poll() is None
        api.ok(f"{path}/branch")

    world.advance(seconds=31)
    assert api.poll()["action"] == "DecisionScheduled"


def test_failed_task_is_retried_after_the_delay_that_its_worker_names(api, world, flow):
    first = api.poll("A")
    api.report(first, "failed", error=ERROR, retry_delay=60)
    world.advance(seconds=59)
    assert api.poll("A") is None

    world.advance(seconds=1)
    second = api.poll("A")
    api.report(first, "failed", error=ERROR)
    api.report(second, output="a")

    assert (first["retry_index"], second["retry_index"]) == (0, 1)
    assert types(api.drain(ONE_TASK)) == ["onStart", "onFailure", "onStart", "onSuccess", "handle"]


def dispatch_then_execute(run):
    run.dispatch(task("Mail", 1))
    return run.execute(task("A", 2))[0]


def test_dispatched_task_has_hooks_but_does_not_rerun_its_branch(api):
    code = {"handle": dispatch_then_execute}
    api.start()
    api.drain(code)
    api.finish("Mail")

    assert types(api.drain(code)) == ["onStart", "onSuccess"]


@pytest.mark.parametrize("is_claimed", [False, True])
def test_dispatched_task_goes_on_without_hooks_once_the_instance_has_ended(api, world, is_claimed):
    flow, code = api.start(), {"handle": dispatch_then_execute}
    api.drain(code)
    job = api.poll("Mail") if is_claimed else None
    api.finish("A")
    api.drain(code)
    assert flow.output == "<A done>"

    job = job or api.poll("Mail")
    for _ in range(3):
        world.advance(seconds=20)
        api.report(job, "running")
        assert api.poll() is None
    api.report(job, output="sent")
    api.report(job, output="again")

    assert (world.instances()[1].output, api.poll()) == ("sent", None)


def test_task_dispatched_by_itself_is_an_instance_that_can_be_retried(api, world):
    for _ in range(2):
        assert api.dispatch("A", None, "<A>", "dispatchTask", intent_id="x") == {"task": {"intentId": "x"}}
    (instance,) = world.instances()
    api.report(api.poll(), "failed", error=ERROR, retry_delay=1)
    world.advance(seconds=1)
    api.report(api.poll(), "failed", error=ERROR)
    assert (instance.error["name"], instance.error["message"]) == ("ValueError", "no stock")

    instance.set(retry=1)
    api.finish("A", '{"o": "@zenaton#0", "s": [{"a": [1, "@zenaton#1"]}, {"n": "Cat", "p": {"age": 2}}]}')

    assert instance.output == [1, {"age": 2}]


def test_sub_workflow_is_a_child_instance_whose_output_comes_back_as_it_was(api, world):
    flow, exact = api.start(), '{"d": 5, "s": []}'
    api.drain(handle(CHILD))
    child = world.instances()[1]
    assert child.document["metadata"]["ownerReferences"][0]["name"] == flow.name
    assert flow.waiting_for == "the sub-workflow Child"
    assert api.steer("find", "Child", "c") == {"id": child.name, "name": "Child", "properties": "<Child>"}

    world.restart()
    world.advance(seconds=2)
    api.drain({"handle": lambda _: exact}, "Child")
    success, _ = api.drain(handle(CHILD))

    assert (success["task_output"], flow.output) == (exact, 5)


def test_killed_sub_workflow_is_a_failure_and_a_resume_starts_another(api):
    flow = api.start()
    api.drain(handle(CHILD))
    api.steer("kill", "Child", "c")
    assert [each["error_name"] for each in api.drain(handle(CHILD))] == ["Cancelled"]

    api.steer("resume")
    api.drain({"handle": lambda _: "second"}, "Child")
    api.drain(handle(CHILD))

    assert flow.output == "second"


def test_dispatched_sub_workflow_outlives_its_parent(api, world):
    flow = api.start()
    api.drain({"handle": lambda run: run.dispatch(CHILD)})
    assert flow.phase == "Succeeded"

    api.drain({"handle": lambda _: "later"}, "Child")
    assert world.instances()[1].output == "later"


def test_diagram_has_a_box_for_each_step_so_far(api, world):
    flow = api.start()
    code = handle([task("A", 1), task("B", 2)], wait(3, event="Paid"))
    code["onEvent"] = lambda run: run.dispatch(task("Mail", 1))
    api.drain(code)
    api.finish("A")
    api.finish("B")
    api.send("Poke")
    api.drain(code)

    document = world.do(world.store.get(Kind.INSTANCE, "default", flow.name))
    graph, steps = (world.do(read(world.store, document)) for read in (instance_graph, steps_of))
    labels = {box["id"]: box["label"] for box in graph["boxes"]}
    assert {(labels[each["source"]], labels[each["target"]]) for each in graph["arrows"]} == {
        ("Flow", "A #1"),
        ("Flow", "B #2"),
        ("A #1", "Wait for Paid #3"),
        ("B #2", "Wait for Paid #3"),
        ("onEvent(Poke)", "Mail #4"),
    }
    drawn = sorted(list(box["step"]) for box in graph["boxes"] if box["step"])
    assert drawn == sorted(each["path"] for each in steps["steps"])
