"""Arrivals and departures from TIDES."""

from datetime import datetime

import pytest

from sop_core.errors import UnreadableFile
from tests.gtfs_export.feeds import CALLS, MONDAY, has_note, read, small_feed, write_tables

VISITS = (
    "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_arrival_time,alighting_1,alighting_2,"
    "departure_load,schedule_relationship\n"
)
TRIPS = "service_date,trip_id_performed,vehicle_id,route_id,trip_type,schedule_relationship,trip_end_stop_id\n"
EVENTS = (
    "passenger_event_id,service_date,event_timestamp,trip_id_performed,trip_stop_sequence,vehicle_id,stop_id,"
    "event_type,event_count\n"
)
FARES = "transaction_id,service_date,event_timestamp,stop_id,fare_action,num_riders,vehicle_id\n"
GATES = "service_date,stop_id,time_period_start,time_period_end,total_entries,total_exits\n"


def tides(folder, *, stops=("H1",), keys=None, **tables):
    """In the tables, D stands for the date and @ for the date before a time."""
    tables = {name: text.replace("D,", "2025-03-03,").replace("@", "2025-03-03T") for name, text in tables.items()}
    return read(write_tables(folder, tables, ".csv"), stops, **keys or {})


def counted(batch):
    return [(f"{time:%H:%M}", count) for time, count in batch.records.select("local_time", "passengers").rows()]


def test_doors_are_added_and_two_empty_counts_are_no_zero(tmp_path):
    rows = """D,a,5,H1,@07:00:00,2,3.0,-4,
        D,b,5,H1,@08:00:00,NA,4,,Scheduled
        D,c,5,H1,@09:00:00,NaN,,,
        D,d,5,H1,@10:00:00,0,0,,Missing
        D,e,5,H1,@11:00:00,1,0,,Skipped
        D,e,6,B,@11:10:00,9,9,,"""
    batch = tides(tmp_path, stop_visits=VISITS + rows)
    assert counted(batch) == [("07:00", 5), ("08:00", 4)]
    assert (batch.rows_read, batch.rows_skipped, batch.rows_uncounted, batch.rejected.height) == (6, 4, 2, 0)
    assert batch.coverage == 0.5
    assert has_note(batch, "1 row(s)", "skipped stop")


def test_only_trips_in_service_are_demand_and_those_unseen_lower_the_coverage(tmp_path):
    trips = """D,a,v,r1,In service,Scheduled,H1
        D,b,v,r1,Deadhead,Scheduled,H1
        D,c,v,r1,In service,Canceled,H1
        D,unseen,v,r1,,,H1
        2025-03-04,a,v,r1,Pullin,,H1"""
    visits = "".join(f"D,{trip},5,H1,@07:00:00,2,0,,\n" for trip in "abc")
    batch = tides(tmp_path, stop_visits=VISITS + visits, trips_performed=TRIPS + trips)
    assert batch.records.select("route", "passengers").rows() == [("r1", 2)]
    assert batch.coverage == 0.5


def test_an_offset_tells_the_two_hours_of_a_clock_change_apart(tmp_path):
    rows = """2025-11-01,a,5,H1,2025-11-02T01:30:00-04:00,1,0,,
        2025-11-01,b,5,H1,2025-11-02T01:30:00-05:00,1,0,,
        2025-11-01,c,5,H1,2025-11-02T07:00:00Z,1,0,,"""
    records = tides(tmp_path, stop_visits=VISITS + rows).records
    assert records["utc_time"].to_list() == [datetime(2025, 11, 2, *time) for time in ((5, 30), (6, 30), (7, 0))]
    assert {str(day) for day in records["service_date"]} == {"2025-11-01"}


@pytest.mark.parametrize(("keys", "zone"), [({}, "America/New_York"), ({"timezone": "UTC"}, "UTC")])
def test_a_feed_beside_the_tables_gives_stations_routes_and_a_zone_that_the_source_may_override(tmp_path, keys, zone):
    batch = tides(
        small_feed(tmp_path),
        stops=["HUB"],
        keys=keys,
        stop_visits=VISITS + "D,a,5,H2,@07:00:00,2,0,,",
        trips_performed="service_date,trip_id_performed,trip_id_scheduled\nD,a,t1",
    )
    assert batch.records.select("stop", "route", "route_name").rows() == [("HUB", "r1", "1")]
    assert batch.timezone == zone


