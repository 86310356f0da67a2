"""The Secrets that a definition reads: how a run gets them, and where they do not show."""

import json

import pytest

from stepwell.engine.instances.confiding import secret_name
from stepwell.engine.instances.control import read_payload
from stepwell.engine.secrets import USABLE_LABEL
from stepwell.engine.store import Kind
from stepwell.expressions.jq import compile_jq
from stepwell.kernel import Call, Child, Do, Listen, Sequence, Success
from tests.engine.definitions import flow, inject
from tests.world import ERROR

TOKEN = 'tok"3f9a1c77e0b54d2a8c6e1f0b9d7a5c3e'


def step(source, then=Success):
    def act(value, here):
        return then(compile_jq(source, ["s"]).evaluate(value, {"s": here.shared.get("secrets")}))

    return Do(act).labelled("state", "Step")


def sending(source):
    return step(source, lambda arguments: Call("send", arguments))


def secret(world, token=TOKEN, name="api-key", usable="true"):
    metadata = {"name": name, "labels": {USABLE_LABEL: usable}}
    return world.apply({"kind": "Secret", "metadata": metadata, "stringData": {"token": f"{token}\n"}})


@pytest.fixture
def define(world, programs):
    def define(*steps, name="user", secrets=("API_KEY",)):
        root = Sequence(steps, lambda _input, result: result) if len(steps) > 1 else steps[0]
        programs[name] = {"root": root, "secrets": secrets}
        return world.define(flow(name, inject(), functions=["send"]))

    return define


def assert_nothing_shows(world):
    stored = [each.document for kind in (Kind.INSTANCE, Kind.SNAPSHOT) for each in world.all(kind)]
    failures = [getattr(trace, "outcome", None) for report in world.reports for trace in report.traces]
    told = [report.after for report in world.reports], [getattr(each, "message", "") for each in failures]
    assert TOKEN[4:12] not in json.dumps([stored, told])


@pytest.mark.parametrize(
    ("written", "name"),
    [("a.b-c", "a.b-c"), ("DB_PASSWORD", "db-password"), ("myOAuth2Key", "my-oauth2-key")],
)
def test_name_in_a_definition_becomes_a_secret_s(written, name):
    assert secret_name(written) == name


def test_value_reaches_the_service_after_a_restart_and_shows_nowhere(world, define):
    secret(world)
    world.service("send").replies(lambda arguments: arguments)
    pause = step(".", lambda _: Listen([{"name": "go", "equal": {"type": "go"}, "present": []}]))
    instance = world.start(define(pause, sending('{auth: "Bearer \\($s.API_KEY.token)"}')))

    world.restart()
    world.send("go")

    assert world.service("send").arguments == [{"auth": f"Bearer {TOKEN}"}]
    assert instance.output[-1] == {"auth": "Bearer [redacted]"}
    assert_nothing_shows(world)


def test_instance_waits_until_the_secret_exists_and_is_labelled(world, define):
    instance = world.start(define(step("$s.API_KEY.token | length")))
    assert (instance.phase, instance.ready["reason"]) == ("Pending", "SecretUnavailable")
    assert "default/api-key does not exist" in instance.status["waitingFor"]

    unlabelled = secret(world, usable="false")
    world.advance(hours=1)
    assert "is not labelled for workflows" in instance.status["waitingFor"]

    unlabelled.patch({"metadata": {"labels": {USABLE_LABEL: "true"}}})
    world.advance(seconds=15)
    assert instance.output == len(TOKEN)


def test_instance_that_waits_for_a_secret_can_be_cancelled(world, define):
    instance = world.start(define(step(".")))
    instance.set(cancel=True)

    assert instance.phase == "Cancelled"


def test_key_to_the_checkpoints_is_given_to_no_workflow(world, define):
    secret(world, name="stepwell-key")

    instance = world.start(define(step("."), secrets=["stepwell-key"]))

    assert "holds the key to Stepwell's checkpoints" in instance.status["waitingFor"]


def test_retry_reads_the_secret_again_and_conceals_both_values(world, define):
    secret(world)
    world.service("send").replies(ERROR, [TOKEN, "rotated-value"])
    instance = world.start(define(sending("$s.API_KEY.token")))

    secret(world, "rotated-value")
    world.advance(seconds=6)
    instance.set(retry=1)

    assert world.service("send").arguments == [TOKEN, "rotated-value"]
    assert instance.output == ["[redacted]"] * 2


@pytest.mark.parametrize(
    "source",
    [
        "$s.API_KEY.token + 1",
        "$s.API_KEY + 1",
        "error($s)",
        "$s.API_KEY.token | fromjson",
        '"x" * 4080 + $s.API_KEY.token | error',
    ],
)
def test_error_of_jq_shows_not_even_the_beginning_of_a_value(world, define, source):
    secret(world)

    instance = world.start(define(step(source)))

    assert instance.error["name"] == "ExpressionError"
    assert_nothing_shows(world)


def test_event_is_matched_by_a_value_that_the_status_leaves_out(world, define):
    secret(world)
    listen = step(
        '{type: "go", key: $s.API_KEY.token}',
        lambda equal: Listen([{"name": "go", "equal": equal, "present": []}]),
    )
    instance = world.start(define(listen))
    world.send("go", key="another")
    assert instance.status["waitingFor"] == "event go (key=[redacted])"

    world.send("go", key=TOKEN)

    assert instance.phase == "Succeeded"
    assert_nothing_shows(world)


@pytest.mark.parametrize("padding", [0, 300_000])
def test_child_gets_the_value_and_conceals_it_too(world, define, padding):
    secret(world)
    world.service("send").replies(lambda arguments: arguments)
    define(sending(".token"), name="child", secrets=())
    world.start(
        define(step(f'$s.API_KEY + {{padding: ("x" * {padding})}}', lambda value: Child("child", value)))
    )

    (child,) = world.instances("child")
    assert world.service("send").arguments == [TOKEN]
    assert child.output == "[redacted]"
    assert world.do(read_payload(world.store, child.document)).input["token"] == "[redacted]"
    assert_nothing_shows(world)
