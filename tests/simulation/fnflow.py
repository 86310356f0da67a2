"""Plans in Fn Flow: a client builds a random graph while it runs, and a function answers its closures.

A closure's result is a digest of its arguments. A call that a crash cuts off is lost and not repeated, so
the results are compared with a model of the graph that is told which calls were lost.
"""

import asyncio
import base64
from dataclasses import dataclass
from functools import partial

from stepwell.dialects.fnflow import LANGUAGE
from stepwell.dialects.fnflow.changes import Add, Commit, Complete, Upload
from stepwell.dialects.fnflow.data import EMPTY, FLOW_SUCCEEDED, STAGE_LOST, new_blob
from stepwell.dialects.fnflow.graph import Graph
from stepwell.engine.instances.control import Payload, create_instance
from stepwell.engine.store import Unavailable
from stepwell.kernel import Success
from stepwell.local.host import NAMESPACE
from stepwell.values import dump_json
from stepwell.web.directory import Directory
from stepwell.web.fnflow.flows import Flows
from stepwell.web.replies import Refusal
from tests.simulation.faults import LONGEST_DELAY_SECONDS, Fault
from tests.simulation.gateways import Gateway
from tests.simulation.plans import Plan

_FLOW, _FUNCTION = "flow", "function"
_CODE_ID, _CODE = new_blob("text/plain", b"code")
_ENDED = 412

# How many stages each depends on.
_WITH_CLOSURE = {
    "supply": 0,
    "thenApply": 1,
    "thenCompose": 1,
    "exceptionally": 1,
    "handle": 1,
    "thenCombine": 2,
}
_OPERATIONS = _WITH_CLOSURE | {
    "allOf": 2,
    "completedValue": 0,
    "delay": 0,
    "externalCompletion": 0,
    "invokeFunction": 0,
}
_HOOK = "terminationHook"
_LOSING = (Fault.CRASH, Fault.SHARD_MOVE, Fault.TWO_OWNERS)


@dataclass(frozen=True)
class Step:
    """A stage that the client adds. Its id is its place in the plan, from 1."""

    id: str
    operation: str
    deps: tuple[str, ...]
    after_seconds: float
    seconds: float
    """How long its call or delay takes, or until it is completed from outside."""
    throws: bool
    follows: str | None
    """The stage that the closure of a `thenCompose` returns."""


def generate(random):
    steps, sources = [], []
    for number in range(1, random.randint(3, 10) + 1):
        possible = [name for name, count in _OPERATIONS.items() if count <= len(sources)]
        operation = _HOOK if random.random() < 0.12 else random.choice(possible)
        deps = tuple(random.sample(sources, _OPERATIONS.get(operation, 0)))
        follows = random.choice(sources) if operation == "thenCompose" else None
        times = random.choice((0, 0, 0.3, 4)), random.choice((0, 0.5, 6))
        steps.append(Step(str(number), operation, deps, *times, random.random() < 0.15, follows))
        sources += [str(number)] * (operation != _HOOK)
    spec = {"language": LANGUAGE, "functions": {_FUNCTION: {"http": {"url": "http://any.test/"}}}}
    return Plan({"main": spec}, client=partial(Client, steps))


def _value(step, *arguments):
    """What a stage's own code makes of these, as a result and its blob."""
    blob_id, blob = new_blob("text/plain", dump_json([step.id, *arguments]).encode())
    return {"successful": not step.throws, "datum": {"kind": "blob", "blob": blob_id}}, {blob_id: blob}


def _gist(result):
    """A result, whether as stored or as sent: whether it is a success, and its blob's id or its type."""
    datum = result["datum"]
    if "kind" in datum:
        return result["successful"], datum.get("blob") or datum.get("type")
    [(kind, fields)] = datum.items()
    blob = fields.get("body", fields) if kind != "empty" else {}
    return result["successful"], blob.get("blob_id") or blob.get("type")


def _modelled(step, results, lost):
    """The gist that a stage must end with, by the rules of CompletionStage."""
    inputs, empty = [results[each] for each in step.deps], _gist(EMPTY)
    failure = next((each for each in inputs if not each[0]), None)
    match step.operation:
        case "terminationHook":
            return _gist(FLOW_SUCCEEDED)
        case "delay" | "allOf":
            return failure or empty
        case "exceptionally" if failure is None:
            return inputs[0]
        case "thenApply" | "thenCombine" | "thenCompose" if failure:
            return failure
        case "handle":
            inputs = [empty, failure] if failure else [inputs[0], empty]
    if step.id in lost:
        return False, STAGE_LOST
    return results[step.follows] if step.follows else _gist(_value(step, *inputs)[0])


