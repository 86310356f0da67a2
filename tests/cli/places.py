"""The two places that the commands reach, each with the same workflows and the flags that lead there."""

import json
import sys
from contextlib import closing, contextmanager

from stepwell.documents import read_documents
from tests.e2e.programs import Program
from tests.e2e.sites import ROOT, Site
from tests.engine.definitions import action, event, flow, inject, operation, wait_for
from tests.waiting import eventually, free_port

HOSTILE = "\x1b[2J\x1b]0;title\x07\x9b31m[red]x[/red]\u202e"
_CHATTER = "import time; print('one\\x1b[2J', flush=True); time.sleep(1.5); print('two'); print('{}')"


def workflows(service):
    def answer(received):
        """Each instance, known by its trace, fails as often as it asks to and then succeeds."""
        trace = received.headers["traceparent"].split("-")[1]
        tries = sum(trace in each.headers["traceparent"] for each in service.calls("/work"))
        failure = (500, {"name": "Broken", "message": f"try {tries} {HOSTILE}"})
        return failure if tries <= received.json["failures"] else {"tries": tries}

    work = [{"name": "work", "resource": service.route("/work", answer)}]
    call = action("work", failures="{{ $.failures }}")
    retry = [{"expression": "{{ $.errors }}", "interval": "PT0.1S", "maxAttempts": 3}]
    job = {"job": {"image": "python:3.12-slim", "command": ["python", "-c", _CHATTER]}}
    specs = [
        {"definition": flow("greet", inject(greeting="Hello {{ $.name }}"))},
        {
            "definition": flow(
                "await", wait_for("paid", name="Pay"), events=[event("paid", order="{{ $.order }}")]
            )
        },
        {"definition": flow("brittle", operation(call, name="Work"), functions=work)},
        {"definition": flow("patient", operation(call, name="Work", retry=retry), functions=work)},
        {
            "definition": flow("chatty", operation("talk", name="Talk"), functions=["talk"]),
            "functions": {"talk": job},
        },
    ]
    head = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow"}
    return [head | {"metadata": {"name": spec["definition"]["id"]}, "spec": spec} for spec in specs]


class Served:
    """`stepwell serve`, behind a token."""

    namespace = "default"

    def __init__(self, folder, manifests):
        (folder / "flows.json").write_text(
            json.dumps({"apiVersion": "v1", "kind": "List", "items": manifests})
        )
        self.token_file, port = folder / "token", free_port()
        self.token_file.write_text("a-token-for-tests\n")
        self.url = f"http://127.0.0.1:{port}"
        self.flags = self.admin_flags = ["--server", self.url, "--token-file", self.token_file]
        options = [
            "--port",
            port,
            "--db",
            folder / "db",
            "--jobs",
            "process",
            "--token-file",
            self.token_file,
        ]
        path = {"PATH": sys.executable.rpartition("/")[0]}
        self.program = Program(["serve", folder / "flows.json", *options], folder / "log", path).start()

    def close(self):
        self.program.kill()


class Clustered:
    """An operator, the chart's admission policy, and a user who has only the chart's edit role."""

    def __init__(self, site, manifests):
        self.site, self.namespace, cluster = site, site.namespace, site.cluster
        scope = ("--namespace", self.namespace, "--set", f"namespaces={{{self.namespace}}}")
        rendered = cluster.helm("template", "stepwell", ROOT / "charts" / "stepwell", *scope)
        chart = [each.value for each in read_documents(rendered, "chart.yaml")]
        self.policy = [each for each in chart if each["kind"].startswith("ValidatingAdmissionPolicy")]
        rules = next(each["rules"] for each in chart if each["metadata"]["name"] == "stepwell-edit")
        cluster.apply([*self.policy, *manifests], self.namespace)
        self.kubeconfig = self.user("ann", rules)
        self.flags = ["--kubeconfig", self.kubeconfig, "-n", self.namespace]
        self.admin_flags = ["--kubeconfig", cluster.kubeconfig, "-n", self.namespace]
        site.operator()
        eventually(self._origin_is_refused)

    def user(self, name, rules):
        cluster, head = self.site.cluster, {"metadata": {"name": name}}
        cluster.create("serviceaccounts", head, self.namespace)
        cluster.create("roles", head | {"rules": rules}, self.namespace)
        subject = {"kind": "ServiceAccount", "name": name, "namespace": self.namespace}
        role = {"apiGroup": "rbac.authorization.k8s.io", "kind": "Role", "name": name}
        cluster.create("rolebindings", head | {"subjects": [subject], "roleRef": role}, self.namespace)
        return cluster.kubeconfig_for(self.namespace, name)

    def close(self):
        for each in self.policy:
            self.site.cluster.kubectl("delete", each["kind"], each["metadata"]["name"])

    def _origin_is_refused(self):
        spec = {"workflow": "greet", "origin": {"kind": "Request"}}
        head = {"apiVersion": "stepwell.dev/v1", "kind": "WorkflowInstance", "metadata": {"name": "probe"}}
        text = json.dumps(head | {"spec": spec})
        return "Only Stepwell" in self.site.kubectl(
            "create", "--dry-run=server", "-f-", stdin=text, check=False
        )


@contextmanager
def clustered(cluster, folder, manifests):
    with closing(Site(cluster, folder)) as site, closing(Clustered(site, manifests)) as place:
        yield place
