"""Servers and workers are killed in mid-flow, on both hosts."""

import json
import time
from contextlib import closing
from functools import partial

import pytest

from stepwell.documents import read_documents
from stepwell.web.zenaton.board import GRACE_SECONDS
from tests.e2e.sites import ACCOUNT, ROOT
from tests.waiting import eventually
from tests.zenaton import flows
from tests.zenaton.processes import Host, runs_in, start

CLAIM_SECONDS = 3
POKE = {
    "specversion": "1.0",
    "source": "test",
    "id": "1",
    "type": "Poke",
    "zenatonworkflow": "Durable",
    "subject": "d",
}


def behind_kubernetes_tokens(site, folder):
    """Two gateways with only the chart's rights, and a caller with only those that the manual names."""
    values = ["--set", f"namespaces={{{site.namespace}}},gateway.auth=kubernetes"]
    chart = site.cluster.helm(
        "template", ACCOUNT, str(ROOT / "charts" / "stepwell"), "-n", site.namespace, *values
    )
    for each in read_documents(chart, "chart.yaml"):
        if (
            each.value["kind"] in ("ClusterRole", "ClusterRoleBinding")
            and "reviews" in each.value["metadata"]["name"]
        ):
            site.kubectl("apply", "-f", "-", stdin=json.dumps(each.value))
    for role, verbs in (("workflowinstances", "create,get,patch"), ("workflowevents", "create")):
        site.kubectl("create", "role", role, f"--verb={verbs}", f"--resource={role}.stepwell.dev")
        site.kubectl(
            "create", "rolebinding", role, f"--role={role}", f"--serviceaccount={site.namespace}:default"
        )
    gateways = [site.gateway("--auth=kubernetes") for _ in range(2)]
    host = Host(folder, [site.operator(), *gateways], [each.url for each in gateways], site.namespace)
    host.token = site.kubectl("create", "token", "default").strip()
    host.scoped_token = site.kubectl("create", "token", "default", "--audience=stepwell.dev/zenaton").strip()
    return host


@pytest.fixture(params=["serve", pytest.param("cluster", marks=pytest.mark.cluster)])
def host(request, tmp_path, monkeypatch, only_loopback):
    if request.param == "serve":
        made = Host.local(tmp_path)
    else:
        made = behind_kubernetes_tokens(request.getfixturevalue("bare_site"), tmp_path)
    with closing(made):
        made.aim_client(monkeypatch)
        yield made


def test_flow_loses_nothing_when_the_server_and_then_a_worker_are_killed(host, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    for folder in (first, second):
        folder.mkdir()
    workers = [host.worker("--claim-seconds", CLAIM_SECONDS) for _ in range(2)]
    by_pid = {each.process.pid: each for each in workers}
    name = start(flows.Durable(key="d", heard=[], folder=str(tmp_path)))
    flows.Durable.where_id("d").send_event(flows.Go("kept"))
    (survivor_of_restart,) = eventually(lambda: runs_in(first))
    poke = partial(
        host.request,
        f"/events/{host.namespace}",
        {"word": "once"},
        **{f"ce-{name}": value for name, value in POKE.items()},
    )
    poke()

    for server in host.servers:
        server.kill()
    for server in host.servers:
        server.start()
    poke()
    # Only time can show that a task which outlasts its first claim is left with its worker.
    time.sleep(max(CLAIM_SECONDS, GRACE_SECONDS) + 1)
    assert runs_in(first) == [survivor_of_restart]
    (first / "released").touch()

    (victim,) = eventually(lambda: runs_in(second))
    by_pid.pop(victim).kill()
    (second / "released").touch()

    (heir,) = by_pid
    assert host.output(name) == [survivor_of_restart, "kept", heir, 2, ["kept", "once"]]
    assert (runs_in(first), runs_in(second)) == ([survivor_of_restart], [victim, heir])
    host.token = host.scoped_token
    assert host.instances(name)["name"] == "Unauthenticated"
