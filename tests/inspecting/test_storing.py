"""What the record of steps costs, and what it survives."""

import json
import random

import pytest

from stepwell.engine.store import Conflict, Forbidden, Kind, Unavailable
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.engine.storing.pages import PAGE_STEPS
from stepwell.engine.storing.records import entries_in
from stepwell.kernel import Ask, Call, Do, Failure, Sequence
from stepwell.limits import KIB, RECORDED_STEPS
from tests.engine.definitions import action, flow, foreach, goto, inject, operation
from tests.engine.workflows import intercepting
from tests.inspecting.looking import answer, pages, record_of, start_nodes, steps_of, ticking
from tests.world import Slow

PASSWORD = "correct horse"


def seconds_of(steps):
    return [int(step["startedAt"][14:16]) * 60 + int(step["startedAt"][17:19]) for step in steps]


def chain(states):
    return flow("w", *[operation("f")] * states, functions="f")


def test_workflow_of_a_few_hundred_steps_is_seen_whole_through_restarts(world):
    world.service("f").replies(Slow(1))
    instance = world.start(world.define(chain(200)))
    while instance.phase == "Running":
        world.advance(seconds=17.5)
        world.restart()

    record = record_of(instance)

    assert [step["path"] for step in record["steps"]] == [
        path for n in range(200) for path in ([f"S{n}"], [f"S{n}", "f"])
    ]
    assert record["dropped"] == 0


def test_endless_loop_keeps_its_latest_steps_counts_the_rest_and_leaves_nothing_behind(world):
    instance = ticking(world)
    world.advance(seconds=734.5)

    record = record_of(instance)

    assert RECORDED_STEPS < len(record["steps"]) <= RECORDED_STEPS + PAGE_STEPS
    assert seconds_of(record["steps"]) == list(range(record["dropped"], 735))
    assert len(pages(world)) == RECORDED_STEPS // PAGE_STEPS
    instance.delete()
    assert pages(world) == []


def test_loop_costs_one_status_write_a_step_and_its_checkpoint_stops_growing(world):
    instance = ticking(world, {"order": 17})
    world.advance(seconds=0.5)
    with (
        intercepting(world, "replace_status", Kind.INSTANCE) as writes,
        intercepting(world, "create", None) as creations,
        intercepting(world, "delete", None) as deletions,
    ):
        world.advance(seconds=1500)
    sizes = [len(status["checkpoint"]) for _, status in writes]

    assert (len(writes), len(creations), len(deletions)) == (1500, 29, 20)
    assert max(sizes[1000:]) <= 1.05 * max(sizes[:100])
    assert max(sizes) < 5 * KIB
    assert instance.phase == "Waiting"


def test_steps_with_data_that_does_not_compress_keep_the_checkpoint_bounded(world):
    noise = random.Random(0)
    world.service("f").replies(lambda _: {"blob": noise.randbytes(700).hex()})
    with intercepting(world, "replace_status", Kind.INSTANCE) as writes:
        instance = world.start(world.define(chain(100)))

    assert max(len(status["checkpoint"]) for _, status in writes) < 26 * KIB
    assert len(pages(world)) < 10
    assert len(steps_of(instance)) == 200


LINES = [{"sku": f"S-{n * 7919}", "count": n, "price": n / 7} for n in range(1, 16)]


@pytest.mark.parametrize(
    ("data", "reply_bytes", "page_count", "added_bytes"),
    [({}, 2, 3, 1_600), ({"order": {"lines": LINES}}, 16, 3, 2_700), ({}, 2_000, 10, 12_300)],
    ids=["counter", "order", "noise"],
)
def test_cost_of_the_record_is_as_documented(world, monkeypatch, data, reply_bytes, page_count, added_bytes):
    noise, workflow = random.Random(0), world.define(chain(100))
    world.service("f").replies(lambda _: {"ref": noise.randbytes(reply_bytes).hex()})

    def written():
        with intercepting(world, "replace_status", Kind.INSTANCE) as writes:
            world.start(workflow, data)
        return [json.dumps(status) for _, status in writes]

    async def unchanged(_store, _instance, record, *_, **__):
        return record

    recorded, paged = written(), [json.dumps(each.document) for each in pages(world)]
    monkeypatch.setattr("stepwell.engine.storing.checkpoints.extend_record", unchanged)
    unrecorded = written()

    assert (len(recorded), len(paged)) == (len(unrecorded), page_count)
    added = sum(map(len, recorded + paged)) - sum(map(len, unrecorded))
    assert added / 100 == pytest.approx(added_bytes, rel=0.05)


def test_busy_loop_writes_no_page_that_it_would_drop_at_once(world):
    with intercepting(world, "create", Kind.SNAPSHOT, where=lambda page: page["revision"] == 0) as created:
        instance = world.start(world.define(flow("w", inject() | goto("S0"))))
        world.advance(seconds=0.3)
        instance.set(cancel=True)

    assert len(created) <= 1
    assert record_of(instance)["dropped"] > 1000


