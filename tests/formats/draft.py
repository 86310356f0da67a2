"""The draft of Serverless Workflow."""

import math

from stepwell.kernel import Progress
from tests.engine.definitions import (
    JOB,
    action,
    delay,
    event,
    flow,
    foreach,
    goto,
    inject,
    operation,
    subflow,
    wait_for,
)
from tests.formats.stage import FLAKY, HELD, NEVER, QUICK, boot, deliver, instance, outputs

RETRY = [{"expression": "{{ $.error }}", "interval": "PT1H", "maxAttempts": 2}]
TRIGGER = {"name": "trigger", "kind": "produced"}
BRANCHES = [
    {"name": "a", "actions": [action("quick")]},
    {"name": "b", "actions": [action("quick"), action("held")]},
]
SWITCH = {
    "type": "switch",
    "eventConditions": [{"eventRef": "go", **goto("S1")}],
    "eventTimeout": "P9D",
    "default": {"nextState": "S1"},
}

# Each stops with a different shape of frames alive. `held` answers, and `go` is sent, only on resuming.
STATES = {
    "sequence": [operation("quick", action("held", timeout="P9D"))],
    "side-by-side": [operation("quick", "held", actionMode="parallel")],
    "job": [operation("job")],
    "delay": [delay("PT1H")],
    "backoff": [operation("flaky", retry=RETRY)],
    "failed": [operation("quick", "flaky")],
    "parallel": [{"type": "parallel", "branches": BRANCHES}],
    "foreach": [foreach(action("item", item="{{ $.item }}"), max=2)],
    "parent": [subflow("delay")],
    "callback": [{"type": "callback", "action": action("quick"), "eventRef": "go", "timeout": "P9D"}],
    "exchange": [operation({"eventRef": {"triggerEventRef": "trigger", "resultEventRef": "go"}})],
    "gathering": [inject(), wait_for("early", "go", exclusive=False, timeout="P9D")],
    "event-actions": [inject(), wait_for("early", actions=[action("held")], retry=RETRY)],
    "switch": [SWITCH, inject()],
    "producing": [inject() | {"end": {"kind": "event", "produceEvent": {"eventRef": "trigger"}}}],
    "spilled": [operation("large"), delay("PT1H"), inject(size="{{ $.large.length() }}", large=None)],
    "sealed": [operation("held")],
}

GO, EARLY = {"order": "7", "go": True}, {"order": "7", "early": True}
OUTPUTS = {
    "sequence": QUICK | HELD,
    "side-by-side": QUICK | HELD,
    "job": {"job": True},
    "delay": {},
    "backoff": FLAKY,
    "failed": QUICK | FLAKY,
    "parallel": QUICK | HELD,
    "foreach": {"items": [1, 2, 3, 4], "results": ["before", "after", "after", "after"]},
    "parent": {},
    "callback": QUICK | GO,
    "exchange": GO,
    "gathering": EARLY | GO,
    "event-actions": EARLY | HELD,
    "switch": GO,
    "producing": {},
    "spilled": {"large": None, "size": 40_000},
    "sealed": HELD,
}


def leave_in_flight(world):
    world.service("large").replies({"large": list(range(40_000))})
    world.service("item").replies(lambda arguments: NEVER if arguments["item"] > 1 else "before")
    world.service("job").replies(NEVER)
    functions = ["quick", "large", "flaky", "item", "held", "job"]
    for name, states in STATES.items():
        world.services.sink_refusals = math.inf if name == "producing" else world.services.sink_refusals
        definition = flow(
            name,
            *states,
            functions=functions,
            events=[event("early", "order"), event("go", "order"), TRIGGER],
        )
        world.start(
            world.define(definition, functions={"job": JOB}),
            {"items": [1, 2, 3, 4]} if name == "foreach" else {},
            name,
        )
    world.define(
        flow(
            "starter",
            wait_for("early", "go", exclusive=False),
            events=[event("early", "order"), event("go", "order")],
        )
    )
    world.send("early", {"early": True}, order="7")

    def seal(sight):
        return [Progress(leaf, {"message": "sealed"}) for leaf in sight.run.leaves()]

    deliver(world, "sealed", seal, [])


def resume(world):
    world.service("job").replies({"job": True})
    world.service("item").replies("after")
    boot(world)

    instance(world, "failed").set(retry=1)
    world.send("go", {"go": True}, order="7", id="go")
    world.advance(hours=1)

    assert outputs(world, OUTPUTS) == OUTPUTS
    assert [each.output for each in world.instances("starter")] == [EARLY | GO]
    assert not world.service("large").calls
