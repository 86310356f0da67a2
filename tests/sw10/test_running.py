"""What takes more than one instance, or a look at the status, to see."""

import pytest

from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.expressions.times import parse_time
from stepwell.limits import TASK_LEVELS
from tests.sw10.definitions import ERRORS, headed
from tests.world import ERROR, Slow

BOUND = {"work": {"http": {"url": "http://services.test/"}}}


def define(world, definition, **spec):
    return world.define(headed(definition), "main", **spec)


def test_jitter_spreads_instances_within_its_range(world):
    world.service("work").replies(ERROR)
    retry = "{delay: PT10S, jitter: {from: PT1S, to: PT5S}, limit: {attempt: {count: 1}}}"
    workflow = define(
        world, f"do: [{{a: {{try: [{{b: {{call: work}}}}], catch: {{retry: {retry}}}}}}}]", functions=BOUND
    )

    instances = [world.start(workflow) for _ in range(20)]
    world.advance(seconds=20)

    times = [
        [call.at for call in world.service("work").calls if call.instance == each.name] for each in instances
    ]
    waits = [second - first for first, second in times]
    assert 11 <= min(waits) < 12.5 < 13.5 < max(waits) <= 15.1


def test_retry_of_an_instance_goes_on_from_the_failed_task_with_its_variables(world):
    world.service("work").replies("one", ERROR, "two")
    definition = """
        do:
          - each:
              for: {in: [1, 2]}
              do:
                - a: {call: work, with: {item: "${ $item }"}, export: {as: "{seen: ($context.seen + [.])}"}}
        output: {as: $context.seen}
        """
    instance = world.start(define(world, definition, functions=BOUND))
    assert instance.error["name"] == f"{ERRORS}communication"
    assert instance.error["details"]["status"] == 503

    instance.set(retry=1)

    assert instance.output == ["one", "two"]
    assert world.service("work").arguments == [{"item": 1}, {"item": 2}, {"item": 2}]


def unawaited(world, **more):
    run = {"await": False, "shell": {"command": "work", "arguments": ["${ $item }"]}}
    tasks = [{"each": {"for": {"in": [1, 2]}, "do": [{"work": {"run": run}}]}}, {"last": {"set": ".n + 1"}}]
    return world.start(define(world, {"do": tasks, **more}, functions=BOUND), {"n": 1})


def test_instance_outlasts_the_processes_that_it_does_not_await_and_ignores_their_errors(world):
    world.service("work").replies(Slow(30, ERROR))
    instance = unawaited(world)
    assert world.service("work").arguments == [{"arguments": [1]}, {"arguments": [2]}]

    world.restart()
    world.advance(seconds=29)
    assert instance.phase == "Running"

    world.advance(seconds=2)
    assert instance.output == 2


def test_timeout_only_cuts_off_a_process_that_is_not_awaited(world):
    world.service("work").replies(Slow(600, None))
    instance = unawaited(world, timeout={"after": "PT1M"})

    world.advance(seconds=61)

    assert (instance.output, [call.cancelled for call in world.service("work").calls]) == (2, [True, True])


def test_after_counts_from_the_end_of_the_last_instance(world):
    define(world, "{schedule: {after: PT1M}, do: [{a: {wait: PT90S}}]}")

    world.advance(seconds=170)
    world.restart()
    world.advance(seconds=50)

    first, second = sorted((each.status for each in world.instances()), key=lambda each: each["startedAt"])
    assert 60 <= parse_time(second["startedAt"]) - parse_time(first["finishedAt"]) <= 61


@pytest.mark.parametrize("stop", [lambda each: each.set(cancel=True), lambda each: each.delete()])
def test_after_goes_on_when_an_instance_is_stopped(world, stop):
    define(world, "{schedule: {after: PT1M}, do: [{a: {wait: P1D}}]}")
    world.advance(seconds=70)

    stop(*world.instances())
    world.advance(seconds=70)

    assert [each.phase for each in world.instances()].count("Waiting") == 1


def test_after_goes_on_when_its_last_instance_was_pruned_during_a_suspension(world):
    workflow = define(world, "{schedule: {after: PT1M}, do: [{a: {wait: PT30S}}]}", retention={"maxCount": 0})
    world.advance(seconds=70)
    workflow.set(schedule={"suspend": True})
    world.advance(days=1)
    assert not world.instances()

    workflow.set(schedule={"suspend": False})
    world.advance(seconds=70)

    assert len(world.instances()) == 1


