"""Bad input, limits and authentication. No refusal changes a run."""

import json

import pytest

from stepwell.dialects.zenaton import history
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.limits import MIB
from stepwell.web.auth import FileToken, scoped_token
from tests.zenaton.protocol import Protocol, handle, task, wait

GOOD_START = {"name": "Flow", "data": "p", "intent_id": "i", "programming_language": "PYTHON"}
EXECUTE, BRANCH, TASK = "/decisions/{decision}/execute", "/decisions/{decision}/branch", "/tasks/{task}"


def operation(name, /, **fields):
    return {"query": f"mutation {{ {name} }}", "variables": {"input": fields}}


CASES = [
    ("/decisions/nonsense/branch", None, 404, "no job"),
    ("/decisions/gone.abc/branch", None, 404, "no job"),
    ("/decisions/..%2F..%2Fx.abc/branch", None, 404, "no job"),
    ("/decisions/{task}/branch", None, 404, "no job"),
    ("/decisions/{decision}0/execute", [task("B", 2)], 404, "no job"),
    ("/tasks/{decision}", {"status": "completed"}, 404, "no job"),
    ("/tasks/other.abc", {"status": "completed"}, 404, "no job"),
    (EXECUTE, b"{", 400, "body"),
    (EXECUTE, {"name": "B"}, 400, "list"),
    (EXECUTE, [], 400, "empty"),
    (EXECUTE, [task("B", 2), {"position": "3"}], 400, "name"),
    (EXECUTE, [task("B", 2), task("C", 2)], 400, "[1].position"),
    (EXECUTE, [task("B", 2, type="job")], 400, "[0].type"),
    (EXECUTE, [task("B", 2, sync="yes")], 400, "[0].sync"),
    (EXECUTE, [task("B", 2, input={})], 400, "[0].input"),
    (EXECUTE, [task("B\ud800", 2)], 400, ""),
    (EXECUTE, [wait(2, timeout=1e300)], 400, "[0].timeout"),
    (EXECUTE, [wait(2, duration=-1)], 400, "[0].duration"),
    (EXECUTE, [task("B", n) for n in range(2, 1002)], 413, "limit of 1,000"),
    (BRANCH, {"output": None}, 400, "properties"),
    (BRANCH, {"properties": "x" * MIB}, 413, "limit"),
    ("/decisions/{decision}", {"status": "completed"}, 400, "status"),
    (TASK, {"status": "done"}, 400, "status"),
    (TASK, {"status": "completed", "output": 5}, 400, "output"),
    (TASK, {"status": "failed", "error": "no"}, 400, "error"),
    (TASK, {"status": "failed", "error": {"name": "E\ud800"}}, 400, ""),
    (TASK, {"status": "failed", "retry_delay": "soon"}, 400, "retry_delay"),
    (TASK, {"status": "completed", "output": "x" * MIB}, 413, "limit"),
    ("/env/dev/lang/python/job?wait=nan", None, 400, "wait"),
    ("/env/dev/lang/python/job?claim=0", None, 400, "claim"),
    ("/graphql", [], 400, "object"),
    ("/graphql", operation("killWorkflows"), 400, 'Did you mean "killWorkflow"'),
    ("/graphql", operation("killWorkflow", name="Flow", custom_id="1"), 400, "intent_id"),
    ("/graphql", operation("dispatchWorkflow", **GOOD_START | {"data": None}), 400, "data"),
    ("/graphql", operation("dispatchWorkflow", **GOOD_START, custom_id="x" * 257), 400, "custom_id"),
    ("/graphql", operation("dispatchWorkflow", **GOOD_START | {"data": "x" * MIB}), 413, "limit"),
]


def test_bad_requests_are_refused_with_their_cause_and_change_nothing(api, world):
    flow, code = api.start(), handle(task("A", 1))
    world.start("elsewhere", name="other")
    api.drain(code)
    running = api.poll("A")
    deciding = api.poll("Flow")
    world.advance(seconds=1)
    before = [each.document for each in world.instances()]

    for path, body, status, words in CASES:
        reply = api.request(path.format(decision=deciding["uuid"], task=running["uuid"]), body)
        assert (reply.status, words in reply.value["message"]) == (status, True), (path, reply)
        assert [each.document for each in world.instances()] == before, path

    api.decide(code, job=deciding)
    api.report(running, output="a")
    api.drain(code)
    assert flow.output == "a"


def test_list_of_bad_works_is_refused_at_the_first(api):
    api.start()
    reply = api.request(f"/decisions/{api.poll()['uuid']}/execute", [1] * 100_000)

    assert (reply.status, reply.value["message"]) == (400, "[0]: expected an object, found a number")


