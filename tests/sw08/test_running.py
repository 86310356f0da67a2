"""What the format of a case cannot show."""

from itertools import pairwise

from stepwell.dialects.serverless.v08.declarations import RetryPolicy
from stepwell.dialects.serverless.v08.errors import delay_seconds
from stepwell.limits import SUBFLOW_DEPTH
from tests.e2e.sites import ROOT
from tests.sw08.test_validation import compiled
from tests.world import ERROR


def counting(name, successor, turns):
    return f"""
        id: {name}
        specVersion: "0.8"
        states:
          - {{name: Add, type: sleep, duration: PT1S, stateDataFilter: {{output: .n += 1}}, transition: Look}}
          - name: Look
            type: switch
            dataConditions: [{{condition: .n < {turns}, end: {{continueAs: {successor}}}}}]
            defaultCondition: {{end: true}}
    """


def test_workflow_that_continues_as_itself_stays_one_instance_of_one_size(world):
    instance = world.start(world.define(counting("loop", "loop", 300)))

    world.advance(seconds=150.5)
    size = len(instance.status["checkpoint"])
    world.advance(seconds=100)
    assert len(instance.status["checkpoint"]) < size * 1.1

    world.advance(seconds=50)
    assert (instance.output, len(world.instances())) == ({"n": 300}, 1)


def test_workflows_continue_as_each_other_past_the_depth_of_subflows(world):
    turns = 3 * SUBFLOW_DEPTH
    world.define(counting("ping", "pong", turns))
    world.define(counting("pong", "ping", turns))
    instance = world.start(world.define(counting("serve", "ping", turns)))

    world.advance(seconds=turns + 1)

    assert instance.output == {"n": turns}
    assert {each.document["spec"]["origin"]["parent"]["name"] for each in world.instances()[1:]} == {
        instance.name
    }


def test_cancelling_an_instance_cancels_what_it_continues_as(world):
    world.define(counting("next", "next", 99))
    instance = world.start(world.define(counting("first", "next", 99)))
    world.advance(seconds=5)

    instance.set(cancel=True)

    assert [each.phase for each in world.instances()] == ["Cancelled", "Cancelled"]


def test_jitter_differs_between_instances_and_stays_within_its_share(world):
    world.service("f").replies(ERROR)
    workflow = world.define("""
        id: jittery
        specVersion: "0.8"
        functions: [{name: f}]
        retries: [{name: r, delay: PT100S, jitter: 0.2, maxAttempts: 10}]
        states: [{name: A, type: operation, actions: [{functionRef: f, retryRef: r}], end: true}]
    """)
    names = [world.start(workflow).name for _ in range(2)]
    world.advance(seconds=1300)

    times = [[call.at for call in world.service("f").calls if call.instance == name] for name in names]
    delays = [later - earlier for each in times for earlier, later in pairwise(each)]
    assert len(set(delays)) == 20
    assert 80 <= min(delays) < 95 < 105 < max(delays) <= 120


def test_delay_stays_finite_however_many_retries_there_have_been():
    capped = RetryPolicy.model_validate({"name": "r", "multiplier": 9, "jitter": "PT5S", "maxDelay": "PT1H"})
    assert delay_seconds(capped, 10**9, "frame") == 3600
    both = RetryPolicy.model_validate({"name": "r", "delay": "PT10S", "multiplier": 2, "increment": "PT1S"})
    assert [delay_seconds(both, made, "frame") for made in range(3)] == [10, 21, 43]


def test_retry_of_a_failed_compensation_repeats_only_its_action(world):
    world.service("second").replies(ERROR, {"undone": True})
    instance = world.start(
        world.define("""
            id: undoing
            specVersion: "0.8"
            functions: [{name: first}, {name: second}]
            states:
              - {name: A, type: inject, compensatedBy: Undo, end: {compensate: true}}
              - name: Undo
                type: operation
                usedForCompensation: true
                actions: [{functionRef: first}, {functionRef: second}]
        """)
    )
    assert instance.error["state"] == "Undo"

    instance.set(retry=1)

    assert instance.output == {"undone": True}
    assert [call.function for call in world.services.calls] == ["first", "second", "second"]


def test_diagram_has_a_box_for_each_step_and_an_arrow_for_each_way():
    diagram = compiled((ROOT / "examples/sw-0.8/trip.sw.yaml").read_text()).program.diagram(None)
    labels = {box.id: box.label for box in diagram.boxes}
    arrows = {(labels[each.source], labels[each.target], each.label, each.kind) for each in diagram.arrows}

    assert {box.step for box in diagram.boxes} >= {("Book",), ("Book", "bookRoom"), ("Cancel", "cancelRoom")}
    assert arrows == {
        ("start", "Book", "", "next"),
        ("Book", "AwaitHotel", "", "next"),
        ("Book", "Cancel", "compensated by", "compensation"),
        ("AwaitHotel", "Pay", "Confirmed", "next"),
        ("AwaitHotel", "end", "otherwise, compensate", "next"),
        ("charge", "log", "", "next"),
        ("Pay", "end", "", "next"),
        ("Pay", "end", "Declined, compensate", "error"),
    }