@pytest.mark.parametrize("before", [{"after": "P1Y"}, {"cron": "0 0 29 2 *"}])
def test_edit_to_a_shorter_rest_takes_effect(world, before):
    workflow = define(world, {"schedule": before, "do": []})

    edited = headed({"schedule": dict.fromkeys(before) | {"after": "PT1M"}, "do": []})
    workflow.set(definition=edited)
    world.advance(seconds=70)

    assert len(world.instances()) == 1


def test_correlation_on_an_attribute_is_indexed_and_a_test_on_data_stays_out_of_the_status(world):
    correlate = "{order: {from: .orderid, expect: '${ .id }'}}"
    wanted = f"{{with: {{type: paid, data: '${{ .pin == $input.pin }}'}}, correlate: {correlate}}}"
    instance = world.start(
        define(world, f"do: [{{a: {{listen: {{to: {{one: {wanted}}}}}}}}}]"), {"id": 7, "pin": 1}
    )
    (before,) = instance.status["listening"]

    world.send("paid", {"pin": 2}, orderid="7")

    (after,) = instance.status["listening"]
    assert after == {
        "name": "paid",
        "equal": {"type": "paid", "orderid": "7"},
        "present": [],
        "after": after["after"],
    }
    assert int(after["after"]) > int(before["after"])


def test_listener_finds_its_event_behind_more_than_one_step_can_pass_over(world):
    definition = "do: [{a: {wait: PT1M}}, {b: {listen: {to: {one: {with: {type: t, data: 299}}}}}}]"
    instance = world.start(define(world, definition))
    for number in range(300):
        world.send("t", number)

    world.advance(seconds=70)

    assert instance.output == [299]


def test_listener_that_never_ends_does_not_grow(world):
    instance = world.start(define(world, "do: [{a: {listen: {to: {any: [], until: '${ false }'}}}}]"))

    for _ in range(50):
        world.send("t", "x" * 1000)

    assert len(instance.status["checkpoint"]) < 3000


def test_loop_of_changing_filters_takes_each_event_once_and_does_not_grow(world):
    definition = """
        do:
          - each:
              for: {in: "[range(150)] + [0]"}
              do: [{a: {listen: {to: {one: {with: {type: t, data: "${ . == $item }"}}}}}}]
        """
    instance = world.start(define(world, definition))
    for number in ["never wanted", *range(150)]:
        world.send("t", number)
    world.restart()

    checkpoint, _ = world.do(read_checkpoint(world.store, instance.document))
    assert instance.phase == "Waiting"
    assert len(checkpoint.mailbox.passed) <= 65
    world.send("t", 0)
    assert instance.output == [0]


def test_suspended_listener_keeps_the_events_that_it_has_not_judged(world):
    wanted = "{to: {any: [{with: {type: t, data: '${ . > 1 }'}}], until: length == 3}}"
    instance = world.start(define(world, f"do: [{{a: {{listen: {wanted}}}}}]"))
    world.send("t", 1)
    world.send("t", 2)
    instance.set(suspend=True)
    for number in (0, 3, 4):
        world.send("t", number)

    world.advance(days=2)
    world.restart()
    assert len(world.all(Kind.EVENT)) == 3
    instance.set(suspend=False)

    assert instance.output == [2, 3, 4]


def test_deepest_nesting_runs(world):
    task = {"wait": "PT1S"}
    for _ in range(TASK_LEVELS - 3):
        task = {"try": [{"a": task}], "catch": {"retry": {"limit": {"attempt": {"duration": "PT1H"}}}}}
    extension = {"extend": "all", "before": [{"note": {"set": {}}}]}
    instance = world.start(define(world, {"use": {"extensions": [{"e": extension}]}, "do": [{"a": task}]}))

    world.advance(seconds=2)

    assert instance.output == {}


def test_forks_that_multiply_their_input_fail_at_the_limit_and_can_be_caught(world):
    fork = {"fork": {"branches": [{f"b{n}": {"if": "false", "set": {}}} for n in range(100)]}}
    forks = [{f"fork{n}": fork} for n in range(5)]
    catch = {"do": [{"tell": {"set": {"why": "${ $error.detail }"}}}]}

    instance = world.start(define(world, {"do": [{"a": {"try": forks, "catch": catch}}]}), {"x": "x" * 9_000})

    assert instance.output == {"why": "the data has grown past the limit of 64 MiB"}
