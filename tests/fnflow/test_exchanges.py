"""What goes over the wire: datums, closure calls, function calls and platform errors."""

import pytest

from tests.fnflow.clients import EMPTY, HeaderFlow, error, ok, send
from tests.fnflow.fn import Raw, parts_of

BYTES = bytes(range(256)) + b"\r\n--\r\n"


def own_headers(reply):
    prefixes = ("FnProject-", "Content-Type")
    return {name: value for name, value in reply.headers.items() if name.startswith(prefixes)}


def last_call(fn, flow):
    return [each for each in fn.received if each.headers.get("fnproject-flowid") == flow.id][-1]


BLOB = object()
BODY = {"Content-Type": "image/png"}
CARRIED = {
    "headers": [{"key": "Content-Type", "value": "image/png"}, {"key": "X-A", "value": "é"}],
    "body": BLOB,
}
DATUMS = [
    ({"empty": {}}, "empty", {}, b""),
    ({"blob": BLOB}, "blob", BODY, BYTES),
    ({"stage_ref": {"stage_id": "1"}}, "stageref", {"FnProject-StageID": "1"}, b""),
    (
        {"error": {"type": "stage_failed", "message": "é"}},
        "error",
        {"FnProject-ErrorType": "stage-invoke-failed", "Content-Type": "text/plain"},
        "é".encode(),
    ),
    ({"http_req": {"method": "put", **CARRIED}}, "httpreq", BODY | {"FnProject-Method": "PUT"}, BYTES),
    (
        {"http_resp": {"status_code": 418, **CARRIED}},
        "httpresp",
        BODY | {"FnProject-ResultCode": "418"},
        BYTES,
    ),
    ({"status": {"type": "killed"}}, "state", {"FnProject-StateType": "killed"}, b""),
]


def filled(value, blob):
    if isinstance(value, dict):
        return {key: filled(each, blob) for key, each in value.items()}
    return blob if value is BLOB else value


@pytest.mark.parametrize(("datum", "kind", "headers", "body"), DATUMS, ids=[each[1] for each in DATUMS])
def test_a_datum_of_either_protocol_is_read_by_the_other(json_flow, datum, kind, headers, body):
    flow, graph = json_flow, f"/graph/{json_flow.id}"
    flow.value(EMPTY)
    result = {"successful": False, "datum": filled(datum, flow.blob(BYTES, "image/png") | {"length": "262"})}
    headers = headers | {"FnProject-DatumType": kind, "FnProject-ResultStatus": "failure"}
    if kind.startswith("http"):
        # The test's client reads and writes headers as Latin-1.
        headers["FnProject-Header-X-A"] = "é".encode().decode("latin-1")

    reply = flow.succeed("GET", f"{graph}/stage/{flow.add('value', value=result)}")
    assert own_headers(reply).items() >= headers.items()
    assert reply.data == body

    stage = flow.succeed("POST", f"{graph}/completedValue", headers=headers, body=body).json()["stage_id"]
    assert flow.wait(stage).json() == {"flow_id": flow.id, "stage_id": stage, "result": result}


def test_an_error_of_an_unknown_type_is_kept_but_not_shown_to_the_strict_json_clients(header_flow):
    headers = {"FnProject-DatumType": "error", "FnProject-ErrorType": "solar-flare"}
    stage = header_flow.add("completedValue", headers=headers)

    assert header_flow.wait(stage).headers["FnProject-ErrorType"] == "solar-flare"
    result = header_flow.succeed("GET", f"/v1/flows/{header_flow.id}/stages/{stage}/await").json()["result"]
    assert result == {"successful": True, "datum": {"error": {"type": "unknown_error", "message": ""}}}


def test_a_blob_comes_back_as_it_was_and_is_no_page_to_a_browser(json_flow):
    blob = json_flow.blob(b"<script>1</script>", "text/html")
    reply = json_flow.succeed("GET", f"/blobs/{json_flow.id}/{blob['blob_id']}")

    assert blob == {"blob_id": blob["blob_id"], "content_type": "text/html", "length": 18}
    assert (reply.data, reply.headers["Content-Type"]) == (b"<script>1</script>", "text/html")
    assert reply.headers["Content-Security-Policy"].startswith("sandbox")


def test_a_json_closure_call_has_the_fields_that_the_released_clients_read(fn, json_flow):
    stage = json_flow.stage("thenApply", json_flow.value(EMPTY), closure=EMPTY)
    json_flow.result(stage)

    call = last_call(fn, json_flow)
    assert (call.method, call.path, call.headers["fnproject-stageid"]) == ("POST", "/r/app/main", stage)
    assert call.json == {
        "flow_id": json_flow.id,
        "stage_id": stage,
        "closure": json_flow.blob("closure 0") | {"length": "9"},
        "args": [{"successful": True, "datum": {"empty": {}}}],
    }


