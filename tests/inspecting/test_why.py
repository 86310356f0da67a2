"""Why an instance goes no further, in words."""

import json

import pytest

from stepwell.engine.inspecting import Refusals
from stepwell.engine.inspecting.wording import span
from stepwell.engine.store import Forbidden, Kind
from stepwell.kernel import Ask, Do, Failure, Listen, Sequence
from stepwell.limits import EVENTS_COMPARED
from tests.engine.definitions import (
    JOB,
    action,
    delay,
    event,
    flow,
    foreach,
    inject,
    operation,
    subflow,
    wait_for,
)
from tests.engine.workflows import intercepting
from tests.inspecting.looking import RETRY, answer, payments, start_nodes, why
from tests.world import ERROR, Slow

FOREVER = Slow(float("inf"))
WAITS = 'The step "S1" waits for the event "Paid" (type "shop.payment", source "test", orderid "1017").'
CHECK = "Check that an operator is running and serves this namespace."


@pytest.fixture
def order(world):
    return world.start(world.define(payments()), {"order": 1017})


def misses_of(instance):
    return [(each["event"]["id"], each["message"]) for each in why(instance)["waits"][0]["nearMisses"]]


def test_payment_with_a_wrong_order_id_is_named_with_the_attribute_that_missed(world, order):
    assert why(order)["summary"] == WAITS
    world.send("shop.payment", id="p1", orderid="1071")

    found = why(order)

    assert found["summary"] == f'{WAITS} The closest event is "p1": its orderid is "1071", not "1017".'
    [miss] = found["waits"][0]["nearMisses"]
    assert miss["misses"] == [{"attribute": "orderid", "expected": "1017", "actual": "1071"}]
    assert miss["event"].items() >= {"id": "p1", "source": "test", "type": "shop.payment"}.items()


def test_near_misses_come_closest_first_and_unrelated_events_not_at_all(world, order):
    world.send("shop.payments", id="typo", orderid="1017")
    world.send("shop.payment", id="digit", orderid="1018")
    world.send("shop.payment", id="other", orderid="55")
    world.send("shop.payment", id="twice", source="bank")
    world.send("user.login", id="unrelated")
    world.send("shop.refund", id="sibling", orderid="55")

    assert misses_of(order) == [
        ("typo", 'its type is "shop.payments", not "shop.payment"'),
        ("digit", 'its orderid is "1018", not "1017"'),
        ("other", 'its orderid is "55", not "1017"'),
        ("twice", 'its source is "bank", not "test"; it has no attribute orderid, which must be "1017"'),
    ]


def test_wait_for_any_type_is_near_only_to_events_that_have_something_of_it(world, monkeypatch):
    wanted = {"name": "Order", "equal": {"source": "shop", "subject": "17"}, "present": []}
    instance = start_nodes(world, monkeypatch, Do(lambda *_: Listen([wanted])))
    world.send("user.login", id="unrelated")
    world.send("paid", id="other", subject="18")
    world.send("paid", id="typo", source="shops")

    assert {name for name, _ in misses_of(instance)} == {"other", "typo"}


def test_event_that_came_too_early_or_is_used_up_is_told_so(world):
    workflow = world.define(payments(wait_for("Paid"), wait_for("Paid")))
    world.send("shop.payment", id="early", orderid="1017")
    world.send("shop.payment", id="both", orderid="1018")
    world.advance(seconds=5)
    order = world.start(workflow, {"order": 1017})
    world.send("shop.payment", id="used", orderid="1017")
    world.send("shop.payment", id="wrong", orderid="9")

    assert misses_of(order) == [
        ("used", "it matches, but has already been consumed by this instance"),
        ("early", "it matches, but came before the instance was created"),
        ("wrong", 'its orderid is "9", not "1017"'),
        ("both", 'its orderid is "1018", not "1017"; it also came before the instance was created'),
    ]


def test_event_that_started_the_instance_is_told_so(world):
    world.define(flow("w", wait_for("Go"), wait_for("Go"), events=[event("Go")]))
    world.send("Go", id="first")

    assert misses_of(world.instances()[0]) == [("first", "it matches, but started this instance")]


def test_event_that_fails_a_condition_on_its_data_is_told_so(world):
    wanted = {"one": {"with": {"type": "reading", "data": "${ .degrees > 38 }"}}}
    document = {"dsl": "1.0.0", "namespace": "test", "name": "w", "version": "1.0.0"}
    instance = world.start(
        world.define({"document": document, "do": [{"fever": {"listen": {"to": wanted}}}]}, "w")
    )
    world.send("reading", {"degrees": 37}, id="mild")
    world.advance(minutes=5)

    assert why(instance)["summary"].endswith(
        'a condition on its content). The closest event is "mild": '
        "it matches, but failed the condition that the step puts on its content."
    )


