"""Zenaton's routes on the virtual clock: two replicas of the real server, which take the requests in turn."""

import asyncio
import itertools
import json
from dataclasses import dataclass

from aiohttp import web

from stepwell.dialects.zenaton.history import History
from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.web.app import make_app
from stepwell.web.auth import Open
from tests.world import Resource

ROOT = "/zenaton/default"
SCHEDULED = {"status": "scheduled"}


@dataclass
class Reply:
    status: int
    value: object


class _Wire(asyncio.Transport):
    """In place of a socket, which the virtual loop does not have."""

    def __init__(self):
        super().__init__()
        self.written, self.closed = b"", asyncio.Event()

    def write(self, data):
        self.written += data

    def is_closing(self):
        return self.closed.is_set()

    def close(self):
        self.closed.set()

    def pause_reading(self):
        pass

    def resume_reading(self):
        pass


def task(name, position, **more):
    return {
        "name": name,
        "input": f"<{name}>",
        "position": str(position),
        "sync": True,
        "type": "task",
    } | more


def wait(position, **more):
    return task("Wait", position, type="wait", **more)


class Protocol:
    def __init__(self, world, authenticator=None):
        self.world, self._numbers = world, itertools.count(1)
        self._runners = [
            web.AppRunner(make_app(world.store, authenticator or Open(loopback_only=False)), access_log=None)
            for _ in range(2)
        ]
        self._turns = itertools.cycle(self._runners)

    def __enter__(self):
        for runner in self._runners:
            self.world.do(runner.setup())
        return self

    def __exit__(self, *_):
        for runner in self._runners:
            self.world.do(runner.cleanup())

    async def exchange(self, path, body=None, headers=None, root=ROOT):
        content = b"" if body is None else body if isinstance(body, bytes) else json.dumps(body).encode()
        fields = {
            "Host": "localhost",
            "Connection": "close",
            "Content-Length": len(content),
            **(headers or {}),
        }
        lines = [f"{'GET' if body is None else 'POST'} {root}{path} HTTP/1.1"]
        lines += [f"{name}: {value}" for name, value in fields.items()]
        handler, wire = next(self._turns).server(), _Wire()
        handler.connection_made(wire)
        handler.data_received("\r\n".join([*lines, "", ""]).encode() + content)
        await wire.closed.wait()
        handler.connection_lost(None)
        head, _, text = wire.written.partition(b"\r\n\r\n")
        return Reply(int(head.split()[1]), json.loads(text))

    def request(self, *arguments, **options):
        reply = self.world.do(self.exchange(*arguments, **options))
        self.world.settle()
        return reply

    def ok(self, path, body=None):
        reply = self.request(path, body)
        assert reply.status == 200, reply
        return reply.value

    def graphql(self, operation, **fields):
        """The operation's value, or the type of its error."""
        fields = {"intent_id": f"i{next(self._numbers)}", "environment_name": "dev"} | fields
        variables = fields if operation == "findWorkflow" else {"input": fields}
        reply = self.ok(
            "/graphql", {"query": f"mutation {{ {operation}(input: $input) }}", "variables": variables}
        )
        return reply["errors"][0]["type"] if "errors" in reply else reply["data"][operation]

    def dispatch(self, name="Flow", custom_id="1", data="p0", operation="dispatchWorkflow", **more):
        fields = {"name": name, "custom_id": custom_id, "data": data, "programming_language": "PYTHON"}
        return self.graphql(operation, **fields | more)

    def start(self, *arguments, **options):
        return Flow(self.world, Kind.INSTANCE, self.dispatch(*arguments, **options)["workflow"]["id"])

    def steer(self, verb, name="Flow", custom_id="1", **more):
        return self.graphql(f"{verb}Workflow", name=name, custom_id=custom_id, **more)

    def send(self, name, text="", workflow="Flow", **more):
        fields = {"custom_id": "1", "input": f"<input {text}>", "data": f"<{name} {text}>"} | more
        return self.graphql(
            "sendEventToWorkflowByNameAndCustomId", name=name, workflow_name=workflow, **fields
        )

    def poll(self, name=None, query="", environment="dev", language="python"):
        names = f"names={name}" if name else ""
        job = self.ok(f"/env/{environment}/lang/{language}/job?{names}&{query}")
        return None if job == {"action": "None"} else job

    def report(self, job, status="completed", **more):
        assert self.ok(f"/tasks/{job['uuid']}", {"status": status, **more}) == {}

    def finish(self, name, output=None):
        self.report(self.poll(name), output=output or f"<{name} done>")

    def decide(self, code, name="Flow", job=None, **options):
        """Make one decision, and give its branches. `code` has a function of a `BranchRun` for each type."""
        path, ran = f"/decisions/{(job or self.poll(name, **options))['uuid']}", []
        while given := self.ok(f"{path}/branch"):
            run = BranchRun(self, path, given["branch"], given["properties"])
            ran.append(run.branch)
            try:
                end = {"output": code.get(run.branch["type"], lambda _: None)(run)}
            except _Blocked:
                end = {}
            assert self.ok(f"{path}/branch", {"properties": run.properties, **end}) == {}
        return ran

    def drain(self, code, name="Flow"):
        """Make decisions until there is none, and give all their branches."""
        ran = []
        while job := self.poll(name):
            ran += self.decide(code, job=job)
        return ran


class _Blocked(Exception):
    pass


@dataclass
class BranchRun:
    api: Protocol
    path: str
    branch: dict
    properties: str

    def execute(self, *works):
        answer = self.api.ok(f"{self.path}/execute", works)
        if answer == SCHEDULED:
            raise _Blocked
        self.properties = answer["properties"]
        return answer["outputs"]

    def dispatch(self, *works):
        self.api.ok(f"{self.path}/execute", [work | {"sync": False} for work in works])


class Flow(Resource):
    @property
    def history(self):
        return History(self.world.do(read_checkpoint(self.world.store, self.document))[0].run.shared)

    @property
    def waiting_for(self):
        return self.status.get("waitingFor")

    @property
    def steps(self):
        self.world.advance(seconds=1)
        return [(each["step"], each["phase"]) for each in self.status["history"]]


def handle(*calls):
    """Code whose `handle` executes each work, or list of works, in turn, and returns the last output."""

    def run_all(run):
        return [run.execute(*(each if isinstance(each, list) else [each])) for each in calls][-1][-1]

    return {"handle": run_all}


def types(branches):
    return [each["type"] for each in branches]
