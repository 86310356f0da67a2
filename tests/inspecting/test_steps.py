"""What the record of steps shows."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepwell.engine.storing import excerpts
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.engine.storing.records import entries_in
from stepwell.kernel import Ask, Call, Do, Failure, Node, Sequence, Sleep
from stepwell.limits import RECORDED_STEPS, STEP_VALUE_CHARACTERS
from stepwell.values import as_text
from tests.engine.definitions import JOB, action, delay, each_in, flow, foreach, inject, operation, subflow
from tests.inspecting.looking import RETRY, answer, outline, record_of, start_nodes, steps_of
from tests.world import ERROR, Slow

FOREVER = Slow(float("inf"))


def test_step_has_its_parent_times_input_and_output(world):
    world.service("price").replies(Slow(2.5, {"cents": 2**70}))
    definition = flow("w", operation("price", name="Quote"), inject(done=True), functions=["price"])
    instance = world.start(world.define(definition), {"sku": "é"})
    world.advance(seconds=3)

    state, call, last = steps_of(instance)

    assert (state["parent"], call["parent"], last["parent"]) == (None, state["id"], None)
    assert (call["kind"], call["name"], call["path"]) == ("action", "price", ["Quote", "price"])
    assert (call["startedAt"][11:21], call["finishedAt"][11:21]) == ("12:00:00.0", "12:00:02.5")
    assert (call["input"], call["output"], call["attempts"]) == ({"sku": "é"}, {"cents": 2**70}, 1)
    assert state["output"] == last["input"] == {"sku": "é", "cents": 2**70}
    assert last["output"] == instance.output


def test_live_steps_follow_the_ended_ones_and_say_what_they_wait_for(world):
    world.service("slow").replies(FOREVER)
    branches = [
        {"name": "Work", "actions": [action("slow")]},
        {"name": "Quick", "actions": [action("quick")]},
    ]
    definition = flow(
        "w", delay("PT1S"), {"type": "parallel", "branches": branches}, functions=["slow", "quick"]
    )
    instance = world.start(world.define(definition), {"n": 1})
    assert outline(instance) == [("S0", "Waiting")]
    world.advance(seconds=1)

    assert sorted(outline(instance)) == [
        ("S0", "Succeeded"),
        ("S1", "Running"),
        ("S1/Quick", "Succeeded"),
        ("S1/Quick/quick", "Succeeded"),
        ("S1/Work", "Running"),
        ("S1/Work/slow", "Running"),
    ]
    [slow] = [step for step in steps_of(instance) if "waits" in step]
    assert slow["waits"] == [
        {"kind": "call", "message": "function slow", "id": world.service("slow").calls[0].key}
    ]
    assert (slow["input"], "finishedAt" in slow) == ({"n": 1}, False)


def test_attempts_are_counted_and_the_last_error_shows_only_until_one_succeeds(world):
    world.service("f").replies(ERROR, Failure("Busy", "try later"), {"ok": 1})
    instance = world.start(world.define(flow("w", operation("f", retry=RETRY), functions="f")))
    world.advance(seconds=61)
    world.restart()
    state = steps_of(instance)[0]
    assert (state["phase"], state["attempts"], state["error"]["name"]) == ("Waiting", 3, "Busy")

    world.advance(minutes=5)

    state, *calls = steps_of(instance)
    assert (state["phase"], state["attempts"], "error" in state) == ("Succeeded", 3, False)
    assert [each.get("error", {}).get("message") for each in calls] == [ERROR.message, "try later", None]


def test_retry_of_an_instance_keeps_the_failure_and_shows_each_step_once(world):
    world.service("f").replies(ERROR, Slow(5))
    definition = flow("w", inject(), operation("first", "f"), functions=["first", "f"])
    instance = world.start(world.define(definition))
    before = [("S0", "Succeeded"), ("S1", "Failed"), ("S1/first", "Succeeded"), ("S1/f", "Failed")]
    assert outline(instance) == before

    instance.set(retry=1)
    assert outline(instance) == [before[0], ("S1", "Running"), *before[2:], ("S1/f", "Running")]
    world.advance(seconds=5)
    assert outline(instance) == [before[0], ("S1", "Succeeded"), *before[2:], ("S1/f", "Succeeded")]


@pytest.mark.parametrize("reply", [None, ERROR, FOREVER], ids=["quick", "failed", "live"])
def test_step_names_its_job_and_an_http_call_has_none(world, reply):
    world.service("render").replies(reply)
    definition = flow("w", operation("http", "render"), functions=["http", "render"])
    instance = world.start(world.define(definition, functions={"render": JOB}))
    expected = [None, None, [f"render-{world.service('render').calls[0].key}"]]
    assert [step.get("jobs") for step in steps_of(instance)] == expected

    instance.set(cancel=True)
    assert [step.get("jobs") for step in steps_of(instance)] == expected


def test_step_names_its_children_be_they_detached_finished_or_live(world):
    world.define(flow("quick", inject()))
    world.define(flow("slow", delay("P1D")))
    definition = flow("w", subflow("slow", wait=False), each_in("quick"), subflow("slow"))
    parent = world.start(world.define(definition), {"items": [1, 2]})

    named = [name for step in steps_of(parent) for name in step.get("children", ())]

    assert sorted(named) == sorted(each.name for each in world.instances()[1:])
    assert len(named) == 4


def test_flowed_task_shows_values_and_not_tokens(world):
    task = {"requires": ["a"], "provides": ["b"], "resolver": {"name": "flowed::Echo"}}
    task["resolver"] |= {"params": {"in": "a"}, "results": {"out": "b"}}
    [step] = steps_of(world.start(world.define({"tasks": {"Copy": task}}, "w"), {"a": [1]}))

    assert (step["input"], step["output"]) == ({"a": [1]}, {"b": [1]})


def test_large_value_is_cut_to_the_start_of_its_text_and_marked(world):
    data = {"rows": [{"n": n} for n in range(5_000)]}
    instance = world.start(world.define(flow("w", inject(), delay("P1D"))), data)

    ended, live = steps_of(instance)

    beginning = json.dumps(data, separators=(",", ":"))[:STEP_VALUE_CHARACTERS]
    assert (ended["output"], ended["outputCut"]) == (live["input"], live["inputCut"]) == (beginning, True)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=50),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=50), inner),
    max_leaves=30,
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(JSON, st.integers(1, 40))
def test_excerpt_is_the_value_or_exactly_the_start_of_its_text(value, limit):
    text = as_text([value])[1:-1]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(excerpts, "STEP_VALUE_CHARACTERS", limit)
        found = excerpts.excerpt("input", value)

    assert found == ({"input": value} if len(text) <= limit else {"input": text[:limit], "inputCut": True})


def test_excerpt_of_a_value_that_has_doubled_a_hundred_times_is_made_at_once():
    value = "seed"
    for _ in range(100):
        value = [value, value]

    assert excerpts.excerpt("input", value)["input"].startswith("[" * 100 + '"seed","seed"],')


def test_live_steps_are_bounded_too(world):
    world.service("f").replies(FOREVER)
    instance = world.start(world.define(flow("w", foreach(action("f")), functions="f")), {"items": [0] * 600})
    world.advance(seconds=2)

    record = record_of(instance)

    assert (len(record["steps"]), record["dropped"]) == (RECORDED_STEPS, 601 - RECORDED_STEPS)


@pytest.mark.parametrize("reply", [None, ERROR, FOREVER], ids=["quick", "failed", "live"])
def test_step_shows_the_parameters_that_it_sent(world, reply):
    world.service("f").replies(reply)
    definition = flow("w", operation(action("f", sku="{{ $.item }}")), functions="f")
    instance = world.start(world.define(definition), {"item": "tea"})

    assert [step.get("call") for step in steps_of(instance)] == [
        None,
        {"function": "f", "arguments": {"sku": "tea"}},
    ]


def test_call_shows_its_request_without_headers_or_credentials():
    wire = {"method": "get", "path": "/7", "query": [["n", "2"]], "headers": [["Authorization", "h"]]}
    call = Call(
        "f", None, {"http": {"url": "http://a:b@shop/pets?key=k"}}, wire=wire | {"auth": {"bearer": "t"}}
    )

    assert excerpts.call_excerpt(call) == {
        "call": {"function": "f", "method": "GET", "url": "http://shop/pets/7", "query": [["n", "2"]]}
    }


def test_only_a_few_steps_keep_their_call_while_they_wait_after_it(world, monkeypatch):
    def item(number):
        steps = [Do(lambda *_: Call("check", "x" * 3_000)), Do(lambda _, here: Sleep(here.now + 60))]
        return Sequence(steps, lambda _input, result: result).labelled("item", str(number))

    class Fan(Node):
        def start(self, value, here):
            for number in range(30):
                here.spawn(str(number), None)

        def child(self, slot, state):
            return item(slot)

    steps = steps_of(start_nodes(world, monkeypatch, Fan()))

    assert (len(steps), sum(step.get("callCut", False) for step in steps)) == (30, 20)


def test_sealed_run_neither_shows_nor_records_its_calls(world, monkeypatch):
    world.service("check").replies(Slow(5))
    check = Do(lambda fields, _: Call("check", fields)).labelled("state", "Check")
    root = Sequence([Do(lambda *_: Ask("form")), check], lambda _input, result: result)
    instance = start_nodes(world, monkeypatch, root)
    answer(instance, "visitor-name", [])
    assert "visitor-name" not in json.dumps(steps_of(instance))

    world.advance(seconds=5)

    [entry] = entries_in(world.do(read_checkpoint(world.store, instance.document))[0].record.tail)
    assert (entry["phase"], "call" in entry) == ("Succeeded", False)
