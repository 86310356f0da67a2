"""Starting, finding and steering instances."""

import asyncio

import pytest

from stepwell.dialects.zenaton.serialized import readable
from stepwell.engine.store import Kind
from stepwell.engine.storing.mailbox import Mailbox
from tests.zenaton.protocol import Flow, handle, task, types, wait

RETURNS = {"handle": lambda _: "done"}


@pytest.mark.parametrize("custom_id", ["1", None])
def test_repeated_intent_starts_one_instance_even_after_it_has_ended(api, world, custom_id):
    first = api.dispatch(custom_id=custom_id, intent_id="x")
    assert api.dispatch(custom_id=custom_id, intent_id="x") == first
    api.drain(RETURNS)

    assert api.dispatch(custom_id=custom_id, intent_id="x") == first
    assert len(world.instances()) == 1


def test_id_is_free_again_only_once_its_instance_has_ended(api):
    first = api.start()
    assert api.dispatch() == "ALREADY_EXISTS"
    assert api.start("Other").phase == api.start(environment_name="prod").phase == "Waiting"
    api.drain(RETURNS)

    second = api.start(data="second")

    assert second.name != first.name
    assert api.steer("find", custom_id=1) == {"id": second.name, "name": "Flow", "properties": "second"}


def test_starts_that_race_for_an_id_make_one_instance(api, world):
    fields = {"name": "Flow", "custom_id": "1", "data": "p0", "programming_language": "PYTHON"}
    bodies = [
        {"query": "{ dispatchWorkflow }", "variables": {"input": fields | {"intent_id": each}}}
        for each in "abcd"
    ]

    async def race():
        return await asyncio.gather(*(api.exchange("/graphql", body) for body in bodies))

    assert sum("errors" not in reply.value for reply in world.do(race())) == len(world.instances()) == 1


@pytest.mark.parametrize("verb", ["find", "pause", "resume", "kill"])
def test_unknown_instance_is_not_found(api, verb):
    flow = api.start()

    for other in ({"custom_id": "2"}, {"name": "Other"}, {"environment_name": "prod"}, {"custom_id": None}):
        assert api.steer(verb, **other) == "NOT_FOUND"
    assert api.steer(verb, custom_id=flow.name)["id"] == flow.name


def test_version_is_found_by_either_name_and_keeps_its_class(api, world):
    flow = api.start("FlowV2", canonical_name="Flow")
    job = api.poll()
    assert (job["name"], job["canonical_name"]) == ("FlowV2", "Flow")
    assert api.steer("find")["id"] == api.steer("find", "FlowV2")["id"] == flow.name
    assert api.dispatch("FlowV3", canonical_name="Flow") == "ALREADY_EXISTS"

    api.send("Poke")
    for name in ("Flow", "FlowV2"):
        world.send("Poke", zenatonworkflow=name, subject="1")
    assert types(flow.history.buffer) == ["onEvent"] * 3


@pytest.mark.parametrize("by_spec", [False, True])
def test_pause_stops_decisions_while_tasks_go_on(api, world, by_spec):
    flow, code = api.start(), handle(task("A", 1))
    api.drain(code)
    flow.set(suspend=True) if by_spec else api.steer("pause")
    assert (flow.phase, flow.document["spec"]["suspend"]) == ("Suspended", True)

    api.poll("A", "claim=30")
    world.advance(seconds=34)
    api.finish("A")
    assert (api.poll(), flow.waiting_for) == (None, "its next decision")

    api.steer("resume") if by_spec else flow.set(suspend=False)
    assert types(api.decide(code)) == ["onStart", "onStart", "onSuccess", "handle"]
    assert flow.output == "<A done>"


def test_repeated_pause_does_not_undo_a_later_resume(api):
    flow = api.start()
    api.steer("pause", intent_id="p")
    api.steer("resume")

    assert api.steer("pause", intent_id="p") == {"id": flow.name}
    assert flow.phase == "Waiting"


@pytest.mark.parametrize("by_spec", [False, True])
def test_kill_is_final_and_drops_waits_jobs_children_and_late_results(api, world, by_spec):
    flow = api.start()
    api.drain(handle([task("A", 1), task("B", 2), wait(3, duration=5), task("Child", 4, type="workflow")]))
    job, decision = api.poll("A"), api.poll("Flow")
    flow.set(cancel=True) if by_spec else api.steer("kill")
    before = flow.history.state

    api.report(job, output="late")
    world.advance(minutes=5)

    assert [each.phase for each in world.instances()] == ["Cancelled", "Cancelled"]
    assert (api.poll(), flow.history.state) == (None, before)
    assert api.request(f"/decisions/{decision['uuid']}/branch").status == 404
    assert api.steer("resume") == api.send("Poke") == "NOT_FOUND"


def test_kill_holds_before_the_engine_has_seen_it_and_its_repeat_spares_a_successor(api, world):
    api.start()
    world.crash()
    api.steer("kill", intent_id="k")
    assert api.poll() is None

    world.boot()
    successor = api.start()
    api.steer("kill", intent_id="k")
    assert successor.phase == "Waiting"


