"""Counts and lateness as they were recorded, against sums of the raw files that share nothing with the product."""

import csv
import shutil
from collections import Counter, defaultdict
from datetime import date
from statistics import fmean

import duckdb
import pytest

import sop_core
from tests.manual import ROOT
from tests.small_region import write_arrivals, write_config

pytestmark = pytest.mark.slow
CONFIG = """
timezone = "UTC"
defaults = { capacity = 50, departure_cost = 20, wait_cost_per_hour = 12, window = ["07:00", "09:00"] }

[[sources]]
name = "trains"
path = "arrivals/trains.csv"
columns = { stop = "stop", time = "time", scheduled_time = "due", passengers = "count" }

[[sources]]
name = "by trip"
role = "along_line"
path = "arrivals/by-trip.csv"
columns = { stop = "stop", time = "time", passengers = "ons", alightings = "offs", route = "route", trip = "trip" }

[[sources]]
name = "by time"
role = "along_line"
recorded_at = "boarding"
path = "arrivals/by-time.csv"
columns = { stop = "stop", time = "time", passengers = "ons", alightings = "offs" }
"""
TERMINAL = """
[[terminals]]
id = "{0}"
stops = ["{0}"]
lines = [{{ id = "{0}", current = ["07:00", "08:00"], later_stops = {{ {0}1 = 10, {0}2 = 20 }} }}]
"""
# Day in March 2025, route, trip, and its calls as stop, time, ons and offs.
BY_TRIP = [
    (3, "A", "t1", "A 07:00 30 0, A 07:01 10 0, A1 07:10 25 5, A2 07:20 0 60"),  # two doors, and over the capacity
    (3, "A", "t2", "A 08:00 2 0, A1 08:10 1 9, A2 08:20 6 1"),  # seven were aboard already
    (4, "A", "t1", "A 07:07 20 0, A1 07:19 4 4, A2 07:31 0 20"),  # late
    (4, "A", "t2", "A 08:00 7 0, A1 08:10  3, A2 08:20 0 9"),  # one call was not counted
    (3, "X", "loop", "P 10:00 5 0, Q 10:00 4 1, R 10:20 0 2, P 10:40 0 6"),  # no line of the config, and a tie
    (3, "X", "shuttle", "P 11:00 5 0, Q 11:30 0 5, P 11:15 3 0, Q 11:45 0 3"),  # two runs with one id
]
BY_TIME = [
    (3, "B 07:02 8 0, B1 07:14 4 2, B2 07:27 0 10, B 08:00 3 0, B2 08:19 0 3"),  # nobody at B1 has no row
    (4, "B 07:00 8 0, B1 07:18 4 2, B2 07:24 0 10, B 07:06 3 0, B1 07:21 1 1, B2 07:37 0 3"),  # bunched
    (3, "C1 07:10 4 2, C2 07:20 0 10"),  # the terminal's own are in another source
]
LATE_MINUTES = {"07:10": [0, 2, 11, 6, -1], "07:40": [1, 1, 5, 1, 2]}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")

    def rows(day, calls, *more):
        return [(a, f"2025-03-0{day} {b}", *c, *more) for a, b, *c in (each.split(" ") for each in calls.split(", "))]

    by_trip = [row for day, route, trip, calls in BY_TRIP for row in rows(day, calls, route, trip)]
    write_arrivals(folder, "by-trip.csv", by_trip, "stop,time,ons,offs,route,trip")
    write_arrivals(folder, "by-time.csv", [row for each in BY_TIME for row in rows(*each)], "stop,time,ons,offs")
    trains = [
        (stop, f"2025-03-0{day} 07:{int(due[3:]) + late:02}", f"2025-03-0{day} {due}", 5)
        for stop in "ABC"
        for due, by_day in LATE_MINUTES.items()
        for day, late in enumerate(by_day, start=3)
    ]
    write_arrivals(folder, "trains.csv", [*trains, trains[2]], "stop,time,due,count")  # a second door
    return sop_core.run(write_config(folder, CONFIG + "".join(map(TERMINAL.format, "ABC"))))


def loads(result, where):
    sql = f"select list(load order by call_no, call_s) from stop_counts where {where} group by trip_no order by trip_no"
    return sop_core.query(sql, result).to_series().to_list()


def test_every_count_is_there_once_and_unchanged(result):
    calls = [each.split(" ") for *_, own in (*BY_TRIP, *BY_TIME) for each in own.split(", ")]
    counts = result.tables["stop_counts"]
    assert counts.height == len(calls) - 1
    assert counts["boardings"].sum() == sum(int(each[2] or 0) for each in calls)
    assert counts["alightings"].sum() == sum(int(each[3]) for each in calls)


def test_a_load_is_the_running_sum_of_a_trip_while_every_call_is_counted(result):
    assert loads(result, "line_id = 'A' and day(service_date) = 3") == [[40, 60, 0], [2, 0, 5]]
    assert loads(result, "line_id = 'A' and day(service_date) = 4") == [[20, 20, 0], [7, None, None]]
    assert loads(result, "route = 'X' and line_id is null") == [[5, 8, 6, 0], [None] * 4]


