"""Bad input gets a status and a cause, and leaves the flow as it was."""

import json

import pytest

from stepwell.limits import FLOW_BLOB_BYTES, FLOW_DATUM_BYTES
from tests.fnflow.clients import EMPTY, JsonFlow, error
from tests.fnflow.fn import Raw
from tests.zenaton.protocol import Protocol

F, G = "/v1/flows/FLOW", "/graph/FLOW"
BLOB = {"blob_id": "BLOB"}
HUGE = b"x" * (FLOW_BLOB_BYTES + 1)


def post(path, body=None, **headers):
    named = {f"FnProject-{name}": value for name, value in headers.items()}
    return "POST", path, json.dumps(body).encode() if isinstance(body, dict | list) else body, named


def get(path):
    return "GET", path, None, {}


def stage(operation, *deps, closure=BLOB):
    return post(f"{F}/stage", {"operation": operation, "deps": deps, "closure": closure})


def value(datum):
    return post(f"{F}/value", {"value": {"datum": datum}})


REFUSALS = [
    (get("/v1/flows/nothing"), 404, 'no flow "nothing"'),
    (get("/graph/No_Such"), 404, "No_Such"),
    (post("/v1/flows/nothing/commit"), 404, 'no flow "nothing"'),
    (post("/blobs/nothing", b"x"), 404, 'no flow "nothing"'),
    (get("/blobs/FLOW/gone"), 404, 'no blob "gone"'),
    (get(f"{F}/stages/9/await"), 404, 'no stage "9"'),
    (get(f"{G}/stage/01"), 404, 'no stage "01"'),
    (post(f"{G}/stage/9/complete", b"x"), 404, 'no stage "9"'),
    (post(f"{G}/stage/9/thenApply", b"new closure"), 404, 'no stage "9"'),
    (post(f"{G}/allOf?cids=1,9"), 404, 'no stage "9"'),
    (stage("supply", closure={"blob_id": "gone"}), 404, 'no blob "gone"'),
    (value({"stage_ref": {"stage_id": "9"}}), 404, 'no stage "9"'),
    (post(f"{F}/stages/1/complete", {"value": {"datum": {"blob": {"blob_id": "gone"}}}}), 404, "no blob"),
    (post(f"{F}/stage", b"{"), 400, "body"),
    (post(f"{F}/stage", []), 400, "object"),
    (post(f"{F}/stage", {}), 400, 'missing field "operation"'),
    (stage("thenAply", "1"), 400, 'Did you mean "thenApply"?'),
    (stage("delay", closure=None), 400, "/delay"),
    (stage("thenCombine", "1", "1", "1"), 400, "not 3"),
    (stage("anyOf", closure=None), 400, "at least 1"),
    (stage("thenApply", "1", closure=None), 400, "closure"),
    (stage("allOf"), 400, "closure"),
    (stage("thenApply", 1), 400, "deps[0]"),
    (stage("thenApply", "2"), 400, "termination hook"),
    (value({}), 400, "exactly one"),
    (value({"empty": {}, "blob": BLOB}), 400, "exactly one"),
    (value({"http_resp": {"status_code": 7}}), 400, "status_code"),
    (value({"error": {"type": "a\r\nb"}}), 400, "one line"),
    (value({"http_req": {"headers": [{"key": "A", "value": "b\r\nC: d"}]}}), 400, "headers"),
    (post(f"{F}/stages/1/complete", {}), 400, 'missing field "value"'),
    (post(f"{F}/delay", {"delay_ms": -1}), 400, "from 0 to 86,400,000"),
    (post(f"{F}/delay", {"delay_ms": 86_400_001}), 400, "from 0 to 86,400,000"),
    (post(f"{F}/delay", {"delay_ms": "soon"}), 400, "delay_ms"),
    (post(f"{F}/invoke", {"function_id": "/a/../b", "arg": {}}), 400, "function_id"),
    (post(f"{F}/invoke", {"function_id": "./../b", "arg": {}}), 400, "function_id"),
    (post(f"{F}/invoke", {"function_id": "http://127.0.0.1/x", "arg": {}}), 400, "function_id"),
    (post(f"{F}/invoke", {"function_id": "f\ud800", "arg": {}}), 400, "function_id"),
    (post(f"{F}/invoke", {"function_id": "f", "arg": {"method": "connect"}}), 400, "arg.method"),
    (get(f"{F}/stages/1/await?timeout_ms=-1"), 400, "timeout_ms"),
    (post("/v1/flows", {"function_id": ""}), 400, "function_id"),
    (post("/graph"), 400, "functionId"),
    (post(f"{G}/delay"), 400, "delayMs"),
    (post(f"{G}/stage/1/thenCombine", b"new closure"), 400, '"other"'),
    (post(f"{G}/supply", b"x", DatumType="empty"), 400, "FnProject-DatumType"),
    (post(f"{G}/completedValue", b"x"), 400, "missing header FnProject-DatumType"),
    (post(f"{G}/completedValue", DatumType="httpresp", ResultCode="ok"), 400, "FnProject-ResultCode"),
    (post(f"{G}/stage/1/complete", DatumType="empty", ResultStatus="maybe"), 400, "FnProject-ResultStatus"),
    (post("/blobs/FLOW", HUGE), 413, "limit"),
    (post(f"{G}/supply", HUGE), 413, "limit"),
    (post(f"{G}/stage/1/complete", HUGE), 413, "limit"),
    (value({"error": {"message": "x" * FLOW_DATUM_BYTES}}), 413, "8 KiB"),
]


