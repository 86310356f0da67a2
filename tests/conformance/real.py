"""Playing a case with a real API server, a real operator and gateway, and services on loopback."""

import asyncio
import json
import threading
import time
from functools import partial
from urllib.parse import quote

from stepwell.engine.store import Kind
from stepwell.kube.api import connect
from stepwell.kube.store import KubeStore
from stepwell.resources.names import slug
from stepwell.testing.judging import judge
from stepwell.testing.script import Script
from stepwell.testing.sightings import Seen, outcome_of
from stepwell.testing.stage import answer_question
from tests.waiting import eventually

_PATIENCE_SECONDS = 90
_UNSEEN = ("at", "cancelled", "path", "logs")


class RealStage:
    """Times and cancellations are not compared here: the machine may be slow, and a service sees neither."""

    def __init__(self, case, site, service):
        assert not case.jobs, "only the virtual stage scripts Jobs"
        self._case, self._site, self._service = case, site, service
        self._script, self._lock = Script(case.answering_everything().replies), threading.Lock()
        self._prefix = f"/{slug(case.name)}"
        self._setting = case.setting(self._route)

    def play(self):
        case, site = self._case, self._site
        for _, manifest in self._setting.resources:
            self._define(manifest["metadata"]["name"], manifest["spec"])
        # Only now: a subflow that inherits is not ready before its parent exists.
        eventually(lambda: all(site.status(name, "workflows").get("revision") for name in self._setting.ids))
        spec = {} if case.expected_results is None else {"expect": case.expected_results}
        instance = (
            site.start(self._setting.start, case.input, **spec) if case.started_by == "request" else None
        )
        began = time.monotonic()
        for event in case.events:
            time.sleep(max(began + event.at - time.monotonic(), 0))
            assert site.send(event.type, event.data, source=event.source, **event.attributes) == 202
        asked = [asyncio.run(self._answer(instance, each)) for each in case.answers]
        eventually(lambda: self._check(asked), _PATIENCE_SECONDS)

    def _define(self, name, spec):
        site, spec = self._site, spec | {"sink": self._service.route(f"{self._prefix}/sink")}
        if self._case.flows:
            data = {path.replace("/", "__"): text for path, text in spec.pop("assets").items()}
            site.cluster.create(
                "configmaps", Kind.CONFIG_MAP.new(site.namespace, name) | {"data": data}, site.namespace
            )
            spec["assetsFrom"] = [name]
        site.cluster.create(
            "workflows", Kind.WORKFLOW.new(site.namespace, name) | {"spec": spec}, site.namespace
        )

    async def _answer(self, instance, answer):
        async with connect() as api:
            return await answer_question(
                KubeStore(api), self._site.namespace, instance, answer, _PATIENCE_SECONDS
            )

    def _route(self, function):
        return self._service.route(
            f"{self._prefix}/{quote(function, safe=':')}", partial(self._reply, function)
        )

    def _reply(self, function, received):
        call = {"function": function, "arguments": received.json, "cancelled": False}
        with self._lock:
            reply = self._script.reply(received.headers["idempotency-key"], call)
        self._service.closing.wait(reply.after)
        if reply.error:
            return 500, {"name": reply.error, "message": reply.message}
        return (reply.status, reply.result) if reply.status else reply.result

    def _check(self, asked):
        calls = sorted(
            self._script.calls.values(), key=lambda call: _order(call["function"], call["arguments"])
        )
        seen = Seen([], [], calls, self._produced(), asked, [], [])
        for each in self._site.list("workflowinstances"):
            spec, status = each["spec"], each["status"]
            if given := self._setting.ids.get(spec.get("workflow")):
                group = seen.children if "parent" in spec.get("origin", {}) else seen.instances
                group.append(outcome_of(status, status.get("output")) | {"workflow": given})
        wanted = sorted(self._case.expect.calls, key=lambda call: _order(call.function, call.arguments))
        problems = judge(self._case.expect.model_copy(update={"calls": wanted}), seen)
        assert not [str(each) for each in problems if not _is_unseen(each.location)]
        return True

    def _produced(self):
        events = {}
        for request in self._service.calls(f"{self._prefix}/sink"):
            attributes = {
                name[3:]: value for name, value in request.headers.items() if name.startswith("ce-")
            }
            event = attributes | {"data": request.json} if attributes else request.json
            events[event["id"]] = event
        return list(events.values())


def _order(function, arguments):
    return function, json.dumps(arguments, sort_keys=True)


def _is_unseen(location):
    """Such as `expect.at` or `expect.calls[0].at`, but never a key of that name in the data."""
    in_a_list = len(location) == 4 and location[1] in ("calls", "children", "instances")
    return (len(location) == 2 or in_a_list) and location[-1] in _UNSEEN
