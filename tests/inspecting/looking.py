"""Asking about an instance of a `world`, and the runs that several tests ask about."""

from dataclasses import replace

from stepwell.dialects.serverless import draft
from stepwell.engine import inspecting
from stepwell.engine.instances.interacting import Interactions
from stepwell.engine.store import Kind
from stepwell.engine.storing.pages import PAGE_LABELS
from stepwell.kernel import Settled, Success
from tests.engine.definitions import delay, event, flow, goto, inject, wait_for

RETRY = [{"expression": "{{ $.errors }}", "interval": "PT1M", "maxAttempts": 5}]


def record_of(instance):
    return instance.world.do(inspecting.steps_of(instance.world.store, instance.document))


def steps_of(instance):
    return record_of(instance)["steps"]


def outline(instance):
    return [("/".join(step["path"]), step["phase"]) for step in steps_of(instance)]


def why(instance, refusals=None):
    return instance.world.do(inspecting.why(instance.world.store, instance.document, refusals))


def pages(world):
    return world.all(Kind.SNAPSHOT, PAGE_LABELS)


def ticking(world, data=None):
    """An instance that takes a step every second, for ever."""
    return world.start(world.define(flow("clock", delay("PT1S", **goto("S0")))), data)


def payments(*states, name="w"):
    """Each state waits for the payment of the order in its input."""
    paid = event("Paid", orderid="{{ $.order }}") | {"type": "shop.payment"}
    return flow(name, inject(), *(states or [wait_for("Paid")]), events=[paid])


def start_nodes(world, monkeypatch, root, data=None, **spec):
    """An instance that runs these kernel nodes, and may call the function `check`."""
    compile_draft = draft.compile_definition
    monkeypatch.setattr(draft, "compile_definition", lambda each: replace(compile_draft(each), root=root))
    return world.start(world.define(flow("nodes", inject(), functions=["check"]), **spec), data)


def answer(instance, value, concealed):
    def decide(sight):
        return [Settled(next(iter(sight.asks)), Success(value))]

    instance.world.do(Interactions(instance.world.store).deliver("default", instance.name, decide, concealed))
    instance.world.settle()