@pytest.mark.parametrize(("stop", "count"), [("007", 1), ("7", 2), ("NA", 3)])
def test_ids_are_text(tmp_path, stop, count):
    rows = "D,a,2,007,@07:00:00,1,,,\nD,a,3,7,@07:00:00,2,,,\nD,a,4,NA,@07:00:00,3,,,"
    assert counted(tides(tmp_path, stops=[stop], stop_visits=VISITS + rows)) == [("07:00", count)]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("D,b,5,H1,@08:00:00,5,-2,,", "negative"),
        ("D,b,5,H1,@08:00:00,Inf,0,,", "not a number"),
        ("D,b,5,H1,,5,0,,", "no time of day"),
        ("D,b,5,H1,2024-03-03T08:00:00,5,0,,", "days away"),
        ("D,b,5,,@08:00:00,5,0,,", "no stop"),
        ("D,b,5,H1,@08:00:00", "malformed"),
    ],
)
def test_a_bad_visit_is_rejected_with_its_line(tmp_path, row, reason):
    batch = tides(tmp_path, stop_visits=f"{VISITS}D,a,5,H1,@07:00:00,2,0,,\n{row}")
    assert counted(batch) == [("07:00", 2)]
    assert batch.rejected["line"].to_list() == [3]
    assert reason in batch.rejected["reason"][0]


def test_rows_with_no_stop_are_weighed_against_the_whole_network(tmp_path):
    stops = ["H1"] * 5 + [""] * 15 + ["B"] * 480
    rows = "".join(f"D,t{number},5,{stop},@07:00:00,1,0,,\n" for number, stop in enumerate(stops))
    batch = tides(tmp_path, stop_visits=VISITS + rows)
    assert (batch.records.height, batch.rejected.height) == (5, 15)


def test_loads_on_other_events_are_not_passengers(tmp_path):
    rows = """1,D,@07:00:00,a,5,v,H1,Vehicle arrived at stop,48
        2,D,@07:01:00,a,5,v,H1,Passenger alighted,
        3,D,@07:02:00,a,5,v,H1,Passenger alighted,3
        4,D,@07:03:00,a,5,v,H1,Passenger boarded,6
        5,D,@07:04:00,a,5,v,H1,Individual bike alighted,1
        6,D,@07:05:00,a,5,v,H1,Door closed,-2"""
    batch = tides(tmp_path, passenger_events=EVENTS + rows)
    assert counted(batch) == [("07:01", 1), ("07:02", 3)]
    assert (batch.rows_skipped, batch.rejected.height) == (4, 0)


def test_events_find_their_stop_and_their_coverage_in_stop_visits(tmp_path):
    batch = tides(
        tmp_path,
        passenger_events=EVENTS
        + "1,D,@07:01:00,a,5.0,v,,Passenger alighted,2\n2,D,@07:09:00,a,6,v,,Passenger alighted,7\n"
        + "3,D,@08:00:00,b,5,v,,Door opened,",
        stop_visits="service_date,trip_id_performed,trip_stop_sequence,stop_id\nD,a,5,H1\nD,a,6,B\nD,b,5,H1",
    )
    assert (counted(batch), batch.coverage) == ([("07:01", 2)], 0.5)


def test_events_of_unknown_types_are_refused_by_name(tmp_path):
    with pytest.raises(UnreadableFile, match='no event "Passenger alighted", only: OFF, ON'):
        tides(tmp_path, passenger_events=EVENTS + "1,D,@07:01:00,a,5,v,H1,OFF,2\n2,D,@07:01:00,a,5,v,H1,ON,2")


def test_taps_into_a_gate_are_arrivals_and_other_transactions_are_not(tmp_path):
    rows = """1,D,@07:00:00,H1,Enter,,
        2,D,@07:01:00,H1,Transfer entrance,2,
        3,D,@07:02:00,H1,Exit,1,
        4,D,@07:03:00,H1,Purchase,4,
        5,D,@07:04:00,H1,Void,1,
        6,D,@07:05:00,H1,Enter,1,bus-9"""
    batch = tides(tmp_path, fare_transactions=FARES + rows)
    assert counted(batch) == [("07:00", 1), ("07:01", 2)]
    assert has_note(batch, "voids")
    assert has_note(batch, "taps on board")


def test_taps_on_board_are_called_boardings(tmp_path):
    batch = tides(tmp_path, fare_transactions=FARES + "1,D,@07:05:00,H1,Enter,1,bus-9")
    assert counted(batch) == [("07:05", 1)]
    assert "boardings, not arrivals" in batch.warnings[0]


