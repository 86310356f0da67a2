import base64
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.e2e.sites import ROOT
from tests.engine.definitions import action, delay, each_in, event, flow, inject, operation, subflow, wait_for
from tests.waiting import eventually

TYPES = """\
id: types
name: Grüße
states:
  - name: Inject
    type: inject
    start: {kind: default}
    data: {country: no, switch: on, version: 1.10, day: 2027-01-04, code: 010, text: Grüße, n: 7}
    end: {kind: default}
"""


def manifest(definition, **spec):
    head = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow", "metadata": {"name": definition["id"]}}
    return head | {"spec": {"definition": definition, **spec}}


def cloud_event(number, kind, **data):
    return {"specversion": "1.0", "id": str(number), "source": "test", "type": kind, "data": data}


def test_demo_prints_the_shipped_order():
    demo = subprocess.run(
        [sys.executable, ROOT / "examples/orders/demo.py"], capture_output=True, text=True, check=True
    )

    shipped = {"status": "shipped", "reservation": "R-17", "invoice": "Invoice 17: 42.00 EUR"}
    assert json.loads(demo.stdout) == {"result": shipped}
    assert "Invoice/renderInvoice: done" in demo.stderr


@pytest.mark.parametrize(
    "content",
    [
        TYPES,
        TYPES.encode("utf-8-sig"),
        TYPES.encode("utf-16"),
        TYPES.replace("\n", "\r\n"),
        f"---\n# nothing\n---\n{TYPES}...\n",
    ],
    ids=["clean", "bom", "utf-16", "crlf", "documents"],
)
def test_file_reads_the_same_however_it_was_saved_and_yaml_changes_no_type(stepwell, content):
    output = stepwell("run", "w.yaml", files={"w.yaml": content}).json

    assert output == {
        "country": "no",
        "switch": "on",
        "version": "1.10",
        "day": "2027-01-04",
        "code": "010",
        "text": "Grüße",
        "n": 7,
    }


def test_input_keeps_every_digit_inline_or_from_a_file(stepwell):
    files = {"w.json": flow("w", inject()), "input.yaml": "n: 12345678901234567890123".encode("utf-16")}

    assert stepwell("run", "w.json", "--input", "@input.yaml", files=files).json == {
        "n": 12345678901234567890123
    }
    assert stepwell("run", "w.json", "--input", '{"n": 9007199254740993}').json == {"n": 9007199254740993}


def test_function_option_binds_a_function_and_a_failure_exits_with_one(stepwell, service):
    url = service.route("/f", {"a": 1}, (409, {"name": "OutOfStock", "message": "no tea"}))
    files = {"w.json": flow("w", operation(action("f", x=1)), functions="f")}

    assert stepwell("run", "w.json", "--function", f"f={url}", files=files).json == {"a": 1}
    failed = stepwell("run", "w.json", "--function", f"f={url}", "--quiet")
    assert (failed.code, failed.out, failed.err) == (
        1,
        "",
        'w failed in the state "S0": OutOfStock: no tea\n',
    )
    assert [call.json for call in service.calls("/f")] == [{"x": 1}] * 2


def test_events_are_delivered_in_the_order_given(stepwell):
    files = {"w.json": flow("w", wait_for("go"), wait_for("go"), events=[event("go")])}
    files |= {"b.json": cloud_event(2, "go", last="b", b=1), "a.json": cloud_event(1, "go", last="a")}

    assert stepwell("run", "w.json", "--event", "b.json", "--event", "a.json", files=files).json == {
        "last": "a",
        "b": 1,
    }


def test_run_that_waits_for_an_event_that_cannot_come_says_so_and_ends(stepwell):
    files = {
        "w.json": flow("w", subflow("child")),
        "child.json": flow("child", wait_for("go"), events=[event("go")]),
    }
    result = stepwell("run", "w.json", "child.json", files=files)

    assert result.code == 1
    assert "waits for event go, which nothing here will bring" in result.err


def test_detached_subflow_is_finished_before_the_command_ends(stepwell, service):
    child = flow(
        "child", delay("PT0.2S"), operation("f"), functions=[{"name": "f", "resource": service.route("/f")}]
    )
    files = {"w.json": flow("w", subflow("child", wait=False)), "child.json": child}

    assert stepwell("run", "w.json", "child.json", files=files).json == {}
    assert len(service.calls("/f")) == 1


def test_missing_subflow_and_unbound_function_fail_at_once(stepwell):
    files = {"a.json": flow("a", subflow("gone")), "b.json": flow("b", operation("f"), functions="f")}

    assert "WorkflowNotFound" in stepwell("run", "a.json", files=files).err
    assert "FunctionNotBound" in stepwell("run", "b.json").err