class Client:
    """One gateway takes the stages, and another what closures and outsiders send meanwhile."""

    def __init__(self, steps, simulation):
        self._steps, self._simulation = {step.id: step for step in steps}, simulation
        self._require = simulation.trace.require
        self._building, self._running = (Gateway(name, simulation, _serve) for name in "GH")
        self._called = []
        simulation.outside.functions[_FUNCTION] = self._answer

    async def run(self):
        opening = Payload({"flow_id": _FLOW, "function_id": _FUNCTION, "form": "json"})
        origin, store = {"kind": "Request"}, self._simulation.store
        await create_instance(store, NAMESPACE, _FLOW, "main", origin, opening, language=LANGUAGE)
        await _change(self._building, Upload({_CODE_ID: _CODE}))
        async with asyncio.TaskGroup() as outsiders:
            for step in self._steps.values():
                await asyncio.sleep(step.after_seconds)
                await self._add(step)
                if step.operation == "externalCompletion":
                    outsiders.create_task(self._complete(step))
            await _change(self._building, Commit())

    def check(self):
        [life] = self._simulation.ledger.lives.values()
        graph = Graph(life.run.shared)
        stages, results = dict(graph.stages()), {}
        added = {stage_id: stage["operation"] for stage_id, stage in stages.items()}
        wanted = {step.id: step.operation for step in self._steps.values()}
        self._require(added == wanted, "each acknowledged stage is there once", f"{added}, not {wanted}")
        may_lose = any(self._simulation.faults.struck[fault] for fault in _LOSING)
        for stage_id, stage in stages.items() if added == wanted else ():
            step, got = self._steps[stage_id], _gist(stage["result"])
            has_call = step.operation in (*_WITH_CLOSURE, "invokeFunction") and "follows" not in stage
            lost = {stage_id} if may_lose and has_call and got == (False, STAGE_LOST) else set()
            results[stage_id] = _modelled(step, results, lost)
            detail = f"stage {stage_id} has {got}, not {results[stage_id]}"
            self._require(got == results[stage_id], "a stage has its result or is lost", detail)
            if "blob" in (datum := stage["result"]["datum"]):
                graph.blob(datum["blob"])
        hooks = [each for each in reversed(wanted) if wanted[each] == _HOOK]
        called = [each for each in self._called if wanted[each] == _HOOK]
        self._require(may_lose or called == hooks, "hooks run newest first", f"{called}")

    async def _add(self, step):
        """Adding is not safe to repeat. So with no reply, the client lets its request land, and looks."""
        while True:
            try:
                receipt = await self._building.ask(
                    lambda flows: flows.change(NAMESPACE, _FLOW, _addition(step))
                )
            except Unavailable:
                await asyncio.sleep(LONGEST_DELAY_SECONDS + 1)
                sight = await self._building.insist(lambda flows: flows.read(NAMESPACE, _FLOW))
                if Graph(sight.run.shared).head["stages"] >= int(step.id):
                    return
            else:
                detail = f"stage {step.id} was given the id {receipt.stage_id}"
                self._require(receipt.stage_id == step.id, "each acknowledged stage is there once", detail)
                return

    async def _complete(self, step):
        await asyncio.sleep(step.seconds)
        await _change(self._running, Complete(step.id, *_value(step)))

    async def _answer(self, call):
        request = call.wire.get("json") or {"stage_id": dict(call.wire["headers"])["X-Stage"]}
        step = self._steps[request["stage_id"]]
        self._require(step.id not in self._called, "no closure is called twice", f"stage {step.id}")
        self._called.append(step.id)
        await asyncio.sleep(step.seconds)
        result, blobs = _value(step, *map(_gist, request.get("args", ())))
        [(blob_id, blob)] = blobs.items()
        if step.operation == "invokeFunction":
            headers = [["Content-Type", blob["contentType"]]]
            return Success(
                {"status": 500 if step.throws else 200, "headers": headers, "base64": blob["base64"]}
            )
        if step.follows:
            result = {"successful": True, "datum": {"stage_ref": {"stage_id": step.follows}}}
        else:
            await self._upload(blobs)
            result = result | {"datum": {"blob": {"blob_id": blob_id}}}
        body = base64.b64encode(dump_json({"result": result}).encode()).decode()
        return Success({"status": 200, "headers": [], "base64": body})

    async def _upload(self, blobs):
        try:
            await _change(self._running, Upload(blobs))
        except Refusal as refusal:
            # A closure that was given up for lost can outlive its flow.
            if refusal.status != _ENDED:
                raise


def _serve(store):
    return Flows(store, Directory(store))


async def _change(gateway, change):
    await gateway.insist(lambda flows: flows.change(NAMESPACE, _FLOW, change))


def _addition(step):
    stage = {"operation": step.operation, "deps": list(step.deps)}
    match step.operation:
        case "completedValue":
            result, blobs = _value(step)
            return Add(stage, blobs, result)
        case "delay":
            return Add(stage, delay_ms=int(step.seconds * 1000))
        case "invokeFunction":
            request = {"kind": "httpreq", "method": "GET", "headers": [["X-Stage", step.id]]}
            return Add(stage | {"function": _FUNCTION, "request": request})
        case "allOf" | "externalCompletion":
            return Add(stage)
    return Add(stage | {"closure": _CODE_ID})
