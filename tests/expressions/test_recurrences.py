import pytest

from stepwell.expressions.recurrences import parse_recurrence
from stepwell.expressions.times import format_time, parse_time


def ticks_after(text, instant, timezone=None):
    schedule, tick, ticks = parse_recurrence(text, timezone), parse_time(instant), []
    while len(ticks) < 3 and (tick := schedule.next_after(tick)) is not None:
        assert schedule.latest_until(tick) == schedule.latest_until(tick + 0.5) == tick
        ticks.append(format_time(tick, 0)[5:16])
    return ticks


@pytest.mark.parametrize(
    ("text", "ticks"),
    [
        ("R/PT2H", ["01-04T14:00", "01-04T16:00", "01-04T18:00"]),
        ("R/2027-02-01T00:30:00Z/PT2H", ["02-01T00:30", "02-01T02:30", "02-01T04:30"]),
        ("R/2020-03-20T13:00:00Z/PT2H", ["01-04T13:00", "01-04T15:00", "01-04T17:00"]),
        ("R/PT2H/2027-01-04T17:30:00Z", ["01-04T13:30", "01-04T15:30"]),
        ("R/2027-01-31T00:00:00Z/P1M", ["01-31T00:00", "02-28T00:00", "03-31T00:00"]),
    ],
)
def test_ticks_are_a_duration_apart(text, ticks):
    assert ticks_after(text, "2027-01-04T12:00:00Z") == ticks


def test_time_with_no_offset_is_in_the_zone():
    assert ticks_after("R/2027-02-01T09:00/P1D", "2027-01-04", "Asia/Tokyo")[0] == "02-01T00:00"
    assert ticks_after("R/2027-02-01T09:00Z/P1D", "2027-01-04", "Asia/Tokyo")[0] == "02-01T09:00"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("PT2H", "not a recurring interval"),
        ("R4/PT2H", "not a recurring interval"),
        ("R/2027-01-01/2027-01-02", "not a recurring interval"),
        ("R/PT0S", "whole number of seconds"),
        ("R/PT1.5S", "whole number of seconds"),
    ],
)
def test_other_forms_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_recurrence(text)
