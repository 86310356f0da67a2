"""Plans in Zenaton: random workflows, the workers that replay them, and clients that send them events.

A workflow's code is a list of steps. Each work is given the result of the one before, and `onEvent` notes
each event in the properties. So a result or an event that is lost, doubled or overtaken changes the output.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

from stepwell.dialects.zenaton import agent, jobs
from stepwell.dialects.zenaton.history import History
from stepwell.dialects.zenaton.models import DEFAULT_ENVIRONMENT, LANGUAGE, BranchEnd, TaskReport, Work
from stepwell.dialects.zenaton.serialized import readable, serialize
from stepwell.engine.store import Unavailable
from stepwell.kernel import Success, derive_id
from stepwell.local.host import NAMESPACE
from stepwell.values import dump_json
from stepwell.web.directory import Directory
from stepwell.web.zenaton.agent import _ask
from stepwell.web.zenaton.board import Board, Wish
from stepwell.web.zenaton.desk import Desk
from stepwell.web.zenaton.gateway import _dispatch_workflow, _send_event
from tests.simulation.gateways import Gateway
from tests.simulation.plans import Plan

_WISH = Wish(DEFAULT_ENVIRONMENT, "python", None, claim_seconds=15)
_POLL_SECONDS = 10
_LAST_EVENT = "Finish"
_TASK_SECONDS = {"Quick": 0, "Flaky": 0.5, "Slow": 6}


@dataclass(frozen=True)
class Step:
    """Works that are asked for together."""

    type: str
    names: tuple[str, ...]
    sync: bool = True

    def works(self, position, last):
        fields = {"type": self.type, "sync": self.sync}
        if self.type == "wait":
            fields |= {"event": _LAST_EVENT} if self.names == (_LAST_EVENT,) else {"duration": 3}
        places = [f"{position}.{index}" for index in range(len(self.names))]
        return [
            Work(
                name=name, position=place, input=serialize({"last": f"{last}/{place}", "heard": []}), **fields
            )
            for place, name in zip(places, self.names, strict=True)
        ]


def generate(random):
    def tasks(count):
        return tuple(random.choices(list(_TASK_SECONDS), k=count))

    def steps(most, *more):
        kinds = [Step("task", tasks(1)), Step("task", tasks(2)), Step("task", tasks(1), sync=False)]
        return random.choices([*kinds, Step("wait", ("Rest",)), *more], k=random.randint(1, most))

    # The ledger counts every instance against the limit, and a child that is waited for is exempt.
    is_queued = random.random() < 0.3
    children = [] if is_queued else [Step("workflow", ("Child",), sync) for sync in (True, False)]
    code = {"Main": [*steps(3, *children), Step("wait", (_LAST_EVENT,))], "Child": steps(1)}
    pauses = {
        f"user{number}": random.choices((0, 0.3, 5), k=random.randint(0, 3))
        for number in range(2 if is_queued else 1)
    }
    spec = {"language": LANGUAGE} | ({"maxConcurrentInstances": 1} if is_queued else {})
    return Plan({"main": spec}, client=partial(Client, code, pauses))


def _digest(*values):
    return derive_id(dump_json(values))[:8]


def _modelled(code, name, last, tasks):
    """What a workflow's last result must be. The input of each task that must run is added to `tasks`."""
    for position, step in enumerate(code[name]):
        outputs = []
        for work in step.works(position, last):
            if work.type == "task":
                tasks.add(work.input)
                outputs.append(_digest(work.input))
            elif work.type == "workflow":
                outputs.append(
                    {"last": _modelled(code, work.name, readable(work.input)["last"], tasks), "heard": []}
                )
            else:
                outputs.append(work.event)
        last = _digest(last, outputs) if step.sync else last
    return last


def _serve(store):
    desk = Desk(store)
    return SimpleNamespace(desk=desk, board=Board(desk, Directory(store)))


