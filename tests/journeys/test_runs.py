"""Whole runs for whole journeys, and `sop compare`, on small synthetic feeds."""

import csv

import pytest
from typer.testing import CliRunner

import sop_core
from sop_core.config import load_config
from sop_core.config.retime import RidershipColumns
from sop_core.errors import UsageError
from sop_core.ingest.stop_counts import read_stop_counts
from sop_flows.cli import app
from tests.service_change.station import AUTUMN, CONFIG, STOPS, write_feed, write_trains
from tests.small_region import published_each, write_config

PLACES = STOPS + "\nNORTH,North end,40.80,-74.0\nEAST,East end,40.75,-73.9\nWEST,West end,40.75,-74.1"
BUSES_ALONE = """timezone = "America/New_York"
run = { workers = 1 }
publish = { formats = [] }
sources = [{ name = "buses", path = "buses", role = "departures", late_minutes = 0 }]
retime = { objective = "journeys", keep_clock_faces = true }
"""
# A leaves the hub on the hour, and C comes two minutes later.
PULSE = [
    *(f"A{hour} A WK - {hour}:00 HUB NORTH" for hour in range(10, 16)),
    *(f"C{hour} C WK - {hour - 1}:42 WEST HUB" for hour in range(10, 16)),
]
SHIFTS = "select trip_id, shift_s // 60 from trip_shifts"


def buses(folder, trips, name="buses", stops=PLACES):
    return write_feed(folder / name, trips, {"WK": AUTUMN}, stops=stops)


@pytest.mark.slow
def test_buses_alone_are_retimed_against_each_other(tmp_path):
    buses(tmp_path, PULSE)
    sop_core.run(write_config(tmp_path, BUSES_ALONE))
    shifts, verdicts, mended, lost, stops, reasons = published_each(
        tmp_path,
        [
            SHIFTS,
            "select verdict, demand, is_unseen from region_verdicts join journey_summary using (day_type)",
            "select from_trip_id, to_trip_id, stop_name, current_arrival_s - current_departure_s "
            "from mended_connections",
            "from lost_connections",
            "select stop_id, saved_from_min from journey_changes where saved_from_min > 1",
            "select reason from trip_shifts",
        ],
    )
    shifts = dict(shifts)
    assert all(shifts.get(f"A{hour}", 0) - shifts.get(f"C{hour}", 0) == 4 for hour in range(10, 16))
    assert verdicts == [("adopt", "equal", False)]
    assert sorted(mended) == [(f"C{hour}", f"A{hour}", "Hub", 120) for hour in range(10, 16)]
    assert not lost
    assert [stop for stop, _ in stops] == ["WEST"]
    assert all("riders of route C who reach Hub" in reason for (reason,) in reasons)


def test_a_feed_that_is_its_own_feeder_is_retimed_for_journeys_or_refused(tmp_path):
    mirror = CONFIG.replace('path = "trains"', 'path = "buses"')
    assert load_config(write_config(tmp_path, mirror + "[retime]")).config.retime.objective == "journeys"
    with pytest.raises(UsageError, match='no trip may move, since "trains" makes each a feeder too'):
        load_config(write_config(tmp_path, mirror + '[retime]\nobjective = "terminals"'))


def test_only_whole_journeys_need_no_terminal(tmp_path):
    with pytest.raises(UsageError, match=r'Add a \[\[terminals\]\] table .* or set objective = "journeys"'):
        load_config(write_config(tmp_path, BUSES_ALONE.replace('objective = "journeys", ', "")))


@pytest.mark.slow
@pytest.mark.parametrize(("share", "b_shift", "verdict"), [(0.95, 3, "adopt"), (0, None, "on paper")])
def test_the_last_change_at_a_hub_is_kept_or_else_listed(tmp_path, share, b_shift, verdict):
    """A1 must leave four minutes later for the train, and reaches the hub three minutes before the last B leaves."""
    buses(tmp_path, ["A1 A WK a 19:20 BAY HUB", "B1 B WK b 19:43 HUB EAST"])
    write_trains(tmp_path / "trains", (*AUTUMN, "19:22"))
    sop_core.run(write_config(tmp_path, f"{CONFIG}[retime]\nprotected_share = {share}"))
    sql = "select stop_name, from_trip_id, to_trip_id, proposed_arrival_time, round(lost_min, 6), change_no "
    sql += "from lost_connections"
    failed = "select distinct \"check\" from verdict_checks where outcome = 'failed' order by 1"
    shifts, lost, verdicts, checks = published_each(
        tmp_path, [SHIFTS, sql, "select verdict from region_verdicts", failed]
    )
    assert (dict(shifts)["A1"], dict(shifts).get("B1"), verdicts) == (4, b_shift, [(verdict,)])
    assert lost == ([] if share else [("Hub", "A1", "B1", "19:44:00", 60, 1)])
    assert (("lost_journeys",) in checks) == (not share)


