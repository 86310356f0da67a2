"""Small definitions that ask the operator itself for gigabytes or hours. Each fails only its instance."""

import pytest

from stepwell.dialects.serverless import changes
from stepwell.dialects.serverless.v08 import exits
from stepwell.expressions.jq import allowances
from stepwell.limits import MIB
from tests.sw10.definitions import headed

DATA = {"big": {"text": "x" * 700_000}, "word": "x" * 700_000}
MANY = range(200)
FUNCTIONS = [
    {"name": "same", "type": "expression", "operation": ".big"},
    {"name": "one", "type": "expression", "operation": "1"},
    {"name": "log", "type": "custom", "operation": "sysout"},
    {"name": "get", "type": "custom", "operation": "rest:get:http://services.test/"},
    {"name": "path", "type": "custom", "operation": "rest:get:http://services.test" + "/{a}" * 2_000},
    {"name": "query", "type": "custom", "operation": "rest:get:http://services.test/?q=" + "{a}" * 2_000},
]
LONG_NAME = '${ {("QUERY_" + "x" * 1e6): [range(1e4)]} }'
LOOK = {"stateDataFilter": {"output": "length"}}


def acting(*actions, **more):
    state = {"name": "A", "type": "operation", "actions": list(actions), "end": True} | more
    return {"id": "main", "specVersion": "0.8", "functions": FUNCTIONS, "states": [state]}


def calling(name, arguments):
    return acting({"functionRef": {"refName": name, "arguments": arguments}})


def into(place, function="same"):
    return {"functionRef": function, "actionDataFilter": {"toStateData": place}}


def doing(task, **more):
    return headed({"do": [{"a": task}], **more})


def getting(**given):
    return doing({"call": "http", "with": {"method": "get", "endpoint": "http://services.test/"} | given})


def forking(count, task):
    return doing({"fork": {"branches": [{f"b{n}": task} for n in range(count)]}})


def correlating(count):
    rules = {f"k{n}": {"from": ".id", "expect": "${ .big }"} for n in range(count)}
    return doing({"listen": {"to": {"one": {"with": {"type": "t"}, "correlate": rules}}}})


def started(world, definition, data=None):
    workflow = {"kind": "Workflow", "metadata": {"name": "main"}, "spec": {"definition": definition}}
    return world.start(world.apply(workflow), data)


SWELLING = {
    "text": (lambda: calling("log", {"message": "${ .word }" * 2_000}), "32 MiB"),
    "arguments": (lambda: calling("log", {f"k{n}": ".big" for n in MANY}), "32 MiB"),
    "actions in turn": (lambda: acting(*(into(f".big.k{n}") for n in range(40)), **LOOK), "64 MiB"),
    "actions at once": (
        lambda: acting(*(into(f".k{n}") for n in MANY), actionMode="parallel", **LOOK),
        "64 MiB",
    ),
    "foreach": (
        lambda: acting(
            {"functionRef": "same"},
            type="foreach",
            inputCollection="[range(500)]",
            outputCollection=".all",
            **LOOK,
        ),
        "64 MiB",
    ),
    "place": (lambda: acting(into('getpath(["new", (range(5000) | 99999)])', "one")), "100 levels"),
    "padding": (
        lambda: acting(
            *(into(f".k{n}[99999]", "one") for n in MANY),
            actionMode="parallel",
            stateDataFilter={"input": "{}"},
        ),
        "64 MiB",
    ),
    "rest path": (lambda: calling("path", {"a": ".word"}), "32 MiB"),
    "rest query": (lambda: calling("query", {"a": ".word"}), "32 MiB"),
    "rest names": (lambda: calling("get", LONG_NAME), "32 MiB"),
    "loose": (
        lambda: doing({"set": {f"k{n}": ".big" for n in MANY}}, evaluate={"mode": "loose"}),
        "32 MiB",
    ),
    "error": (lambda: doing({"raise": {"error": {"type": "${ .word }", "status": 500}}}), "2,048 characters"),
    "uri": (lambda: getting(endpoint="http://services.test/" + "{word}" * 2_000), "32 MiB"),
    "names": (lambda: getting(query=LONG_NAME), "32 MiB"),
    "correlation": (lambda: correlating(400), "256 MiB"),
}


@pytest.mark.parametrize(("definition", "limit"), SWELLING.values(), ids=SWELLING)
def test_definition_that_multiplies_data_fails_at_a_limit(world, definition, limit):
    instance = started(world, definition(), DATA)
    world.advance(seconds=5)

    assert limit in instance.error["message"]


def test_long_line_of_the_log_is_cut(world):
    started(world, calling("log", {"message": "${ .word }"}), DATA)

    assert "x... [cut from 700,000 characters]" in repr(world.reports)


def test_branches_that_wake_together_share_one_allowance(world, monkeypatch):
    monkeypatch.setattr(allowances, "STRETCH_BYTES", 8 * MIB)
    definition = forking(100, {"wait": "PT1S", "output": {"as": '"x" * 1e6'}})

    instance = started(world, definition)
    world.advance(seconds=5)

    assert "gives more than the limit of 8 MiB for all the expressions" in instance.error["message"]


@pytest.mark.parametrize(
    "definition",
    [
        doing({"switch": [{f"c{n}": {"when": "last(range(1e5)) < 0", "then": "end"}} for n in MANY]}),
        acting(*[{"functionRef": "one", "actionDataFilter": {"toStateData": ".list", "results": "[1]"}}] * 3),
    ],
    ids=["cases", "merges"],
)
def test_work_that_cannot_be_interrupted_has_a_limit_on_its_time(world, monkeypatch, definition):
    monkeypatch.setattr(allowances, "STRETCH_SECONDS", 0.02)

    instance = started(world, definition, {"list": list(range(200_000))})
    world.advance(seconds=5)

    assert "limit of 0.02 seconds of processor time" in instance.error["message"]


def test_listener_that_keeps_one_value_for_each_event_fails_before_its_list_is_read(world, monkeypatch):
    monkeypatch.setattr(changes, "RUN_BYTES", 2 * MIB)
    listen = {
        "listen": {"to": {"any": [], "until": "false or false"}},
        "foreach": {"output": {"as": "$input.word"}},
    }
    definition = doing(listen)

    instance = started(world, definition, DATA)
    for _ in range(3):
        world.send("t", {})
    world.advance(seconds=5)

    assert instance.error["message"] == "the data has grown past the limit of 2 MiB"


def test_loop_cannot_owe_compensations_without_end(world, monkeypatch):
    monkeypatch.setattr(exits, "OWED_COMPENSATIONS", 50)
    states = [
        {"name": "A", "type": "inject", "compensatedBy": "Undo", "transition": "A"},
        {"name": "Undo", "type": "inject", "usedForCompensation": True},
    ]

    instance = started(world, {"id": "main", "specVersion": "0.8", "states": states})

    assert (instance.error["name"], "limit of 50" in instance.error["message"]) == ("LimitExceeded", True)
