"""A file with thousands of mistakes gets a line for each, and the costly hints for only the first."""

import pytest

from stepwell.documents import Document
from stepwell.problems import InvalidInput, suggest
from stepwell.resources.compiling import compile_workflow
from tests.engine.definitions import flow, goto, inject
from tests.sw10.definitions import headed

MANY = 3_500


@pytest.mark.parametrize(
    ("definition", "mistake"),
    [
        (flow("w", inject() | {f"data{n}": 0 for n in range(MANY)}), "unknown field"),
        (flow("w", *(inject() | goto(f"S{n}x") for n in range(MANY))), "unknown state"),
        (headed({"do": [{f"t{n}": {"set": {"a": 1}, "thn": "end"}} for n in range(MANY)]}), "unknown field"),
    ],
    ids=["fields", "states", "tasks"],
)
def test_hints_run_out_and_no_mistake_is_lost(definition, mistake):
    with pytest.raises(InvalidInput) as refusal:
        compile_workflow(Document.of({"spec": {"definition": definition}}), {})

    messages = [each.message for each in refusal.value.problems if mistake in each.message]
    assert len(messages) == MANY
    assert "Did you mean" in messages[0]
    assert "It is not among the" in messages[-1]
    assert suggest("dat", ["data"], "fields").startswith('Did you mean "data"?')
