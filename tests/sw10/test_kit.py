"""The specification's conformance kit, read from its Gherkin files."""

import re
from functools import reduce

import pytest

from stepwell.documents import read_documents
from stepwell.values import dump_json
from tests.sw10 import loopback
from tests.sw10.corpus import FEATURES, needs_corpus
from tests.sw10.definitions import headed
from tests.sw10.gherkin import Scenario, Step, scenarios_in

SCENARIOS = [scenario for path in FEATURES for scenario in scenarios_in(path.read_text())]

STEPS = {}


def step(pattern):
    return lambda function: STEPS.setdefault(re.compile(pattern), function)


class Play:
    definition = data = finished = None

    def output_at(self, path):
        return reduce(lambda value, key: value[key], path.split("."), self.finished.output)

    @property
    def order(self):
        assert "historyDropped" not in self.finished.status
        return [entry["step"] for entry in self.finished.status["history"]]

    @step("a workflow with definition:")
    async def define(self, value):
        self.definition = value

    @step("given the workflow input is:")
    async def give(self, value):
        self.data = value

    @step("the workflow is executed")
    async def execute(self):
        self.finished = await loopback.run(self.definition, self.data, loopback.public_services())

    @step("the workflow should complete")
    async def completes(self):
        assert self.finished.status["phase"] == "Succeeded", self.finished.status["error"]

    @step("the workflow should complete with output:")
    async def completes_with(self, value):
        await self.completes()
        assert self.finished.output == value

    @step("the workflow should fault")
    async def faults(self):
        assert self.finished.status["phase"] == "Failed"

    @step("the workflow should fault with error:")
    async def faults_with(self, value):
        assert self.finished.problem == value

    @step("the workflow output should have properties (.+)")
    async def has_properties(self, paths):
        for path in paths.split(", "):
            assert self.output_at(path.strip("'")) is not None

    @step("the workflow output should have a '(.+)' property with value:")
    async def has_value(self, path, value):
        assert self.output_at(path) == value

    @step(r"the workflow output should have a '(.+)' property containing (\d+) items")
    async def has_items(self, path, count):
        assert len(self.output_at(path)) == int(count)

    @step(r"(\w+) should run (first|last)")
    async def runs_at(self, task, place):
        assert self.order[0 if place == "first" else -1] == task

    @step(r"(\w+) should run after (\w+)")
    async def runs_after(self, task, earlier):
        assert self.order.index(task) > self.order.index(earlier)


async def play(scenario):
    state = Play()
    for each in scenario.steps:
        known = [(act, found) for pattern, act in STEPS.items() if (found := pattern.fullmatch(each.text))]
        if len(known) != 1:
            raise LookupError(f"unknown step: {each.text}")
        act, found = known[0]
        await act(state, *found.groups(), *([read_documents(each.block)[0].value] if each.block else []))


@needs_corpus
def test_the_kit_has_21_scenarios():
    assert len(SCENARIOS) == 21


@needs_corpus
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
async def test_scenario_passes(scenario):
    await play(scenario)


@pytest.mark.parametrize(
    ("text", "block"),
    [
        ("the workflow should complete with output:", "{items: [2]}"),
        ("the workflow should fault", None),
        ("the workflow should fault with error:", "{status: 400}"),
        ("the workflow output should have properties 'items', 'absent'", None),
        ("the workflow output should have a 'items' property with value:", "[2]"),
        ("the workflow output should have a 'items' property containing 2 items", None),
        ("b should run first", None),
        ("a should run last", None),
        ("a should run after b", None),
    ],
)
async def test_untrue_step_fails(text, block):
    definition = dump_json(headed("do: [{a: {set: {}}}, {b: {set: {items: [1]}}}]"))
    given = [Step("a workflow with definition:", definition), Step("the workflow is executed")]

    with pytest.raises((AssertionError, KeyError)):
        await play(Scenario("untrue", [*given, Step(text, block)]))


async def test_unknown_step_fails():
    with pytest.raises(LookupError, match="unknown step: the moon is full"):
        await play(Scenario("odd", [Step("the moon is full")]))
