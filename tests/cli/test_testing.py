"""`stepwell test`, as its users meet it. The conformance cases cover what it makes of each notation."""

import re

import pytest

from tests.e2e.sites import ROOT
from tests.engine.definitions import action, delay, event, flow, goto, inject, operation, wait_for

CALLING = flow("calling", operation(action("f", n="{{ $.n }}")), functions=["f"])
LOOP = {
    "type": "switch",
    "dataConditions": [{"condition": "$.done", "transition": {"nextState": "End"}}],
    "default": {"nextState": "S0"},
}
END = inject() | {"name": "End"}
NEWS = {"name": "news", "kind": "produced"}
ANNOUNCING = {"transition": {"nextState": "S1", "produceEvent": {"eventRef": "news"}}}


@pytest.fixture
def play(stepwell):
    def run(workflow, /, files=None, suite=None, **case):
        name = "w.flow" if isinstance(workflow, str) else "w.json"
        cases = {"files": [name], "cases": [{"name": "mine", **case}], **(suite or {})}
        return stepwell("test", "a.test.json", files={name: workflow, "a.test.json": cases, **(files or {})})

    return run


def passes(result):
    assert (result.code, result.err) == (0, ""), result.out + result.err
    return result.out.endswith("1 passed\n")


def test_cases_of_the_orders_example_pass(stepwell):
    assert stepwell("test", ROOT / "examples/orders").out.endswith("\n4 passed\n")
    assert stepwell("test", ROOT / "examples/orders", "--case", "Out of stock").out.endswith("\n1 passed\n")
    assert stepwell("test", ROOT / "examples/orders", "--case", "nothing").code == 2


def test_failure_shows_each_difference_at_its_line(stepwell):
    suite = """\
files: [../w.json]
cases:
  - name: wrong
    input: {n: 1}
    replies: {f: [{result: {ok: true, extra: [1]}}]}
    expect:
      output: {n: 1.0, ok: 1}
      calls: [{function: g}, {function: f}]
  - name: right
    replies: {"*": [{}]}
    expect: {phase: Succeeded}
"""
    result = stepwell(
        "test", ".", files={"w.json": CALLING, "t/a.test.yaml": suite.replace("\n", "\r\n").encode("utf-16")}
    )

    assert result.code == 1
    assert result.out.splitlines() == [
        "t/a.test.yaml",
        "  FAIL  wrong",
        "        t/a.test.yaml:7:24: expect.output.ok: expected 1, found true",
        "        t/a.test.yaml:7:7: expect.output.extra: not expected, found [1]",
        "        t/a.test.yaml:8:7: expect.calls: expected 2, found 1 (- expected, + found)",
        "          - g",
        "            f",
        "  ok    right",
        "",
        "1 passed, 1 failed",
    ]


def test_long_texts_are_shown_where_they_differ(play):
    result = play(flow("w", inject(t="x" * 500 + "a")), expect={"output": {"t": "x" * 500 + "b"}})

    assert re.search(r'expected "\.\.\.x+b", found "\.\.\.x+a"', result.out)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"expect": {"output": {}, "cals": []}}, 'expect.cals: unknown field "cals". Did you mean "calls"?'),
        ({"expect": {"phase": "Failed"}}, 'expect.phase: expect a failure by its error: write "error: {name'),
        ({"expect": {}}, 'expect: give one of "output"'),
        ({"expect": {"instances": [], "at": 1}}, 'expect: beside "instances"'),
        ({"workflow": "caling"}, 'Did you mean "calling"?'),
        ({"clock": "noon"}, "clock: "),
        ({"until": -1}, "until: must be at least 0"),
        ({"replies": {"f": []}}, "replies.f: must not be empty"),
        ({"replies": {"f": [{"error": "E", "result": 1}]}}, 'replies.f[0]: "error" goes with'),
        ({"events": [{"type": "t", "attributes": {"no good": 1}}]}, "events[0]: "),
    ],
)
def test_malformed_case_is_refused_at_its_place(play, case, words):
    refused = play(CALLING, **{"expect": {"output": {}}} | case)

    assert (refused.code, refused.out) == (2, "")
    assert re.match(r"a.test.json:1:\d+: ", refused.err)
    assert words in refused.err


def test_faults_of_files_are_placed_in_them(stepwell, play):
    expect = {"output": {}}

    assert re.match(
        r'a.test.json:1:\d+: files\[0\]: there is no file "x"',
        play(CALLING, suite={"files": ["x"]}, expect=expect).err,
    )
    assert re.match(
        r'w.json:1:\d+: .*unknown state "X"', play(flow("w", inject() | goto("X")), expect=expect).err
    )
    assert "no file of test cases" in stepwell("test", "w.json").err
    assert "no *.test.yaml" in stepwell("test", "empty", files={"empty/a.yaml": ""}).err


def test_call_with_no_stub_fails_even_if_the_workflow_would_catch_an_error(play):
    state = operation("f", onError=[{"expression": "{{ $.error }}", **goto("S1")}])

    result = play(
        flow("w", state, inject(), functions=["f"]), replies={"ff": [{}]}, expect={"phase": "Succeeded"}
    )

    assert result.code == 1
    assert '"f" was called, and has no replies. Did you mean "ff"?' in result.out


