"""What the shared server runs, beside the orders example."""

import sys

from tests.console.servers import workflow, zenaton_order
from tests.engine.definitions import (
    action,
    catching,
    each_in,
    event,
    flow,
    foreach,
    goto,
    inject,
    operation,
    wait_for,
)

HOSTILE = "<img src=//elsewhere.test/x onerror=alert(1)></svg><script>alert(2)</script>\"'&lt;"


def workflows(service):
    def calling(name, *states, **fields):
        functions = {"work": {"http": {"url": service.route(f"/{name}")}}}
        return workflow(flow(name, *states, functions=["work"], **fields), functions=functions)

    events = [event("Approved", ticket="{{ $.item }}"), event("Refused", "reason")]
    asking = [wait_for("Approved", "Refused", name="Ask"), inject(done=True) | {"name": "Done"}]
    talking = operation(action("talk", gate="{{ $.gate }}"))
    return [
        workflow(flow("approval", inject(asked=True) | {"name": "Prepare"}, *asking, events=events)),
        workflow(flow("echo", inject(echoed=True) | {"name": "Echo"})),
        workflow(flow("once", inject(done=True))),
        workflow(flow("family", each_in("approval", name="Each"))),
        calling("flaky", operation("work", name="Try")),
        calling("many", foreach(action("work"), name="Each")),
        calling("detour", *_detour()),
        workflow(_diamond(), "diamond"),
        workflow(flow("talker", talking, functions=["talk"]), functions={"talk": _job(_TALK)}),
        _hostile(service),
        zenaton_order("coded"),
    ]


_TALK = """
import json, os, time
print("first line", flush=True)
while not os.path.exists(json.loads(os.environ["STEPWELL_INPUT"])["gate"]):
    time.sleep(0.05)
print("second line", "{}", sep=chr(10))
"""


def _job(program):
    return {"job": {"image": "python", "command": [sys.executable, "-c", program]}}


def _detour():
    """A run goes A, Call, Mend, Call, Check and Z. So it takes neither A to Z nor Check to Never."""

    def switch(name, then, otherwise):
        conditions = [{"condition": "{{ $.absent }}", **goto(then)}]
        return {
            "name": name,
            "type": "switch",
            "dataConditions": conditions,
            "default": {"nextState": otherwise},
        }

    return [
        switch("A", "Z", "Call"),
        operation("work", name="Call", onError=catching("Mend"), **goto("Check")),
        inject(mended=True) | {"name": "Mend"} | goto("Call"),
        switch("Check", "Never", "Z"),
        inject(never=True) | {"name": "Never", "end": {}},
        inject(done=True) | {"name": "Z"},
    ]


def _diamond():
    def task(requires, provides):
        return {"requires": requires, "provides": provides, "resolver": {"name": "flowed::Noop"}}

    def echo(name):
        resolver = {"name": "flowed::Echo", "params": {"in": {"value": 1}}, "results": {"out": name}}
        return task([], [name]) | {"resolver": resolver}

    return {"tasks": {"left": echo("a"), "right": echo("b"), "join": task(["a", "b"], [])}}


def _hostile(service):
    """Waits for an event, then fails. Every name and value in it is markup."""
    heard = event(HOSTILE, ticket="{{ $.text }}") | {"source": HOSTILE}
    states = [
        operation(action(HOSTILE, text=HOSTILE), name=HOSTILE),
        wait_for(HOSTILE, name=f"wait {HOSTILE}"),
        operation("fail", name=f"fail {HOSTILE}"),
    ]
    functions = {
        HOSTILE: _job(f"import json; print({HOSTILE!r}); print(json.dumps({{{HOSTILE!r}: {HOSTILE!r}}}))"),
        "fail": {"http": {"url": service.route("/hostile", (400, {"name": HOSTILE, "message": HOSTILE}))}},
    }
    return workflow(flow("hostile", *states, functions=list(functions), events=[heard]), functions=functions)
