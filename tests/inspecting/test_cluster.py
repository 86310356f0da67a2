"""A stuck instance on the real API server, seen through the gateway and with a user's own rights."""

import json
from contextlib import asynccontextmanager

import aiohttp
import pytest

from stepwell.engine import inspecting
from stepwell.engine.store import Kind
from stepwell.engine.storing.pages import PAGE_STEPS
from stepwell.kube.api import connect
from stepwell.kube.jobs.logs import KubeLogs
from stepwell.kube.reviews import TokenReviews
from stepwell.kube.store import KubeStore
from stepwell.limits import EVENTS_COMPARED
from stepwell.web.app import make_app, serving
from tests.engine.definitions import inject, operation, wait_for
from tests.inspecting.looking import payments
from tests.jobs.harness import IMAGE
from tests.waiting import eventually
from tests.web.server import Server, bearer

pytestmark = pytest.mark.cluster

INSTANCES = {"apiGroups": ["stepwell.dev"], "resources": ["workflowinstances"], "verbs": ["get"]}
EVENTS = {"apiGroups": ["stepwell.dev"], "resources": ["workflowevents"], "verbs": ["list"]}
LOGS = {"apiGroups": [""], "resources": ["pods/log"], "verbs": ["get"]}
STEPS = PAGE_STEPS + 6


@pytest.fixture(scope="module")
def stuck(site):
    """It has filled a page and run a Job with a Secret. The wrong payment lies under many other events."""
    secret = {"metadata": {"name": "billing", "labels": {"stepwell.dev/usable": "true"}}}
    site.cluster.create("secrets", secret | {"stringData": {"token": "hunter2-hunter2"}}, site.namespace)
    script = 'seq 3000; echo "using $TOKEN"; echo {}'
    job = {
        "image": IMAGE,
        "command": ["sh", "-c", script],
        "secretEnv": {"TOKEN": {"name": "billing", "key": "token"}},
    }
    definition = payments(*[inject()] * (STEPS - 4), operation("render"), wait_for("Paid"))
    workflow = site.define(
        definition | {"functions": [{"name": "render"}]}, functions={"render": {"job": job}}
    )
    name = site.start(workflow, {"order": 1017})
    site.until(name, "Waiting")
    site.send("shop.payment", id="wrong", orderid="1071")
    for _ in range(EVENTS_COMPARED + 1):
        site.send("noise")
    site.send("shop.payments", id="typo", orderid="1017")
    return name


def user(site, name, *rules):
    """The kubeconfig of a new account with just these rights."""
    cluster, metadata = site.cluster, {"name": name}
    cluster.create("serviceaccounts", {"metadata": metadata}, site.namespace)
    cluster.create("roles", {"metadata": metadata, "rules": rules}, site.namespace)
    binding = {"roleRef": {"kind": "Role"} | metadata, "subjects": [{"kind": "ServiceAccount"} | metadata]}
    cluster.create("rolebindings", {"metadata": metadata} | binding, site.namespace)
    question = ["auth", "can-i", "get", "swi", f"--as=system:serviceaccount:{site.namespace}:{name}"]
    eventually(lambda: site.kubectl(*question, check=False) == "yes\n")
    return cluster.kubeconfig_for(site.namespace, name)


@asynccontextmanager
async def client(kubeconfig):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KUBECONFIG", str(kubeconfig))
        async with connect() as api:
            yield api


@pytest.fixture
async def ask(site, stuck):
    """Asks a gateway that has the chart's Role, as the user of a kubeconfig."""
    async with client(site.kubeconfig) as own, client(site.cluster.kubeconfig) as reviewer:
        app = make_app(KubeStore(own), TokenReviews(reviewer), {site.namespace}, job_logs=KubeLogs(own))
        async with serving(app, "127.0.0.1", 0) as url, aiohttp.ClientSession() as session:

            async def ask(kubeconfig, route):
                token = json.loads(kubeconfig.read_text())["users"][0]["user"]["token"]
                path = f"/api/v1/namespaces/{site.namespace}/instances/{stuck}/{route}"
                return await Server(url, session).get(path, headers=bearer(token))

            yield ask


async def test_gateway_shows_steps_misses_and_logs_to_one_who_may_see_them(site, ask):
    ada = user(site, "ada", INSTANCES, EVENTS, LOGS)

    record, why, logs = [(await ask(ada, route)).value for route in ("steps", "why", "logs")]

    assert (len(record["steps"]), record["dropped"]) == (STEPS, 0)
    assert [each["event"]["id"] for each in why["waits"][0]["nearMisses"]] == ["typo", "wrong"]
    [log], [job] = logs["logs"], site.list("jobs")
    assert (log["job"], log["cut"]) == (job["metadata"]["name"], True)
    assert log["text"].endswith("\n3000\nusing [redacted]\n{}\n")


async def test_gateway_lends_none_of_its_own_rights(site, ask):
    bob = user(site, "bob", INSTANCES)

    why, *refused = [await ask(bob, route) for route in ("why", "logs", "children", "graph")]

    assert why.value["waits"][0]["nearMisses"] == []
    assert "bob may not list workflowevents.stepwell.dev" in why.value["notices"][0]
    assert [each.status for each in refused] == [403] * 3
    assert "bob may not get pods/log in the namespace" in refused[0].value["message"]


async def test_user_with_few_rights_is_told_what_is_missing(site, stuck):
    async with client(user(site, "cy", INSTANCES)) as api:
        store = KubeStore(api)
        instance = await store.get(Kind.INSTANCE, site.namespace, stuck)
        record, why = await inspecting.steps_of(store, instance), await inspecting.why(store, instance)
        [log] = (await inspecting.logs_of(store, KubeLogs(api), instance))["logs"]

    assert (len(record["steps"]), record["dropped"]) == (3, STEPS - 3)
    assert 'cannot get resource "controllerrevisions"' in record["notices"][0]
    assert 'orderid "1017"' in why["summary"]
    assert 'cannot list resource "workflowevents"' in why["notices"][0]
    assert 'cannot list resource "pods"' in log["missing"]


async def test_log_goes_with_its_pod_and_the_pages_with_the_instance(site, stuck, ask):
    site.kubectl("delete", "jobs", "--all", "--cascade=foreground")
    [log] = (await ask(site.cluster.kubeconfig, "logs")).value["logs"]
    assert (log["text"], "has been cleared away" in log["missing"]) == ("", True)
    assert len(site.list("controllerrevisions", labels="stepwell.dev/role=steps")) == 1

    site.kubectl("delete", "swi", stuck)

    eventually(lambda: not site.list("controllerrevisions", labels="stepwell.dev/role=steps"))
