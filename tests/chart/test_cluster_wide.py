"""One cluster-wide release, from install to uninstall, on a cluster where Helm owns the CRDs.

The tests run in the order in which they are written: the last two upgrade and remove the release.
"""

import json
import shutil
import threading

import pytest

from tests.chart.releases import CHART, NAME, Release, Tenant
from tests.cluster.fixtures import require_cluster, require_local
from tests.cluster.plane import local_cluster
from tests.engine.definitions import flow, subflow
from tests.waiting import eventually

CRDS = {f"{plural}.stepwell.dev" for plural in ("workflows", "workflowinstances", "workflowevents")}

pytestmark = pytest.mark.cluster


@pytest.fixture(scope="module")
def plane(pytestconfig):
    require_cluster(pytestconfig)
    require_local()
    with local_cluster() as cluster:
        for name in CRDS:
            cluster.delete("customresourcedefinitions", name)
        eventually(lambda: not cluster.list("customresourcedefinitions"))
        yield cluster


@pytest.fixture(scope="module")
def release(plane):
    release = Release(plane)
    release.notes = release.install({}, "--wait")
    return release


@pytest.fixture
def tenant(plane, release):
    yield Tenant(plane)
    release.check_logs()


def may(tenant, account, verb, resource):
    plural, _, subresource = resource.partition("/")
    attributes = {"group": "stepwell.dev", "resource": plural, "subresource": subresource}
    spec = {
        "user": f"system:serviceaccount:{tenant.namespace}:{account}",
        "resourceAttributes": attributes | {"verb": verb, "namespace": tenant.namespace},
    }
    return tenant.cluster.create("subjectaccessreviews", {"spec": spec})["status"]["allowed"]


def test_two_replicas_run_under_restricted_pod_security_and_each_holds_a_lease(plane, release):
    names = {pod["metadata"]["name"] for pod in release.pods}
    assert len(names) == 2
    assert {lease["spec"]["holderIdentity"] for lease in plane.list("leases", release.namespace)} == names
    assert f"http://{NAME}.{release.namespace}.svc:80/events/" in release.notes
    assert f"port-forward service/{NAME} 8080:80" in release.notes

    ordinary = {"metadata": {"name": "plain"}, "spec": {"containers": [{"name": "main", "image": "plain"}]}}
    with pytest.raises(AssertionError, match="violates PodSecurity"):
        plane.create("pods", ordinary, release.namespace)


def test_gateway_serves_the_console(release):
    assert b"<title>Stepwell</title>" in release.request("GET", "/ui/").data


def test_logs_are_json(release):
    assert {json.loads(line)["level"].lower() for line in release.logs().splitlines()} >= {"info"}


def test_metrics_are_on_the_ports_of_their_service_and_not_on_the_gateways(plane, release):
    ports = plane.get("services", f"{NAME}-metrics", release.namespace)["spec"]["ports"]
    pages = [release.request("GET", "/metrics", port=each["port"]).data for each in ports]
    assert [b"stepwell_" in page for page in pages] == [True, True]
    assert release.request("GET", "/metrics").status == 404


def test_workflow_is_started_and_woken_through_the_gateway_with_kubernetes_tokens(release, tenant):
    editor, sender = tenant.account("editor", "edit"), tenant.account("sender", f"{NAME}-event-sender")
    tenant.define("order", {"job": {"image": "shell", "command": ["echo", '{"billed": 7}']}}, "approval")
    instances, body = (
        f"/api/v1/namespaces/{tenant.namespace}/instances",
        {"workflow": "order", "name": "first"},
    )

    assert release.request("POST", instances, json=body).status == 401
    assert release.request("POST", instances, sender, json=body).status == 403
    assert release.request("POST", instances, editor, json=body).status == 201
    tenant.until("first", "Waiting")

    assert release.send(tenant.namespace, "approval") == 401
    assert release.send("default", "approval", sender) == 403
    assert release.send(tenant.namespace, "approval", sender, replica=1) == 202
    assert tenant.until("first", "Succeeded")["output"]["billed"] == 7


def test_view_reads_edit_writes_and_nobody_writes_a_status(tenant):
    for role in ("view", "edit", "admin"):
        tenant.account(role, role)
    tenant.account("sender", f"{NAME}-event-sender")
    eventually(lambda: may(tenant, "sender", "create", "workflowevents"))
    expected = {
        ("list", "workflows"): {"view", "edit", "admin"},
        ("watch", "workflowinstances"): {"view", "edit", "admin"},
        ("get", "workflowevents"): {"view", "edit", "admin"},
        ("update", "workflows"): {"edit", "admin"},
        ("patch", "workflowinstances"): {"edit", "admin"},
        ("create", "workflowevents"): {"edit", "admin", "sender"},
        ("patch", "workflowevents"): set(),
        ("update", "workflowinstances/status"): set(),
        ("patch", "workflowinstances/status"): set(),
        ("patch", "workflows/status"): set(),
    }
    accounts = ("view", "edit", "admin", "sender")
    assert {asked: {each for each in accounts if may(tenant, each, *asked)} for asked in expected} == expected


