"""Decisions, over the agent's endpoints."""

import pytest

from tests.zenaton.protocol import SCHEDULED, handle, task, types

EXAMPLE = handle([task("task1", 1), task("task2", 2), task("task3", 3)], task("task4", 4))


def count(run):
    run.properties = str(int(run.properties) + 1)


def test_example_of_the_specification_step_by_step(api):
    flow = api.start(data="0")
    code, running = EXAMPLE | {"onSuccess": count}, {}

    def state():
        """The branches of the open decision, the buffer, and the tasks that are scheduled but not done."""
        history = flow.history
        buffered = [f"{each['type']}({each['task_name']})" for each in history.buffer]
        pending = [work["name"] for work in history.works if "completion" not in work]
        return history.executions[history.index :], buffered, pending

    def start(name):
        running[name] = api.poll(name)

    def complete(name):
        api.report(running[name], output=f"<{name} done>")

    def decide(*expected):
        ran = api.decide(code)
        assert [f"{each['type']}({each.get('task_name', '')})" for each in ran] == list(expected)

    three, main = ["task1", "task2", "task3"], "handle()"
    assert state() == ([0], [], [])
    decide(main)  # 1
    assert state() == ([], [], three)
    start("task2")  # 2
    assert state() == ([1], [], three)
    start("task1")  # 3
    assert state() == ([1], ["onStart(task1)"], three)
    start("task3")  # 4
    assert state() == ([1], ["onStart(task1)", "onStart(task3)"], three)
    decide("onStart(task2)")  # 5
    assert state() == ([2, 3], [], three)
    decide("onStart(task1)", "onStart(task3)")  # 6
    assert state() == ([], [], three)
    complete("task3")  # 7
    assert state() == ([4, 0], [], ["task1", "task2"])
    complete("task1")  # 8
    assert state() == ([4, 0], ["onSuccess(task1)"], ["task1", "task2"])
    complete("task2")  # 9
    assert state() == ([4, 0], ["onSuccess(task1)", "onSuccess(task2)"], ["task1", "task2"])
    decide("onSuccess(task3)", main)  # 10
    assert state() == ([5, 0, 6, 0], [], [])
    decide("onSuccess(task1)", main, "onSuccess(task2)", main)  # 11
    assert state() == ([], [], ["task4"])
    assert flow.history.works[3]["index"] == 9
    start("task4")  # 12
    assert state() == ([7], [], ["task4"])
    decide("onStart(task4)")  # 13
    assert state() == ([], [], ["task4"])
    complete("task4")  # 14
    assert (state(), flow.phase) == (([8, 0], [], []), "Waiting")
    decide("onSuccess(task4)", main)  # 15
    assert (state(), flow.output) == (([], [], []), "<task4 done>")

    assert flow.history.executions == [0, 1, 2, 3, 4, 0, 5, 0, 6, 0, 7, 8, 0]
    assert [work["completion"] for work in flow.history.works] == [6, 8, 4, 11]
    assert api.steer("find")["properties"] == "4"
    assert flow.steps == [(name, "Succeeded") for name in ("task3 #3", "task1 #1", "task2 #2", "task4 #4")]


def test_branch_always_starts_from_the_properties_before_its_first_run(api):
    seen = []

    def main(run):
        seen.append(run.properties)
        count(run)
        run.execute(task("A", 1))

    api.start(data="0")
    api.drain({"handle": main})
    api.finish("A")
    api.drain({"handle": main})

    assert seen == ["0", "0"]
    assert api.steer("find")["properties"] == "1"


def test_execute_goes_on_from_what_on_success_left(api):
    flow, code = api.start(data="0"), {"onSuccess": count}
    code["handle"] = lambda run: run.execute(task("A", 1)) and run.properties
    api.drain(code)
    api.finish("A")
    api.drain(code)

    assert flow.output == "1"


def test_rerun_that_stops_where_it_last_stopped_does_not_undo_a_hook(api):
    code = handle([task("A", 1), task("B", 2)]) | {"onSuccess": count}
    api.start(data="0")
    api.drain(code)
    api.finish("A")
    api.drain(code)

    assert api.steer("find")["properties"] == "1"


def test_parallel_outputs_come_in_the_order_asked_for(api):
    flow = api.start()
    code = {"handle": lambda run: " ".join(run.execute(task("A", 1), task("B", 2)))}
    api.drain(code)
    api.finish("B", "b")
    api.finish("A", "a")
    api.drain(code)

    assert flow.output == "a b"


