"""What the scenes share. `quick` answers only before the recording, and `held` only after it."""

import math

from stepwell.engine.instances.interacting import Interactions
from stepwell.engine.store import Kind
from stepwell.local.host import NAMESPACE
from tests.world import ERROR, Resource, Slow

QUICK, HELD, FLAKY = {"quick": 12345678901234567890123}, {"held": True}, {"flaky": True}
NEVER = Slow(math.inf)


def bindings(*functions):
    return {name: {"http": {"url": f"http://services.test/{name}"}} for name in functions}


FUNCTIONS = bindings("quick", "held", "flaky")


def script_before(world):
    world.service("quick").replies(QUICK)
    world.service("held").replies(NEVER)
    world.service("flaky").replies(ERROR)


def boot(world):
    """Each call that was in flight must come again under its old key."""
    world.service("held").replies(HELD)
    world.service("flaky").replies(FLAKY)
    waits = [wait for each in world.instances() for wait in each.status.get("waits", ())]
    world.boot()
    in_flight = {wait["id"] for wait in waits if wait["kind"] == "call"}
    assert in_flight <= {call.key for call in world.services.calls}


def define(world, name, **spec):
    return world.apply({"kind": "Workflow", "metadata": {"name": name}, "spec": spec})


def instance(world, name):
    return Resource(world, Kind.INSTANCE, name)


def outputs(world, names):
    return {name: instance(world, name).output for name in names}


def deliver(world, name, decide, concealed=None):
    world.do(Interactions(world.store).deliver(NAMESPACE, name, decide, concealed))
    world.settle()