def test_burst_of_steps_is_one_page(world):
    world.service("slow").replies(Slow(1))
    definition = flow("w", foreach(action("f")), operation("slow"), functions=["f", "slow"])
    instance = world.start(world.define(definition), {"items": [0] * 300})
    world.advance(seconds=2)

    assert (len(steps_of(instance)), len(pages(world))) == (303, 1)


@pytest.mark.parametrize(
    ("method", "kind", "error"),
    [("replace_status", Kind.INSTANCE, Conflict("lost")), ("create", Kind.SNAPSHOT, Unavailable("down"))],
)
def test_crash_around_the_writing_of_a_page_loses_and_repeats_no_step(world, method, kind, error):
    instance = ticking(world)
    world.advance(seconds=PAGE_STEPS + 0.5)
    with intercepting(world, method, kind, error) as refused:
        world.advance(seconds=1)
        world.crash()
    world.boot()
    world.advance(seconds=9.75)

    record = record_of(instance)
    assert refused
    assert (seconds_of(record["steps"]), record["dropped"]) == (list(range(PAGE_STEPS + 11)), 0)
    assert len(pages(world)) == 1


def test_quota_on_pages_costs_those_steps_and_does_not_stop_the_run(world):
    instance = ticking(world)
    with intercepting(world, "create", Kind.SNAPSHOT, Forbidden("exceeded quota")):
        world.advance(seconds=PAGE_STEPS + 10.5)

    record = record_of(instance)

    assert (record["dropped"], seconds_of(record["steps"])) == (
        PAGE_STEPS,
        list(range(PAGE_STEPS, PAGE_STEPS + 11)),
    )


def test_damaged_tail_is_counted_as_dropped_and_does_not_stop_the_run(world):
    instance = ticking(world)
    world.advance(seconds=5.5)
    stored = json.loads(instance.status["checkpoint"])
    stored["body"]["record"]["tail"] = "not base64!"
    damaged = instance.status | {"checkpoint": json.dumps(stored)}
    world.do(world.store.replace_status(Kind.INSTANCE, instance.document, damaged))
    world.advance(seconds=PAGE_STEPS + 10)

    record = record_of(instance)

    assert (record["dropped"], len(record["steps"])) == (PAGE_STEPS, 16)


def test_reader_who_may_not_read_pages_gets_the_latest_steps_and_is_told(world):
    instance = ticking(world)
    world.advance(seconds=PAGE_STEPS + 2.5)
    with intercepting(world, "get", Kind.SNAPSHOT, Forbidden("ada may not get controllerrevisions")):
        record = record_of(instance)

    assert (len(record["steps"]), record["dropped"]) == (3, PAGE_STEPS)
    assert record["notices"][0].endswith("ada may not get controllerrevisions")


@pytest.fixture
def form(world, monkeypatch):
    """It asks, passes the answer through enough steps to fill a page, and asks again."""
    ask = Do(lambda _value, _here: Ask("form")).labelled("state", "Ask")
    check = Do(lambda fields, _here: Call("check", fields)).labelled("state", "Check")
    root = Sequence([ask, *[check] * (PAGE_STEPS + 5), ask], lambda _input, result: result)
    world.service("check").replies(lambda fields: fields)
    return start_nodes(world, monkeypatch, root, {"early": "plain"})


def test_sealed_run_neither_shows_nor_records_any_data(world, form):
    answer(form, {"user": "visitor-name", "password": PASSWORD}, [PASSWORD])

    record = record_of(form)

    assert (record["concealed"], len(record["steps"])) == (True, PAGE_STEPS + 7)
    assert not any(step.keys() & {"input", "output"} for step in record["steps"])
    checkpoint, _ = world.do(read_checkpoint(world.store, form.document))
    [page] = pages(world)
    stored = entries_in(page.document["data"]["text"]) + entries_in(checkpoint.record.tail)
    assert len(stored) == PAGE_STEPS + 6
    assert "visitor-name" not in json.dumps(stored)


def test_error_of_a_sealed_step_is_redacted(world, form):
    world.service("check").replies(Failure("Denied", f"{PASSWORD} is wrong"))
    answer(form, PASSWORD, [PASSWORD])

    assert steps_of(form)[-1]["error"] == {"name": "Denied", "message": "[redacted] is wrong"}


def test_reader_who_may_not_read_the_key_gets_what_the_status_shows_and_is_told(world, form):
    answer(form, "visitor-name", [])
    with intercepting(world, "get", Kind.SECRET, Forbidden("ada may not get secrets")):
        record = record_of(form)

    shown = [(step["name"], step["phase"]) for step in record["steps"]]
    assert shown == [("Check", "Succeeded")] * 10 + [("Ask", "Waiting")]
    assert (record["dropped"], record["concealed"]) == (PAGE_STEPS - 4, True)
    assert record["notices"][0].endswith("ada may not get secrets")
