"""Argo Workflows' HTTP template beside Stepwell, for those who have built Argo's two programs.

It is tuned for latency, and its agent runs as a plain process, so no Pod's start is counted.
"""

import json
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

from benchmarks import workflows
from benchmarks.bench import Arrivals, Bench
from benchmarks.figures import Figure, Sample, calls_a_second, gaps_ms
from benchmarks.processes import daemon
from benchmarks.rounds import interleave
from benchmarks.sites import define, open_site
from stepwell.values import JsonObject
from tests.cluster.client import Cluster
from tests.cluster.plane import local_cluster

VARIABLES = ("ARGO_CONTROLLER", "ARGO_EXECUTOR", "ARGO_CRDS")

_REQUEUE_TIME = "25ms"
_CONFIGURATION = {
    "nodeEvents": {"enabled": False},
    "workflowEvents": {"enabled": False},
    "metricsConfig": {"enabled": False},
    "disableAgentPodCreation": True,
}
# Argo's status holds every step so far, so long workflows would count against it.
_STEPS = 10
_AT_ONCE = 30


@dataclass(frozen=True, slots=True)
class Argo:
    bench: Bench
    cluster: Cluster
    namespace: str

    def run(self, at_once: int) -> Arrivals:
        with ExitStack() as agents:
            return self.bench.run(partial(self._start, agents), _STEPS, at_once)

    def _start(self, agents: ExitStack, runs: Sequence[str]) -> None:
        # By its path, since Stepwell has a resource of the same name.
        path = f"/apis/argoproj.io/v1alpha1/namespaces/{self.namespace}/workflows"
        command = [os.environ["ARGO_EXECUTOR"], "agent", "main", f"--namespace={self.namespace}"]
        for run in runs:
            created = self.cluster.request("POST", path, _workflow(run, self.bench.call_url))
            env = self.cluster.env | {
                "ARGO_WORKFLOW_NAME": run,
                "ARGO_WORKFLOW_UID": created["metadata"]["uid"],
                "ARGO_AGENT_PATCH_RATE": _REQUEUE_TIME,
                "ARGO_PLUGIN_ADDRESSES": "[]",
                "ARGO_PLUGIN_NAMES": "[]",
            }
            agents.enter_context(daemon(command, env, self.bench.directory / "argo.log"))


def measure(bench: Bench) -> list[Figure]:
    with local_cluster() as cluster, open_site(bench, cluster) as site, ExitStack() as stack:
        site.operator()
        # Before Argo's resources exist, since one of them is also called `workflows`.
        start = define(site, workflows.chain(bench.call_url, _STEPS))
        argo = stack.enter_context(_open_argo(bench, cluster))
        step, argo_step = interleave(
            bench.sizes.rounds, lambda: gaps_ms(bench.run(start, _STEPS)), lambda: gaps_ms(argo.run(1))
        )
        rate, argo_rate = interleave(
            bench.sizes.long_rounds,
            lambda: [calls_a_second(bench.run(start, _STEPS, _AT_ONCE))],
            lambda: [calls_a_second(argo.run(_AT_ONCE))],
        )
    version = subprocess.check_output([os.environ["ARGO_EXECUTOR"], "version", "--short"], text=True).strip()
    steps = Sample.of("Stepwell", step), Sample.of("Argo", argo_step)
    rates = Sample.of("Stepwell", rate), Sample.of("Argo", argo_rate)
    return [
        Figure("One HTTP step, beside Argo Workflows", "ms", *steps, note=version),
        Figure(f"Steps a second, {_AT_ONCE} at once, beside Argo Workflows", "steps/s", *rates),
    ]


@contextmanager
def _open_argo(bench: Bench, cluster: Cluster) -> Iterator[Argo]:
    cluster.kubectl("apply", "--server-side", "--kustomize", os.environ["ARGO_CRDS"])
    cluster.kubectl("wait", "--for=condition=Established", "customresourcedefinitions", "--all")
    namespace, log = cluster.create_namespace(), bench.directory / "argo.log"
    settings = {
        "metadata": {"name": "workflow-controller-configmap"},
        "data": {"config": json.dumps(_CONFIGURATION)},
    }
    cluster.create("configmaps", settings, namespace)
    flags = ["--namespaced", f"--namespace={namespace}", "--qps=2000", "--burst=4000", "--loglevel=warn"]
    env = cluster.env | {"DEFAULT_REQUEUE_TIME": _REQUEUE_TIME, "LEADER_ELECTION_DISABLE": "true"}
    with daemon([os.environ["ARGO_CONTROLLER"], *flags], env, log):
        try:
            yield Argo(bench, cluster, namespace)
        except Exception as error:
            error.add_note(log.read_text(errors="replace")[-3000:])
            raise


def _workflow(run: str, url: str) -> JsonObject:
    main = {"name": "main", "steps": [[{"name": f"s{index}", "template": "call"}] for index in range(_STEPS)]}
    call = {"name": "call", "http": {"url": url, "method": "POST", "body": json.dumps({"run": run})}}
    return {
        "apiVersion": "argoproj.io/v1alpha1",
        "kind": "Workflow",
        "metadata": {"name": run},
        "spec": {"entrypoint": "main", "templates": [main, call]},
    }
