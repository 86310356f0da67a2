"""Servers and workers are killed in mid-flow, on both hosts."""

import time
from contextlib import closing

import pytest

from stepwell.web.zenaton.board import GRACE_SECONDS
from tests.waiting import eventually
from tests.zenaton import flows
from tests.zenaton.processes import Host, runs_in, start

CLAIM_SECONDS = 3


@pytest.fixture(params=["serve", pytest.param("cluster", marks=pytest.mark.cluster)])
def host(request, tmp_path, monkeypatch, only_loopback):
    if request.param == "serve":
        made = Host.local(tmp_path)
    else:
        site = request.getfixturevalue("bare_site")
        gateways = [site.gateway(), site.gateway()]
        made = Host(tmp_path, [site.operator(), *gateways], [each.url for each in gateways], site.namespace)
    with closing(made):
        made.aim_client(monkeypatch)
        yield made


def test_flow_loses_nothing_when_the_server_and_then_a_worker_are_killed(host, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    for folder in (first, second):
        folder.mkdir()
    workers = [host.worker("--claim-seconds", CLAIM_SECONDS) for _ in range(2)]
    by_pid = {each.process.pid: each for each in workers}
    name = start(flows.Durable(key="d", folder=str(tmp_path)))
    flows.Durable.where_id("d").send_event(flows.Go("kept"))
    (survivor_of_restart,) = eventually(lambda: runs_in(first))

    for server in host.servers:
        server.kill()
    for server in host.servers:
        server.start()
    # Only time can show that a task which outlasts its first claim is left with its worker.
    time.sleep(max(CLAIM_SECONDS, GRACE_SECONDS) + 1)
    assert runs_in(first) == [survivor_of_restart]
    (first / "released").touch()

    (victim,) = eventually(lambda: runs_in(second))
    by_pid.pop(victim).kill()
    (second / "released").touch()

    (heir,) = by_pid
    assert host.output(name) == [survivor_of_restart, "kept", heir, 2]
    assert (runs_in(first), runs_in(second)) == ([survivor_of_restart], [victim, heir])
