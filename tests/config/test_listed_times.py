"""The shorthand for a steady headway in `current`."""

import pytest
from pydantic import ValidationError

from sop_core.config.terminal import Line


def every(minutes, first, last):
    return {"every_minutes": minutes, "window": [first, last]}


def minutes_of(current, day_type="*"):
    return [time_s / 60 for time_s in Line(id="1", current=current).current[day_type]]


def test_headways_stand_among_times_and_count_a_shared_end_once():
    current = ["00:05", every(20, "01:00", "02:00"), every(25, "02:00", "03:00"), "01:20"]
    assert minutes_of(current) == [5, 60, 80, 100, 120, 145, 170]


def test_a_headway_may_stand_alone_or_by_day_type_and_pass_midnight():
    assert minutes_of(every(7.5, "23:45", "24:15")) == [1425, 1432.5, 1440, 1447.5, 1455]
    assert minutes_of({"sunday": every(30, "01:00", "02:00"), "weekday": ["01:00"]}, "sunday") == [60, 90, 120]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"every_minutes": 6}, "takes every_minutes and window"),
        (every(0, "07:00", "09:00"), "at least 0.5"),
        (every("6", "07:00", "09:00"), "must be a number"),
        (every(6, "23:00", "01:00"), "25:30"),
        ({"every_minutes": 6, "window": "07:00"}, "first and its last time"),
    ],
)
def test_a_mistaken_headway_is_refused(entry, message):
    with pytest.raises(ValidationError, match=message):
        Line(id="1", current=[entry])
