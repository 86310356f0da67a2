"""Flowed: tokens, and each resolver that waits or holds other tasks."""

from tests.flowed.running import literals, task
from tests.formats.stage import FUNCTIONS, NEVER, QUICK, bindings, boot, define, outputs

ITEM = task("item", {"item": "item"}, {"when": "out"}, ["item"])
INNER = {"tasks": {"held": task("held", None, {"held": "out"})}}
EACH = {
    "requires": ["item"],
    "provides": ["when"],
    "resolver": ITEM["resolver"] | {"results": {"when": "when"}},
}


def single(resolver, result, /, **params):
    return {"only": task(f"flowed::{resolver}", literals(**params), {result: "out"})}


# `item` answers before the recording only for the item 1.
TASKS = {
    "tokens": {
        "quick": task("quick", None, {"quick": "number"}),
        "held": task("held", None, {"held": "flag"}),
        "join": task("flowed::Echo", {"in": "number"}, {"out": "out"}, ["number", "flag"]),
    },
    "wait": single("Wait", "result", ms=3_600_000, result="rested"),
    "pause": single("Pause", "promise", subject="pause"),
    "subflow": single(
        "SubFlow", "flowResult", flowSpec=INNER, flowExpectedResults=["out"], uniqueResult="out"
    ),
    "repeater": single(
        "Repeater", "results", resolver="item", taskSpec=EACH, taskParams={"item": 2}, count=2
    ),
    "array-map": single(
        "ArrayMap", "results", resolver="item", spec=EACH, params=[{"item": 1}, {"item": 2}], parallel=True
    ),
    "loop": single(
        "Loop", "outCollection", subtask=ITEM, inCollection=[1, 2, 3], inItemName="item", outItemName="out"
    ),
}
RESULTS = {
    "tokens": QUICK["quick"],
    "wait": "rested",
    "pause": "resumed",
    "subflow": True,
    "repeater": [{"when": "after"}, {"when": "after"}],
    "array-map": [{"when": "before"}, {"when": "after"}],
    "loop": ["before", "after", "after"],
}


def leave_in_flight(world):
    world.service("item").replies(lambda arguments: NEVER if arguments["item"] > 1 else {"when": "before"})
    for name, tasks in TASKS.items():
        workflow = define(world, name, definition={"tasks": tasks}, functions=FUNCTIONS | bindings("item"))
        world.start(workflow, {}, name, expect=["out"])


def resume(world):
    world.service("item").replies({"when": "after"})
    boot(world)
    world.send("dev.stepwell.flowed.resume", "resumed", subject="pause")
    world.advance(hours=1)

    assert outputs(world, RESULTS) == {name: {"out": result} for name, result in RESULTS.items()}
