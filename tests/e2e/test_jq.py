"""jq and the Secrets that it reads, in a real operator."""

import json
from contextlib import closing

import pytest

from tests.e2e.services import Service
from tests.e2e.sites import Site
from tests.waiting import eventually

TOKEN = "tok-5d1e8b27c94f60a3d7e2b8c1f4a9"


@pytest.fixture(scope="module")
def site(cluster, tmp_path_factory):
    with closing(Site(cluster, tmp_path_factory.mktemp("site"))) as site:
        site.operator("--log-level=debug")
        yield site
        assert "Traceback" not in site.logs()


def define(site, name, *tasks, **fields):
    head = {"dsl": "1.0.0", "namespace": "test", "name": name, "version": "1.0.0"}
    steps = [{f"step{number}": task} for number, task in enumerate(tasks)]
    return site.define({"document": head, **fields, "do": steps}, name)


def test_swelling_program_fails_its_own_instance_only(site):
    workflow = define(site, "repeat", {"set": {"length": '${ "x" * .times | length }'}})

    swelling, sound = site.start(workflow, {"times": 10**9}), site.start(workflow, {"times": 3})

    assert "512 MiB of memory" in site.until(swelling, "Failed")["error"]["message"]
    assert site.output(sound) == {"length": 3}


def test_secret_is_awaited_then_sent_and_shown_nowhere(site):
    with Service() as service:
        body = "${ $secrets.apiKey }"
        sending = {"call": "http", "with": {"method": "post", "endpoint": service.route("/in"), "body": body}}
        failing = {"set": {"sum": "${ $secrets.apiKey.token + 1 }"}}
        instance = site.start(define(site, "careless", sending, failing, use={"secrets": ["apiKey"]}))
        site.until(instance, "Pending")
        eventually(lambda: "api-key does not exist" in site.status(instance)["waitingFor"])
        metadata = {"name": "api-key", "labels": {"stepwell.dev/usable": "true"}}
        site.cluster.create("secrets", {"metadata": metadata, "stringData": {"token": TOKEN}}, site.namespace)

        assert "[redacted]" in site.until(instance, "Failed")["error"]["message"]
        assert [each.json for each in service.received] == [{"token": TOKEN}]
    stored = [site.list(plural) for plural in ("workflowinstances", "controllerrevisions", "events")]
    assert TOKEN[:10] not in json.dumps(stored) + site.logs()