@pytest.mark.parametrize(
    ("workflow", "instance", "words"),
    [
        ({"language": "zenaton"}, {}, 'only an instance with "spec.language: zenaton"'),
        ({"language": "fn-flow"}, {"language": "zenaton"}, 'only an instance with "spec.language: fn-flow"'),
        ({"definition": {"tasks": {}}}, {"language": "zenaton"}, "no instance with spec.language"),
    ],
)
def test_instance_in_another_language_than_its_workflow_is_refused(world, workflow, instance, words):
    world.apply({"kind": "Workflow", "metadata": {"name": "flow"}, "spec": workflow})
    spec = {"workflow": "flow", "input": {"name": "Flow"}, **instance}
    world.apply({"kind": "WorkflowInstance", "metadata": {"name": "odd"}, "spec": spec})

    (odd,) = world.instances()
    assert (odd.error["name"], words in odd.error["message"]) == ("StartRefused", True)


def test_instance_of_another_language_is_out_of_reach_even_with_a_fitting_input(api, world):
    spec = {"language": "fn-flow", "input": {"name": "Flow", "environment": "dev"}, "suspend": True}
    world.apply({"kind": "WorkflowInstance", "metadata": {"name": "other"}, "spec": spec})
    (other,) = world.instances()
    before = other.document

    assert {api.steer(verb, custom_id="other") for verb in ("find", "pause", "resume", "kill")} == {
        "NOT_FOUND"
    }
    assert api.send("Go", custom_id="other") == "NOT_FOUND"
    assert api.request("/decisions/other.t/branch").status == 404
    assert api.request("/tasks/other.t", {"status": "completed"}).status == 404
    assert other.document == before


def test_workflow_of_the_class_sets_its_queue_and_queued_instances_keep_their_events(api, world):
    spec = {"language": "zenaton", "maxConcurrentInstances": 1}
    world.apply({"kind": "Workflow", "metadata": {"name": "flow"}, "spec": spec})
    first, second = api.start(custom_id="0"), api.start()
    api.send("Paid")
    assert (first.phase, second.phase) == ("Waiting", "Pending")

    api.decide(RETURNS)
    world.advance(seconds=2)
    api.drain(handle(wait(1, event="Paid")))

    assert second.output == "<Paid >"


def test_event_for_a_queued_instance_is_not_overtaken_once_that_starts(api, world, monkeypatch):
    spec = {"language": "zenaton", "maxConcurrentInstances": 1}
    world.apply({"kind": "Workflow", "metadata": {"name": "flow"}, "spec": spec})
    _, queued = api.start(custom_id="0"), api.start()
    api.send("Paid", "first")
    with monkeypatch.context() as lagging:
        lagging.setattr(Mailbox, "first_in_log", lambda *_: None)
        api.decide(RETURNS)
        world.advance(seconds=2)
        api.drain(handle(wait(1, event="Paid")))
        assert queued.waiting_for == "event Paid"
        api.send("Paid", "second")
    world.restart()
    api.send("Paid", "third")

    heard = [
        each["event_input"] for each in api.drain(handle(wait(1, event="Paid"))) if "event_input" in each
    ]
    assert heard == ["<input first>", "<input second>", "<input third>"]
    assert (queued.output, len(world.all(Kind.EVENT))) == ("<Paid first>", 2)


@pytest.mark.parametrize("fields", [{}, {"id": 1, "type": "task"}, {"id": 1, "cron": "0 6 * * *"}])
def test_event_is_declined_if_nothing_would_hear_it_after_the_start(api, world, fields):
    world.start("", {"name": "Flow", "environment": "dev"} | fields, "held", language="zenaton", suspend=True)

    assert (api.send("Poke", custom_id="held"), world.all(Kind.EVENT)) == ("NOT_STARTED", [])


def test_instance_can_be_written_as_a_resource(api, world):
    data = {"name": "Flow", "id": 7, "environment": "dev", "properties": {"total": 3}}
    created = world.start("", data, "order", language="zenaton")
    flow = Flow(world, created.kind, created.name)
    api.send("Poke", custom_id="order")

    assert types(api.drain({"handle": lambda run: run.properties})) == ["handle", "onEvent"]
    assert flow.output == {"total": 3}


@pytest.mark.parametrize(
    ("data", "words"),
    [({"nmae": "Flow"}, '"name"'), (dict.fromkeys(map(str, range(1000)), 0), "has 1,000 fields")],
    ids=["misspelt", "flooded"],
)
def test_resource_that_names_no_class_fails_with_the_cause(world, data, words):
    error = world.start("", data, "order", language="zenaton").error

    assert error["name"] == "InvalidInput"
    assert words in error["message"]


@pytest.mark.parametrize(
    "text",
    [
        "not JSON",
        "5",
        '{"d": NaN, "s": []}',
        '{"o": "@zenaton#1", "s": [{"a": []}]}',
        '{"o": "@zenaton#0", "s": [{"a": ["@zenaton#0"]}]}',
        '{"o": "@zenaton#0", "s": ['
        + "".join(f'{{"a": ["@zenaton#{n}", "@zenaton#{n}"]}},' for n in range(1, 50))
        + '{"a": []}]}',
    ],
    ids=range(6),
)
def test_output_that_cannot_be_shown_as_json_stays_text(text):
    assert readable(text) == text