class Client:
    """Each of two gateways has a worker. Users repeat a request, with its intent, until it is answered."""

    def __init__(self, code, pauses, simulation):
        self._code, self._pauses, self._simulation = code, pauses, simulation
        self._gateways = [Gateway(name, simulation, _serve) for name in "GH"]
        self._names, self._sent, self._done = {}, {who: [] for who in pauses}, set()

    async def run(self):
        for gateway in self._gateways:
            self._simulation.spawn(_Worker(self._code, gateway, self._done, self._simulation.trace).run())
        async with asyncio.TaskGroup() as users:
            for who in self._pauses:
                users.create_task(self._use(who))

    def check(self):
        require, tasks = self._simulation.trace.require, set()
        lives = {life.ref.name: life for life in self._simulation.ledger.lives.values()}
        started = [name for name, life in lives.items() if life.origin["kind"] == "Request"]
        require(sorted(started) == sorted(self._names.values()), "an instance is created once", f"{started}")
        for who, name in self._names.items():
            wanted = {"last": _modelled(self._code, "Main", who, tasks), "heard": self._sent[who]}
            detail = f"{name} gave {lives[name].outcome}, not {wanted}"
            require(lives[name].outcome == Success(wanted), "each result and event counts once", detail)
        require(self._done == tasks, "just the tasks that were asked for are run", f"{self._done ^ tasks}")

    async def _use(self, who):
        start = {
            "name": "Main",
            "programming_language": "Python",
            "data": serialize({"last": who, "heard": []}),
        }
        self._names[who] = (await self._twice(_dispatch_workflow, who, "start", start))["workflow"]["id"]
        for number, seconds in enumerate(self._pauses[who]):
            await asyncio.sleep(seconds)
            await self._send(who, f"Note{number}")
        while not self._is_ready_for_last_event(who):  # noqa: ASYNC110
            await asyncio.sleep(1)
        await self._send(who, _LAST_EVENT)

    async def _send(self, who, name):
        await self._twice(
            _send_event, who, name, {"workflow_name": "Main", "name": name, "input": serialize(name)}
        )
        self._sent[who].append(name)

    async def _twice(self, operation, who, intent, variables):
        variables = variables | {"custom_id": who, "intent_id": f"{who}/{intent}"}
        for gateway in self._gateways:
            reply = await gateway.insist(lambda served: operation(served.desk, NAMESPACE, variables))
        return reply

    def _is_ready_for_last_event(self, who):
        """A wait sees no event from before it."""
        lives = {life.ref.name: life for life in self._simulation.ledger.lives.values()}
        if (life := lives.get(self._names[who])) is None or life.run is None:
            return False
        return any("event" in wait for _, wait in jobs.open_waits(History(life.run.shared)))


class _Worker:
    """It repeats a task's report until that is answered. It gives a decision up, whose claim then lapses."""

    def __init__(self, code, gateway, done, trace):
        self._code, self._gateway, self._done, self._trace = code, gateway, done, trace

    async def run(self):
        while True:
            done_before = set(self._done)
            job = await self._gateway.insist(
                lambda served: served.board.take(NAMESPACE, _WISH, _POLL_SECONDS, lambda: True)
            )
            if job and job["action"] == "TaskScheduled":
                self._trace.require(
                    job["input"] not in done_before, "an acknowledged result is kept", job["input"]
                )
                await self._work(job)
            elif job:
                with suppress(Unavailable, agent.UnknownJob):
                    await self._decide(job)

    async def _work(self, job):
        await asyncio.sleep(_TASK_SECONDS[job["name"]])
        if job["name"] == "Flaky" and job["retry_index"] == 0:
            await self._gateway.insist(
                _request(job, agent.report_task, TaskReport(status="failed", retry_delay=2))
            )
            return
        report = TaskReport(status="completed", output=serialize(_digest(job["input"])))
        await self._gateway.insist(_request(job, agent.report_task, report))
        self._done.add(job["input"])

    async def _decide(self, job):
        while given := await self._gateway.ask(_request(job, agent.give_branch)):
            branch, properties, end = given["branch"], readable(given["properties"]), {"output": None}
            if branch["type"] == "handle":
                properties, end = await self._handle(job, properties)
            elif branch["type"] == "onEvent":
                properties["heard"].append(branch["event_name"])
            await self._gateway.ask(
                _request(job, agent.end_branch, BranchEnd(properties=serialize(properties), **end))
            )

    async def _handle(self, job, properties):
        """The properties that it leaves, and its output if it has returned."""
        last = properties["last"]
        for position, step in enumerate(self._code[job["name"]]):
            reply = await self._gateway.ask(_request(job, agent.execute, step.works(position, last)))
            if step.sync:
                if reply["status"] != "completed":
                    return properties, {}
                properties = readable(reply["properties"])
                last = _digest(last, [readable(each) for each in reply["outputs"]])
        return properties, {"output": serialize({"last": last, "heard": properties["heard"]})}


def _request(job, judge, *arguments):
    name, _, ticket = job["uuid"].rpartition(".")
    return lambda served: _ask(
        served.desk, NAMESPACE, name, ticket, lambda run, held: judge(run, held, *arguments)
    )
