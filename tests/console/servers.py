"""`stepwell serve` as a real process, and what the console's tests ask of it behind the page's back."""

import itertools
import json

import urllib3

from tests.e2e.programs import Program
from tests.e2e.sites import ROOT
from tests.waiting import eventually, free_port

ORDERS = ROOT / "examples" / "orders"
API = "/api/v1/namespaces/default"


class Server(Program):
    def __init__(self, directory, *arguments, manifests=(), token=None):
        port = free_port()
        arguments = ["serve", *arguments, "--port", port, "--db", directory / "db", "--jobs", "process"]
        for manifest in manifests:
            arguments.append(directory / f"{manifest['metadata']['name']}.json")
            arguments[-1].write_text(json.dumps(manifest))
        if token:
            (directory / "token").write_text(token)
            arguments += ["--token-file", directory / "token"]
        super().__init__(arguments, directory / "serve.log")
        self.url = f"http://127.0.0.1:{port}"
        self._headers = {"Authorization": f"Bearer {token}".encode()} if token else {}
        self._numbers = itertools.count(1)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        assert "Traceback" not in self.log, self.log

    def call(self, method, path, body=None, content_type="application/json"):
        headers = self._headers | {"Content-Type": content_type}
        reply = urllib3.request(method, self.url + path, body=body and json.dumps(body), headers=headers)
        assert reply.status < 300, reply.data
        return reply.json()

    def begin(self, workflow, data=None, *, until):
        """Start an instance, wait for a phase, and give its name."""
        name = f"{workflow}-{next(self._numbers)}"
        self.call("POST", f"{API}/instances", {"workflow": workflow, "name": name, "input": data})
        self.until(name, until)
        return name

    def instance(self, name):
        return self.call("GET", f"{API}/instances/{name}")

    def until(self, name, phase):
        def reached():
            status = self.instance(name)["status"]
            assert status.get("phase") == phase, status
            return status

        return eventually(reached)

    def send(self, kind, data=None, **attributes):
        event = {"specversion": "1.0", "id": f"event-{next(self._numbers)}", "source": "test", "type": kind}
        self.call(
            "POST", "/events/default", event | attributes | {"data": data}, "application/cloudevents+json"
        )


def zenaton_order(name):
    """With no worker it only waits."""
    spec = {"language": "zenaton", "input": {"name": "Order", "id": 17, "properties": {}}}
    return {
        "apiVersion": "stepwell.dev/v1",
        "kind": "WorkflowInstance",
        "metadata": {"name": name},
        "spec": spec,
    }


def workflow(definition, name=None, **spec):
    head = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow"}
    return head | {"metadata": {"name": name or definition["id"]}, "spec": {"definition": definition, **spec}}


def orders_example(service):
    """The arguments that run the example, with `service` as its stock."""
    reserve = service.route("/reserve", {"reservation": "R-17"})
    release = service.route("/release", {"result": {"status": "released"}})
    return [ORDERS, "--function", f"reserveStock={reserve}", "--function", f"releaseStock={release}"]


def pay_for_the_wrong_order(server):
    server.until("order-17", "Waiting")
    server.send("shop.payment", {"payment": {"cents": 4200}}, id="payment-1", source="payments", orderid="71")