def test_nothing_is_called_fetched_or_run(play, service, tmp_path):
    bindings = {
        "f": {
            "http": {"url": service.url + "/{{ $.n }}", "auth": {"bearer": {"name": "absent", "key": "k"}}}
        },
        "g": {"job": {"image": "x", "command": ["touch", str(tmp_path / "ran")]}},
    }
    state = operation(action("f", n="a b"), "g", dataInputSchema=f"{service.url}/schema")
    spec = {"definition": flow("w", state, functions="fg"), "functions": bindings, "sink": service.url}
    manifest = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow", "metadata": {"name": "w"}, "spec": spec}
    calls = [{"function": "f", "url": f"{service.url}/a%20b", "body": {"n": "a b"}}, {"function": "g"}]
    case = {"replies": {"*": [{}]}, "expect": {"phase": "Succeeded", "calls": calls}}

    unfetched = play(manifest, **case)

    assert (unfetched.code, '"downloads"' in unfetched.err) == (2, True)
    assert passes(play(manifest, {"s.json": {}}, {"downloads": {f"{service.url}/schema": "s.json"}}, **case))
    assert (service.received, (tmp_path / "ran").exists()) == ([], False)


def test_reply_that_is_too_slow_meets_the_default_timeout(play):
    assert passes(
        play(CALLING, replies={"f": [{"after": 301}]}, expect={"error": {"name": "TimeoutError"}, "at": 300})
    )


def test_wait_for_ever_fails_with_what_is_awaited(play):
    result = play(flow("w", wait_for("paid"), events=[event("paid")]), expect={"output": {}})

    assert result.code == 1
    assert 'expected the phase Succeeded, but it waits in "S0" for event paid' in result.out


@pytest.mark.parametrize(
    ("workflow", "limit", "value", "words"),
    [
        (flow("w", inject(), LOOP, END), "CASE_STEPS", 200, "after 200 steps: w is running"),
        (flow("w", operation("f"), LOOP, END, functions="f"), "CASE_STEPS", 50, "after 50 steps"),
        (flow("w", inject() | ANNOUNCING, LOOP, END, events=[NEWS]), "CASE_STEPS", 50, "after 50 steps"),
        (flow("w", delay("P9D")), "CASE_VIRTUAL_SECONDS", 3 * 86400, "after 3 days on the virtual clock"),
        (flow("w", inject(), LOOP, END), "CASE_REAL_SECONDS", 0, "after 0 real seconds"),
    ],
)
def test_endless_case_fails_at_a_limit(play, monkeypatch, workflow, limit, value, words):
    monkeypatch.setattr(f"stepwell.testing.stage.{limit}", value)

    result = play(workflow, replies={"f": [{}]}, expect={"phase": "Running"})

    assert result.code == 1
    assert f"it has not ended {words}" in result.out


def test_instance_is_judged_even_after_it_has_been_pruned(play):
    spec = {"definition": flow("w", inject(a=1)), "retention": {"maxAgeSeconds": 1}}
    manifest = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow", "metadata": {"name": "w"}, "spec": spec}

    assert passes(play(manifest, until=7200, expect={"output": {"a": 1}}))


def test_flowed_resolver_is_stubbed(play):
    task = {
        "requires": ["a"],
        "provides": ["b"],
        "resolver": {"name": "f", "params": {"x": "a"}, "results": {"y": "b"}},
    }
    expect = {"output": {"b": 2}, "calls": [{"function": "f", "arguments": {"x": 1}}]}

    assert passes(
        play({"tasks": {"t": task}}, input={"a": 1}, replies={"f": [{"result": {"y": 2}}]}, expect=expect)
    )


def test_agama_call_is_stubbed_and_its_page_answered(play):
    text = 'Flow w\n  Basepath ""\nform = RRF "a.ftlh"\nok = Call a.B#check form.pin\nFinish ok\n'
    case = {
        "replies": {"a.B#check": [{"result": True}]},
        "expect": {"output": {"success": True}, "asked": [{"template": "a.ftlh"}]},
    }
    answer = {"fields": {"pin": "1"}}

    assert passes(play(text, {"a.ftlh": "PIN?"}, answers=[answer], **case))
    assert (
        "answers[1]: nothing asks for this answer: w has succeeded"
        in play(text, answers=[answer] * 2, **case).out
    )


def test_request_that_a_notation_shapes_is_seen_and_answered_as_on_the_wire(play):
    request = {
        "method": "put",
        "endpoint": "https://pets.test/{id}",
        "query": {"q": "a b"},
        "headers": {"X-Tag": "t"},
    }
    task = {"call": "http", "with": request | {"body": {"a": 1}, "output": "response"}}
    task |= {"output": {"as": "${ [.statusCode, .content] }"}}
    head = {"dsl": "1.0.0", "namespace": "test", "name": "pets", "version": "1.0.0"}
    workflow = {"document": head, "do": [{"putPet": task}]}
    call = {
        "function": "putPet",
        "method": "PUT",
        "url": "https://pets.test/7?q=a%20b",
        "headers": {"X-Tag": "t"},
    }
    reply = {"status": 201, "headers": {"Content-Type": "text/plain"}, "result": "made"}
    expect = {"output": [201, "made"], "calls": [call | {"body": {"a": 1}}]}

    assert passes(play(workflow, input={"id": 7}, replies={"putPet": [reply]}, expect=expect))


def test_secret_among_the_files_reaches_the_workflow(play):
    head = {"dsl": "1.0.0", "namespace": "test", "name": "secretive", "version": "1.0.0"}
    task = {"set": {"length": "${ $secrets.keys.api | length }"}}
    workflow = {"document": head, "use": {"secrets": ["keys"]}, "do": [{"measure": task}]}
    secret = {
        "apiVersion": "v1",
        "kind": "Secret",
        "metadata": {"name": "keys"},
        "stringData": {"api": "12345"},
    }

    assert passes(
        play(workflow, {"s.json": secret}, {"files": ["w.json", "s.json"]}, expect={"output": {"length": 5}})
    )
