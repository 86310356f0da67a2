"""Storms leave it to chance where a crash falls. Here one falls at each place in turn."""

import itertools

import pytest

from tests.simulation.faults import Fault, NoFaults
from tests.simulation.simulation import Simulation, crash_everywhere, plan_of, verdict

SEEDS_SEARCHED = 1500


def states_in(spec):
    return spec.get("definition", {}).get("states", ())


def states_of(plan):
    return [state for spec in plan.workflows.values() for state in states_in(spec)]


def has_job(plan):
    return any(
        "job" in binding for spec in plan.workflows.values() for binding in spec.get("functions", {}).values()
    )


def has_race_won_by_event(plan):
    """Its loser is a Job, and the instance lives on afterwards, so that Job has to be stopped."""
    spec = plan.workflows["main"]
    for state, following in itertools.pairwise(states_in(spec)):
        actions = [action for branch in state.get("branches", ()) for action in branch.get("actions", ())]
        functions = [action["functionRef"]["refName"] for action in actions if "functionRef" in action]
        with_job = any("job" in spec["functions"][name] for name in functions)
        if with_job and len(functions) < len(actions) and following["type"] == "delay":
            return True
    return False


def cancels_a_page(plan):
    spec = plan.workflows["main"]
    return "Override" in spec.get("source", "") and "RRF" in spec["assets"]["sub1.flow"]


SUBJECTS = {
    "a cancelled page": cancels_a_page,
    "an event that is passed over for its data": lambda plan: "'listen'" in repr(plan.workflows),
    "a callback": lambda plan: any(state["type"] == "callback" for state in states_of(plan)),
    "a subflow with a Job": lambda plan: len(plan.workflows) > 1 and has_job(plan),
    "a race that an event wins": has_race_won_by_event,
    "a start by events": lambda plan: plan.event_starts and len(plan.sends) > plan.event_starts,
    "a schedule": lambda plan: plan.last_tick_seconds,
    "a queue": lambda plan: (
        len(plan.starts) > 1 and plan.workflows["main"].get("maxConcurrentInstances") == 1
    ),
}


def seed_of_small_plan(fits):
    """The cost grows with the square of a plan's requests, so take the quickest of the shortest."""
    plans = {seed: plan for seed in range(SEEDS_SEARCHED) if fits(plan := plan_of(seed))}
    shortest = sorted(plans, key=lambda seed: len(repr(plans[seed])))[:6]
    return min(shortest, key=lambda seed: Simulation(plans[seed], NoFaults()).run().requests)


@pytest.mark.parametrize("subject", SUBJECTS)
def test_crash_before_or_after_any_write_or_effect_changes_nothing(subject):
    seed = seed_of_small_plan(SUBJECTS[subject])

    crashes = 0
    for opportunity, simulation in enumerate(crash_everywhere(seed)):
        assert not simulation.trace.violations, verdict(seed, simulation, opportunity)
        crashes += simulation.faults.struck[Fault.CRASH]
    assert crashes >= 10
