from datetime import date

import pytest

from sop_core.evaluation.backtest.falls import lasting_fall
from sop_core.planning.demand.screening import broken_days, unsound_days
from tests.paper_days import summary_of, weekday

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


def march(*summaries):
    return {date(2025, 3, day): summary for day, summary in enumerate(summaries, start=1)}


def peak(size, hour):
    return WHOLE._replace(passengers=1000 + size, largest_record=size, largest_record_hour=hour)


@pytest.mark.parametrize(
    ("first", "second", "left_out"),
    [
        (peak(700, 17), peak(900, 18), []),
        (peak(700, 17), peak(900, 9), [3, 7]),
        (peak(400, 17), peak(3000, 17), [3, 7]),
        (peak(999, 17), peak(999, 17), [3, 7]),  # a counter at its limit
        (peak(700, 17), peak(900, 9)._replace(is_vouched_for=True), [3]),
    ],
)
def test_a_peak_that_recurs_is_a_crowd(first, second, left_out):
    days = march(WHOLE, WHOLE, first, WHOLE, WHOLE, WHOLE, second, WHOLE)
    assert sorted(day.day for day in unsound_days(days, days)) == left_out


@pytest.mark.parametrize("pattern", ["..M..M...M", "M.MM.M.MM.M"])
def test_days_of_matches_do_not_make_the_ordinary_ones_broken(pattern):
    match = summary_of(3000, records=600, departures=250) if pattern.count("M") < 4 else summary_of(3000)
    days = march(*(match if each == "M" else WHOLE for each in pattern))
    assert unsound_days(days, days) == {}


def on_a_line(at_terminal, later, hours=range(6, 22)):
    return summary_of(at_terminal, hours)._replace(whole_line=summary_of(at_terminal + later))


@pytest.mark.parametrize(
    ("usual", "odd", "reason"),
    [
        (on_a_line(200, 800), on_a_line(10, 990), None),
        (on_a_line(100, 900), on_a_line(5, 650), None),  # a quiet day, on which the first stop hardly matters
        (on_a_line(100, 900), on_a_line(100, 250), "only 350 passengers, where 1,000"),
        (on_a_line(600, 400), on_a_line(300, 400, range(6, 14)), "at the terminal, partial: no records from 14:00"),
        (on_a_line(200, 800), summary_of(200), None),  # it has no counts along the line, and borrows them
    ],
)
def test_a_day_is_judged_by_all_its_riders(usual, odd, reason):
    days = march(usual, usual, odd, usual, usual)
    assert [reason in text for text in unsound_days(days, days).values()] == [True] * bool(reason)


@pytest.mark.parametrize(
    ("levels", "days"),
    [
        ([120] * 12 + [12] * 10, 10),
        ([120] * 6 + [30] * 30, 30),
        ([120] * 12 + [12] * 2, None),  # two holidays
        ([120] * 12 + [12] * 5 + [120], None),  # it is over
        ([120] * 12 + [70] * 10, None),
        ([400] * 3 + [120] * 20, None),  # a festival came first
        ([120, 120, 20, 120] * 4 + [20] * 4, None),  # rainy days are common
        ([120, 120, 20, 120] * 4 + [20] * 7, 7),
        ([6] * 12 + [2] * 3, None),  # chance
    ],
)
def test_only_a_fall_that_lasts_is_one(levels, days):
    fall = lasting_fall({weekday(no): level for no, level in enumerate(levels)})
    assert (fall and fall.days) == days
