"""Flows on a virtual clock: starting, timers, limits and what the status says."""

import asyncio
import base64
import math

import pytest

from stepwell import limits
from stepwell.cli.files.bundles import load_bundle
from stepwell.dialects.fnflow import changes, graph
from stepwell.dialects.fnflow.changes import Add, Commit, Upload
from stepwell.dialects.fnflow.data import new_blob
from stepwell.documents import Document
from stepwell.engine.store import Kind, Unavailable
from stepwell.problems import InvalidInput
from stepwell.resources.compiling import compile_workflow
from stepwell.web.directory import Directory
from stepwell.web.fnflow.flows import START_SECONDS, Flows
from stepwell.web.replies import Refusal
from tests.e2e.sites import ROOT
from tests.world import Resource, Slow

DONE = {
    "status": 200,
    "headers": [],
    "base64": base64.b64encode(b"HTTP/1.1 200 OK\r\nFnProject-DatumType: empty\r\n\r\n").decode(),
}


class Flow(Resource):
    def __init__(self, world, function="f"):
        self._flows = Flows(world.store, Directory(world.store))
        super().__init__(world, Kind.INSTANCE, world.do(self._flows.create("default", function, "multipart")))

    def change(self, change):
        receipt = self.world.do(self._flows.change("default", self.name, change))
        self.world.settle()
        return receipt.stage_id

    def change_together(self, asked):
        async def send():
            sent = (self._flows.change("default", self.name, each) for each in asked)
            return await asyncio.gather(*sent, return_exceptions=True)

        return self.world.do(send())

    def supply(self, closure=b"closure"):
        blob_id, blob = new_blob(None, closure)
        return self.change(Add({"operation": "supply", "deps": [], "closure": blob_id}, {blob_id: blob}))


def bind(world, name, *functions, **spec):
    bindings = {each: {"http": {"url": "http://fn.test/r"}} for each in functions}
    spec = {"language": "fn-flow", "functions": bindings, **spec}
    world.apply({"kind": "Workflow", "metadata": {"name": name}, "spec": spec})


def test_a_flow_takes_the_workflow_that_binds_its_function_before_one_with_an_invoke_base(world):
    assert Flow(world).document["spec"]["workflow"] == ""
    bind(world, "any", "*")
    bind(world, "shop", "pay")

    assert [Flow(world, each).document["spec"]["workflow"] for each in ("pay", "ship")] == ["shop", "any"]


def test_a_delay_ends_on_time_across_a_restart(world):
    flow = Flow(world)
    flow.change(Add({"operation": "delay", "deps": []}, delay_ms=3_600_000))
    flow.change(Commit())
    assert flow.status["waitingFor"] == "the time 2027-01-04T13:00:00Z"

    world.advance(minutes=30)
    world.restart()
    world.advance(minutes=29, seconds=59)
    assert (flow.phase, flow.status["state"]) == ("Waiting", "delay 1")
    world.advance(seconds=2)
    assert flow.output == {"stages": 1, "failed": []}


def test_the_status_names_the_calls_and_the_history_names_their_failures(world):
    bind(world, "any", "*")
    world.service("*").replies(Slow(1, DONE | {"status": 504, "base64": ""}), Slow(math.inf))
    flow = Flow(world, "/shop/pay")
    flow.supply()
    request = {"kind": "httpreq", "method": "GET", "headers": []}
    flow.change(Add({"operation": "invokeFunction", "deps": [], "function": "bank", "request": request}))
    assert flow.status["waitingFor"] == "the closure of stage 1, in function /shop/pay and 1 more"

    world.advance(seconds=3)
    assert flow.status["waitingFor"] == "function bank, for stage 2"
    assert [(each["step"], each["error"]) for each in flow.status["history"]] == [
        ("supply 1", "stage_timeout: the function answered 504")
    ]


def test_a_request_that_comes_before_any_operator_waits_for_one(world):
    world.crash()
    flows = Flows(world.store, Directory(world.store))
    creating = world.loop.create_task(flows.create("default", "f", "json"))
    world.advance(seconds=5)
    (flow,) = world.instances()
    committing = world.loop.create_task(flows.change("default", flow.name, Commit()))
    world.advance(seconds=5)
    assert not creating.done()

    world.boot()
    assert world.do(asyncio.gather(creating, committing))[0] == flow.name
    assert flow.phase == "Succeeded"


def test_a_flow_that_cannot_start_is_refused_with_the_cause_and_not_left_behind(world):
    bind(world, "one", "f", maxConcurrentInstances=1)
    first, began = Flow(world), world.now

    with pytest.raises(Refusal, match="a place: the Workflow runs 1 at a time") as refusal:
        Flow(world)

    assert (refusal.value.status, round(world.now - began)) == (503, START_SECONDS)
    assert [each.name for each in world.instances()] == [first.name]


def test_a_suspended_flow_takes_stages_and_runs_them_once_resumed(world):
    bind(world, "shop", "f")
    calls = world.service("f").replies(DONE).calls
    flow = Flow(world)
    flow.set(suspend=True)
    flow.supply()
    flow.change(Commit())
    assert (flow.phase, calls) == ("Suspended", [])

    flow.set(suspend=False)
    assert flow.output == {"stages": 1, "failed": []}


