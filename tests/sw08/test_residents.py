"""One instance takes all the events of a room. None is lost or taken twice, however that instance ends."""

import pytest

from stepwell.engine.store import Kind
from tests.world import NAMESPACE

ROOM = """
    id: room
    specVersion: "0.8"
    keepActive: true
    events: [{name: reading, type: reading, correlation: [{contextAttributeName: room}]}]
    functions: [{name: note}]
    states:
      - name: Read
        type: event
        onEvents:
          - eventRefs: [reading]
            actions: [{functionRef: {refName: note, arguments: {n: .n}}, sleep: {after: PT1M}}]
        end: true
"""


def send(world, *numbers, room="a"):
    for number in numbers:
        world.send("reading", {"n": number}, room=room)


def noted(world):
    world.advance(hours=1)
    return [each["n"] for each in world.service("note").arguments]


def delete_unobserved(world, instance):
    world.crash()
    world.do(world.store.delete(Kind.INSTANCE, NAMESPACE, instance.name))
    world.boot()


ENDINGS = {
    "cancelled": lambda _world, instance: instance.set(cancel=True),
    "deleted": lambda _world, instance: instance.delete(),
    "deleted during an outage": delete_unobserved,
}


@pytest.fixture(params=ENDINGS)
def end_newest(request, world):
    world.define(ROOM)
    return lambda: ENDINGS[request.param](world, world.instances()[-1])


def test_events_that_it_has_not_taken_go_to_the_next(world, end_newest):
    send(world, 1, 2, 3, 4, 5)
    world.advance(seconds=90)

    end_newest()
    end_newest()

    assert noted(world) == [1, 2, 3, 4, 5]


def test_events_that_it_has_taken_start_nothing(world, end_newest):
    send(world, 1, 2)
    world.advance(minutes=5)

    end_newest()

    assert noted(world) == [1, 2]
    assert not [each for each in world.instances() if each.phase == "Running"]


def test_event_that_follows_a_deletion_during_an_outage_starts_the_next(world):
    world.define(ROOM)
    send(world, 1)
    (instance,) = world.instances()
    world.crash()
    world.do(world.store.delete(Kind.INSTANCE, NAMESPACE, instance.name))
    send(world, 2)

    world.boot()

    assert noted(world) == [1, 2]


def test_other_rooms_are_left_alone(world, end_newest):
    send(world, 1, 2, room="a")
    send(world, 3, 4, room="b")

    end_newest()

    assert noted(world) == [1, 3, 4, 2]