def test_a_multipart_call_has_the_closure_and_then_each_argument_unchanged(fn, header_flow):
    headers = {"FnProject-DatumType": "blob", "Content-Type": "image/png"}
    value = header_flow.add("completedValue", headers=headers, body=BYTES)
    header_flow.run_closure = lambda _: Raw(500)
    header_flow.result(header_flow.stage("handle", value, closure=EMPTY))

    parts = parts_of(last_call(fn, header_flow))
    assert [
        (name, part["FnProject-DatumType"], part["FnProject-ResultStatus"], part.get_payload(decode=True))
        for name, part in parts.items()
    ] == [
        ("closure", "blob", None, b"closure 0"),
        ("arg_0", "blob", "success", BYTES),
        ("arg_1", "empty", "success", b""),
    ]
    assert parts["arg_0"]["Content-Type"] == "image/png"


def test_the_opening_routes_of_the_specification_build_a_multipart_flow(host, fn):
    class Opened(HeaderFlow):
        def _create(self, function):
            return self.succeed("POST", "/v1/flow/create", json={"function_id": function}).json()["graph_id"]

    flow = Opened(host.base, fn)
    fn.functions["/r/other/fn"] = lambda received: Raw(200, received.body[::-1])
    blob = flow.blob(flow._register(ok("supplied")))
    assert blob.keys() == {"blob_id", "blob_length", "content_type"}

    body = {"operation": "supply", "closure": blob, "code_location": "Shop#buy:12"}
    added = flow.succeed("POST", f"/v1/flow/{flow.id}/stage", json=body)
    body = {"function_id": "/other/fn", "arg": {"body": blob}}
    invoked = flow.succeed("POST", f"/v1/flow/{flow.id}/invoke", json=body).headers["FnProject-StageID"]

    assert added.json() == {"graph_id": flow.id, "stage_id": "1"}
    assert flow.result("1") == ok("supplied")
    assert flow.wait(invoked).data == b"0 erusolc"
    assert fn.calls("/r/other/fn")[-1].method == "POST"


@pytest.mark.parametrize(
    ("reply", "error_type"),
    [
        (Raw(504), "stage_timeout"),
        (Raw(502, b"\xff no such container"), "stage_failed"),
        (Raw(404), "stage_failed"),
        (Raw(0), "stage_failed"),
        (Raw(200), "invalid_stage_response"),
        (Raw(200, b'{"result": {"datum": {"blob": {"blob_id": "gone"}}}}'), "invalid_stage_response"),
        (Raw(200, b"HTTP/1.1 200 OK\r\n\r\nno datum"), "invalid_stage_response"),
        (
            Raw(200, b"HTTP/1.1 200 OK\r\nFnProject-DatumType: blob\r\nContent-Length: 9\r\n\r\ncut"),
            "invalid_stage_response",
        ),
    ],
)
def test_a_closure_that_does_not_answer_well_is_a_platform_error_and_is_not_tried_again(
    flow, reply, error_type
):
    stage = flow.stage("supply", closure=reply)
    recovered = flow.stage("exceptionally", stage, closure=EMPTY)

    assert flow.result(recovered) == EMPTY
    assert flow.calls == {stage: [[]], recovered: [[error(error_type)]]}


def test_a_silent_closure_and_a_silent_function_time_out(fn, new_flow):
    flow, fn.functions["/hasty"] = new_flow("hasty"), fn.silence
    closure, function = flow.stage("supply", closure=fn.silence), flow.invoke("hasty")

    assert (flow.result(closure), flow.result(function)) == (
        error("stage_timeout"),
        error("function_timeout"),
    )


def test_a_function_that_hangs_up_is_a_platform_error_with_a_message(fn, header_flow):
    fn.functions["/r/rude"] = Raw(0)
    reply = header_flow.wait(header_flow.invoke("rude"))

    assert own_headers(reply) == {
        "Content-Type": "text/plain",
        "FnProject-DatumType": "error",
        "FnProject-ErrorType": "function-invoke-failed",
        "FnProject-FlowID": header_flow.id,
        "FnProject-ResultStatus": "failure",
    }
    assert b"/r/rude failed" in reply.data
    assert len(fn.calls("/r/rude")) == 1


@pytest.mark.parametrize(
    ("status", "verdict"), [(201, "success"), (399, "success"), (400, "failure"), (504, "failure")]
)
def test_a_function_gets_the_stored_request_and_its_response_is_the_result(fn, header_flow, status, verdict):
    fn.functions["/r/app/echo"] = lambda got: Raw(status, got.body, {"Content-Type": "a/b", "X-Out": "2"})
    headers = {"FnProject-Method": "put", "FnProject-Header-X-In": "1", "Content-Type": "c/d", "X-Own": "3"}
    stage = header_flow.add("invokeFunction?functionId=/app/echo", headers=headers, body=BYTES)

    reply, call = header_flow.wait(stage), fn.calls("/r/app/echo")[-1]
    assert (call.method, call.headers["x-in"], call.headers["content-type"]) == ("PUT", "1", "c/d")
    assert "x-own" not in call.headers
    assert reply.data == BYTES
    assert (
        own_headers(reply).items()
        >= {
            "FnProject-DatumType": "httpresp",
            "FnProject-ResultStatus": verdict,
            "FnProject-ResultCode": str(status),
            "FnProject-Header-X-Out": "2",
            "Content-Type": "a/b",
        }.items()
    )


