"""A check that cannot fail proves nothing. Each test takes one safeguard away, and a storm must notice."""

import itertools

import pytest

from stepwell.engine import publishing
from stepwell.engine.cleaning.reaper import Reaper
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.tracking import Tracker
from stepwell.engine.workflows.starter import Starter
from stepwell.local import admission
from tests.simulation import fnflow, zenaton
from tests.simulation.jobs import Cluster
from tests.simulation.simulation import GENERATORS, simulate

SEEDS_TRIED = 150


@pytest.fixture(autouse=True)
def _without_protocols(monkeypatch):
    """Their plans cost the most, and have no Jobs or start events to notice these by."""
    defined = [each for each in GENERATORS if each not in (fnflow.generate, zenaton.generate)]
    monkeypatch.setattr("tests.simulation.simulation.GENERATORS", defined)


def assert_caught(guarantee):
    for seed in range(SEEDS_TRIED):
        if any(each.guarantee == guarantee for each in simulate(seed).trace.violations):
            return
    pytest.fail(f'none of {SEEDS_TRIED} seeds broke "{guarantee}"')


def answering(value):
    async def answer(*_, **__):
        return value

    return answer


@pytest.mark.parametrize("guarantee", ["a stored step is never undone", "a finished instance never changes"])
def test_store_that_swaps_without_comparing_is_caught(monkeypatch, guarantee):
    monkeypatch.setattr(admission, "check_preconditions", lambda *_: None)
    assert_caught(guarantee)


def test_storing_a_repeated_event_again_is_caught(monkeypatch):
    numbers = itertools.count()
    monkeypatch.setattr(publishing, "event_key", lambda _event: f"event-{next(numbers)}")
    assert_caught("an event is consumed once")


def test_forgetting_which_events_were_consumed_is_caught(monkeypatch):
    monkeypatch.setattr(Mailbox, "having_taken", lambda mailbox, *_: mailbox)
    assert_caught("an event is consumed once")


def test_job_names_that_do_not_deduplicate_are_caught(monkeypatch):
    monkeypatch.setattr(Cluster, "find", answering(None))
    assert_caught("a Job is created once")


def test_start_names_that_do_not_deduplicate_are_caught(monkeypatch):
    numbers = itertools.count()
    monkeypatch.setattr(Starter, "_name", lambda *_: f"start-{next(numbers)}")
    assert_caught("an instance is created once")


def test_acting_on_an_old_copy_is_caught(monkeypatch):
    monkeypatch.setattr(Tracker, "is_current", answering(True))
    assert_caught("an old copy has no effects")


def test_ignoring_the_queue_is_caught(monkeypatch):
    monkeypatch.setattr("stepwell.engine.instances.starting.queue_hold", lambda *_: None)
    assert_caught("the concurrency limit holds")


def test_leaving_jobs_and_children_running_is_caught(monkeypatch):
    monkeypatch.setattr(Reaper, "turn", answering(None))
    assert_caught("unwanted work is stopped")
