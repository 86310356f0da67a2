"""Large data, exact data, and the limits on both."""

import json
import random

import pytest

from stepwell.engine.store import Kind
from stepwell.engine.storing import packing
from stepwell.engine.storing.pages import PAGE_STEPS
from stepwell.limits import KIB, MIB, SUBFLOW_DEPTH
from stepwell.problems import Fault
from stepwell.resources.names import ROLE_LABEL
from tests.engine.definitions import action, delay, flow, foreach, goto, inject, operation, subflow


def noise(size):
    """Text that does not compress away."""
    return random.Random(size).randbytes(size // 2).hex()


def spilled(world):
    return world.all(Kind.SNAPSHOT, {ROLE_LABEL: "data"})


def test_large_result_spills_survives_a_restart_and_its_parts_go_when_it_does(world):
    big = noise(4 * MIB)
    world.service("get").replies({"big": big})
    forget = inject(kept=1) | {"stateDataFilter": {"dataOutputPath": "{{ $.kept }}"}}
    states = operation("get"), delay("PT1M"), operation(action("put", big="{{ $.big }}")), forget
    instance = world.start(world.define(flow("w", *states, functions=["get", "put"])))
    assert len(json.dumps(instance.document)) < 8 * KIB
    assert len(spilled(world)) > 1

    world.restart()
    world.advance(minutes=1)

    assert world.service("put").arguments == [{"big": big}]
    assert (instance.status["output"], spilled(world)) == ({"kept": 1}, [])


def test_large_data_passes_into_a_subflow_and_back_and_is_deleted_with_the_parent(world):
    big = noise(2 * MIB)
    world.service("get").replies({"big": big})
    world.define(flow("child", inject(copy="{{ $.big }}")))
    parent = world.start(world.define(flow("parent", operation("get"), subflow("child"), functions=["get"])))

    assert parent.output == {"big": big, "copy": big}
    assert (parent.status["outputRef"], "output" in parent.status) == ("status.checkpoint", False)
    parent.delete()
    assert spilled(world) == []


def test_foreach_over_ten_thousand_items_with_a_kibibyte_each_finishes_with_no_call_repeated(world):
    padding = noise(KIB)
    world.service("f").replies(lambda arguments: f"{arguments['item']}{padding}")
    workflow = world.define(flow("w", foreach(action("f", item="{{ $.item }}")), functions="f"))
    instance = world.start(workflow, {"items": list(range(10_000))})
    world.advance(seconds=10)

    assert instance.output["results"] == [f"{item}{padding}" for item in range(10_000)]
    assert len(world.services.calls) == 10_000


def test_data_that_a_loop_only_carries_along_stops_being_rewritten(world):
    workflow = world.define(flow("w", delay("PT1S", **goto("S0"))))
    instance = world.start(workflow, {"carried": noise(20 * KIB)})
    assert len(instance.status["checkpoint"]) > 20 * KIB
    world.advance(seconds=20.5)
    size, parts = len(instance.status["checkpoint"]), [each.name for each in spilled(world)]
    # The tail of the record of steps fills and empties, so sizes are compared at the same point of that.
    world.advance(seconds=2 * PAGE_STEPS)

    assert size < 5 * KIB
    assert len(instance.status["checkpoint"]) <= size + 80
    assert [each.name for each in spilled(world)] == parts


@pytest.mark.parametrize("value", [12345678901234567890123, "half a pair: \ud83d"])
def test_output_that_the_api_server_would_change_is_given_only_by_reference(world, value):
    world.service("f").replies({"z": value, "a": None})
    instance = world.start(world.define(flow("w", operation("f"), functions="f")))

    assert "output" not in instance.status
    assert list(instance.output.items()) == [("z", value), ("a", None)]


def test_data_past_the_limit_fails_its_instance_once_and_names_the_limit(world, monkeypatch):
    monkeypatch.setattr(packing, "RUN_BYTES", 1 * MIB)
    world.service("f").replies({"big": noise(2 * MIB)}, {"small": 1})
    workflow = world.define(flow("w", operation("f"), functions="f"))
    too_large, other = world.start(workflow), world.start(workflow)
    world.advance(minutes=1)

    assert too_large.error["name"] == "LimitExceeded"
    assert "bytes or more, is past the limit of 1 MiB" in too_large.error["message"]
    assert (other.output, len(world.services.calls)) == ({"small": 1}, 2)


async def test_list_that_repeats_one_value_is_refused_before_it_is_written_out():
    packer, terabyte = packing.Packer(None, "default", "key", None), ["x" * MIB] * MIB

    with pytest.raises(Fault, match="past the limit of 64 MiB"):
        await packer.pack(lambda put: put(terabyte), packing.Packed())


@pytest.mark.parametrize(
    ("growth", "cause"),
    [
        (["{{ $.x }}", "{{ $.x }}"], "past the limit of 64 MiB"),
        (["{{ $.x }}"], "deeper than the limit of 100"),
    ],
)
def test_loop_that_doubles_or_deepens_its_data_fails_at_the_limit(world, growth, cause):
    instance = world.start(world.define(flow("w", inject(x=growth) | goto("S0"))), {"x": "seed" * 100_000})
    world.advance(seconds=5)

    assert instance.error["name"] == "LimitExceeded"
    assert cause in instance.error["message"]


def test_input_that_nests_too_deeply_is_refused(world):
    instance = world.start(world.define(flow("w", inject())), {"x": json.loads("[" * 120 + "]" * 120)})

    assert instance.error["message"] == "the input nests deeper than the limit of 100 levels"


def test_workflow_that_starts_itself_for_ever_stops_at_the_depth_limit(world):
    root = world.start(world.define(flow("w", subflow("w"))))

    assert root.error["message"] == f"subflows nest deeper than the limit of {SUBFLOW_DEPTH}"
    assert len(world.instances()) == SUBFLOW_DEPTH + 1


def test_payload_that_names_one_part_over_and_over_is_not_read_past_the_limit(world):
    world.service("get").replies({"big": "x" * MIB})
    workflow = world.define(flow("w", operation("get"), delay("P1D"), functions=["get"]))
    honest = json.loads(world.start(workflow).status["checkpoint"])
    entry = next(each for each in honest["values"] if isinstance(each, dict))
    payload = honest | {"values": [entry] * 100, "body": {"input": [0], "events": [], "shared": {}}}

    forged = world.start(workflow, origin={"kind": "Request", "payload": json.dumps(payload)})

    assert forged.error["message"].endswith("its parts hold more than a run may")


def test_detached_subflows_of_a_workflow_itself_keep_to_its_limit(world):
    world.start(world.define(flow("w", subflow("w", wait=False), delay("PT1M")), maxConcurrentInstances=1))
    world.advance(seconds=30)

    assert [each.phase for each in world.instances()] == ["Waiting", "Pending"]