def test_positions_belong_to_their_branch_and_the_instance_outlives_handle(api):
    flow = api.start()
    code = handle(task("A", 1)) | {"onEvent": lambda run: run.execute(task("B", 1))[0]}
    api.send("Poke")
    api.drain(code)
    api.finish("A")
    api.drain(code)
    assert flow.waiting_for == "a python worker for the task B in the environment dev"

    api.finish("B")
    assert types(api.drain(code)) == ["onStart", "onSuccess", "onEvent"]
    assert flow.output == "<A done>"


def test_only_a_post_moves_on_and_nothing_takes_effect_before_the_close(api):
    api.start()
    path = f"/decisions/{api.poll()['uuid']}"
    first = {"branch": {"type": "handle"}, "properties": "p0"}

    assert api.ok(f"{path}/branch") == api.ok(f"{path}/branch") == first
    assert api.ok(f"{path}/execute", [task("A", 1)]) == api.ok(f"{path}/execute", [task("A", 1)]) == SCHEDULED
    api.ok(f"{path}/branch", {"properties": "p1"})
    assert (api.poll(), api.steer("find")["properties"]) == (None, "p0")

    assert api.ok(f"{path}/branch") == {}
    assert (api.poll()["name"], api.poll("A"), api.steer("find")["properties"]) == ("A", None, "p1")


def test_one_decision_at_a_time_and_an_abandoned_one_leaves_no_trace(api, world):
    flow = api.start()
    abandoned = api.poll()["uuid"]
    api.ok(f"/decisions/{abandoned}/execute", [task("Half", 1)])
    api.send("Poke")
    world.advance(seconds=29)
    assert api.poll() is None
    assert flow.waiting_for == "the workflow Flow, which a worker is replaying"

    world.advance(seconds=4)
    again = api.poll()
    assert api.request(f"/decisions/{abandoned}/branch").status == 404
    assert types(api.decide(handle(task("A", 1)), job=again)) == ["handle"]
    assert [work["name"] for work in flow.history.works] == ["A"]


def test_renewed_decision_stays_with_its_worker(api, world):
    api.start()
    job = api.poll()
    for _ in range(4):
        world.advance(seconds=20)
        api.ok(f"/decisions/{job['uuid']}", {"status": "running"})
        assert api.poll() is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"name": "B"}, "is now the task B"),
        ({"input": "other"}, "now has other arguments"),
        ({"sync": False}, "now has other arguments"),
        ({"type": "workflow"}, "is now the workflow A"),
    ],
)
def test_modified_code_pauses_the_instance_until_it_is_mended_and_resumed(api, change, words):
    flow, code = api.start(), handle(task("A", 1))
    api.drain(code)
    job = api.poll("A")
    api.drain(code)
    api.report(job, output="a")
    path = f"/decisions/{api.poll()['uuid']}"
    api.ok(f"{path}/branch", {"properties": "lost", "output": None})

    assert api.ok(f"{path}/execute", [task("New", 2), task("A", 1) | change]) == {"status": "modified"}

    assert (flow.phase, api.poll(), api.request(f"{path}/branch").status) == ("Suspended", None, 404)
    cause = f"the code was modified: the task A, at position 1 of handle, {words}"
    assert flow.waiting_for == f"a fix and a resume: {cause}"
    api.steer("resume")
    assert types(api.drain(code)) == ["onSuccess", "handle"]
    assert (flow.output, len(flow.history.works), api.steer("find")["properties"]) == ("a", 1, "p0")


def test_other_timeout_is_no_modification(api):
    flow = api.start()
    api.drain(handle(task("A", 1, timeout=5)))
    api.finish("A")
    api.drain(handle(task("A", 1, timeout=9)))

    assert flow.output == "<A done>"


def test_code_that_raises_pauses_the_instance_and_the_spec_resumes_it(api):
    flow = api.start()
    error = {"name": "KeyError", "message": "'total'"}
    api.ok(f"/decisions/{api.poll()['uuid']}", {"status": "failed", "error": error})
    assert (flow.phase, flow.waiting_for) == (
        "Suspended",
        "a fix and a resume: the code raised KeyError: 'total'",
    )

    flow.set(suspend=False)
    api.drain({"handle": lambda _: "fine"})

    assert flow.output == "fine"


def test_history_that_spans_many_pages_survives_restarts(api, world):
    flow, code = api.start(data="0"), handle([task(f"T{n}", n) for n in range(40)]) | {"onSuccess": count}
    api.drain(code)
    for number in range(40):
        api.finish(f"T{number}")
        if number % 16 == 0:
            world.restart()
    api.drain(code)

    assert (flow.output, api.steer("find")["properties"]) == ("<T39 done>", "40")