def test_without_ids_there_are_loads_only_where_the_times_tell_the_trips_apart(result):
    assert loads(result, "line_id = 'B' and day(service_date) = 3") == [[8, 10, 0], [3, 0]]
    assert loads(result, "line_id = 'B' and day(service_date) = 4") == [[None] * 6]
    assert loads(result, "line_id = 'C'") == [[None] * 2]


def test_crowding_is_answered_from_the_records_and_a_simulated_load_says_so(result):
    rows = sop_core.query("busiest_sections", result)
    columns = ("line", "departure", "busiest_section", "days", "mean_load", "mean_load_pct", "max_load")
    assert rows.select(columns).row(0) == ("A", "07:00", "A1 to A2", 2, 40, 80, 60)
    assert ("B", "07:00", "B1 to B2", 1, 10, 20, 10) in rows.select(columns).rows()
    assert set(rows.select("line", "load_is").rows()) == {*((each, "recorded") for each in "ABX"), ("C", "simulated")}
    assert sop_core.query("busiest_sections", result, line="X")["max_load"].to_list() == [8]
    fullest = sop_core.query("crowded_departures", result, top=1)
    assert fullest.select("service_date", "boardings", "load_pct", "load_is").rows() == [
        (date(2025, 3, 3), 40, 120, "recorded")
    ]
    page = " ".join((result.published / "report.html").read_text(encoding="utf-8").split())
    assert "As counted, the highest load is 40, from A1 to A2 on the 07:00 departure (a mean of 2 days)" in page


def test_lateness_by_trip_counts_each_vehicle_once(result):
    rows = sop_core.query("lateness_by_trip", result, terminal="A").drop("source", "terminal_id", "route", "trip_id")
    assert rows.rows() == [
        ("weekday", "arrival", "07:10:00", 5, 2, pytest.approx(3.6), 2, 11, 11),
        ("weekday", "arrival", "07:40:00", 5, 0, 2, 1, 5, 5),
    ]


def test_a_night_follows_a_corrected_day_and_a_new_id_and_keeps_the_other_days(result, tmp_path):
    folder = shutil.copytree(result.published.parents[1], tmp_path / "copy", symlinks=True)
    counts = folder / "arrivals/by-trip.csv"
    counts.write_text(counts.read_text().replace("2025-03-04 07:19,4,4", "2025-03-04 07:19,9,4"))
    with duckdb.connect(
        folder / "out/warehouse.duckdb"
    ) as warehouse:  # a mark that shows which rows are not made again
        warehouse.execute("update stop_count_cache set way = 'kept'")
    night = sop_core.run(folder / "sop.toml")
    assert loads(night, "line_id = 'A' and way = 'out'") == [[20, 25, 5], [7, None, None]]
    assert loads(night, "line_id = 'A' and way = 'kept'") == [[40, 60, 0], [2, 0, 5]]
    config = (folder / "sop.toml").read_text().replace('id = "A"\nstops', 'id = "renamed"\nstops')
    counts = sop_core.run(write_config(folder, config)).tables["stop_counts"]
    assert set(counts["terminal_id"]) == {"renamed", "B", "C", None}


def test_merceds_sections_and_months_are_those_of_its_raw_file(ridership, tmp_path):
    aboard, by_section, by_month = Counter(), defaultdict(list), Counter()
    with (ridership / "merced-counts/counts.csv").open(encoding="utf-8") as file:
        for row in sorted(csv.DictReader(file), key=lambda row: row["stop_id"]):
            trip = row["date"], row["route"], row["trip"]
            aboard[trip] = max(aboard[trip] + int(row["ons"]) - int(row["offs"]), 0)
            by_section[row["route"], row["trip"], row["stop_id"]].append(aboard[trip])
            by_month[f"village-{row['route'].lower()}", row["date"][:7]] += int(row["ons"])
            by_month["(all)", row["date"][:7]] += int(row["ons"])
    (tmp_path / "ridership").symlink_to(ridership)
    config = shutil.copy(ROOT / "data/merced.toml", tmp_path / "sop.toml")
    with config.open("a") as text:  # a short fit, since only the records matter here
        text.write("\n[planning]\nhistory_days = 2\n")
    result = sop_core.run(config)

    sections = sop_core.query("busiest_sections", result, top=100)
    assert sections.height == len({key[:2] for key in by_section})
    for row in sections.iter_rows(named=True):
        raw = by_section[row["line"], row["departure"], row["busiest_section"].split()[0]]
        assert (row["days"], row["mean_load"], row["max_load"]) == (len(raw), pytest.approx(fmean(raw)), max(raw))
    assert sections.row(0)[:5] == ("village-g", "G", "weekday", "out", "08:14")
    fullest = sop_core.query("crowded_departures", result, top=1).select("service_date", "departure_time", "load")
    assert fullest.rows() == [(date(2019, 2, 19), "08:45:00", 79)]
    months = sop_core.query("waiting_by_month", result).select("terminal_id", "month", "riders").rows()
    assert {(terminal, month): riders for terminal, month, riders in months} == pytest.approx(dict(by_month))