def test_gate_counts_use_the_finest_periods(tmp_path):
    rows = """D,H1,@07:00:00,@07:15:00,10,99
        D,H1,@07:15:00,@08:00:00,20,99
        D,H1,@07:00:00,@08:00:00,30,99
        D,H1,@00:00:00,2025-03-04T00:00:00,70,99
        D,H1,@08:00:00,@09:00:00,40,99
        D,H1,@08:30:00,@09:30:00,50,99"""
    batch = tides(tmp_path, station_activities=GATES + rows)
    assert counted(batch) == [("07:00", 10), ("07:15", 20), ("08:00", 40)]
    assert batch.records["interval_s"].to_list() == [900, 2700, 3600]
    assert "overlaps" in batch.rejected["reason"].item()


@pytest.mark.parametrize(
    "tables",
    [
        {"station_activities": GATES + "D,H1,@00:00:00,2025-03-04T00:00:00,70,99"},
        {"fare_transactions": FARES + "1,D,D,H1,Enter,,"},
        {"fare_transactions": FARES + "1,D,@00:00:00,H1,Enter,,\n2,D,@00:00:00,H1,Enter,,"},
        {"stop_visits": VISITS + "D,a,5,H1,,2,0,,"},
    ],
)
def test_counts_with_no_time_of_day_are_refused(tmp_path, tables):
    with pytest.raises(UnreadableFile, match="no time of day"):
        tides(tmp_path, **tables)


def test_a_day_with_no_visit_to_the_terminal_is_no_fault(tmp_path):
    batch = tides(tmp_path, stop_visits=VISITS + "D,a,5,B,@07:00:00,2,0,,")
    assert (counted(batch), batch.rows_skipped) == ([], 1)


def test_tables_of_the_same_riders_are_never_added(tmp_path):
    tables = {
        "stop_visits": VISITS + "D,a,5,H1,@07:00:00,2,0,,",
        "passenger_events": EVENTS + "1,D,@07:01:00,a,5,v,H1,Passenger alighted,2",
        "station_activities": GATES + "D,H1,@07:00:00,@07:15:00,10,99",
    }
    batch = tides(tmp_path, **tables)
    assert counted(batch) == [("07:00", 2)]
    assert has_note(batch, "Not added", "passenger_events, station_activities")
    assert counted(tides(tmp_path, keys={"sheet": "station_activities:exits"}, **tables)) == [("07:00", 99)]


def test_the_older_column_names_of_the_templates_are_read(tmp_path):
    fares = "transaction_id,date,timestamp,fare_action,stop_id,group_size\n1,D,@07:00:00,Enter,H1,3"
    batch = tides(tmp_path, fare_transactions=fares)
    assert (counted(batch), batch.records["service_date"].item()) == ([("07:00", 3)], MONDAY)


def test_departures_are_the_visits_that_a_trip_in_service_went_on_from(tmp_path):
    visits = """service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_departure_time,schedule_departure_time
        D,loop,1,H1,@07:02:00,@07:00:00
        D,loop,2,B,@07:20:00,
        D,loop,3,H1,@07:40:00,
        D,through,9,H1,,@08:00:00
        D,through,10,B,@08:20:00,
        D,empty,1,H1,@09:00:00,
        D,empty,2,B,@09:20:00,"""
    trips = TRIPS + "D,loop,v,r1,,,\nD,through,v,r2,,,\nD,empty,v,r1,Deadhead,,"
    batch = tides(tmp_path, keys={"role": "departures"}, stop_visits=visits, trips_performed=trips)
    assert counted(batch) == [("07:02", 1), ("08:00", 1)]
    assert batch.records["route"].to_list() == ["r1", "r2"]


def test_departures_may_come_from_trips_performed_alone(tmp_path):
    trips = """service_date,trip_id_performed,vehicle_id,trip_start_stop_id,actual_trip_start,schedule_relationship
        D,a,v,H1,@07:02:00,Scheduled
        D,b,v,H1,@08:00:00,Canceled
        D,c,v,B,@09:00:00,Added"""
    assert counted(tides(tmp_path, keys={"role": "departures"}, trips_performed=trips)) == [("07:02", 1)]


