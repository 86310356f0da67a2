"""The rules of each type of stage, through both protocols."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.fnflow.clients import EMPTY, Value, error, ok, ref, thrown
from tests.waiting import eventually

A, B, X, Y = ok("a"), ok("b"), thrown("x"), thrown("y")
RETURNED, THROWN = ok("returned"), thrown("thrown")
INVALID = error("invalid_stage_response")

# Operations, the results that they depend on, what the closure gives, its arguments if it runs, the result.
RULES = [
    ("supply runAsync", [], RETURNED, [], RETURNED),
    ("supply runAsync", [], THROWN, [], THROWN),
    ("thenApply thenAccept", [A], RETURNED, [A], RETURNED),
    ("thenApply thenAccept", [EMPTY], THROWN, [EMPTY], THROWN),
    ("thenApply thenAccept thenRun thenCompose", [X], RETURNED, None, X),
    ("thenRun", [A], EMPTY, [], EMPTY),
    ("thenRun", [A], THROWN, [], THROWN),
    ("thenCompose", [A], THROWN, [A], THROWN),
    ("thenCompose", [A], RETURNED, [A], INVALID),
    ("thenCompose", [A], ref("99"), [A], INVALID),
    ("exceptionally exceptionallyCompose", [A], RETURNED, None, A),
    ("exceptionally", [X], RETURNED, [X], RETURNED),
    ("exceptionally exceptionallyCompose", [X], THROWN, [X], THROWN),
    ("handle", [A], RETURNED, [A, EMPTY], RETURNED),
    ("handle", [X], RETURNED, [EMPTY, X], RETURNED),
    ("handle whenComplete", [A], THROWN, [A, EMPTY], THROWN),
    ("whenComplete", [A], RETURNED, [A, EMPTY], A),
    ("whenComplete", [X], RETURNED, [EMPTY, X], X),
    ("whenComplete", [X], THROWN, [EMPTY, X], X),
    ("thenCombine thenAcceptBoth", [A, B], RETURNED, [A, B], RETURNED),
    ("thenCombine thenAcceptBoth", [A, B], THROWN, [A, B], THROWN),
    ("thenCombine thenAcceptBoth", [A, Y], RETURNED, None, Y),
    ("thenCombine thenAcceptBoth", [X, Y], RETURNED, None, X),
    ("applyToEither acceptEither", [A, Y], RETURNED, [A], RETURNED),
    ("applyToEither acceptEither", [A, B], THROWN, [A], THROWN),
    ("applyToEither acceptEither", [X, B], RETURNED, None, X),
    ("anyOf", [A, Y], None, None, A),
    ("anyOf", [X, B], None, None, X),
    ("allOf", [], None, None, EMPTY),
    ("allOf", [A, B, A], None, None, EMPTY),
    ("allOf", [A, Y, X], None, None, Y),
]


@pytest.mark.parametrize(
    ("operation", "inputs", "gives", "arguments", "result"),
    [(operation, *rest) for operations, *rest in RULES for operation in operations.split()],
)
def test_a_stage_follows_its_rule(flow, operation, inputs, gives, arguments, result):
    stage = flow.stage(operation, *map(flow.value, inputs), closure=gives)

    assert flow.result(stage) == result
    assert flow.calls == ({} if arguments is None else {stage: [arguments]})


@pytest.mark.parametrize("first", [B, Y])
def test_the_first_result_wins_whether_the_stage_was_added_before_it_or_after(flow, first):
    slow, quick = flow.stage("externalCompletion"), flow.stage("externalCompletion")
    early = flow.stage("anyOf", slow, quick)

    flow.complete(quick, first)
    assert flow.result(early) == first
    flow.complete(slow, A)
    assert flow.result(flow.stage("anyOf", slow, quick)) == first


def test_all_of_waits_for_every_stage_even_after_a_failure(flow):
    slow = flow.stage("externalCompletion")
    both = flow.stage("allOf", slow, flow.value(Y))
    assert flow.wait(both, timeout_ms=100).status == 408
    assert flow.statuses() == {slow: "running", "2": "failed", both: "pending"}

    flow.complete(slow, X)
    assert flow.result(both) == X


@pytest.mark.parametrize(("operation", "given"), [("thenCompose", A), ("exceptionallyCompose", X)])
@pytest.mark.parametrize("inner", [B, Y])
def test_a_composed_stage_takes_the_result_of_one_that_its_closure_adds_after_the_commit(
    flow, operation, given, inner
):
    gate = flow.stage("externalCompletion")
    outer = flow.stage(operation, gate, closure=lambda _: ref(flow.stage("supply", closure=inner)))
    flow.commit()
    flow.complete(gate, given)

    assert flow.result(outer) == inner


def test_a_closure_that_returns_a_stage_which_waits_for_its_own_fails(flow):
    gate = flow.stage("externalCompletion")
    itself = flow.stage("thenCompose", gate, closure=lambda _: ref(itself))
    looped = flow.stage("thenCompose", gate, closure=lambda _: ref(after))
    after = flow.stage("thenApply", looped, closure=RETURNED)
    hooked = flow.stage("thenCompose", gate, closure=ref(flow.stage("terminationHook", closure=EMPTY)))
    flow.complete(gate, A)

    assert [flow.result(each) for each in (itself, looped, after, hooked)] == [INVALID] * 4


def test_a_loop_that_has_another_way_out_is_no_cycle(host, flow):
    gate, way_out = flow.stage("externalCompletion"), flow.stage("externalCompletion")
    outer = flow.stage("thenCompose", gate, closure=lambda _: ref(either))
    either = flow.stage("anyOf", outer, way_out)
    flow.complete(gate, A)
    eventually(
        lambda: f"thenCompose {outer}" in [each["step"] for each in host.status(flow).get("history", ())]
    )

    flow.complete(way_out, B)
    assert flow.result(outer) == B


def test_two_closures_that_close_a_loop_together_do_not_hang_the_flow(flow):
    gate = flow.stage("externalCompletion")
    pair = [flow.stage("thenCompose", gate, closure=lambda _: ref(either)) for _ in range(2)]
    either = flow.stage("anyOf", *pair)
    flow.complete(gate, A)

    assert [flow.result(each) for each in pair] == [INVALID] * 2


def test_a_stage_that_is_completed_before_it_fires_never_runs_its_closure(flow):
    gate = flow.stage("externalCompletion")
    skipped = flow.stage("thenApply", gate, closure=RETURNED)

    assert flow.complete(skipped, B) is True
    flow.complete(gate, A)
    assert flow.result(flow.stage("allOf", gate, skipped)) == EMPTY
    assert (flow.result(skipped), flow.calls) == (B, {})


def test_a_completion_from_outside_stands_against_a_closure_that_is_running(host, flow):
    released = threading.Event()
    stage = flow.stage("supply", closure=lambda: released.wait() and EMPTY)
    eventually(lambda: flow.calls)

    assert flow.complete(stage, A) is True
    released.set()
    flow.commit()
    history = host.until(flow, phase="Succeeded")["history"]
    assert flow.result(stage) == A
    assert [(each["step"], each["phase"]) for each in history] == [("supply 1", "Succeeded")]


def test_hooks_run_one_by_one_and_newest_first_once_all_else_has_ended(host, flow):
    order = []

    def hook(name):
        def run(_state):
            order.append((name, list(flow.statuses().values()).count("running")))
            return THROWN

        return run

    older = flow.stage("terminationHook", closure=hook("older"))
    gate = flow.stage("externalCompletion")
    flow.stage("terminationHook", closure=hook("newer"))
    flow.commit()
    assert flow.wait(older, timeout_ms=100).status == 408

    flow.complete(gate, X)
    succeeded = Value(True, "state", "succeeded")
    assert host.until(flow, phase="Succeeded")["output"] == {"stages": 3, "failed": [gate]}
    assert order == [("newer", 1), ("older", 1)]
    assert (flow.calls[older], flow.result(older)) == ([[succeeded]], succeeded)


def test_a_flow_that_has_ended_can_be_read_but_not_changed(host, flow):
    stage = flow.stage("supply", closure=RETURNED)
    assert flow.result(stage) == RETURNED
    host.until(flow, phase="Waiting", waitingFor="the function to add a stage or commit the flow")
    flow.commit()
    host.until(flow, phase="Succeeded")

    flow.commit()
    assert (flow.result(stage), flow.statuses()) == (RETURNED, {stage: "successful"})
    assert flow.complete(stage, EMPTY) is False
    assert flow.request("POST", f"/graph/{flow.id}/externalCompletion").status == 412
    assert flow.request("POST", f"/blobs/{flow.id}", body=b"late").status == 412


def test_a_hook_cannot_add_a_stage(flow):
    statuses = []

    def add(_state):
        statuses.append(flow.request("POST", f"/graph/{flow.id}/externalCompletion").status)
        return EMPTY

    hook = flow.stage("terminationHook", closure=add)
    flow.commit()
    flow.result(hook)
    assert statuses == [412]


def test_cancelling_the_instance_ends_a_wait_for_a_stage(host, flow):
    done, pending = flow.value(A), flow.stage("externalCompletion")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(flow.wait, pending)
        host.api("POST", f"instances/{flow.id}/cancel")
        assert waiting.result().status == 412
    assert flow.result(done) == A


def test_stages_that_are_added_at_once_each_get_an_id_and_run_once(flow):
    with ThreadPoolExecutor(16) as pool:
        stages = list(pool.map(lambda number: flow.stage("supply", closure=ok(str(number))), range(60)))

    assert flow.result(flow.stage("allOf", *stages)) == EMPTY
    assert [flow.result(each) for each in stages] == [ok(str(number)) for number in range(60)]
    assert flow.calls == {str(number): [[]] for number in range(1, 61)}
