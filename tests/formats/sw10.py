"""Release 1.0 of Serverless Workflow. The child of `secretive` is queued, with only its sealed payload."""

import math
from pathlib import Path

from stepwell.documents import read_documents
from tests.formats.stage import FLAKY, FUNCTIONS, HELD, NEVER, QUICK, bindings, boot, define, outputs
from tests.sw10.definitions import headed, secret

PIN = "90210"
OUTPUTS = {
    "tasks": QUICK | HELD,
    "wait": {},
    "http": ["http://services.test/?a=b", 201, "made"],
    "for": {"all": [[0, "before"], [1, "after"], [2, "after"]]},
    "fork": [QUICK, HELD],
    "race": HELD,
    "backoff": FLAKY,
    "attempt": HELD,
    "catch": HELD | {"status": 503},
    "function": {"given": True} | HELD,
    "extension": {"extended": True},
    "where": [2, 1, 3],
    "until": [1, 2, 3],
    "foreach": [[0, "before"], [1, "after"], [2, "after"]],
    "shell": {"code": 0, "stdout": "done", "stderr": ""},
    "measuring": 0,
    "secretive": [len(PIN), len(PIN)],
    "emit": "told",
}


def leave_in_flight(world):
    world.service("item").replies(lambda arguments: NEVER if arguments["item"] > 1 else "before")
    for name in ("fetch", "script"):
        world.service(name).replies(NEVER)
    world.services.sink_refusals = math.inf
    card = world.apply(secret("card", pin=PIN))
    for name, definition in read_documents(Path(__file__).with_suffix(".yaml").read_text())[0].value.items():
        queue = {"maxConcurrentInstances": 1} if name == "measuring" else {}
        functions = FUNCTIONS | bindings("item")
        workflow = define(world, name, definition=headed(definition, name), functions=functions, **queue)
        assert workflow.ready["status"] == "True", workflow.ready
    for name in OUTPUTS:
        world.start(name, {}, name)
    card.delete()
    assert [each.phase for each in world.instances("measuring")] == ["Running", "Pending"]
    for number in (1, 2):
        world.send("number", {"n": number}, order="7")


def resume(world):
    world.service("item").replies("after")
    world.service("fetch").replies({"status": 201, "headers": [], "content": "made"})
    world.service("script").replies({"code": 0, "log": "done\n"})
    boot(world)
    world.send("number", {"n": 3}, order="7", id="third")
    world.send("go", "go", order="7", id="go")
    world.advance(hours=1)

    assert outputs(world, OUTPUTS) == OUTPUTS
    assert [each.output for each in world.instances("starter")] == [[{"n": 2}, "go"]]
    assert [each.status["finishedAt"][:16] for each in world.instances("resting")] == ["2027-01-04T12:50"]
    assert [event["type"] for _, event in world.services.sunk] == ["told"]