def test_secrets_and_the_instance_of_a_manifest_are_used(stepwell, service):
    binding = {"http": {"url": service.route("/f"), "auth": {"bearer": {"name": "api", "key": "token"}}}}
    documents = [
        {
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {"name": "api"},
            "data": {"token": base64.b64encode(b"s3cret").decode()},
        },
        manifest(flow("w", operation("f"), functions="f"), functions={"f": binding}),
        {
            "apiVersion": "stepwell.dev/v1",
            "kind": "WorkflowInstance",
            "metadata": {"name": "i"},
            "spec": {"workflow": "w", "input": {"a": None}},
        },
    ]

    assert stepwell(
        "run", "all.yaml", files={"all.yaml": "\n---\n".join(map(json.dumps, documents))}
    ).json == {"a": None}
    assert service.calls("/f")[0].headers["authorization"] == "Bearer s3cret"


def test_schema_beside_the_definition_is_enforced(stepwell):
    files = {
        "flows/w.json": flow("w", inject()) | {"dataInputSchema": "input.json"},
        "flows/input.json": {"properties": {"id": {"$ref": "id.json"}}},
        "flows/id.json": {"type": "integer"},
    }

    assert stepwell("run", "flows/w.json", "--input", '{"id": 1}', files=files).json == {"id": 1}
    refused = stepwell("run", "flows/w.json", "--input", '{"id": "one"}')
    assert (refused.code, "SchemaViolation" in refused.err) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--input", "{a: 1}"], "--input: "),
        (["--input", "@gone.json"], "gone.json: cannot be read: no such file"),
        (["--function", "f"], 'expected NAME=URL, found "f"'),
        (["--function", "f=ftp://x"], "--function f: "),
        (["--function", "ff=http://127.0.0.1:1"], 'Did you mean "f"?'),
        (["--event", "w.json"], "w.json:1"),
        (["--jobs", "vm"], "'vm' is not one of"),
    ],
)
def test_bad_arguments_exit_with_two_and_the_cause(stepwell, arguments, cause):
    result = stepwell("run", "w.json", *arguments, files={"w.json": flow("w", operation("f"), functions="f")})

    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_interrupt_stops_the_job(tmp_path):
    pid_file = tmp_path / "pid"
    program = f"import os, time; open({str(pid_file)!r}, 'w').write(str(os.getpid())); time.sleep(120)"
    binding = {"job": {"image": "python", "command": ["python", "-c", program]}}
    (tmp_path / "w.json").write_text(
        json.dumps(manifest(flow("w", operation("f"), functions="f"), functions={"f": binding}))
    )
    with subprocess.Popen(
        [sys.executable, "-m", "stepwell", "run", "w.json", "--jobs", "process"], cwd=tmp_path
    ) as run:
        pid = int(eventually(lambda: pid_file.exists() and pid_file.read_text()))
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130

    eventually(lambda: not is_running(pid))


def is_running(pid):
    try:
        os.kill(pid, 0)
        return " Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def test_run_waits_out_a_timeout_among_many_listeners(stepwell):
    exchange = {"eventRef": {"triggerEventRef": "ask", "resultEventRef": "go"}}
    actions = [*[exchange] * 11, exchange | {"timeout": "PT0.5S"}]
    definition = flow(
        "w",
        operation(*actions, actionMode="parallel"),
        events=[event("go"), {"name": "ask", "kind": "produced"}],
    )

    assert stepwell("run", "w.json", files={"w.json": definition}).json == {}


def test_run_ends_when_a_subflow_is_queued_behind_one_that_waits_for_ever(stepwell):
    child = manifest(flow("child", wait_for("go"), events=[event("go")]), maxConcurrentInstances=1)
    files = {"w.json": flow("w", each_in("child")), "child.json": child}

    assert stepwell("run", "w.json", "child.json", "--input", '{"items": [1, 2]}', files=files).code == 1


def test_expect_is_refused_outside_flowed(stepwell):
    refused = stepwell("run", "w.json", "--expect", "x", files={"w.json": flow("w", inject())})

    assert (refused.code, refused.out) == (2, "")
    assert refused.err.startswith('--expect: is only for Flowed, and "w" is in serverless-workflow')


def test_failure_is_told_with_its_control_characters_as_escapes(stepwell):
    error = {"type": "https://shop.test/sold-out", "status": 400, "detail": "\x1b[2J\x07none"}
    document = {"dsl": "1.0.0", "namespace": "test", "name": "w", "version": "1.0.0"}
    definition = {"document": document, "do": [{"stop": {"raise": {"error": error}}}]}

    failed = stepwell("run", "w.json", "--quiet", files={"w.json": definition})

    assert (failed.code, failed.err.endswith("\\x1b[2J\\x07none\n")) == (1, True)
