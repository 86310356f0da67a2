"""Release 0.8 of Serverless Workflow. The Secret is deleted, so a run has only its own sealed copy."""

from pathlib import Path

from stepwell.documents import read_documents
from tests.formats.stage import FLAKY, FUNCTIONS, HELD, NEVER, QUICK, bindings, boot, outputs
from tests.sw10.definitions import secret

EARLY, GO, PIN = {"early": True}, {"go": True}, "90210"
OUTPUTS = {
    "actions": QUICK | HELD,
    "backoff": FLAKY,
    "sleep": {},
    "parallel": QUICK | HELD,
    "foreach": {"results": ["before", "after", "after"]},
    "exchange": GO,
    "gathering": EARLY | GO,
    "event-actions": EARLY | HELD,
    "callback": HELD | EARLY,
    "switch": {"late": True},
    "compensation": HELD | {"undone": True},
    "asynchronous": QUICK,
    "continuing": {"continued": True},
    "continued": {"continued": True},
    "overdue": {"reported": True},
    "secretive": {"length": len(PIN)},
}

_CONSUMED = [
    {"name": name, "type": name, "source": "test", "correlation": [{"contextAttributeName": "order"}]}
    for name in ("early", "go", "never", "reading")
]
_HEADING = {
    "specVersion": "0.8",
    "functions": [{"name": name} for name in (*FUNCTIONS, "item")],
    "events": [*_CONSUMED, {"name": "trigger", "type": "trigger", "kind": "produced"}],
}


def leave_in_flight(world):
    world.service("item").replies(lambda arguments: NEVER if arguments["item"] > 1 else "before")
    card = world.apply(secret("card", pin=PIN))
    for name, definition in read_documents(Path(__file__).with_suffix(".yaml").read_text())[0].value.items():
        workflow = world.define({"id": name} | _HEADING | definition, functions=bindings("item"))
        assert workflow.ready["status"] == "True", workflow.ready
    for name in OUTPUTS:
        world.start(name, {}, name)
    card.delete()
    world.send("early", EARLY, order="7")
    for number in (1, 2):
        world.send("reading", [number], order="7")


def resume(world):
    world.service("item").replies("after")
    boot(world)
    world.send("go", GO, order="7", id="go")
    world.send("reading", [3], order="7", id="third")
    world.advance(hours=1, minutes=1)

    assert outputs(world, OUTPUTS) == OUTPUTS
    assert [each.output for each in world.instances("resident")] == [[1, 2, 3]]
    assert {"pin": PIN} in world.service("item").arguments
