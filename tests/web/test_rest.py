import asyncio
import json

import pytest

from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import Checkpoint, packer_for
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.storing.packing import Packed
from stepwell.kernel import Run, Success
from stepwell.limits import NESTING_LEVELS
from stepwell.resources.names import Ref
from tests.events.samples import nested
from tests.web.server import API, add_instance, add_workflow

INSTANCES = f"{API}/instances"


@pytest.fixture(autouse=True)
async def orders(store):
    return await add_workflow(store)


def names(reply):
    return [each["name"] for each in reply.value["items"]]


async def test_each_plain_request_starts_an_instance(server):
    body = json.dumps({"workflow": "orders", "input": {"id": 17}}).encode("utf-16")
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    first, second = [await server.post(INSTANCES, data=body, headers=headers) for _ in range(2)]
    assert (first.status, second.status, first.value["phase"]) == (201, 201, "Pending")
    assert first.value["name"] != second.value["name"]
    assert (await server.get(first.headers["Location"])).value["spec"] == {
        "workflow": "orders",
        "input": {"id": 17},
        "origin": {"kind": "Request"},
    }


async def test_an_output_too_large_for_status_is_read_exactly(server, store):
    output = {"z": 2**70, "a": "x" * 4_000_000}
    instance = await add_instance(store, "a")
    checkpoint = Checkpoint(Mailbox(0), Run({}, outcome=Success(output), ended_at=0))
    packed = await packer_for(store, Ref.of(instance)).pack(checkpoint.to_json, Packed())
    status = {"observedGeneration": 1, "phase": "Succeeded", "outputRef": "elsewhere"}
    await store.replace_status(Kind.INSTANCE, instance, status | {"checkpoint": packed.text})
    shown = (await server.get(f"{INSTANCES}/a")).value["status"]
    assert shown == status | {"output": output}
    assert list(shown["output"]) == ["z", "a"]


@pytest.mark.parametrize(("text", "status", "cause"), [("{", 500, "not in"), ('{"v":99}', 503, "format 99")])
async def test_an_output_that_cannot_be_read_is_not_passed_off_as_null(server, store, text, status, cause):
    await add_instance(store, "a", {"phase": "Succeeded", "checkpoint": text})
    reply = await server.get(f"{INSTANCES}/a")
    assert reply.status == status
    assert cause in reply.value["message"]


@pytest.mark.parametrize(
    "data", [None, {"b": 1, "a": 2}, {"big": 2**70, "gone": None}, "x" * 300_000], ids=type
)
@pytest.mark.parametrize(("headers", "name"), [({"Idempotency-Key": "k/1"}, None), ({}, "order-17")])
async def test_a_repeated_start_finds_the_first_instance(server, store, headers, name, data):
    async def start(data):
        return await server.post(
            INSTANCES, headers=headers, json={"workflow": "orders", "name": name, "input": data}
        )

    replies = await asyncio.gather(*(start(data) for _ in range(3)))
    assert sorted(each.status for each in replies) == [200, 200, 201]
    assert len({each.value["uid"] for each in replies}) == 1
    assert (await start({"other": "input"})).status == 409
    await store.delete(Kind.WORKFLOW, "default", "orders")
    assert (await start(data)).status == 200


async def test_a_key_is_scoped_by_workflow_and_a_name_is_not(server, store):
    await add_workflow(store, "refunds")
    bodies = [{"workflow": "orders"}, {"workflow": "refunds"}]
    keyed = [await server.post(INSTANCES, json=each, headers={"Idempotency-Key": "1"}) for each in bodies]
    named = [await server.post(INSTANCES, json=each | {"name": "one"}) for each in bodies]
    assert [each.status for each in keyed + named] == [201, 201, 201, 409]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"workflow": "Ordres"}, 404, 'Did you mean "orders"?'),
        ({"workflow": "orders", "inputs": {}}, 400, 'Did you mean "input"?'),
        ({}, 400, 'missing field "workflow"'),
        ([], 400, "an object"),
        ({"workflow": "orders", "name": "Order 17"}, 400, 'such as "order-17"'),
        ({"workflow": "orders", "input": nested(NESTING_LEVELS + 1)}, 400, "input: is nested more than 100"),
    ],
)
async def test_a_bad_start_is_explained_and_starts_nothing(server, store, body, status, cause):
    reply = await server.post(INSTANCES, json=body)
    assert reply.status == status
    assert cause in reply.value["message"]
    assert await store.find(Kind.INSTANCE, None, {}) == []


@pytest.mark.parametrize(
    ("language", "fields", "cause"),
    [("fn-flow", {}, "whose own clients start"), ("agama", {"expect": ["x"]}, "expect: is only for Flowed")],
)
async def test_a_start_that_does_not_fit_the_language_is_refused(server, store, language, fields, cause):
    await store.create(Kind.WORKFLOW, Kind.WORKFLOW.new("default", "w") | {"spec": {"language": language}})
    reply = await server.post(INSTANCES, json={"workflow": "w", **fields})
    assert (reply.status, cause in reply.value["message"]) == (400, True)
    assert await store.find(Kind.INSTANCE, None, {}) == []