@pytest.mark.parametrize(
    ("device", "count"),
    [pytest.param("box", "boardings", id="on a bus"), pytest.param("gate", "entries", id="at a stop")],
)
def test_a_device_says_where_a_tap_was(tmp_path, device, count):
    stop = "H1" if device == "box" else ""
    batch = tides(
        tmp_path,
        devices="device_id,stop_id,vehicle_id\nbox,NA,bus7\ngate,H1,NA\nfar,B,",
        fare_transactions="transaction_id,service_date,event_timestamp,stop_id,fare_action,device_id\n"
        f"1,D,@07:00:00,{stop},Enter,{device}\n2,D,@07:05:00,,Enter,far",
    )
    assert (counted(batch), batch.rejected.height) == ([("07:00", 1)], 0)
    assert has_note(batch, f"fare_transactions ({count})")


def test_lateness_needs_no_counts_but_a_true_arrival(tmp_path):
    visits = """service_date,trip_id_performed,trip_stop_sequence,stop_id,schedule_arrival_time,actual_arrival_time,actual_departure_time
        D,a,5,H1,@07:00:00,@07:03:00,
        D,b,5,H1,@08:00:00-05:00,@12:59:00Z,
        D,first,1,H1,@09:00:00,@08:45:00,
        D,left,5,H1,@10:00:00,,@10:04:00
        D,unseen,5,H1,@11:00:00,,"""  # noqa: E501
    batch = tides(tmp_path, keys={"role": "lateness"}, stop_visits=visits)
    assert batch.records.select("trip_id", "late_s", "passengers").rows() == [("a", 180, 0), ("b", -60, 0)]


@pytest.mark.parametrize("role", ["arrivals", "lateness"])
def test_an_arrival_is_compared_with_the_feed_and_never_with_the_scheduled_departure(tmp_path, role):
    feed = small_feed(tmp_path, stop_times=CALLS + "t1,07:30:00,07:30:00,A,1\nt1,07:50:00,08:00:00,H1,2")
    visits = "service_date,trip_id_performed,trip_stop_sequence,stop_id,schedule_departure_time,actual_arrival_time,"
    visits += "alighting_1\nD,t1,2,H2,@08:00:00,@07:56:00,5\nD,other,2,H1,@09:00:00,@08:56:00,5"
    batch = tides(feed, stops=["HUB"], keys={"role": role}, stop_visits=visits)
    assert batch.records.select("trip_id", "late_s").drop_nulls().rows() == [("t1", 360)]
    assert has_note(batch, "1 row(s)", "give no lateness")


def test_lateness_with_no_time_to_be_late_for_is_refused(tmp_path):
    with pytest.raises(UnreadableFile, match='lacks schedule_arrival_time, and "feed"'):
        tides(tmp_path, keys={"role": "lateness"}, stop_visits=VISITS + "D,a,5,H1,@07:00:00,2,0,,")


def test_a_departure_as_run_keeps_when_it_was_due(tmp_path):
    visits = """service_date,trip_id_performed,trip_stop_sequence,stop_id,schedule_departure_time,actual_departure_time
        D,a,1,H1,@07:00:00,@07:03:00
        D,b,1,H1,@08:00:00,"""
    batch = tides(tmp_path, keys={"role": "departures"}, stop_visits=visits)
    assert batch.records.select("late_s", "is_scheduled").rows() == [(180, False), (None, True)]


def test_a_trip_that_ended_unseen_is_an_uncounted_visit(tmp_path):
    trips = (
        "service_date,trip_id_performed,route_id,trip_end_stop_id,schedule_trip_end\nD,a,r1,H1,\nD,b,r2,H1,@08:00:00"
    )
    batch = tides(tmp_path, stop_visits=VISITS + "D,a,5,H1,@07:00:00,2,,,", trips_performed=trips)
    assert batch.uncounted.select("route", "local_time").rows() == [("r2", datetime(2025, 3, 3, 8))]


@pytest.mark.parametrize(
    "tables",
    [
        {
            "stop_visits": "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_arrival_time,boarding_1,"
            "alighting_2\nD,a,2,B,@07:10:00,4,\nD,a,3,C,@07:20:00,,3"
        },
        {
            "passenger_events": EVENTS
            + "1,D,@07:10:00,a,2,v,B,Passenger boarded,4\n2,D,@07:20:00,a,3,v,C,Passenger alighted,3"
        },
    ],
    ids=["visits", "events"],
)
def test_along_a_line(tmp_path, tables):
    trips = "service_date,trip_id_performed,route_id,direction_id\nD,a,r1,0"
    records = tides(tmp_path, stops=None, keys={"role": "along_line"}, trips_performed=trips, **tables).records
    found = records.fill_null(0).select("stop", "route", "direction", "passengers", "alighted").rows()
    assert found == [("B", "r1", "0", 4, 0), ("C", "r1", "0", 0, 3)]
