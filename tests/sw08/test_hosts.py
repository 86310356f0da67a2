"""Release 0.8 as a user meets it: through the commands, on SQLite and on a real API server."""

import base64
import json
from urllib.parse import parse_qsl

import pytest
import urllib3

from tests.e2e.programs import Program
from tests.e2e.sites import ROOT
from tests.flowed.test_hosts import output_of, stepwell
from tests.waiting import eventually, free_port

EXAMPLES = ROOT / "examples" / "sw-0.8"
TRIP = {"guest": "Ada", "nights": 2}


@pytest.fixture
def trip(service):
    """The example's files, with the test's own service in place of the hotel and the billing."""
    service.route("/bookings", (503, {}), {"booking": "B-1"})
    service.route("/charges", (402, {}))

    def text(path):
        written = (EXAMPLES / path).read_text().replace("PT2S", "PT0.1S")
        return written.replace("http://hotel:8080", service.url).replace("http://billing:8080", service.url)

    return text("trip.sw.yaml"), text("specs/hotel.yaml")


def assert_room_is_given_back(service, output):
    assert output == {"cancelled": "B-1"}
    assert [(each.method, each.path, each.json) for each in service.received] == [
        ("POST", "/bookings", TRIP),
        ("POST", "/bookings", TRIP),
        ("POST", "/charges", {"cents": 18000}),
        ("DELETE", "/bookings/B-1", None),
    ]


def test_examples_run_and_pass_their_own_cases():
    assert output_of(EXAMPLES / "glass.sw.json") == {"millilitres": 300}
    tested = stepwell("test", EXAMPLES)
    assert tested.returncode == 0, tested.stdout + tested.stderr


def test_serve_keeps_what_is_owed_for_compensation_over_a_kill(trip, service, tmp_path):
    (tmp_path / "specs").mkdir()
    (tmp_path / "trip.sw.yaml").write_text(trip[0], encoding="utf-16", newline="\r\n")
    (tmp_path / "specs/hotel.yaml").write_text(trip[1])
    port, instances = free_port(), "/api/v1/namespaces/default/instances"
    arguments = ["serve", tmp_path / "trip.sw.yaml", "--db", tmp_path / "trips.db", "--port", port]
    server, pool = Program(arguments, tmp_path / "serve.log"), urllib3.PoolManager(retries=False, timeout=60)

    def status():
        return pool.request("GET", f"http://127.0.0.1:{port}{instances}/one").json()["status"]

    try:
        server.start()
        body = {"workflow": "trip", "name": "one", "input": TRIP}
        assert pool.request("POST", f"http://127.0.0.1:{port}{instances}", json=body).status == 201
        eventually(lambda: status().get("state") == "AwaitHotel")
        server.restart()
        event = {
            "specversion": "1.0",
            "id": "1",
            "source": "hotel",
            "type": "hotel.confirmed",
            "booking": "B-1",
        }
        headers = {f"ce-{name}": value for name, value in event.items()}
        assert pool.request("POST", f"http://127.0.0.1:{port}/events/default", headers=headers).status == 202
        assert_room_is_given_back(service, eventually(lambda: status().get("output")))
    finally:
        server.kill()
        pool.clear()


def test_trip_runs_on_a_cluster_with_its_document_in_a_config_map(site, trip, service):
    specs = {
        "apiVersion": "v1",
        "kind": "ConfigMap",
        "metadata": {"name": "specs"},
        "data": {"hotel.yaml": trip[1]},
    }
    site.cluster.create("configmaps", specs, site.namespace)
    instance = site.start(site.define(trip[0], assetsFrom=["specs"]), TRIP)

    assert site.send("hotel.confirmed", source="hotel", booking="B-1") == 202

    assert_room_is_given_back(service, site.output(instance))


def test_one_instance_on_a_cluster_collects_the_events_of_a_room(site):
    workflow = site.define("""
        id: room
        specVersion: "0.8"
        keepActive: true
        events: [{name: reading, type: reading, correlation: [{contextAttributeName: room}]}]
        states:
          - name: Read
            type: event
            onEvents: [{eventRefs: [reading], eventDataFilter: {toStateData: .all}}]
            transition: Look
          - name: Look
            type: switch
            dataConditions: [{condition: .all | length < 2, end: true}]
            defaultCondition: {end: {terminate: true}}
    """)
    for degrees in (20, 21, 22, 23):
        assert site.send("reading", [degrees], room="a") == 202

    def outputs():
        found = site.list("workflowinstances", labels=f"stepwell.dev/workflow={workflow}")
        return sorted(each.get("status", {}).get("output", {}).get("all", []) for each in found)

    eventually(lambda: outputs() == [[20, 21], [22, 23]])


def test_auth_definitions_are_sent_and_their_secrets_are_not_shown(service, tmp_path):
    client = {"authority": service.route("/token", {"access_token": "granted", "token_type": "Bearer"})}
    client |= {
        "grantType": "clientCredentials",
        "clientId": "me",
        "clientSecret": "${ $SECRETS.KEY }",
        "scopes": ["read"],
    }
    public = {"authority": client["authority"], "clientId": "me"}
    user = {"grantType": "password", "username": "ada", "password": "${ $SECRETS.KEY }"}
    exchange = {"grantType": "tokenExchange", "subjectToken": "${ $SECRETS.KEY }", "audiences": ["shop"]}
    auth = [
        {"name": "basic", "properties": {"username": "ada", "password": "${ $SECRETS.KEY }"}},
        {"name": "bearer", "scheme": "bearer", "properties": "${ $SECRETS.KEY }"},
        {"name": "oauth2", "scheme": "oauth2", "properties": client},
        {"name": "password", "scheme": "oauth2", "properties": public | user},
        {"name": "exchange", "scheme": "oauth2", "properties": public | exchange},
    ]
    operation = f"rest:get:{service.route('/shop', {'ok': True})}"
    names = [each["name"] for each in auth]
    definition = {
        "id": "shop",
        "specVersion": "0.8",
        "secrets": ["KEY"],
        "auth": auth,
        "functions": [
            {"name": name, "type": "custom", "operation": operation, "authRef": name} for name in names
        ],
        "states": [
            {"name": "A", "type": "operation", "actions": [{"functionRef": n} for n in names], "end": True}
        ],
    }
    secret = {
        "apiVersion": "v1",
        "kind": "Secret",
        "metadata": {"name": "key"},
        "stringData": {"value": "sesame-17"},
    }
    (tmp_path / "shop.json").write_text(json.dumps(definition))
    (tmp_path / "secret.json").write_text(json.dumps(secret))

    finished = stepwell("run", tmp_path / "shop.json", tmp_path / "secret.json")

    assert (finished.returncode, json.loads(finished.stdout or "null")) == (0, {"ok": True}), finished.stderr
    assert "sesame-17" not in finished.stderr
    basic = base64.b64encode(b"ada:sesame-17").decode()
    sent = [each.headers["authorization"] for each in service.calls("/shop")]
    assert sent == [f"Basic {basic}", "Bearer sesame-17", *["Bearer granted"] * 3]
    assert [dict(parse_qsl(each.body.decode())) for each in service.calls("/token")] == [
        {"grant_type": "client_credentials", "scope": "read"},
        {"grant_type": "password", "client_id": "me", "username": "ada", "password": "sesame-17"},
        {
            "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
            "client_id": "me",
            "audience": "shop",
            "subject_token": "sesame-17",
            "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
        },
    ]
