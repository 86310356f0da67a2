"""What the engine itself stores: events and cursors, the record of steps, queues, ticks and KPIs."""

from stepwell.engine.inspecting import logs_of, steps_of
from stepwell.engine.ports import JobLog
from stepwell.engine.store import Kind
from stepwell.engine.storing.pages import PAGE_LABELS, PAGE_STEPS
from stepwell.kernel import Failure
from tests.engine.definitions import JOB, action, event, flow, foreach, inject, operation, wait_for
from tests.formats.stage import HELD, QUICK, boot, instance, outputs
from tests.world import Resource

EVENTS = [event("note"), event("go")]
ITEMS = list(range(2 * PAGE_STEPS))
SCHEDULED = {"start": {"kind": "scheduled", "schedule": {"cron": "0 * * * *"}}}
KPIS = {"extensionid": "workflow-kpi-extension", "workflow": {"per": {"time": "P1D"}, "maxInvoked": "5"}}

OUTPUTS = {
    "cursor": HELD | {"first": True, "second": True},
    "queue-1": HELD,
    "queue-2": HELD,
    "suspended": HELD,
    "finished": QUICK,
    "unseen": HELD,
}


class _GoneLogs:
    async def read(self, _instance, leaf_ids):
        return [JobLog(missing="It is gone.")] * len(leaf_ids)


def leave_in_flight(world):
    world.send("note", {"before": True})
    states = inject(), wait_for("note"), operation("held"), wait_for("note")
    world.start(world.define(flow("cursor", *states, functions=["held"], events=EVENTS)), {}, "cursor")
    world.send("note", {"first": True}, id="first")
    world.send("note", {"second": True})

    states = foreach(action("quick", item="{{ $.item }}"), max=1), operation("held")
    world.start(world.define(flow("long", *states, functions=["quick", "held"])), {"items": ITEMS}, "long")
    assert world.all(Kind.SNAPSHOT, PAGE_LABELS)

    queue = world.define(flow("queue", operation("held"), functions=["held"]), maxConcurrentInstances=1)
    for name in ("queue-1", "queue-2"):
        world.start(queue, {}, name)
    world.define(flow("hourly", inject(tick=True) | SCHEDULED))
    measured = flow("measured", operation("quick"), functions=["quick"]) | {"extensions": [KPIS]}
    world.start(world.define(measured), {}, "finished")

    world.service("job").replies(Failure("Crash", "code 1", {"log": "no disk"}))
    crashing = world.define(flow("crashing", operation("job"), functions=["job"]), functions={"job": JOB})
    world.start(crashing, {}, "crashed")

    plain = world.define(flow("plain", operation("held"), functions=["held"]))
    world.start(plain, {}, "suspended", suspend=True)
    world.start(plain, {}, "cancelled").set(cancel=True)
    world.crash()
    world.start(plain, {}, "unseen")


def resume(world):
    boot(world)
    assert not world.send("note", {"first": True}, id="first")
    assert instance(world, "suspended").phase != "Succeeded"
    instance(world, "suspended").set(suspend=False)
    ticks = len(world.instances("hourly"))
    world.advance(hours=1)

    assert outputs(world, OUTPUTS) == OUTPUTS
    assert instance(world, "cancelled").phase == "Cancelled"
    assert [each.output for each in world.instances("hourly")[ticks:]] == [{"tick": True}]

    [kpi] = Resource(world, Kind.WORKFLOW, "measured").status["kpis"]
    assert kpi["measured"] == "1"
    _check_records(world)


def _check_records(world):
    [log] = world.do(logs_of(world.store, _GoneLogs(), instance(world, "crashed").document))["logs"]
    assert log["text"] == "no disk"

    record = world.do(steps_of(world.store, instance(world, "long").document))
    actions = [step for step in record["steps"] if step["kind"] == "action"]
    assert record["dropped"] == 0
    assert actions[0]["call"] == {"function": "quick", "arguments": {"item": 0}}
    assert [step["input"] for step in actions[:-1]] == [{"item": item} for item in ITEMS]
    assert [(step["name"], step["phase"]) for step in actions] == [
        *[("quick", "Succeeded")] * len(ITEMS),
        ("held", "Succeeded"),
    ]
