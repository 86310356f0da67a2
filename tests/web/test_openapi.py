"""The OpenAPI document, against the router and against the replies of a server with a real engine."""

import asyncio
import itertools
import re
import sys
from contextlib import asynccontextmanager

import aiohttp
import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from stepwell.engine.access import Denied, Unauthenticated
from stepwell.engine.context import Settings
from stepwell.engine.core import Engine
from stepwell.engine.store import Kind, Unavailable
from stepwell.limits import MIB
from stepwell.local.host import apply, local_host
from stepwell.web.app import make_app, serving
from stepwell.web.auth import Open
from stepwell.web.openapi import openapi_document
from tests.engine.definitions import event, flow, inject, operation, subflow, wait_for
from tests.events.samples import BATCH, EVENT, HEADERS, STRUCTURED
from tests.web.server import API, EVENTS, Server, failing

DOCUMENTED = ("/api/", "/events/", "/healthz", "/readyz")
OPERATIONS = {
    (method.upper(), path): operation
    for path, item in openapi_document()["paths"].items()
    for method, operation in item.items()
    if method != "parameters"
}
GUARDED = [key for key, operation in OPERATIONS.items() if operation.get("security") != []]


def closed(schema):
    """Clients are to ignore unknown members, but here one that the document lacks is a fault."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    shut = (
        {"additionalProperties": False} if schema.get("type") == "object" and "properties" in schema else {}
    )
    return shut | {key: closed(part) for key, part in schema.items()}


COMPONENTS = closed(openapi_document()["components"])


def check(value, schema):
    checker = Draft202012Validator.FORMAT_CHECKER
    Draft202012Validator(schema | {"components": COMPONENTS}, format_checker=checker).validate(value)


class CheckedServer(Server):
    """Every reply, and the body of every request that succeeds, must be as the document says."""

    def __init__(self, url, session):
        super().__init__(url, session)
        self.seen = set()

    async def request(self, method, path, **options):
        reply = await super().request(method, path, **options)
        [key] = [
            (verb, template)
            for verb, template in OPERATIONS
            if verb == method and re.fullmatch(re.sub("{[a-z]+}", "[^/]+", template), path.partition("?")[0])
        ]
        responses = OPERATIONS[key]["responses"]
        response = responses.get(str(reply.status)) or responses["default"]
        assert str(reply.status) in responses or reply.status in (408, 500, 503)
        response = COMPONENTS["responses"].get(response.get("$ref", "").rpartition("/")[2], response)
        if reply.value is not None or "content" in response:
            check(reply.value, response["content"][reply.content_type]["schema"])
        assert all(name in reply.headers for name in response.get("headers", ()))
        if reply.ok and "json" in options:
            media = options.get("headers", {}).get("Content-Type", "application/json").partition(";")[0]
            check(options["json"], OPERATIONS[key]["requestBody"]["content"][media]["schema"])
        self.seen.add((*key, reply.status))
        return reply

    async def until(self, name, phase):
        async with asyncio.timeout(60):
            while (await self.get(f"{API}/instances/{name}")).value["status"].get("phase") != phase:  # noqa: ASYNC110
                await asyncio.sleep(0.02)


@asynccontextmanager
async def checked(store, authenticator=None, job_logs=None):
    app = make_app(store, authenticator or Open(loopback_only=False), {"default"}, job_logs=job_logs)
    async with serving(app, "127.0.0.1", 0) as url, aiohttp.ClientSession() as session:
        yield CheckedServer(url, session)


def filled(template, namespace="default", name="absent"):
    return template.format(namespace=namespace, name=name)


async def test_served_document_is_valid_and_needs_no_token(store):
    async with checked(store, Refusing(Unauthenticated("who?"))) as server:
        document = (await server.get("/api/v1/openapi.json")).value

    assert list(OpenAPIV31SpecValidator(document).iter_errors()) == []


async def test_paths_and_methods_are_those_of_the_router(store):
    routed = set()
    for resource in make_app(store, Open(loopback_only=False)).router.resources():
        if resource.canonical.startswith(DOCUMENTED):
            pattern = getattr(resource.get_info().get("pattern"), "pattern", "")
            actions = re.search(r"<action>([a-z|]+)", pattern)
            paths = (
                [resource.canonical.replace("{action}", each) for each in actions[1].split("|")]
                if actions
                else [resource.canonical]
            )
            routed |= {(route.method, path) for route in resource for path in paths if route.method != "HEAD"}

    assert routed == OPERATIONS.keys()


@pytest.fixture
async def running(tmp_path):
    """A server whose workflow `orders` runs a Job, then a subflow, and then waits for an event."""
    script = "import os, sys; print('rendering'); sys.exit('fail' in os.environ['STEPWELL_INPUT'])"
    render = {"functionRef": {"refName": "render", "parameters": {"mood": "{{ $.mood }}"}}}
    orders = flow(
        "orders",
        operation(render),
        subflow("part"),
        wait_for("Paid"),
        functions=["render"],
        events=[event("Paid", orderid="17")],
    )
    job = {"job": {"image": "python", "command": [sys.executable, "-c", script]}}
    specs = {
        "orders": {"definition": orders, "functions": {"render": job}},
        "part": {"definition": flow("part", inject(large="x" * 5000))},
        "broken": {"source": "{}"},
    }
    async with local_host(tmp_path / "state.db", "process", []) as host:
        for name, spec in specs.items():
            await apply(host.store, Kind.WORKFLOW, {"metadata": {"name": name}, "spec": spec})
        async with Engine(host, Settings()).running(), checked(host.store, job_logs=host.jobs) as server:
            yield server


async def test_every_success_fits_the_document(running):
    server, paid = running, EVENT | {"type": "Paid", "source": "test"}
    for name, mood in (("good", "fine"), ("good", "fine"), ("bad", "fail")):
        await server.post(
            f"{API}/instances", json={"workflow": "orders", "name": name, "input": {"mood": mood}}
        )
    await server.until("good", "Waiting")
    await server.until("bad", "Failed")
    await server.post(EVENTS, headers=BATCH, json=[paid | {"id": "1"}, paid | {"id": "2", "orderid": 71}])
    await server.request("OPTIONS", EVENTS, headers={"WebHook-Request-Origin": "shop.test"})
    found = {}
    for (method, template), name in itertools.product(OPERATIONS, ("bad", "good")):
        if method == "GET":
            reply = await server.get(filled(template, name="orders" if "/workflows" in template else name))
            found[template.rpartition("/")[2]] = reply.value
    await server.get(f"{API}/instances?limit=1")
    for path in ("good/link", "good/suspend", "good/resume", "bad/retry"):
        await server.post(f"{API}/instances/{path}")
    await server.post(f"{API}/instances", json={"workflow": "broken", "name": "idle"})
    await server.post(f"{API}/instances/idle/cancel")
    await server.post(EVENTS, headers=STRUCTURED, json=paid | {"id": "3", "orderid": "17"})
    await server.until("good", "Succeeded")

    promised = {
        (*key, int(code)) for key, each in OPERATIONS.items() for code in each["responses"] if code[0] == "2"
    }
    assert server.seen == promised
    assert [each["text"] for each in found["logs"]["logs"]] == ["rendering\n"]
    assert [each["parent"] for each in found["children"]["items"]] == ["good"]
    assert [each["event"]["id"] for each in found["why"]["waits"][0]["nearMisses"]] == ["2", "1"]
    boxes = {tuple(box["step"]) for box in found["graph"]["boxes"]}
    assert {tuple(step["path"]) for step in found["steps"]["steps"] if step["kind"] == "state"} <= boxes


async def test_errors_of_requests_fit_the_document(running):
    server = running
    await server.post(f"{API}/instances", json={"workflow": "broken", "name": "idle"})
    replies = [
        await server.get(f"{API}/instances?limit=0"),
        await server.post(f"{API}/instances", json={}),
        await server.post(EVENTS, headers=STRUCTURED, json={}),
        await server.post(f"{API}/instances", json={"workflow": "orders", "name": "idle"}),
        await server.post(f"{API}/instances/idle/retry"),
        await server.get(f"{API}/instances/idle/graph"),
        await server.get(f"{API}/workflows/broken/graph"),
        await server.post(EVENTS, headers=STRUCTURED, json=EVENT | {"data": "x" * MIB}),
        await server.post(EVENTS, headers=HEADERS | {"Content-Encoding": "br"}, data=b"x"),
    ]
    unknown = [await server.request(method, filled(path)) for method, path in GUARDED if "{name}" in path]
    unserved = [await server.request(method, filled(path, "x")) for method, path in GUARDED if "{" in path]

    assert [each.status for each in replies] == [400, 400, 400, 409, 409, 409, 409, 413, 415]
    assert {each.status for each in unknown + unserved} == {404}


class Refusing:
    def __init__(self, error):
        self.check = failing(error)


@pytest.mark.parametrize(
    ("error", "status"), [(Unauthenticated("who?"), 401), (Denied("no"), 403), (Unavailable("down"), 503)]
)
async def test_every_guarded_route_refuses_as_the_document_says(store, error, status):
    # The list of namespaces is not refused, but empty.
    routes = [(method, path) for method, path in GUARDED if status != 403 or "{" in path]
    async with checked(store, Refusing(error)) as server:
        assert {(await server.request(method, filled(path))).status for method, path in routes} == {status}
