"""Release 0.8 under the fault simulation."""

import pytest

from tests.simulation import simulation, sw08
from tests.simulation.faults import Fault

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


def test_guarantees_hold_in_storms():
    runs = {seed: simulation.simulate(seed) for seed in range(40)}
    assert {seed: run.trace.violations for seed, run in runs.items() if run.trace.violations} == {}

    text = repr([run.plan for run in runs.values()])
    assert [feature for feature in FEATURES if f"'{feature}'" not in text] == []
    assert any(run.faults.struck[Fault.CRASH] for run in runs.values())
