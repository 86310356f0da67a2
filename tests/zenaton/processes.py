"""Real servers and workers, with the unchanged library as their client."""

import itertools
import os
from pathlib import Path

import urllib3
from zenaton.client import Client

from stepwell.web.auth import scoped_token
from tests.e2e.programs import Program
from tests.waiting import eventually, free_port

HERE = Path(__file__).parent
TOKEN = "secret"


def guarded_environment(**more):
    paths = [str(HERE / "guard"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"PYTHONPATH": os.pathsep.join(paths), "NO_PROXY": "*", "no_proxy": "*", **more}


class Host:
    """`servers` are the processes that keep instances, and `urls` those of them that take requests.

    Workers use the first URL and clients the last. Both have `scoped_token`, and the REST routes get `token`.
    """

    def __init__(self, folder, servers, urls, namespace="default"):
        self.folder, self.servers, self.urls, self.namespace = folder, servers, urls, namespace
        self.token, self.scoped_token = TOKEN, scoped_token(TOKEN, "zenaton", namespace)
        self.workers, self._numbers = [], itertools.count()

    @classmethod
    def local(cls, folder):
        (folder / "token").write_text(TOKEN)
        port = free_port()
        arguments = ["serve", "--db", folder / "state.db", "--port", port, "--token-file", folder / "token"]
        return cls(folder, [Program(arguments, folder / "serve.log").start()], [f"http://127.0.0.1:{port}"])

    def worker(self, *flags, module=HERE / "flows.py", token=None, wait=True):
        number = next(self._numbers)
        arguments = ["worker", module, "--server", self.urls[0], "-n", self.namespace]
        environment = guarded_environment(STEPWELL_TOKEN=self.scoped_token if token is None else token)
        log = self.folder / f"worker-{number}.log"
        self.workers.append(Program([*arguments, *flags], log, environment, "Working for"))
        return self.workers[-1].start(wait=wait)

    def aim_client(self, monkeypatch):
        monkeypatch.setenv("ZENATON_GATEWAY_URL", f"{self.urls[-1]}/zenaton/{self.namespace}/graphql")
        monkeypatch.setattr(Client(), "api_token", self.scoped_token)

    def request(self, path, body=None, **headers):
        with urllib3.PoolManager(retries=False, timeout=60) as pool:
            headers |= {"Authorization": f"Bearer {self.token}"}
            return pool.request(
                "POST" if body else "GET", self.urls[0] + path, json=body, headers=headers
            ).json()

    def instances(self, name=""):
        return self.request(f"/api/v1/namespaces/{self.namespace}/instances{name and '/'}{name}")

    def until(self, name, phase, waiting_for=""):
        def reached():
            status = self.instances(name)["status"]
            assert status.get("phase") == phase and waiting_for in status.get("waitingFor", ""), status  # noqa: PT018
            return status

        return eventually(reached)

    def output(self, name):
        return self.until(name, "Succeeded").get("output")

    def close(self):
        for program in (*self.workers, *self.servers):
            program.kill()
        logs = "".join(each.log for each in (*self.workers, *self.servers))
        print(logs)
        assert "Left loopback" not in logs
        assert not any("Traceback" in each.log for each in self.servers)


def start(workflow):
    return workflow.dispatch()[0]["workflow"]["id"]


def runs_in(folder):
    """The processes that have begun a `Held` task."""
    file = folder / "runs"
    return [int(line) for line in file.read_text().split()] if file.exists() else []
