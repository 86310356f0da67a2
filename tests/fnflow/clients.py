"""A client of each protocol, with one interface, so that a test of the model runs on both."""

import itertools
import json
from typing import NamedTuple

import urllib3

from tests.fnflow.fn import Raw, parts_of

_POOL = urllib3.PoolManager(retries=False, timeout=90, maxsize=32)


class Value(NamedTuple):
    successful: bool
    kind: str
    content: str | None = None
    """A blob's text, an error's type as JSON spells it, a state, or a stage's id."""


EMPTY = Value(True, "empty")


def ok(text):
    return Value(True, "blob", text)


def thrown(text):
    return Value(False, "blob", text)


def error(error_type):
    return Value(False, "error", error_type)


def ref(stage):
    return Value(True, "stageref", stage)


def send(method, url, **options):
    return _POOL.request(method, url, **options)


class _Flow:
    def __init__(self, base, fn, function="/app/main"):
        self.base, self.calls, self._closures = base, {}, {}
        self._numbers = itertools.count()
        self.id = self._create(function)
        fn.flows[self.id] = self

    def request(self, method, path, **options):
        return send(method, self.base + path, **options)

    def succeed(self, method, path, **options):
        reply = self.request(method, path, **options)
        assert reply.status == 200, reply.data
        return reply

    def blob(self, content, content_type="text/plain"):
        headers = {"Content-Type": content_type}
        return self.succeed("POST", f"/blobs/{self.id}", body=content, headers=headers).json()

    def commit(self):
        self.succeed("POST", f"{self.path}/commit")

    def statuses(self):
        return {key: each["status"] for key, each in self.succeed("GET", self.path).json()["stages"].items()}

    def _register(self, closure):
        """A closure is what it gives, or a function of its arguments that gives that."""
        name = f"closure {next(self._numbers)}"
        self._closures[name] = closure
        return name

    def _run(self, stage, name, arguments):
        self.calls.setdefault(stage, []).append(arguments)
        closure = self._closures[name]
        given = closure(*arguments) if callable(closure) else closure
        return self._reply(given) if isinstance(given, Value) else given


class JsonFlow(_Flow):
    @property
    def path(self):
        return f"/v1/flows/{self.id}"

    def add(self, route, **body):
        return self.succeed("POST", f"{self.path}/{route}", json=body).json()["stage_id"]

    def stage(self, operation, *deps, closure=None):
        blob = closure and self.blob(self._register(closure))
        return self.add("stage", operation=operation, deps=deps, closure=blob)

    def value(self, value):
        return self.add("value", value=self._write(value))

    def delay(self, milliseconds):
        return self.add("delay", delay_ms=milliseconds)

    def invoke(self, function):
        return self.add("invoke", function_id=function, arg={"method": "post"})

    def complete(self, stage, value):
        reply = self.succeed(
            "POST", f"{self.path}/stages/{stage}/complete", json={"value": self._write(value)}
        )
        return reply.json()["successful"]

    def wait(self, stage, timeout_ms=60_000):
        return self.request("GET", f"{self.path}/stages/{stage}/await?timeout_ms={timeout_ms}")

    def result(self, stage):
        reply = self.wait(stage)
        assert reply.status == 200, reply.data
        return self._read(reply.json()["result"])

    def content(self, blob):
        return self.succeed("GET", f"/blobs/{self.id}/{blob['blob_id']}").data

    def run_closure(self, received):
        asked = received.json
        arguments = [self._read(each) for each in asked["args"]]
        return self._run(asked["stage_id"], self.content(asked["closure"]).decode(), arguments)

    def _create(self, function):
        return self.succeed("POST", "/v1/flows", json={"function_id": function}).json()["flow_id"]

    def _reply(self, value):
        return Raw(200, json.dumps({"result": self._write(value)}).encode())

    def _write(self, value):
        if value.kind == "blob":
            datum = {"blob": self.blob(value.content)}
        else:
            datum = {"stage_ref": {"stage_id": value.content}} if value.kind == "stageref" else {"empty": {}}
        return {"successful": value.successful, "datum": datum}

    def _read(self, result):
        ((key, datum),) = result["datum"].items()
        kind = {"status": "state"}.get(key, key.replace("_", ""))
        if kind == "blob":
            return Value(result["successful"], kind, self.content(datum).decode())
        return Value(result["successful"], kind, datum.get("type") or datum.get("stage_id"))


class HeaderFlow(_Flow):
    @property
    def path(self):
        return f"/graph/{self.id}"

    def add(self, route, **options):
        return self.succeed("POST", f"{self.path}/{route}", **options).headers["FnProject-CompletionID"]

    def stage(self, operation, *deps, closure=None):
        if operation in ("allOf", "anyOf"):
            return self.add(f"{operation}?cids={','.join(deps)}")
        route = f"stage/{deps[0]}/{operation}" if deps else operation
        route += f"?other={deps[1]}" if len(deps) == 2 else ""
        return self.add(
            route, body=closure and self._register(closure), headers={"Content-Type": "text/plain"}
        )

    def value(self, value):
        return self.add("completedValue", **self._write(value))

    def delay(self, milliseconds):
        return self.add(f"delay?delayMs={milliseconds}")

    def invoke(self, function):
        return self.add(f"invokeFunction?functionId={function}")

    def complete(self, stage, value):
        reply = self.succeed("POST", f"{self.path}/stage/{stage}/complete", **self._write(value))
        return reply.json()["successful"]

    def wait(self, stage, timeout_ms=60_000):
        return self.request("GET", f"{self.path}/stage/{stage}?timeoutMs={timeout_ms}")

    def result(self, stage):
        reply = self.wait(stage)
        assert reply.status == 200, reply.data
        return self._read(reply.headers, reply.data)

    def run_closure(self, received):
        closure, *others = parts_of(received).values()
        arguments = [self._read(part, part.get_payload(decode=True)) for part in others]
        return self._run(received.headers["fnproject-stageid"], closure.get_payload(), arguments)

    def _create(self, function):
        return self.succeed("POST", f"/graph?functionId={function}").headers["FnProject-FlowID"]

    def _reply(self, value):
        written = self._write(value)
        head = "".join(f"{name}: {text}\r\n" for name, text in written["headers"].items())
        return Raw(200, f"HTTP/1.1 200 OK\r\n{head}\r\n{written['body']}".encode())

    def _write(self, value):
        status = "success" if value.successful else "failure"
        headers = {"FnProject-DatumType": value.kind, "FnProject-ResultStatus": status}
        if value.kind == "stageref":
            return {"headers": headers | {"FnProject-StageID": value.content}, "body": ""}
        return {"headers": headers | {"Content-Type": "text/plain"}, "body": value.content or ""}

    def _read(self, headers, body):
        kind = headers["FnProject-DatumType"]
        content = {
            "blob": lambda: body.decode(),
            "error": lambda: (
                headers["FnProject-ErrorType"].replace("stage-invoke", "stage").replace("-", "_")
            ),
            "state": lambda: headers["FnProject-StateType"],
            "stageref": lambda: headers["FnProject-StageID"],
        }.get(kind, lambda: None)()
        return Value(headers["FnProject-ResultStatus"] == "success", kind, content)
