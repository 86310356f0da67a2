import itertools
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import checkpoint_text
from tests.simulation import __main__ as command
from tests.simulation.faults import Fault
from tests.simulation.simulation import plan_of, simulate, verdict

SEEDS = range(200)
STATE_TYPES = {
    "event",
    "operation",
    "switch",
    "delay",
    "parallel",
    "subflow",
    "inject",
    "foreach",
    "callback",
}


def seeds_that_spill():
    """Few plans do, and each new generator renumbers them."""
    large = (seed for seed in itertools.count(len(SEEDS)) if "blob" in repr(plan_of(seed).starts))
    return itertools.islice(large, 6)


def features_of(simulation):
    lives = simulation.ledger.lives.values()
    yield from simulation.faults.struck
    yield from (life.origin.get("kind", "Applied") for life in lives)
    yield from (wait.kind for wait in simulation.ledger.waits.values())
    yield from ("pruned" for life in lives if life.deleted)
    yield from ("retried" for life in lives if life.spec.get("retry"))
    for change in simulation.ledger.changes[Kind.INSTANCE]:
        if '"parts"' in (text := checkpoint_text(change.document)):
            yield "a value spilled" if '"values"' in text else "a checkpoint spilled"
        yield from (each["reason"] for each in change.document["status"].get("conditions", ()))


@pytest.mark.timeout(900)
def test_guarantees_hold_in_storms_that_reach_every_fault_and_feature():
    reached, verdicts = Counter(), []
    for seed in (*SEEDS, *seeds_that_spill()):
        simulation = simulate(seed)
        reached.update(features_of(simulation))
        if simulation.trace.violations:
            verdicts.append(verdict(seed, simulation))
    assert not verdicts, "\n".join(verdicts)

    wanted = {*Fault, "Applied", "Event", "Schedule", "Subflow", "call", "sleep", "listen", "emit", "child"}
    wanted |= {"ask", "pruned", "retried", "a value spilled", "a checkpoint spilled"}
    assert wanted | {"Queued", "Suspended", "Cancelled"} <= reached.keys()


def test_plans_use_all_nine_states_and_every_way_to_join():
    specs = [spec for seed in SEEDS for spec in plan_of(seed).workflows.values()]
    drafts = [each for spec in specs if "specVersion" not in (each := spec.get("definition", {}))]
    states = [state for definition in drafts for state in definition.get("states", ())]
    assert {state["type"] for state in states} == STATE_TYPES
    assert {state.get("completionType") for state in states} == {None, "xor", "n_of_m"}


def test_seed_gives_the_same_trace_whatever_the_order_of_sets():
    program = "from tests.simulation.__main__ import replay\nfor seed in range(8): replay(seed)"

    def traces(hash_seed):
        return subprocess.run(
            [sys.executable, "-c", program],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            capture_output=True,
            text=True,
            check=True,
        ).stdout.splitlines()

    first = traces("1")
    assert any("CRASHES" in line for line in first)
    assert traces("2") == first


def test_failure_names_its_seed_and_how_to_replay_it(monkeypatch, capsys):
    monkeypatch.setattr("tests.simulation.simulation.MOST_REQUESTS", 5)

    assert command.survey(range(7, 8))
    assert "Seed 7 breaks a guarantee. Replay it with: make simulate SEED=7" in capsys.readouterr().out
    assert command.replay(7)
    assert "BROKEN   nothing spins" in capsys.readouterr().out