def test_miss_is_found_under_a_flood_of_other_events_of_which_few_are_read(world, order, monkeypatch):
    world.send("shop.payment", id="buried", orderid="1071")
    for _ in range(3 * EVENTS_COMPARED):
        world.send("noise")
    loaded = []
    monkeypatch.setattr(
        "stepwell.local.store.load_json", lambda body: loaded.append(body) or json.loads(body)
    )

    assert [name for name, _ in misses_of(order)] == ["buried"]
    assert len(loaded) == EVENTS_COMPARED + 1


def test_near_misses_are_bounded_in_number_and_length(world, order):
    for n in range(20):
        world.send("shop.payment", orderid=str(n) + "x" * 5000)

    found = why(order)

    assert len(found["waits"][0]["nearMisses"]) == 5
    assert len(json.dumps(found)) < 5000


def test_user_who_may_not_read_events_is_told_and_still_learns_what_it_waits_for(world, order):
    world.send("shop.payment", orderid="1071")
    with intercepting(world, "latest", Kind.EVENT, Forbidden("ada may not")):
        direct = why(order)

    assert direct == why(order, Refusals(events="ada may not"))
    assert direct["summary"] == WAITS
    assert direct["notices"] == ["Events that nearly matched are left out: ada may not"]


@pytest.fixture
def secretive(world, monkeypatch):
    """It listens for an event that carries the password which it was given."""
    listen = Do(
        lambda code, _: Listen([{"name": "Code", "equal": {"type": "code", "code": code}, "present": []}])
    )
    root = Sequence([Do(lambda *_: Ask("page")), listen], lambda _input, result: result)
    instance = start_nodes(world, monkeypatch, root.labelled("flow", "Login"))
    assert why(instance)["summary"] == 'The step "Login" waits for a person to answer its page.'
    answer(instance, "correct horse", ["correct horse"])
    return instance


def test_concealed_value_shows_in_no_wait_and_no_miss(world, secretive):
    world.send("code", id="close", code="correct hose")
    world.send("cod", id="leaky", code="correct horse", source="correct horse")

    assert ("close", 'its code is "correct hose", not "[redacted]"') in misses_of(secretive)
    assert len(misses_of(secretive)) == 2
    assert "correct horse" not in json.dumps(why(secretive))


def test_user_who_may_not_read_the_key_gets_the_waits_of_the_status(world, secretive):
    world.send("code", id="bare")
    world.send("code", id="guess", code="guess")
    world.advance(minutes=5)
    with intercepting(world, "get", Kind.SECRET, Forbidden("ada may not get secrets")):
        found, misses = why(secretive), misses_of(secretive)

    assert found["summary"].startswith('The step "Login" waits for event Code (code=[redacted]).')
    assert misses == [
        ("guess", "it matches, but the status may not show all that it must match"),
        ("bare", "it has no attribute code"),
    ]
    assert found["notices"][0].endswith("ada may not get secrets")


def test_back_off_tells_the_attempt_the_time_and_the_last_error(world):
    world.service("f").replies(ERROR, FOREVER)
    instance = world.start(world.define(flow("w", operation("f", retry=RETRY), functions="f")))
    world.advance(seconds=15)
    cause = "the last one failed with FunctionExecutionError: the service answered 503."
    assert (
        why(instance)["summary"]
        == f'The step "S0" waits for attempt 2 at 2027-01-04T12:01:00Z (in 45 s); {cause}'
    )

    world.advance(minutes=1)
    assert (
        why(instance)["summary"]
        == f'The step "S0/f" waits for a reply from the function "f", in attempt 2; {cause}'
    )


def test_job_is_named_and_its_timeout_comes_last(world):
    world.service("f").replies(FOREVER)
    workflow = world.define(flow("w", operation(action("f", "PT90M")), functions="f"), functions={"f": JOB})

    found = why(world.start(workflow))

    job = f'the Job f-{world.service("f").calls[0].key} of the function "f"'
    assert [each["message"] for each in found["waits"]] == [
        job,
        "its timeout at 2027-01-04T13:30:00Z (in 1 h 30 min)",
    ]
    assert found["summary"] == f'The step "S0/f" waits for {job}.'


