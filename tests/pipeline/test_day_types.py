"""Day types by date, through whole rebuilds."""

from collections import defaultdict
from datetime import date, timedelta

import pytest

import sop_core
from tests.gtfs_export.feeds import CALENDAR, CALLS, clock, departures_read, small_feed, validator_errors
from tests.small_region import HEAD, MONDAY, write_arrivals, write_config

pytestmark = pytest.mark.slow
WEEK = '["mon", "tue", "wed", "thu", "fri"]'
WEEKDAYS = [MONDAY + timedelta(offset) for offset in range(28) if offset % 7 < 5]
TODAY = [6 * 3600 + 1800 * no for no in range(1, 5)]
WITH_FEED = """
[[sources]]
name = "feed"
role = "departures"
path = "feed"

[[terminals]]
id = "hub"
stops = ["HUB"]
"""
WITHOUT_FEED = """
[agency]
name = "Synthetic"
url = "https://example.org"

[[terminals]]
id = "hub"
stops = ["HUB"]
coordinates = [40.7, -74.0]
lines = [{ id = "1", running_minutes = 10, destination_name = "Alder", destination_coordinates = [40.71, -74.0] }]
"""


def run_with_break(folder, terminal, *spells):
    """Two feeders bring everybody: at 06:40 and 07:40 in term, and at 06:15 and 07:15 from 10 to 19 March."""
    rows = [
        ("HUB", f"{day} {hour:02}:{15 if 10 <= day.day <= 19 else 40}:00", 15 if 10 <= day.day <= 19 else 40)
        for day in WEEKDAYS
        for hour in (6, 7)
    ]
    write_arrivals(folder, "march.csv", rows)
    dates = ", ".join(f"[{first}, {last}]" for first, last in (("2025-03-10", "2025-03-19"), *spells))
    calendar = f"[calendar.day_types]\nterm = {WEEK}\nbreak = {{ days = {WEEK}, dates = [{dates}] }}\n"
    return sop_core.run(write_config(folder, HEAD.replace("UTC", "America/New_York") + terminal + calendar))


def times_by_date(feed, stop, span):
    times = defaultdict(list)
    for day, _, time_s in sorted(departures_read(feed, [stop], span).elements()):
        times[day].append(clock(time_s)[:5])
    return times


def test_a_break_gets_its_own_history_proposal_verdict_and_dates_in_the_agencys_feed(tmp_path):
    small_feed(
        tmp_path,
        calendar=CALENDAR + "wk,1,1,1,1,1,0,0,20250303,20250430",
        trips="route_id,service_id,trip_id\n" + "\n".join(f"r1,wk,t{each}" for each in TODAY),
        stop_times=CALLS
        + "\n".join(
            f"t{each},{clock(each + after_s)},{clock(each + after_s)},{stop},{after_s}"
            for each in TODAY
            for stop, after_s in (("H1", 0), ("A", 600))
        ),
    )
    result = run_with_break(tmp_path, WITH_FEED, ("2025-04-14", "2025-04-18"))
    history = (
        "select day_type, count(*), min(passengers), count_if(basis = 'left out') from history group by 1 order by 1"
    )
    assert sop_core.query(history, result).rows() == [("break", 8, 30, 0), ("term", 12, 80, 0)]
    assert sorted(result.tables["verdicts"].select("day_type", "fit_days", "test_days").rows()) == [
        ("break", 6, 2),
        ("term", 8, 4),
    ]
    compared = sop_core.query("day_types_compared", result).select(
        "day_type", "passengers_per_day", "simulated_wait_min"
    )
    assert compared.rows() == [("term", 80, pytest.approx(20)), ("break", 30, pytest.approx(15))]
    assert not [each for each in result.warnings if "the feed ran its" in each]
    feed, span = result.published / "gtfs.zip", (MONDAY, date(2025, 4, 30))
    in_break = {date(2025, 3, day) for day in range(10, 20)} | {date(2025, 4, day) for day in range(14, 19)}
    assert times_by_date(feed, "HUB", span) == {
        day: ["06:15", "07:15"] if day in in_break else ["06:40", "07:40"]
        for day in (MONDAY + timedelta(offset) for offset in range(59) if offset % 7 < 5)
    }
    assert validator_errors(feed) == []


def test_a_new_feed_runs_the_break_on_its_coming_dates_also_after_an_unchanged_night(tmp_path):
    monday = date.today() + timedelta(21 - date.today().weekday())
    for _ in range(2):
        result = run_with_break(tmp_path, WITHOUT_FEED, (monday, monday + timedelta(6)))
        times = times_by_date(result.published / "gtfs.zip", "HUB", (monday - timedelta(3), monday + timedelta(7)))
        assert [each[0] for each in times.values()] == ["06:40", *["06:15"] * 5, "06:40"]
    assert result.proposals_fitted == 0