@pytest.fixture(scope="module")
def idle(host, fn):
    flow = JsonFlow(host.base, fn)
    flow.stage("externalCompletion")
    flow.stage("terminationHook", closure=EMPTY)
    host.until(flow, phase="Waiting", waitingFor="stage 1 to be completed from outside")
    return flow, flow.blob("closure 0")["blob_id"]


@pytest.mark.parametrize(("asked", "status", "cause"), REFUSALS, ids=range(len(REFUSALS)))
def test_bad_input_is_refused_and_changes_nothing(host, idle, asked, status, cause):
    (method, path, body, headers), (flow, blob_id) = asked, idle
    before = host.api("GET", f"instances/{flow.id}")["metadata"]["resourceVersion"]

    body = body and body.replace(b"BLOB", blob_id.encode())
    reply = flow.request(method, path.replace("FLOW", flow.id), body=body, headers=headers)

    assert reply.status == status, reply.data
    assert cause in reply.json()["message"]
    assert host.api("GET", f"instances/{flow.id}")["metadata"]["resourceVersion"] == before


@pytest.mark.parametrize(
    "asked", [stage("allOf", *[1] * 10_000), value({"http_req": {"headers": [1] * 10_000}})], ids=range(2)
)
def test_a_list_of_bad_items_is_refused_at_the_first(idle, asked):
    (method, path, body, _), (flow, _) = asked, idle
    reply = flow.request(method, path.replace("FLOW", flow.id), body=body)

    assert (reply.status, reply.json()["message"].count("expected")) == (400, 1)


def test_a_dependency_that_is_named_again_is_kept_once(json_flow):
    first, second = json_flow.value(EMPTY), json_flow.value(EMPTY)
    joined = json_flow.stage("allOf", *[second, first] * 5_000)

    stages = json_flow.succeed("GET", json_flow.path).json()["stages"]
    assert stages[joined]["dependencies"] == [second, first]


def test_a_json_reply_past_the_limit_fails_its_stage_unread(json_flow):
    datum = {"http_req": {"headers": [{"key": "A"}] * 10_000}}
    stage = json_flow.stage("supply", closure=Raw(200, json.dumps({"result": {"datum": datum}}).encode()))

    assert json_flow.result(stage) == error("invalid_stage_response")
    assert b"past the limit of 65,536 bytes" in json_flow.wait(stage).data


def test_an_instance_that_no_client_created_is_no_flow(world):
    world.apply({"kind": "Workflow", "metadata": {"name": "flows"}, "spec": {"language": "fn-flow"}})

    assert world.start("flows", name="by-hand").error["name"] == "StartRefused"
    with Protocol(world) as api:
        for path, body in ((F, None), (f"{F}/commit", b"")):
            assert api.request(path.replace("FLOW", "by-hand"), body, root="/fn-flow/default").status == 404


def test_a_reply_that_is_too_large_for_a_blob_fails_only_its_stage(host, fn, header_flow):
    fn.functions["/r/verbose"] = Raw(200, HUGE)
    stage = header_flow.invoke("verbose")

    assert header_flow.result(stage) == error("function_invoke_failed")
    assert b"past the limit of 4 MiB" in header_flow.wait(stage).data
    header_flow.commit()
    host.until(header_flow, phase="Succeeded")
