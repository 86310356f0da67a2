"""Zenaton: a decision in mid-replay, tickets that workers still hold, waits, children and a schedule."""

from stepwell.dialects.zenaton import agent
from stepwell.dialects.zenaton.events import client_event
from stepwell.dialects.zenaton.history import History
from stepwell.dialects.zenaton.models import BranchEnd, TaskReport, Work
from stepwell.dialects.zenaton.serialized import readable, serialize
from stepwell.engine.instances.control import Payload, create_instance
from stepwell.engine.store import Forbidden
from stepwell.local.host import NAMESPACE
from stepwell.web.zenaton.desk import Desk
from tests.formats.stage import instance, outputs

_CLAIM_SECONDS = 3000

# The code of each workflow, as the works that it asks for in turn. It returns all their outputs.
CODE = {
    "deciding": [{"name": "First"}, {"name": "Second"}],
    "offered": [{"name": "First"}],
    "claimed": [{"name": "First", "timeout": 9000}],
    "retrying": [{"name": "First"}],
    "failed": [{"name": "First"}],
    "timer": [{"name": "Wait", "type": "wait", "duration": 3600}],
    "listening": [{"name": "Wait", "type": "wait", "event": "Go"}],
    "buffering": [{"name": "Wait", "type": "wait", "event": "Go"}],
    "parent": [{"name": "offered", "type": "workflow"}],
    "finished": [],
    "handed-over": [{"name": "First", "sync": False}],
    "handing-over": [{"name": "First", "sync": False}],
}
OUTPUTS = {
    "deciding": ["before", "after"],
    "offered": ["after"],
    "claimed": ["by the old ticket"],
    "retrying": ["after"],
    "failed": ["after"],
    "timer": [None],
    "listening": [{"from": "cloud"}],
    "buffering": ["client"],
    "parent": [["after"]],
    "finished": [],
    "handed-over": [],
    "handing-over": [],
}


class Worker:
    """Makes a worker's requests of one instance."""

    def __init__(self, world, name):
        self._world, self._name, self._desk = world, name, Desk(world.store)

    @property
    def run(self):
        return self._world.do(self._desk.interactions.observe(NAMESPACE, self._name)).run

    def ask(self, request, *arguments):
        reply = self._world.do(self._desk.ask(NAMESPACE, self._name, lambda run, _: request(run, *arguments)))
        self._world.settle()
        return reply

    def tell(self, *body):
        self.ask(lambda run: agent.Answer({}, [agent.tell(run, *body)]))

    def claim(self, *, decision):
        """The ticket of a job that no worker holds, if there is one."""
        now = self._world.now
        free = (each for each in agent.offers(self.run) if each.claimed_until <= now)
        offer = next((each for each in free if (each.work is None) == decision), None)
        return offer and self.ask(agent.claim, offer, _CLAIM_SECONDS, now)["uuid"]

    def report(self, ticket, status="completed", **fields):
        self.ask(agent.report_task, ticket, TaskReport(status=status, **fields))

    def decide(self):
        while ticket := self.claim(decision=True):
            self.replay(ticket)

    def replay(self, ticket):
        while given := self.ask(agent.give_branch, ticket):
            end = self.handle(ticket) if given["branch"]["type"] == "handle" else {"output": None}
            self.ask(agent.end_branch, ticket, BranchEnd(properties=given["properties"], **end))

    def handle(self, ticket):
        results = []
        for position, work in enumerate(CODE[History(self.run.shared).start.name]):
            reply = self.ask(agent.execute, ticket, [Work(position=str(position), **work)])
            if work.get("sync", True):
                if reply["status"] != "completed":
                    return {}
                results += map(readable, reply["outputs"])
        return {"output": serialize(results)}


def start(world, name, **fields):
    start = {"name": name, "id": name, **fields}
    world.do(
        create_instance(
            world.store, NAMESPACE, name, "", {"kind": "Request"}, Payload(start), language="zenaton"
        )
    )
    world.settle()
    (worker := Worker(world, name)).decide()
    return worker


def leave_in_flight(world):
    workers = {name: start(world, name) for name in CODE if name != "handing-over"}

    start(world, "hourly", type="task", cron="0 * * * *")

    deciding = workers["deciding"]
    ticket = deciding.claim(decision=False)
    deciding.decide()
    deciding.report(ticket, output=serialize("before"))
    ticket = deciding.claim(decision=True)
    deciding.ask(agent.end_branch, ticket, BranchEnd(properties=serialize({}), output=None))
    deciding.handle(ticket)

    workers["claimed"].claim(decision=False)
    for name, seconds in (("retrying", 3600), ("failed", None)):
        workers[name].report(workers[name].claim(decision=False), "failed", retry_delay=seconds)
    instance(world, "buffering").set(suspend=True)
    workers["buffering"].tell("event", client_event("intent", "Go", serialize({}), serialize("client")))

    async def refuse(*_):
        raise Forbidden("the quota is used up")

    create = world.store.create
    world.store.create = lambda kind, document: (
        refuse() if "parent" in document.get("spec", {}).get("origin", {}) else create(kind, document)
    )
    start(world, "handing-over")


def resume(world):
    world.boot()
    deciding, claimed = Worker(world, "deciding"), Worker(world, "claimed")
    assert not deciding.claim(decision=True)
    assert not claimed.claim(decision=False)
    [ticket] = [each.state["ticket"] for each in deciding.run.frames.values() if "ticket" in each.state]
    deciding.replay(ticket)
    claimed.report(History(claimed.run.shared).jobs[0]["tickets"][0], output=serialize("by the old ticket"))

    instance(world, "failed").set(retry=1)
    instance(world, "buffering").set(suspend=False)
    world.send("Go", {"from": "cloud"}, zenatonworkflow="listening", subject="listening", id="go")
    world.advance(hours=1)
    for _ in range(3):
        for worker in [Worker(world, each.name) for each in world.instances()]:
            worker.decide()
            if ticket := worker.claim(decision=False):
                worker.report(ticket, output=serialize("after"))

    assert outputs(world, OUTPUTS) == OUTPUTS
    for stem, count in (("first-", 2), ("hourly-", 1)):
        assert [each.output for each in world.instances() if each.name.startswith(stem)] == ["after"] * count
