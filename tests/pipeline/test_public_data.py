"""The configs of data/ on public ridership. The expected totals were computed apart from this code."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest

from sop_core import run
from tests.small_region import published, write_config

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def run_public(ridership, tmp_path):
    def run_config(name, *changes):
        (tmp_path / "ridership").symlink_to(ridership)
        text = (DATA / f"{name}.toml").read_text(encoding="utf-8")
        for old, new in changes:
            text = text.replace(old, new)
        assert run(write_config(tmp_path, text)).exit_code == 0
        return lambda sql: published(tmp_path, sql, f"out/{name}")

    return run_config


def test_salvador(run_public):
    rows = run_public("salvador", ('["06:00", "21:00"]', '["03:00", "27:00"]'))
    solves = rows("select status, count(distinct terminal_id), count(distinct service_date) from solves group by all")
    assert solves == [("optimal", 5, 27 + 2)]  # two of the 27 files end just after 03:00, with nobody on board
    assert rows("select sum(rows_read) from ingest_log where source = 'alightings'") == [(223_742,)]
    two_days = "terminal_id = 'piraja' and service_date in ('2024-03-03', '2024-04-14')"
    alightings = rows(f"select sum(passengers) / 0.093 from demand where {two_days} group by service_date order by 1")
    assert [total for (total,) in alightings] == pytest.approx([8617.38, 8653.07], abs=0.01)
    assert rows(f"select departures from daily_kpis where timetable = 'current' and {two_days}") == [(94,), (70,)]
    left_out = rows("select service_date from history where terminal_id = 'piraja' and basis = 'left out' order by 1")
    assert [str(day) for (day,) in left_out] == ["2024-06-04", "2024-06-05", "2024-07-03", "2024-08-26"]


def test_route_1346_waits_less_with_the_departures_that_it_ran(run_public):
    rows = run_public("salvador-piraja-1346")
    assert rows("select distinct fit_days, test_days, departures from backtest where timetable <> 'current'") == [
        (5, 2, 59)
    ]
    wait_min = dict(rows("select timetable, mean_wait_min from backtest"))
    assert wait_min["hindsight"] < wait_min["proposed"] <= wait_min["even_headway"]
    assert wait_min["proposed"] < 0.8 * wait_min["current_as_run"]
    assert wait_min["proposed"] > 0.9 * wait_min["current"]  # nearly all of that is lateness, which is no gain


def test_san_francisco(run_public):
    rows = run_public("san-francisco", ('["06:00", "22:00"]', '["00:00", "24:00"]'))
    totals = "select terminal_id, sum(passengers) from demand where service_date = '2012-10-02' group by all order by 1"
    assert rows(totals) == [("balboa-park", 815), ("townsend-4th", 3142)]
    assert rows("select rows_read, rows_rejected from ingest_log") == [(389_493, 0)]


def test_majestic_by_direction(run_public, ridership):
    pairs = pl.read_parquet(ridership / "bengaluru-metro" / "stationpair-hourly.parquet")
    leaving = pairs.filter(pl.col("Origin Station").str.contains("Majestic"))
    returning = leaving.filter(pl.col("Destination Station").str.contains("Majestic"), pl.col("Hour") >= 5)
    rows = run_public("bengaluru-majestic")
    counts = rows("select sum(before_window + after_window + no_line + in_demand), sum(no_line) from passenger_counts")
    assert counts == [pytest.approx((leaving["Ridership"].sum(), returning["Ridership"].sum()))]
    assert rows("select count(distinct line_id) from timetables") == [(4,)]


def test_toronto(run_public):
    rows = run_public("toronto-ferry")
    recorded = dict(rows("select service_date, recorded from passenger_counts"))
    assert (recorded[date(2024, 7, 13)], recorded[date(2024, 1, 16)]) == (19_539, 414)
    left_out = dict(rows("select service_date, reason from history where basis = 'left out'"))
    assert date(2024, 9, 26) in left_out  # the file ends at 15:45


def test_merceds_boardings_earn_no_adopt_and_each_line_keeps_its_one_bus(run_public):
    rows = run_public("merced")
    assert rows("select distinct vehicles from backtest where starts_with(timetable, 'current')") == [(1,)]
    assert rows("select count(*) from verdicts where verdict = 'adopt'") == [(0,)]
    assert rows("select line_id, sum(current_departures) from frequencies group by 1 order by 1") == [
        ("C2", 16),
        ("G", 15),
    ]