def test_the_habits_of_the_java_client_give_a_plain_request(fn, json_flow):
    fn.functions["/r/plain"] = Raw(204)
    arg = {"method": "unknown_method", "body": None, "headers": [{"key": "X-A", "value": "1"}] * 2}
    json_flow.result(
        json_flow.add("invoke", function_id="plain", arg=arg, caller_id=None, code_location=None)
    )

    (call,) = fn.calls("/r/plain")
    assert (call.method, call.headers["x-a"], call.body) == ("GET", "1", b"")


def test_a_call_goes_only_where_its_binding_says(fn, json_flow):
    fn.functions["/elsewhere"] = Raw(307, headers={"Location": f"{fn.url}/unbound"})
    headers = [{"key": "Host", "value": "other.test"}, {"key": "X-Team", "value": "mine"}]
    redirected = json_flow.add("invoke", function_id="own", arg={"headers": headers})
    json_flow.result(json_flow.invoke("/a b/%2e%2e/c?d#e\\f"))

    assert json_flow.wait(redirected).json()["result"]["datum"]["http_resp"]["status_code"] == 307
    call = fn.calls("/elsewhere")[-1]
    assert (f"http://{call.headers['host']}", call.headers["x-team"]) == (fn.url, "shop")
    assert not fn.calls("/unbound")
    assert fn.calls("/r/a%20b/%252e%252e/c%3Fd%23e%5Cf")


@pytest.mark.parametrize(("route", "verdict"), [("complete", "success"), ("fail", "failure")])
def test_a_plain_request_completes_a_stage_as_itself_less_its_credentials(header_flow, route, verdict):
    stage = header_flow.stage("externalCompletion")
    headers = {
        "Content-Type": "application/json",
        "Custom-Header": "user-7",
        "Authorization": "Bearer secret",
    }
    url = f"{header_flow.base}{header_flow.path}/stage/{stage}/{route}"

    assert [send("POST", url, headers=headers, body=body).json()["successful"] for body in ("1", "2")] == [
        True,
        False,
    ]
    reply = header_flow.wait(stage)
    assert (
        own_headers(reply).items()
        >= {
            "FnProject-DatumType": "httpreq",
            "FnProject-Method": "POST",
            "FnProject-ResultStatus": verdict,
            "FnProject-Header-Custom-Header": "user-7",
            "Content-Type": "application/json",
        }.items()
    )
    assert reply.data == b"1"
    assert "secret" not in str(reply.headers)


def test_the_graph_is_shown_as_json_and_as_a_diagram(host, json_flow):
    value, gate = json_flow.value(EMPTY), json_flow.stage("externalCompletion")
    both = json_flow.stage("thenCombine", value, gate, closure=EMPTY)
    hook = json_flow.stage("terminationHook", closure=EMPTY)

    assert json_flow.succeed("GET", json_flow.path).json() == {
        "flow_id": json_flow.id,
        "function_id": "/app/main",
        "stages": {
            value: {"type": "completedValue", "status": "successful", "dependencies": []},
            gate: {"type": "externalCompletion", "status": "running", "dependencies": []},
            both: {"type": "thenCombine", "status": "pending", "dependencies": [value, gate]},
            hook: {"type": "terminationHook", "status": "pending", "dependencies": []},
        },
    }
    json_flow.complete(gate, EMPTY)
    json_flow.commit()
    steps = [[each["step"]] for each in host.until(json_flow, phase="Succeeded")["history"]]
    layout = host.api("GET", f"instances/{json_flow.id}/graph")
    assert sorted(box["step"] for box in layout["boxes"] if box["step"]) == sorted(steps)
    assert {(each["source"], each["target"]) for each in layout["arrows"]} == {
        *[("start", value), ("start", gate), (value, both), (gate, both), (both, hook), (hook, "end")]
    }


def test_a_step_shows_where_its_stage_was_added(host, json_flow):
    json_flow.result(json_flow.add("stage", operation="allOf", code_location="Shop#buy:12\x1b"))

    (step,) = host.api("GET", f"instances/{json_flow.id}/steps")["steps"]
    assert (step["name"], step["input"]) == ("allOf 1", {"codeLocation": "Shop#buy:12"})


def test_a_dot_in_a_function_id_is_the_callers_app(fn, flow):
    fn.functions["/r/app/sibling"] = Raw(204)

    assert flow.result(flow.invoke("./sibling")).successful