def test_a_retry_after_the_deadline_goes_on_and_does_not_repeat_the_call_that_was_cut_off(world):
    bind(world, "shop", "f", activeDeadlineSeconds=60)
    calls = world.service("f").replies(Slow(math.inf), DONE).calls
    flow = Flow(world)
    flow.supply()
    flow.change(Add({"operation": "delay", "deps": []}, delay_ms=90_000))
    world.advance(seconds=100)
    with pytest.raises(Refusal, match="Its phase is Failed"):
        flow.change(Commit())

    flow.set(retry=1)
    assert flow.status["waitingFor"] == "the time 2027-01-04T12:02:10Z"
    flow.change(Commit())
    world.advance(seconds=31)

    assert (flow.output, len(calls)) == ({"stages": 2, "failed": ["1"]}, 1)
    assert any(each.get("error", "").startswith("stage_lost") for each in flow.status["history"])


def test_changes_that_come_together_share_a_write_and_each_gets_its_own_answer(world, monkeypatch):
    flow, writes, write = Flow(world), [], world.store.replace_status
    world.crash()
    monkeypatch.setattr(world.store, "replace_status", lambda *given: writes.append(1) or write(*given))
    additions = [Add({"operation": "allOf", "deps": deps}) for deps in (*[[]] * 20, ["99"], ["20"])]

    *receipts, refusal, last = flow.change_together(additions)

    assert [each.stage_id for each in (*receipts, last)] == [str(number) for number in range(1, 22)]
    assert (refusal.status, len(writes)) == (404, 2)


def test_a_failed_write_gives_none_of_its_changes_a_receipt(world, monkeypatch):
    async def refuse(*_):
        await asyncio.sleep(0)
        raise Unavailable("the disk is full")

    flow = Flow(world)
    monkeypatch.setattr(world.store, "replace_status", refuse)

    answers = flow.change_together([Add({"operation": "allOf", "deps": []})] * 3)

    assert [str(each) for each in answers] == ["the disk is full"] * 3


def test_a_write_does_not_carry_the_small_blobs_that_came_long_before(world):
    flow = Flow(world)
    flow.change(Upload(dict(new_blob(None, str(number).encode()) for number in range(1000))))
    for number in range(50):
        flow.change(Upload(dict([new_blob(None, f"later {number}".encode())])))

    assert len(flow.status["checkpoint"]) < 16 * limits.KIB


def test_a_job_cannot_be_a_flows_function():
    spec = {"language": "fn-flow", "functions": {"f": {"job": {"image": "busybox"}}}}

    with pytest.raises(InvalidInput, match="which a Job cannot take") as refusal:
        compile_workflow(Document.of({"spec": spec}, "flows.yaml"), {})

    assert refusal.value.problems[0].location == ("spec", "functions", "f", "job")


def test_calls_that_carry_a_large_blob_take_turns(world):
    bind(world, "shop", "f")
    calls = world.service("f").replies(Slow(10, DONE)).calls
    flow = Flow(world)
    for _ in range(4):
        flow.supply(bytes(limits.FLOW_BLOB_BYTES))
    flow.change(Commit())
    assert len(calls) == 3

    world.advance(seconds=21)
    assert flow.output == {"stages": 4, "failed": []}


def test_blobs_past_the_total_are_refused_and_the_flow_goes_on(world):
    flow = Flow(world)
    blobs = [new_blob(None, bytes([number]) * limits.FLOW_BLOB_BYTES) for number in range(4)]
    flow.change(Upload(dict(blobs)))

    with pytest.raises(Refusal, match="16 MiB in all") as refusal:
        flow.supply(b"x")

    assert refusal.value.status == 413
    flow.change(Upload(dict(blobs[:1])))
    flow.change(Commit())
    assert flow.output == {"stages": 0, "failed": []}


def test_a_request_does_not_read_again_what_has_spilled(world, monkeypatch):
    flow = Flow(world)
    flow.change(Upload(dict([new_blob(None, bytes(limits.MIB))])))
    kinds, get = [], world.store.get
    monkeypatch.setattr(world.store, "get", lambda kind, *names: kinds.append(kind) or get(kind, *names))

    flow.change(Add({"operation": "allOf", "deps": []}))

    assert set(kinds) == {Kind.INSTANCE}


CLOSURE = dict([new_blob(None, b"closure")])


@pytest.mark.parametrize(
    ("limit", "change"),
    [
        (limits.FLOW_STAGES, lambda _: Add({"operation": "allOf", "deps": []})),
        (
            limits.FLOW_HOOKS,
            lambda _: Add({"operation": "terminationHook", "deps": [], "closure": min(CLOSURE)}, CLOSURE),
        ),
        (limits.FLOW_BLOBS, lambda number: Upload(dict([new_blob(None, str(number).encode())]))),
    ],
)
def test_one_more_than_a_flow_may_have_is_refused(limit, change):
    flow = graph.Graph(shared := {})
    flow.begin("id", "f", "json")
    for number in range(limit):
        changes.apply(flow, change(number), 0)
    before = dict(shared)

    with pytest.raises(graph.Full, match=f"limit of {limit:,}"):
        changes.apply(flow, change(limit), 0)
    assert shared == before


def test_serve_takes_an_unknown_function_for_a_flows_unless_it_is_a_slip():
    orders, url = [ROOT / "examples" / "orders"], "http://127.0.0.1:1"

    bundle = load_bundle(orders, {"reserveStock": url, "trip": url}, serves_flows=True)
    assert list(bundle.workflows["fn-flow"].manifest["spec"]["functions"]) == ["trip"]
    (slip,) = load_bundle(orders, {"reserveStok": url}, serves_flows=True).errors
    assert 'Did you mean "reserveStock"?' in slip.message
