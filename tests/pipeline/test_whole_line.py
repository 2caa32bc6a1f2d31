"""Riders along the line, through whole runs."""

import csv
import shutil
import tomllib
from datetime import timedelta
from pathlib import Path

import duckdb
import pytest

import sop_core
from tests.evaluation.rider_by_rider import Rider, mean_wait, simulate
from tests.gtfs_export.feeds import MONDAY
from tests.gtfs_export.rebuilding import feed_of

DATA = Path(__file__).parents[2] / "data"
CONFIG = """
timezone = "America/New_York"
run = { workers = 1 }
defaults = { capacity = 50, departure_cost = 20, wait_cost_per_hour = 12, departures = 2 }
sources = [
    { name = "arrivals", path = "arrivals.csv", columns = { stop = "stop", time = "time", passengers = "count" } },
    { name = "counts", path = "feed", role = "along_line" },
    { name = "schedule", path = "feed", role = "departures" },
]
terminals = [{ id = "hub", stops = ["HUB"], window = ["07:00", "09:00"], lines = [{ id = "1" }] }]
"""


def run(config):
    published = sop_core.run(config).published
    return duckdb.connect(published / "sop.duckdb", read_only=True), published


@pytest.mark.slow
def test_gtfs_ride_boardings_count_out_and_back_and_stand_in_for_days_without_counts(tmp_path):
    trips = [
        trip
        for hour in (8, 9)
        for trip in (f"o{hour} r1 B1 0 {hour}:00 H1 10 A 15 C", f"i{hour} r1 B1 1 {hour}:30 C 15 A 10 H2")
    ]
    # On Monday each bus takes 12 at A on the way out, where 10 get off, and 6 there on the way back.
    counts = [
        f"{way}{hour},{stop},{sequence},0,20250303,{on},{off}"
        for hour in (8, 9)
        for way, stop, sequence, on, off in (
            ("o", "A", 2, 12, 10),
            ("o", "C", 3, 0, 22),
            ("i", "A", 2, 6, 0),
            ("i", "H2", 3, 0, 6),
        )
    ]
    header = "trip_id,stop_id,stop_sequence,record_use,service_date,boardings,alightings"
    feed_of(tmp_path, *trips, board_alight="\n".join([header, *counts]))
    rows = [f"HUB,{MONDAY + timedelta(day)} {time},20" for day in range(2) for time in ("07:55", "08:55")]
    (tmp_path / "arrivals.csv").write_text("\n".join(["stop,time,count", *rows]))
    (tmp_path / "sop.toml").write_text(CONFIG)
    tables, published = run(tmp_path / "sop.toml")

    sql = """select later_passengers, terminal_wait_min, later_wait_min, max_load_pct from daily_kpis
             where timetable = 'current'"""
    assert tables.sql(sql).fetchall() == [pytest.approx((36, 5, 30, 44))] * 2
    sql = """select way, from_stop_name, boardings, load from trip_sections
             where timetable = 'current' and departure_time = '08:00:00' order by section_no"""
    assert tables.sql(sql).fetchall() == [
        ("out", "Hub bay 1", 20, 20),
        ("out", "Alder", pytest.approx(12), pytest.approx(22)),
        ("back", "Cedar", 0, 0),
        ("back", "Alder", pytest.approx(6), pytest.approx(6)),
    ]
    waits = dict(tables.sql("select part, mean_wait_min from line_waits where timetable = 'current'").fetchall())
    assert waits == pytest.approx({"terminal": 5, "rest of line": 30, "both": (40 * 5 + 36 * 30) / 76})
    assert tables.sql("from notes where message like '1 of the 2 weekday days have no counts%'").fetchall()
    page = (published / "report.html").read_text()
    assert 'data-timetable="current"' in page
    assert "the highest simulated load is 22, after Alder" in page


@pytest.mark.slow
def test_xiamen_with_all_its_stops_matches_a_simulation_of_single_riders(tmp_path, ridership):
    capacity = 15  # small enough to fill
    text = (DATA / "xiamen-line.toml").read_text().replace("capacity = 90", f"capacity = {capacity}")
    (tmp_path / "sop.toml").write_text(text.replace("slot_minutes = 1", "slot_minutes = 3\nrun = { workers = 1 }"))
    folder = shutil.copytree(ridership / "xiamen-brt", tmp_path / "ridership/xiamen-brt")
    tables, _ = run(tmp_path / "sop.toml")

    minutes_to = [0, *tomllib.loads(text)["terminals"][0]["lines"][0]["later_stops"].values()]
    with (folder / "passenger/direction_0.csv").open() as file:
        rows = [
            (int(row["FROM_STATION"]), int(row["ARRIVAL_MINUTE"]), int(row["TO_STATION"]))
            for row in csv.DictReader(file)
        ]
    timetables = {
        "current": sorted(map(int, (folder / "bus/direction_0_dispatch.csv").read_text().split())),
        "proposed": [
            minute for (minute,) in tables.sql("select departure_s // 60 from timetables order by 1").fetchall()
        ],
    }
    for name, departures in timetables.items():
        riders = [Rider(*row) for row in rows if 360 <= row[1] - minutes_to[row[0]] <= 1350]
        loads = simulate(riders, minutes_to, departures, capacity, 1350)
        assert len(riders) > 4300
        assert max(map(max, loads)) == pytest.approx(capacity)

        sql = f"select part, mean_wait_min from line_waits where timetable = '{name}'"
        assert dict(tables.sql(sql).fetchall()) == pytest.approx(
            {
                "terminal": mean_wait([each for each in riders if each.stop == 0]),
                "rest of line": mean_wait([each for each in riders if each.stop > 0]),
                "both": mean_wait(riders),
            }
        )
        sql = f"select passengers, left_behind, unserved from daily_kpis where timetable = '{name}'"
        expected = (len(riders), sum(each.was_refused for each in riders), sum(each.waiting for each in riders))
        assert tables.sql(sql).fetchall() == [pytest.approx(expected, abs=1e-5)]
        sql = f"select load from trip_sections where timetable = '{name}' order by trip_no, section_no"
        published = [load for (load,) in tables.sql(sql).fetchall()]
        assert published == pytest.approx([load for trip in loads for load in trip[:-1]], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("riders", "outcome"), [(1, "failed"), (12, "passed")])
def test_a_scrap_of_a_count_does_not_vouch_for_a_cut(tmp_path, riders, outcome):
    trips = [f"o{hour} r1 - 0 {hour}:00 H1 5 A 5 B 5 C 5 D" for hour in (7, 8, 9)]
    header = "trip_id,stop_id,stop_sequence,record_use,service_date,boardings"
    feed_of(tmp_path, *trips, board_alight=f"{header}\no8,A,2,0,20250303,{riders}")
    (tmp_path / "arrivals.csv").write_text(f"stop,time,count\nHUB,{MONDAY} 07:55,40\nHUB,{MONDAY} 08:55,40")
    (tmp_path / "sop.toml").write_text(CONFIG)
    tables, _ = run(tmp_path / "sop.toml")
    assert dict(tables.sql('select "check", outcome from verdict_checks').fetchall())["rest_of_line"] == outcome
