from datetime import date

import pytest

from sop_core.planning.demand.screening import broken_days, unsound_days
from tests.paper_days import summary_of

WHOLE = summary_of()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"passengers": 2}, "only 2 passengers"),
        ({"departures": 33}, "33 departures"),
        ({"hours_with_records": sum(1 << hour for hour in range(6, 16))}, "no records from 16:00 to 22:00"),
        ({"largest_record": 700, "passengers": 1700}, "one record counts 700"),
        ({"largest_record": 700, "passengers": 12000}, None),
        ({"passengers": 600}, None),
        ({"passengers": 2000, "largest_record": 45}, None),
    ],
)
def test_only_a_plainly_broken_day_is_left_out(changes, reason):
    days = {date(2025, 3, day): WHOLE for day in range(1, 6)} | {date(2025, 3, 9): WHOLE._replace(**changes)}
    found = broken_days(days, list(days.values()))
    assert list(found) == ([date(2025, 3, 9)] if reason else [])
    assert all(reason in text for text in found.values())


def test_the_only_day_of_its_type_is_held_against_the_others():
    empty = WHOLE._replace(passengers=3)
    assert list(broken_days({date(2025, 3, 9): empty}, [WHOLE, WHOLE, empty])) == [date(2025, 3, 9)]


@pytest.mark.parametrize(
    ("day", "hours", "is_sliver"),
    [
        (2, range(24, 26), True),  # the small hours before the export's first date
        (2, range(20, 26), True),  # it starts in the evening
        (8, range(6, 9), True),  # it ends in the morning
        (8, range(8, 20), False),  # a shorter Saturday
        (2, range(6, 9), False),  # a morning is not where an export starts
    ],
)
def test_the_edge_of_an_export_is_no_day(day, hours, is_sliver):
    edge = {date(2025, 3, day): summary_of(300, hours)}
    week = {date(2025, 3, each): summary_of(hours=range(6, 26)) for each in range(3, 8)}
    assert ["edge of an export" in reason for reason in unsound_days(edge, week | edge).values()] == [True] * is_sliver


def test_saturdays_that_all_end_at_noon_are_whole():
    saturdays = {date(2025, 3, day): summary_of(300, range(6, 12)) for day in (1, 8)}
    week = {date(2025, 3, each): WHOLE for each in range(3, 8)}
    assert unsound_days(saturdays, week | saturdays) == {}