@pytest.mark.slow
def test_counted_pairs_decide_which_of_two_rival_changes_is_mended(tmp_path):
    """C can reach the hub early enough for A, or leave it late enough for riders from B, but not both."""
    buses(tmp_path, ["A1 A WK a 10:00 HUB NORTH", "B1 B WK b 09:42 BAY HUB", "C1 C WK c 09:41 WEST HUB EAST"])
    config = BUSES_ALONE.replace("keep_clock_faces = true", 'routes = ["C"]') + '[journeys]\nridership = "riders.csv"'
    write_config(tmp_path, config)
    shifts = []
    for west, bay in ((90, 10), (10, 90)):  # the second night differs in nothing but this file
        (tmp_path / "riders.csv").write_text(
            f"stop_id,destination_id,passengers\nWest End,NORTH,{west}\nBAY,EAST,{bay}\nx,BAY,25\n"
        )
        warnings = sop_core.run(tmp_path / "sop.toml").warnings
        shifts += published_each(tmp_path, [SHIFTS])[0]
    assert shifts == [("C1", -3), ("C1", 3)]
    assert any(
        '20.0% of the riders of `ridership` in [journeys] are left out, since no trip calls at "x"' in each
        for each in warnings
    )


def test_the_rows_of_a_stop_are_added_up_and_a_bad_count_is_refused(tmp_path):
    path, columns = tmp_path / "ons.csv", RidershipColumns(stop="Halte", passengers="In")
    path.write_text("Halte;Rit;In\n007;a;1,5\n007;b;2\n8;a;\n9;a;0\n;;3,5\n")
    assert read_stop_counts(path, columns) == {("007", None): 3.5}
    with pytest.raises(UsageError, match="needs the columns stop_id and passengers"):
        read_stop_counts(path, RidershipColumns())
    path.write_text("Halte;In\n1;4\n2;many\n")
    with pytest.raises(UsageError, match='row 3: "many" is no number of riders'):
        read_stop_counts(path, columns)


def compared(folder, *arguments):
    result = CliRunner().invoke(
        app, ["compare", *map(str, arguments), "--out", str(folder / "rows")], catch_exceptions=False
    )
    tables = {path.stem: list(csv.DictReader(path.read_text().splitlines())) for path in (folder / "rows").iterdir()}
    return result.output, tables


def test_two_feeds_are_compared_whatever_their_ids(tmp_path):
    old = buses(
        tmp_path,
        ["A1 A WK a 19:20 BAY HUB", "B1 B WK b 19:43 HUB EAST", "B0 B WK b 12:00 HUB EAST", "C1 C WK c 08:00 WEST HUB"],
    )
    trips = [
        "1 A WK a 19:24 BAY H2",
        "2 B WK b 19:43 H2 EAST",
        "3 B WK b 15:00 H2 EAST",
        "4 C WK c 08:00 WEST H2 NORTH",
    ]
    new = buses(tmp_path, trips, "new", PLACES.replace("HUB,", "H2,"))
    trains = write_trains(tmp_path / "trains", (*AUTUMN, "19:22"))
    output, tables = compared(tmp_path, old, new, "--with", trains)
    assert {(row["old_trip_id"], row["new_trip_id"], row["difference"]) for row in tables["trips"]} == {
        ("A1", "1", "moved"),
        ("B0", "", "removed"),
        ("", "3", "added"),
        ("C1", "4", "other times or stops"),
    }
    names = ("stop", "from_route", "to_route", "old_arrival", "new_arrival")
    assert [[row[name] for name in names] for row in tables["lost_connections"]] == [
        ["Hub", "A", "B", "19:40", "19:44"]
    ]
    assert [(row["from_route"], row["to_route"]) for row in tables["mended_connections"]] == [("R", "A")]
    assert "the trips differ on 80 of the 80 shared dates, first on 2025-09-01" in output


def test_a_feed_beside_itself_differs_in_nothing_and_a_date_without_trips_is_refused(tmp_path):
    feed = buses(tmp_path, PULSE)
    _, tables = compared(tmp_path, feed, feed)
    [row] = tables.pop("summary")
    assert not tables
    assert [float(row[name]) for name in ("old_trips", "moved", "saved_min", "lost_per_1000")] == [12, 0, 0, 0]
    with pytest.raises(UsageError, match="Nothing can be compared on 2025-09-06"):
        CliRunner().invoke(app, ["compare", str(feed), str(feed), "--date", "2025-09-06"], catch_exceptions=False)


def test_a_day_type_that_only_one_feed_runs_is_named(tmp_path):
    old, new = buses(tmp_path, PULSE), buses(tmp_path, PULSE, "new")
    (old / "calendar.txt").write_text((old / "calendar.txt").read_text().replace("1,0,0,2025", "1,0,1,2025"))
    assert "sunday: only the old feed has trips." in compared(tmp_path, old, new)[0]
