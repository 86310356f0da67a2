import pytest

from stepwell.values import dump_json, measure


@pytest.mark.parametrize("value", [[10**4000] * 50, ["text" * 100] * 50, {"key": [[-(10**20)] * 9] * 9}])
def test_a_measure_is_near_the_size_of_the_json(value):
    assert measure(value)[0] == pytest.approx(len(dump_json(value)), rel=0.15)


def test_a_value_that_has_doubled_itself_is_measured_without_being_written_out():
    value = "x"
    for _ in range(50):
        value = [value, value]

    size, depth = measure(value)

    assert size > 2**50
    assert depth == 50
