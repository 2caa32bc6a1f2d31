"""Which day type a date has, when some types have dates."""

import tomllib
from datetime import date

import pytest

from sop_core.config.calendar import Calendar
from sop_core.publish.calendar_notes import calendar_notes
from tests.config.test_config import faults_of
from tests.small_region import CONFIG

WEEK = '["mon", "tue", "wed", "thu", "fri"]'
SUMMER = f"summer = {{ days = {WEEK}, dates = [[2026-06-22, 2026-08-28]] }}"


def calendar_of(day_types, **keys):
    return Calendar(day_types=tomllib.loads(day_types), **keys)


def types_on(calendar, *days):
    return [calendar.day_type(date.fromisoformat(f"2026-{day}")) for day in days]


def test_dates_win_over_days_of_the_week_and_a_single_date_over_a_range():
    calendar = calendar_of(f"match = {{ dates = [2026-07-01, 2026-09-05] }}\nterm = {WEEK}\n{SUMMER}")
    assert types_on(calendar, "06-19", "06-22", "08-28", "08-31") == ["term", "summer", "summer", "term"]
    assert types_on(calendar, "07-01", "09-05", "06-27") == ["match", "match", None]


def test_types_that_all_have_dates_leave_the_usual_week_in_place():
    assert types_on(calendar_of(SUMMER), "06-19", "06-22", "06-27", "06-28") == [
        "weekday",
        "summer",
        "saturday",
        "sunday",
    ]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("", "sunday"),
        ('summer_sunday = { days = ["sun"], dates = [[2026-06-01, 2026-08-31]] }', "summer_sunday"),
        ("parade = { dates = 2026-07-14 }", "parade"),
    ],
)
def test_a_holiday_in_a_season_counts_as_a_sunday_there(more, expected):
    assert types_on(calendar_of(f"{SUMMER}\n{more}", country="FR"), "07-13", "07-14") == ["summer", expected]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("fair = { dates = [[2026-08-22, 2026-09-06]] }", '2026-08-24 is in the day types "summer" and "fair"'),
        ("a = { dates = [2026-01-01] }\nb = { dates = [2026-01-01] }", '2026-01-01 is in the day types "a" and "b"'),
        ("fair = { dates = [[2026-09-06, 2026-09-01]] }", "runs backwards"),
        ("fair = { dates = [] }", "it names no dates"),
        ("fair = { date = [2026-09-06] }", 'Did you mean "dates"'),
        ('fair = { days = ["sat"], dates = [2026-09-06] }', "2026-09-06, a Sunday, falls on none of its days"),
        ('fair = { days = ["sta"], dates = [2026-09-05] }', '"sta" is no day of the week'),
        ("fair = [2026-09-06]", "Dates go in a table"),
        ('a = ["mon"]\nb = ["mon"]', '"mon" is in two day types'),
    ],
)
def test_a_wrong_day_type_is_named(tmp_path, entry, expected):
    assert expected in faults_of(tmp_path, f"{CONFIG}\n[calendar.day_types]\n{SUMMER}\n{entry}\n")


def test_a_calendar_without_dates_is_dumped_as_it_was_so_that_proposals_stand():
    dumped = calendar_of('all = ["mon", "sat"]').model_dump_json(exclude_defaults=True)
    assert dumped == '{"day_types":{"all":["mon","sat"]}}'
    assert Calendar().model_dump_json(exclude_defaults=True) == "{}"
    assert "2026-08-28" in calendar_of(SUMMER).model_dump_json(exclude_defaults=True)


def test_a_range_without_its_brackets_and_a_type_without_records_are_told():
    calendar = calendar_of(SUMMER.replace("[[", "[").replace("]]", "]"))
    nothing_recorded, two_dates = (note.message for note in calendar_notes(calendar, [date(2026, 7, 1)]))
    assert nothing_recorded.startswith('No recorded day is of the day type "summer"')
    assert "dates = [[2026-06-22, 2026-08-28]]" in two_dates
    assert not list(calendar_notes(calendar_of(SUMMER), [date(2026, 7, 1)]))
