"""Whole runs on synthetic feeds: which of a source's feeds count, and what the written feed leaves stale."""

import shutil

import pytest

from sop_core import UsageError, run
from tests.gtfs_export.feeds import CALENDAR, SMALL_FEED, write_tables
from tests.pipeline.test_one_path import trips
from tests.small_region import published, write_config

pytestmark = pytest.mark.slow

CONFIG = """timezone = "America/New_York"
[[sources]]
name = "trains"
path = "trains/*"
late_minutes = 0
[[sources]]
name = "buses"
role = "departures"
path = "buses"
late_minutes = 0
[[terminals]]
id = "hub"
stops = ["HUB"]
transfer_minutes = 2
[retime]
"""
MARCH, APRIL, BOTH = "20250303,20250330", "20250331,20250427", "20250303,20250427"


def feed(folder, dates, *rows, days="1,1,1,1,1,0,0", **tables):
    write_tables(folder, SMALL_FEED | trips(*rows) | {"calendar": f"{CALENDAR}wk,{days},{dates}"} | tables)


def test_each_version_holds_on_its_dates_and_another_operator_beside_them(tmp_path):
    feed(tmp_path / "buses", BOTH, "r1 wk bus - H2 08:06 A 08:20")
    feed(tmp_path / "trains/1", BOTH, "r1 wk march - A 07:50 H1 08:01")
    feed(tmp_path / "trains/2", APRIL, "r1 wk april - A 07:50 H1 07:56")
    feed(tmp_path / "trains/3", BOTH, "r2 wk ferry - B 07:50 H1 08:02")
    config = write_config(tmp_path, CONFIG)
    assert not [each for each in run(config).warnings if "no record" in each or "no timetable" in each]
    days = "select feeder_trip_id, days from connections where timetable = 'current' order by 1"
    assert published(tmp_path, days) == [("april", 20), ("ferry", 40), ("march", 20)]
    assert published(tmp_path, "select shift_s, verdict from trip_shifts, region_verdicts") == [(-120, "adopt")]

    shutil.rmtree(tmp_path / "trains/3")
    assert any("trains/3 is gone or unreadable" in each for each in run(config).warnings)
    assert published(tmp_path, "select verdict, test_days from region_verdicts") == [("on paper", 0)]


def test_a_feed_that_runs_on_fridays_past_its_feeders_dates_and_has_drivers_runs(tmp_path):
    runs = {"run_events": "run_id,trip_id,start_time\n1,bus,08:01:00", "notes_of_others": "note_id,trip_id\n1,other"}
    feed(tmp_path / "buses", BOTH, "r1 wk bus - A 07:45 H2 07:59", days="0,0,0,0,1,0,0", **runs)
    feed(tmp_path / "trains/1", MARCH, "r1 wk train - H1 08:00 A 08:20", days="0,0,0,0,1,0,0")
    result = run(write_config(tmp_path, CONFIG))
    assert published(tmp_path, "select trips, trips_moved from connection_days") == [(1, 1)]
    warnings = "\n".join(result.warnings)
    assert "no timetable for 4 of our feed's 8 dates" in warnings
    assert "keep today's times: run_events.txt." in warnings
    assert "no record" not in warnings


def test_a_fault_in_our_own_feed_is_named_with_its_file_and_line(tmp_path):
    feed(tmp_path / "buses", "20250303,20250231", "r1 wk bus - H2 08:06 A 08:20")
    feed(tmp_path / "trains/1", MARCH, "r1 wk train - A 07:50 H1 08:01")
    with pytest.raises(UsageError, match=r'sources\["buses"\], buses: calendar.txt, line 2: end_date "20250231"'):
        run(write_config(tmp_path, CONFIG))


def test_a_broken_latest_version_of_our_feed_is_not_passed_over(tmp_path):
    feed(tmp_path / "buses/1", BOTH, "r1 wk bus - H2 08:06 A 08:20")
    feed(tmp_path / "buses/2", "20250303,20250231", "r1 wk bus - H2 08:16 A 08:30")
    feed(tmp_path / "trains/1", BOTH, "r1 wk train - A 07:50 H1 08:01")
    with pytest.raises(UsageError, match=r"buses/2: calendar\.txt, line 2"):
        run(write_config(tmp_path, CONFIG.replace('path = "buses"', 'path = "buses/*"')))


def test_a_version_that_passes_the_terminal_by_ends_its_connections(tmp_path):
    feed(tmp_path / "buses", BOTH, "r1 wk bus - H2 08:06 A 08:20")
    feed(tmp_path / "trains/1", BOTH, "r1 wk march - A 07:50 H1 08:01")
    feed(tmp_path / "trains/2", APRIL, "r1 wk closed - A 07:50 B 08:04")
    run(write_config(tmp_path, CONFIG))
    days = "select feeder_trip_id, days from connections where timetable = 'current'"
    assert published(tmp_path, days) == [("march", 20)]


def test_one_feed_is_known_by_two_spellings_of_its_path(tmp_path):
    transfers = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nH1,H2,2,300"
    feed(tmp_path / "buses", BOTH, "r1 wk bus - H2 08:06 A 08:20", "r2 wk t - A 07:50 H1 08:01", transfers=transfers)
    config = CONFIG.replace('"trains/*"', f'"{tmp_path}/buses"\nwhere = {{ route_id = "r2" }}')
    run(write_config(tmp_path, config.replace('path = "buses"', 'path = "buses"\nwhere = { route_id = "r1" }')))
    assert published(tmp_path, "select distinct walk_min from connections") == [(5,)]


def test_a_headway_that_goes_on_after_our_last_trip_is_published(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs,exact_times\ntrain,07:50:00,08:00:00,1200,0"
    feed(tmp_path / "buses", BOTH, "r1 wk bus - H2 07:55 A 08:20")
    feed(tmp_path / "trains/1", BOTH, "r1 wk train - A 07:50 H1 08:01", frequencies=frequencies)
    run(write_config(tmp_path, CONFIG))
    assert published(tmp_path, "select distinct wait_min, miss_share from connections") == [(60, 1)]
