"""Flows on both hosts: through a SIGKILL, and behind a token."""

import json
from contextlib import closing

from stepwell.web.auth import scoped_token
from tests.fnflow.clients import EMPTY, HeaderFlow, JsonFlow, error, ok, send
from tests.fnflow.fn import Raw
from tests.fnflow.hosts import Local, OnCluster
from tests.waiting import eventually

NEW_FLOW = {"function_id": "f"}
WAIT = {
    "name": "Wait",
    "type": "delay",
    "timeDelay": "PT1H",
    "start": {"kind": "default"},
    "end": {"kind": "default"},
}


def survive_a_kill(host, fn):
    """Gives the ids of the flows, one for each protocol."""
    flows, before = [JsonFlow(host.base, fn), HeaderFlow(host.base, fn)], len(fn.calls("/r/slow"))
    fn.functions["/r/slow"] = fn.silence
    for flow in flows:
        assert flow.result(flow.stage("supply", closure=ok("early"))) == ok("early")
        closure, function = flow.stage("supply", closure=fn.silence), flow.invoke("slow")
        flow.stage("handle", closure, closure=ok("recovered"))
        flow.stage("thenCombine", "1", flow.stage("externalCompletion"), closure=ok("combined"))
        flow.stage("terminationHook", closure=EMPTY)
        eventually(lambda: closure in flow.calls)  # noqa: B023
    eventually(lambda: len(fn.calls("/r/slow")) == before + 2)
    for flow in flows:
        flow.stage("thenCombine", "5", flow.delay(1500), closure=ok("later"))
        flow.commit()

    for program in host.programs:
        program.kill()
    for program in host.programs:
        program.start()

    lost = error("stage_lost")
    for flow in flows:
        assert flow.complete("5", ok("outside")) is True
        assert host.until(flow, phase="Succeeded")["output"] == {"stages": 9, "failed": [closure, function]}
        results = [flow.result(stage) for stage in "123469"]
        assert results == [ok("early"), lost, lost, ok("recovered"), ok("combined"), ok("later")]
        assert {stage: len(calls) for stage, calls in flow.calls.items()} == dict.fromkeys("124679", 1)
        assert (flow.calls["4"], flow.calls["6"]) == ([[EMPTY, lost]], [[ok("early"), ok("outside")]])
    assert len(fn.calls("/r/slow")) == before + 2
    return [flow.id for flow in flows]


def test_flows_survive_a_kill_of_serve(tmp_path, fn):
    with closing(Local(tmp_path, f"--function=*={fn.url}/r")) as host:
        survive_a_kill(host, fn)


def test_flows_survive_a_kill_of_the_operator_and_the_gateway_behind_a_kubernetes_token(bare_site, fn):
    site, cluster = bare_site, bare_site.cluster
    site.kubectl("apply", "-f", "-", stdin=fn.manifest())
    rights = ["--verb=create,get,patch", "--resource=workflowinstances.stepwell.dev"]
    site.kubectl("create", "role", "flows", *rights)
    site.kubectl(
        "create", "rolebinding", "flows", "--role=flows", f"--serviceaccount={site.namespace}:default"
    )
    scoped = site.kubectl("create", "token", "default", "--audience=stepwell.dev/fn-flow").strip()
    ordinary = site.kubectl("create", "token", "default").strip()

    with closing(OnCluster(site, "--auth=kubernetes", kubeconfig=cluster.kubeconfig)) as host:
        for base in (host.base, f"{host.base}/token/{ordinary}"):
            assert send("POST", f"{base}/v1/flows", json=NEW_FLOW).status == 401
        host.base += f"/token/{scoped}"
        names = survive_a_kill(host, fn)

    rows = site.kubectl("get", "swi", "--no-headers", "-l", "stepwell.dev/language=fn-flow").splitlines()
    assert sorted(row.split()[:3] for row in rows) == [[name, "flows", "Succeeded"] for name in sorted(names)]


def test_a_scoped_token_neither_reads_nor_drives_any_other_instance(tmp_path):
    (tmp_path / "token").write_text("master")
    waiting = {"id": "waiting", "name": "Waiting", "version": "1", "states": [WAIT]}
    (tmp_path / "waiting.json").write_text(json.dumps(waiting))
    master, scoped = {"Authorization": "Bearer master"}, scoped_token("master", "fn-flow", "default")
    with closing(Local(tmp_path, tmp_path / "waiting.json", f"--token-file={tmp_path / 'token'}")) as host:
        host.api("POST", "instances", json={"workflow": "waiting", "name": "other"}, headers=master)
        eventually(lambda: host.api("GET", "instances/other", headers=master)["status"]["phase"] == "Waiting")

        def status(method, url):
            return send(method, url, headers={"Authorization": f"Bearer {scoped}"}).status

        for path in ("v1/flows/other", "graph/other/stage/1", "blobs/other/1"):
            assert status("GET", f"{host.base}/{path}") == 404
        for path in ("v1/flows/other/commit", "graph/other/allOf", "graph/other/stage/1/fail", "blobs/other"):
            assert status("POST", f"{host.base}/{path}") == 404
        instance = f"{host.url}/api/v1/namespaces/default/instances/other"
        assert (status("GET", instance), status("POST", f"{instance}/cancel")) == (401, 401)
        assert status("POST", f"{host.url}/events/default") == 401
        assert host.api("GET", "instances/other", headers=master)["status"]["phase"] == "Waiting"


def test_a_scoped_token_in_the_url_opens_flows_and_a_function_flag_binds_one(tmp_path, fn):
    (tmp_path / "token").write_text("master")
    flags = [f"--token-file={tmp_path / 'token'}", f"--function=/shop/pay={fn.url}/pay"]
    fn.functions["/r/unbound"] = Raw(200)
    with closing(Local(tmp_path, *flags)) as host:
        for ending in ("", "/token/master", f"/token/{scoped_token('master', 'zenaton', 'default')}"):
            assert send("POST", f"{host.base}{ending}/v1/flows", json=NEW_FLOW).status == 401
        base = f"{host.base}/token/{scoped_token('master', 'fn-flow', 'default')}"
        bound, unbound = JsonFlow(base, fn, "/shop/pay"), JsonFlow(base, fn, "unbound")

        assert bound.result(bound.stage("supply", closure=ok("paid"))) == ok("paid")
        assert len(fn.calls("/pay")) == 1
        assert bound.result(bound.invoke("unbound")) == error("function_invoke_failed")
        assert unbound.result(unbound.stage("supply", closure=EMPTY)) == error("stage_failed")
        assert "spec.functions" in unbound.wait("1").json()["result"]["datum"]["error"]["message"]
        for method, path in (
            ("GET", bound.path),
            ("POST", f"/blobs/{bound.id}"),
            ("POST", f"/graph/{bound.id}/commit"),
        ):
            assert send(method, host.base + path).status == 401