def test_event_that_the_sink_refuses_tells_why(world):
    world.services.sink_refusals = 100
    leaving = inject() | {"end": {"kind": "event", "produceEvent": {"eventRef": "Done"}}}
    instance = world.start(world.define(flow("w", leaving, events=[event("Done") | {"kind": "produced"}])))

    assert why(instance)["waits"][0]["message"] == (
        'the delivery of an event of the type "Done": the sink has not taken it: it answered 503'
    )


def test_many_waits_are_bounded_and_counted(world):
    world.service("f").replies(FOREVER)
    found = why(
        world.start(world.define(flow("w", foreach(action("f")), functions="f")), {"items": [0] * 50})
    )

    assert len(found["waits"]) == 20
    assert found["summary"].endswith("It has 49 more waits.")


def test_parent_tells_why_its_grandchild_is_stuck(world):
    world.define(payments(name="leaf"))
    world.define(flow("middle", subflow("leaf")))
    top = world.start(world.define(flow("top", subflow("middle"))), {"order": 1017})
    world.send("shop.payment", id="p1", orderid="1071")
    _, middle, leaf = world.instances()

    found = why(top)

    assert found["summary"] == (
        f'The step "S0" waits for the subflow "middle", the instance {middle.name}. '
        f'The step "S0" waits for the subflow "leaf", the instance {leaf.name}. '
        f'{WAITS} The closest event is "p1": its orderid is "1071", not "1017".'
    )
    assert (found["waits"][0]["child"], misses_of(top)) == (middle.name, misses_of(leaf))
    refused = why(top, Refusals(other_instances="ada may not"))
    assert (refused["summary"].endswith(f"{middle.name}."), len(refused["notices"])) == (True, 1)


def test_subflow_that_does_not_exist_is_told(world):
    found = why(world.start(world.define(flow("w", subflow("absent")))))

    assert found["summary"].endswith('the subflow "absent": no Workflow has that id or name yet.')


def test_holds_are_told(world):
    workflow = world.define(flow("w", delay("P1D")), maxConcurrentInstances=1)
    first, second, lost = world.start(workflow), world.start(workflow), world.start("absent")
    assert why(second)["summary"] == "It is queued, and waits for a place: the Workflow runs 1 at a time."
    assert (
        why(lost)["summary"]
        == 'It has not started, and waits for the Workflow "absent", which does not exist yet.'
    )

    first.set(suspend=True)

    assert why(first)["summary"] == "It is suspended, and starts nothing new until it is resumed."
    assert why(first)["waits"][0]["message"] == "the time 2027-01-05T12:00:00Z (in 1 d)"


def test_endings_are_told(world):
    world.service("f").replies(None, Failure("OutOfStock", "none left"), FOREVER)
    workflow = world.define(flow("w", operation("f", name="Reserve"), functions="f"))
    instances = [world.start(workflow) for _ in range(3)]
    instances[2].set(cancel=True)

    assert [(why(each)["summary"], why(each)["waits"]) for each in instances] == [
        ("It has succeeded, and waits for nothing.", []),
        ('It failed in "Reserve" with OutOfStock: none left. It stays failed until it is retried.', []),
        ('It was cancelled in "Reserve".', []),
    ]


def test_operator_that_is_down_is_suspected_from_whatever_it_has_left_undone(world, order):
    sleeper, steered = (world.start(world.define(flow("nap", delay("PT1M")))) for _ in range(2))
    world.crash()
    unseen = world.start("nap")
    steered.set(cancel=True)
    world.send("shop.payment", id="right", orderid="1017")
    assert why(unseen)["summary"] == "No operator has picked it up yet."
    assert (
        why(order)["summary"] == f'{WAITS} The closest event is "right": it matches, and has yet to be taken.'
    )

    world.advance(minutes=3)

    assert why(unseen)["summary"] == f"No operator has picked it up in 3 min. {CHECK}"
    assert why(order)["summary"].endswith(f"It should have gone on 3 min ago. {CHECK}")
    assert why(sleeper)["summary"].endswith(f"(2 min ago). It should have gone on 2 min ago. {CHECK}")
    assert (
        why(steered)["summary"]
        == "It is Waiting, and no operator has acted on the last change to its spec yet."
    )


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.2, "0 s"), (59.6, "1 min"), (3_661, "1 h 1 min"), (86_430, "1 d"), (200, "3 min 20 s")],
)
def test_span_has_its_two_largest_units(seconds, words):
    assert span(seconds) == words