async def test_a_listing_is_filtered_and_leaves_the_data_out(server, store):
    error = {"name": "Timeout", "message": "too slow"}
    await add_instance(store, "a", {"phase": "Succeeded", "output": "private"}, input="private")
    await add_instance(store, "b", {"phase": "Failed", "error": error | {"details": {"body": "private"}}})
    await add_instance(store, "c", workflow="refunds")
    for query, expected in {
        "workflow=&phase=": "cba",
        "workflow=orders": "ba",
        "phase=pending": "c",
        "phase=Failed,Pending&workflow=orders": "b",
        "phase=Failed&phase=Succeeded": "ba",
    }.items():
        assert names(await server.get(f"{INSTANCES}?{query}")) == list(expected), query
    items = (await server.get(INSTANCES)).value["items"]
    assert items[1]["error"] == error
    assert "private" not in json.dumps(items)


async def test_paging_survives_instances_that_come_and_go(server, store):
    for name in "abcd":
        await add_instance(store, name)
    first = await server.get(f"{INSTANCES}?limit=2")
    await store.delete(Kind.INSTANCE, "default", "c")
    await add_instance(store, "e")
    second = await server.get(f"{INSTANCES}?limit=2&continue={first.value['continue']}")
    assert names(first) + names(second) == list("dcba")
    assert "continue" not in second.value


async def test_every_fault_of_a_query_is_reported(server):
    reply = await server.get(f"{INSTANCES}?workfow=a&phase=Done&limit=0&continue=x")
    assert reply.status == 400
    assert [each["at"] for each in reply.value["problems"]] == ["workfow", "phase", "limit", "continue"]


@pytest.mark.parametrize("path", ["instances/absent", "instances/a%2Fstatus", "workflows/absent"])
async def test_an_unknown_name_is_not_found(server, path):
    assert (await server.get(f"{API}/{path}")).status == 404


@pytest.mark.parametrize(
    ("action", "status", "before", "after"),
    [
        ("cancel", None, {}, {"cancel": True}),
        ("cancel", {"phase": "Cancelled"}, {"cancel": True}, {"cancel": True}),
        ("suspend", {"phase": "Waiting"}, {}, {"suspend": True}),
        ("resume", {"phase": "Suspended"}, {"suspend": True}, {"suspend": False}),
        ("retry", {"phase": "Failed"}, {}, {"retry": 1}),
        ("retry", {"phase": "Failed", "observedRetry": 1}, {"retry": 1}, {"retry": 2}),
        ("cancel", {"phase": "Failed"}, {"retry": 1}, {"retry": 1, "cancel": True}),
    ],
)
async def test_an_action_changes_the_spec_once_when_asked_twice(server, store, action, status, before, after):
    await add_instance(store, "a", status, **before)
    assert [(await server.post(f"{INSTANCES}/a/{action}")).status for _ in range(2)] == [202, 202]
    assert (await store.get(Kind.INSTANCE, "default", "a"))["spec"] == {"workflow": "orders"} | after


@pytest.mark.parametrize(
    ("action", "phase", "spec", "cause"),
    [
        ("cancel", "Succeeded", {}, "it has already succeeded"),
        ("cancel", "Failed", {}, "it has already failed"),
        ("suspend", "Running", {"cancel": True}, "it has been cancelled"),
        ("resume", "Failed", {}, "it has already failed"),
        ("retry", "Running", {}, "it is Running"),
        ("retry", "Cancelled", {}, "it has been cancelled"),
    ],
)
async def test_an_action_that_makes_no_sense_is_a_conflict(server, store, action, phase, spec, cause):
    instance = await add_instance(store, "a", {"phase": phase}, **spec)
    reply = await server.post(f"{INSTANCES}/a/{action}")
    assert reply.status == 409
    assert cause in reply.value["message"]
    assert await store.get(Kind.INSTANCE, "default", "a") == instance


async def test_a_workflow_is_ready_only_for_the_spec_that_was_checked(server, store, orders):
    async def readiness():
        return [each["ready"] for each in (await server.get(f"{API}/workflows")).value["items"]]

    assert await readiness() == [False]
    status = {"observedGeneration": 1, "conditions": [{"type": "Ready", "status": "True"}]}
    await store.replace_status(Kind.WORKFLOW, orders, status | {"checkpoint": "inner"})
    assert await readiness() == [True]
    assert (await server.get(f"{API}/workflows/orders")).value["status"] == status
    await store.patch(Kind.WORKFLOW, "default", "orders", {"spec": {"source": "edited"}})
    assert await readiness() == [False]
