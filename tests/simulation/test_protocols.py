"""The storms of Fn Flow and Zenaton reach the hard cases, and their checks can fail."""

import pytest

from stepwell.dialects.fnflow.data import STAGE_LOST
from stepwell.engine.instances.effects import Effect
from stepwell.engine.instances.interacting import Interactions
from stepwell.engine.store import Unavailable
from tests.simulation import fnflow, simulation, zenaton
from tests.simulation.test_sabotage import SEEDS_TRIED, answering, assert_caught


@pytest.fixture
def only(monkeypatch):
    return lambda protocol: monkeypatch.setattr(simulation, "GENERATORS", [protocol.generate])


@pytest.mark.parametrize(
    ("protocol", "mark"),
    [(fnflow, STAGE_LOST), (zenaton, "'heir'"), (zenaton, "'retries'")],
    ids=["a lost stage", "a task that outlives its workflow", "a retried task"],
)
def test_storms_reach(only, protocol, mark):
    only(protocol)
    for seed in range(SEEDS_TRIED):
        run = simulation.simulate(seed)
        assert not run.trace.violations
        if any(mark in repr(life.run.shared) for life in run.ledger.lives.values()):
            return
    pytest.fail(f"no run has {mark}")


def test_calling_without_storing_the_intent_is_caught(only, monkeypatch):
    only(fnflow)
    monkeypatch.setattr(Effect, "claim", answering(True))
    assert_caught("no closure is called twice")


def test_taking_a_repeated_event_again_is_caught(only, monkeypatch):
    only(zenaton)
    monkeypatch.setattr("stepwell.dialects.zenaton.jobs.has_heard", lambda _history, intent: False)
    assert_caught("each result and event counts once")


@pytest.mark.parametrize(
    ("protocol", "guarantee"),
    [(fnflow, "each acknowledged stage is there once"), (zenaton, "an acknowledged result is kept")],
)
def test_acknowledging_a_write_that_failed_is_caught(only, monkeypatch, protocol, guarantee):
    swap = Interactions._swap

    async def swap_carelessly(self, sight, *rest):
        try:
            return await swap(self, sight, *rest)
        except Unavailable:
            return sight

    only(protocol)
    monkeypatch.setattr(Interactions, "_swap", swap_carelessly)
    assert_caught(guarantee)
