"""Release 0.8 under the fault simulation."""

from itertools import islice

import pytest

from tests.simulation import simulation, sw08

_SEEDS_EACH = 2
FEATURES = (
    "compensate",
    "continueAs",
    "runBefore",
    "keepActive",
    "async",
    "retryRef",
    "atLeast",
    "validUntil",
)


@pytest.fixture(autouse=True)
def _only_release_0_8(monkeypatch):
    monkeypatch.setattr(simulation, "GENERATORS", [sw08.generate])


@pytest.mark.parametrize("feature", FEATURES)
def test_guarantees_hold_in_storms(feature):
    fitting = (seed for seed in range(1000) if f"'{feature}'" in repr(simulation.plan_of(seed)))
    runs = {seed: simulation.simulate(seed) for seed in islice(fitting, _SEEDS_EACH)}

    assert {seed: run.trace.violations for seed, run in runs.items()} == {seed: [] for seed in runs}
    assert len(runs) == _SEEDS_EACH


@pytest.mark.parametrize("seed", [93, 120])
def test_replica_whose_events_lag_forgets_none_that_was_left_to_a_resident(seed):
    assert simulation.simulate(seed).trace.violations == []
