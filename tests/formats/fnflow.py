"""Fn Flow: stages that are pending, at work and finished, in both forms, with their blobs and hooks."""

import base64

from stepwell.dialects.fnflow.changes import Add, Commit, Complete
from stepwell.dialects.fnflow.data import EMPTY, FLOW_SUCCEEDED, content_of, new_blob
from stepwell.dialects.fnflow.graph import Graph
from stepwell.dialects.fnflow.header_form import STAGE_ID
from stepwell.local.host import NAMESPACE
from stepwell.values import dump_json
from stepwell.web.directory import Directory
from stepwell.web.fnflow.flows import Flows
from tests.formats.stage import NEVER, bindings, define, instance

CODE_ID, CODE = new_blob("text/plain", b"code")
# Too large to share a page with another blob.
VALUE_ID, VALUE = new_blob("image/png", bytes(range(256)) * 200)
BLOBS = {CODE_ID: CODE, VALUE_ID: VALUE}
OF_VALUE = {"successful": True, "datum": {"kind": "blob", "blob": VALUE_ID}}
REQUEST = {"kind": "httpreq", "method": "POST", "headers": [["X-Order", "7"]], "blob": CODE_ID}


def plain(operation, *deps, **more):
    return Add({"operation": operation, "deps": list(deps)}, BLOBS, **more)


def closure(operation, *deps):
    return Add({"operation": operation, "deps": list(deps), "closure": CODE_ID}, BLOBS).written_at("Shop:7")


GIVEN = plain("completedValue", value=OF_VALUE)
INVOKE = Add({"operation": "invokeFunction", "deps": [], "function": "other", "request": REQUEST}, BLOBS)

# By the id of the flow's function. Stages are numbered from 1.
CHANGES = {
    "waiting": [
        GIVEN,
        plain("externalCompletion"),
        plain("delay", delay_ms=3_600_000),
        closure("thenCombine", "1", "2"),
        closure("thenCompose", "1"),
        closure("terminationHook"),
        Commit(),
    ],
    "running": [closure("supply"), INVOKE, closure("exceptionally", "1"), Commit()],
    "hooks": [closure("terminationHook"), closure("terminationHook"), Commit()],
    "idle": [GIVEN] * 51,
    "finished": [GIVEN, plain("anyOf", "1"), Commit()],
    "multipart": [GIVEN, plain("externalCompletion"), closure("thenCombine", "1", "2"), Commit()],
}


def answer(body):
    return {"status": 200, "headers": [], "base64": base64.b64encode(body).decode()}


def returning(**datum):
    return answer(dump_json({"result": {"successful": True, "datum": datum}}).encode())


def leave_in_flight(world):
    define(world, "flows", language="fn-flow", functions=bindings(*CHANGES, "other"))
    world.service("waiting").replies(returning(stage_ref={"stage_id": "2"}))
    for function in ("running", "other", "hooks"):
        world.service(function).replies(NEVER)
    flows = Flows(world.store, Directory(world.store))
    for function, changes in CHANGES.items():
        name = world.do(flows.create(NAMESPACE, function, "multipart" if function == "multipart" else "json"))
        for change in changes:
            world.do(flows.change(NAMESPACE, name, change))
            world.settle()


def resume(world):
    flows = Flows(world.store, Directory(world.store))
    names = {each.name.rpartition("-")[0]: each.name for each in world.instances()}
    for function in ("waiting", "running", "hooks"):
        world.service(function).replies(returning(blob={"blob_id": VALUE_ID}))
    inner = b"HTTP/1.1 200 OK\r\nFnProject-DatumType: empty\r\nContent-Length: 0\r\n\r\n"
    world.service("multipart").replies(answer(inner))
    world.boot()

    later = [("waiting", Complete("2", EMPTY)), ("multipart", Complete("2", EMPTY))]
    for function, change in [*later, ("idle", plain("anyOf", "51")), ("idle", Commit())]:
        world.do(flows.change(NAMESPACE, names[function], change))
    world.advance(hours=1)

    graphs = {
        function: Graph(world.do(flows.read(NAMESPACE, name)).run.shared) for function, name in names.items()
    }
    results = {
        function: [
            each["result"] if each["result"]["successful"] else each["result"]["datum"]["type"]
            for _, each in graph.stages()
        ]
        for function, graph in graphs.items()
    }
    assert results == {
        "waiting": [OF_VALUE, EMPTY, EMPTY, OF_VALUE, EMPTY, FLOW_SUCCEEDED],
        "running": ["stage_lost", "stage_lost", OF_VALUE],
        "hooks": [FLOW_SUCCEEDED, FLOW_SUCCEEDED],
        "idle": [OF_VALUE] * 52,
        "finished": [OF_VALUE, OF_VALUE],
        "multipart": [OF_VALUE, EMPTY, EMPTY],
    }
    assert {instance(world, name).phase for name in names.values()} == {"Succeeded"}
    assert all(content_of(graph.blob(VALUE_ID)) == content_of(VALUE) for graph in graphs.values())

    wires = [(call.function, call.invocation.call.wire) for call in world.services.calls]
    called = [(function, dict(wire["headers"])[STAGE_ID]) for function, wire in wires]
    assert sorted(called) == [
        ("hooks", "1"),
        ("multipart", "3"),
        ("running", "3"),
        ("waiting", "4"),
        ("waiting", "6"),
    ]
    assert content_of(VALUE) in base64.b64decode(dict(wires)["multipart"]["base64"])
