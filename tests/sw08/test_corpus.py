"""Each of the specification's examples validates, or is refused for a mistake that is named here."""

import pytest

from stepwell.cli.files.bundles import load_bundle
from stepwell.drawing import lay_out
from tests.sw08.playing import EXAMPLES, example_path
from tests.sw08.test_cases import WRITTEN

_TRANSACTIONS = ['undefined function "Banking Service - Smaller Tx"', *["AsyncAPI functions"] * 2]
MISTAKES = {
    "bankingtransactions": _TRANSACTIONS,
    "booklending": ['unknown state "Cancel Request"', '"PT2W" is not an ISO 8601 duration'],
    "customerbankingtransactions": _TRANSACTIONS,
    "customercreditcheck": ['undefined function "callCreditCheckMicroservice"'],
    "deliverorderworkflow": ["undefined function", "undefined event"] * 2,
    "foodorderworkflow": ["orderfunctions.yml: cannot be read"],
    "patientonboarding": ['undefined event "NewPatientEvent"', 'undefined function "StorePatient"'],
    "paymentconfirmation": ["functiondefs.json: cannot be read"],
    "placeorderworkflow": ['undefined event "Food Order Event"', *["undefined function"] * 2],
    "vitalscheck": [*['undefined function "Check '] * 4, 'undefined event "DisplayChecksOnDashboard"'],
}
FILES = sorted(path.name for path in EXAMPLES.glob("*")) or ["absent"]


@pytest.mark.parametrize("name", FILES)
def test_example_validates_or_is_refused_for_its_mistakes(name):
    path = example_path(name)
    bundle, mistakes = load_bundle([path]), MISTAKES.get(path.stem, [])

    assert len(bundle.errors) == len(mistakes), bundle.errors
    for error, mistake in zip(bundle.errors, mistakes, strict=True):
        assert mistake in error.message
        assert (error.file, bool(error.line)) == (str(path), True)
    if not mistakes:
        (workflow,) = bundle.workflows.values()
        assert lay_out(workflow.compiled.program.diagram(None)).to_json()["arrows"]


def test_fourteen_files_have_mistakes_and_all_the_others_are_played():
    stems = [example_path(name).stem for name in FILES]
    played = {each.value["example"] for each in WRITTEN if "example" in each.value}

    assert (len(stems), sum(stem in MISTAKES for stem in stems)) == (57, 14)
    assert played == set(stems) - MISTAKES.keys()
