"""The dates that `sop check` suggests a day type for."""

import random
import shutil
import tomllib
from datetime import date, timedelta

import pytest

from sop_core.config import load_config
from sop_core.config.calendar import Calendar
from sop_core.pipeline.preview import preview
from sop_core.planning.demand.seasons import find_seasons
from sop_core.transit.days import DaySummary
from sop_flows.check_calendar import print_calendar
from tests.manual import ROOT
from tests.small_region import MONDAY


def weeks(*levels, seed=0, hours=lambda day: 16):
    """Weekdays, with these passengers in each week, give or take a tenth. Fridays have a third fewer."""
    chance, days = random.Random(seed), {}
    for offset in (7 * week + weekday for week in range(len(levels)) for weekday in range(5)):
        passengers = levels[offset // 7] * chance.uniform(0.9, 1.1) * (0.67 if offset % 7 == 4 else 1)
        day = MONDAY + timedelta(offset)
        days[day] = DaySummary("", passengers, passengers, 100, 1, 2 ** hours(day) - 1, 0, False)
    return days


def found(calendar=None, **terminals):
    seasons = find_seasons(calendar or Calendar(), terminals)
    return [([f"{a:%m-%d} {b:%m-%d}" for a, b in each.spells], each.comes_back, each.terminal_id) for each in seasons]


@pytest.mark.parametrize("seed", range(5))
def test_breaks_are_found_to_the_day_and_noise_or_growth_is_not(seed):
    two_breaks = weeks(900, 900, 500, 900, 900, 900, 450, 450, 900, seed=seed)
    assert found(a=two_breaks) == [(["03-17 03-21", "04-14 04-25"], True, None)]
    assert found(a=weeks(900, 900, 900, 900, 400, 400, seed=seed)) == [(["03-31 04-11"], False, None)]
    assert found(a=weeks(*[900] * 9, seed=seed)) == []
    assert found(a=weeks(*range(500, 1400, 100), seed=seed)) == []


def test_a_terminal_without_records_or_with_half_days_makes_no_season():
    steady = weeks(*[900] * 6)
    assert found(a=steady, b={day: each for day, each in steady.items() if not 10 <= day.day <= 21}) == []
    assert found(a=weeks(900, 300, 900, 900, hours=lambda day: 5 if 10 <= day.day <= 14 else 16)) == []


def test_a_small_terminals_break_is_found_but_not_its_single_step():
    assert found(city=weeks(*[9000] * 5), campus=weeks(900, 900, 200, 900, 900)) == [(["03-17 03-21"], True, "campus")]
    assert found(city=weeks(*[9000] * 5), campus=weeks(900, 900, 900, 200, 200)) == []


def test_the_printed_lines_fit_beside_the_day_types_that_are_there_and_settle_the_matter(capsys):
    fair = {"fair": {"dates": [[date(2025, 3, 19), date(2025, 3, 20)]]}}
    days, calendar = weeks(900, 900, 400, 400, 900, 900), Calendar(day_types=fair)
    print_calendar(calendar, list(days), find_seasons(calendar, {"a": days}))
    printed = capsys.readouterr().out
    added = tomllib.loads(printed[printed.index("[calendar.day_types]") :])["calendar"]["day_types"]
    calendar = Calendar(day_types=fair | added)
    assert [day.day for day in days if calendar.day_type(day) == "quiet_weekday"] == [17, 18, 21, 24, 25, 26, 27, 28]
    assert found(calendar, a=days) == []


def test_a_ferry_has_a_winter_and_two_terms_of_a_campus_line_are_alike(ridership, tmp_path):
    (tmp_path / "ridership").symlink_to(ridership)
    ferry, campus = (
        preview(load_config(shutil.copy(ROOT / "data" / name, tmp_path))).seasons
        for name in ("toronto-ferry.toml", "merced.toml")
    )
    assert [(each.day_type, [(a.month, b.month in (4, 5)) for a, b in each.spells]) for each in ferry] == [
        (name, [(10, True)]) for name in ("weekday", "saturday", "sunday")
    ]
    assert campus == []  # though its first stops alone have over four times the riders in the second