def test_only_the_release_gives_an_instance_an_origin(plane, release, tenant):
    tenant.define("child")
    parent = {"metadata": {"name": "parent"}, "spec": {"definition": flow("parent", subflow("child"))}}
    plane.create("workflows", parent, tenant.namespace)
    editor, instances = tenant.account("editor", "edit"), f"/api/v1/namespaces/{tenant.namespace}/instances"

    assert "Only Stepwell may set spec.origin. Leave it out" in eventually(tenant.refusal_of_an_origin)
    assert (
        release.request("POST", instances, editor, json={"workflow": "parent", "name": "top"}).status == 201
    )

    tenant.until("top", "Succeeded")
    started = plane.list("workflowinstances", tenant.namespace)
    assert sorted(each["spec"]["origin"]["kind"] for each in started) == ["Request", "Subflow"]


def test_origin_cannot_be_added_to_an_instance_afterwards(plane, tenant):
    forgery = {"spec": {"origin": {"kind": "Schedule"}}}
    with pytest.raises(AssertionError, match=r"422.*origin"):
        plane.patch("workflowinstances", tenant.run("plain"), forgery, tenant.namespace)


def test_operator_in_a_pod_refuses_loopback(tenant, service):
    error = tenant.until(tenant.run("near", {"http": {"url": service.route("/near")}}), "Failed")["error"]
    assert error["name"] == "AddressRefused"
    assert "a loopback address" in error["message"]
    assert not service.received


def test_job_that_asks_for_a_service_account_is_refused_with_the_value_that_would_allow_it(tenant):
    tenant.account("deployer")
    pod = {
        "serviceAccountName": "deployer",
        "containers": [{"name": "main", "image": "shell", "command": ["true"]}],
    }
    error = tenant.until(tenant.run("deploy", {"job": {"template": {"spec": pod}}}), "Failed")["error"]
    assert error["name"] == "JobRefused"
    assert "jobs.serviceAccounts" in error["message"]


def test_upgrade_changes_the_crds_and_instances_in_flight_finish(plane, release, tenant, service, tmp_path):
    finish = threading.Event()
    url = service.route("/finish", lambda _: finish.wait() and {"waited": True})
    fetch = f"import urllib.request; print(urllib.request.urlopen('{url}').read().decode())"
    working = tenant.run("working", {"job": {"image": "python", "command": ["python", "-c", fetch]}})
    waiting = tenant.run("waiting", then_await="approval")
    tenant.until(waiting, "Waiting")
    eventually(lambda: service.received)
    old_pods = {pod["metadata"]["name"] for pod in release.pods}

    newer = shutil.copytree(CHART, tmp_path / "stepwell")
    crd = newer / "files" / "crds" / "workflowinstances.yaml"
    crd.write_text(crd.read_text().replace("    - swi\n", "    - swi\n    - run\n"))
    release.install({"log": {"level": "debug"}}, chart=newer)

    assert old_pods.isdisjoint(pod["metadata"]["name"] for pod in release.pods)
    names = plane.get("customresourcedefinitions", "workflowinstances.stepwell.dev")["spec"]["names"]
    assert names["shortNames"] == ["swi", "run"]
    assert (tenant.status(working)["phase"], tenant.status(waiting)["phase"]) == ("Running", "Waiting")

    finish.set()
    assert release.send(tenant.namespace, "approval", tenant.account("sender", f"{NAME}-event-sender")) == 202
    assert tenant.until(working, "Succeeded")["output"] == {"waited": True}
    tenant.until(waiting, "Succeeded")
    assert len(service.received) == 1


def test_uninstall_keeps_crds_and_instances_and_a_new_install_carries_on(plane, release, tenant):
    waiting = tenant.run("waiting", then_await="approval")
    tenant.until(waiting, "Waiting")

    release.uninstall()
    eventually(lambda: not release.pods)
    ours = f"app.kubernetes.io/instance={NAME}"
    for plural in ("clusterroles", "clusterrolebindings", "roles", "serviceaccounts", "services"):
        assert not plane.list(plural, labels=ours)
    assert not plane.list("validatingadmissionpolicybindings", labels=ours)
    kept = plane.list("customresourcedefinitions")
    assert {crd["metadata"]["name"] for crd in kept if "deletionTimestamp" not in crd["metadata"]} == CRDS
    assert tenant.status(waiting)["phase"] == "Waiting"

    release.install({"replicas": 1, "gateway": {"auth": "none"}})
    assert release.send(tenant.namespace, "approval") == 202
    tenant.until(waiting, "Succeeded")