def test_input_that_its_references_would_multiply_is_shown_as_text(api, world):
    def doubling(times):
        rows = [{"a": [f"@zenaton#{number + 1}"] * 2} for number in range(times)]
        return json.dumps({"o": "@zenaton#0", "s": [*rows, {"a": []}]})

    flow = api.start()
    api.drain(handle([task("A", 1, input=doubling(1)), task("B", 2, input=doubling(17))]))

    frames = world.do(read_checkpoint(world.store, flow.document))[0].run.frames.values()
    assert [each.input for each in frames if each.label] == [[[], []], doubling(17)]


def test_branch_cannot_be_ended_past_the_last_one(api):
    flow = api.start()
    path = f"/decisions/{api.poll()['uuid']}"
    api.ok(f"{path}/branch", {"properties": "p1", "output": "first"})

    assert api.request(f"{path}/branch", {"properties": "p2", "output": "second"}).status == 400
    assert api.request(f"{path}/execute", [task("A", 1)]).status == 400
    api.ok(f"{path}/branch")
    assert flow.output == "first"


def test_any_text_in_names_and_errors_stays_text(api):
    name = "a/b, <c>\n#1 é"
    flow, code = api.start(), handle(task(name, 1))
    api.drain(code)
    api.report(api.poll(), "failed", error={"name": name, "message": "half \ud800 a pair"})

    assert api.drain(code)[-1]["error_name"] == name
    assert flow.steps == [(f"{name} #1", "Failed")]


def test_event_that_the_history_cannot_hold_is_refused_and_a_result_fails_the_instance(api, monkeypatch):
    monkeypatch.setattr(history, "ZENATON_BRANCH_RUNS", 3)
    flow = api.start()
    api.drain(handle(task("A", 1)))
    job = api.poll("A")
    api.send("Fits")

    assert (api.send("Overflows"), flow.phase) == ("LIMIT_EXCEEDED", "Waiting")
    api.report(job)
    assert flow.error["name"] == "LimitExceeded"
    assert "limit of 3 runs of branches" in flow.error["message"]


def test_buffer_counts_towards_the_size_of_the_history_only_while_it_holds_an_event(api, monkeypatch):
    monkeypatch.setattr(history, "ZENATON_HISTORY_BYTES", 10_000)
    api.start()
    api.send("Fits", "x" * 3_000)
    assert api.send("Overflows", "x" * 3_000) == "LIMIT_EXCEEDED"

    api.drain(handle(wait(1, event="Other")))
    assert "event" in api.send("Fits", "x" * 3_000)


def test_decision_that_the_history_cannot_hold_is_refused(api):
    flow = api.start()
    path = f"/decisions/{api.poll()['uuid']}/execute"

    statuses = [api.request(path, [task("A", n, input="x" * (MIB - 200))]).status for n in range(17)]

    assert (statuses[-1], set(statuses[:15]), flow.phase) == (413, {200}, "Waiting")


@pytest.fixture
def guarded(world, tmp_path, monkeypatch):
    async def here(function, *arguments):
        return function(*arguments)

    # The virtual loop cannot wait for a thread.
    monkeypatch.setattr("asyncio.to_thread", here)
    (tmp_path / "token").write_text("secret\n")
    with Protocol(world, FileToken(tmp_path / "token")) as protocol:
        yield protocol


def test_every_route_needs_a_token(guarded, api):
    flow = api.start()
    before = flow.document
    paths = [(path, None) for path in ("/env/dev/lang/python/job", "/decisions/a.b/branch")]
    paths += [(path, b"{") for path in ("/decisions/a.b/branch", "/decisions/a.b/execute", "/decisions/a.b")]
    paths += [("/tasks/a.b", b"{"), ("/graphql", operation("dispatchWorkflow", **GOOD_START))]

    for path, body in paths:
        assert guarded.request(path, body).status == 401
        assert guarded.request(path, body, {"api-token": "wrong"}).status == 401
    assert flow.document == before


def test_token_comes_in_the_clients_own_header_or_scoped_in_the_url(guarded):
    def status(token_in_url=None, headers=None):
        root = "/zenaton/default" + (f"/token/{token_in_url}" if token_in_url else "")
        return guarded.request("/graphql", operation("dispatchWorkflow", **GOOD_START), headers, root).status

    assert (
        status(headers={"api-token": "secret"}) == status(headers={"Authorization": "Bearer secret"}) == 200
    )
    assert status(scoped_token("secret", "zenaton", "default")) == 200
    assert status("secret") == status(scoped_token("secret", "fn-flow", "default")) == 401
