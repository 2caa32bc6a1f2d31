"""Counts that a counter files under another trip or another date than their own."""

import pytest

from tests.gtfs_export.feeds import CALENDAR, CALLS, clock, has_note, read, small_feed
from tests.ingest.standards.test_tides import EVENTS, tides

TRIPS = "service_date,trip_id_performed,vehicle_id,route_id,trip_type,trip_end_stop_id,actual_trip_end\n"
VISITS = (
    "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_arrival_time,actual_departure_time,alighting_1\n"
)
BOARDED, SOME_OFF = "1,D,@07:40:00,in,1,v,A,Passenger boarded,30\n", "2,D,@08:00:00,in,2,v,H1,Passenger alighted,6\n"


def riders(batch):
    rows = batch.records.filter(batch.records["passengers"] > 0).select("route", "local_time", "passengers").rows()
    return [(route, f"{time:%H:%M}", count) for route, time, count in rows]


@pytest.mark.parametrize(
    ("next_trip", "earlier", "logged", "expected"),
    [
        pytest.param(
            "v,r2,Layover", SOME_OFF, "08:01:00,next,1", [("r1", "08:00", 6), ("r1", "08:00", 24)], id="layover"
        ),
        pytest.param("v,r2,", SOME_OFF, "08:20:00,next,1", [("r1", "08:00", 6), ("r1", "08:00", 24)], id="next trip"),
        pytest.param("v,,Pullin", SOME_OFF, "08:01:00,next,3", [("r1", "08:00", 6), ("r1", "08:00", 24)], id="pull-in"),
        pytest.param("v,,Layover", "", "08:01:00,next,1", [("r1", "08:01", 24)], id="all of them"),
        pytest.param("v,,Deadhead", SOME_OFF, "08:50:00,next,2", [("r1", "08:00", 6)], id="back from a deadhead"),
        pytest.param("v,,Pullout", SOME_OFF, "14:00:00,next,1", [("r1", "08:00", 6)], id="hours later"),
        pytest.param("v,,Pullout", SOME_OFF, "06:00:00,next,1", [("r1", "08:00", 6)], id="before the first trip"),
    ],
)
def test_events_after_the_end_of_a_trip(tmp_path, next_trip, earlier, logged, expected):
    events = f"{EVENTS}{BOARDED}{earlier}3,D,@{logged},v,H1,Passenger alighted,24"
    batch = tides(tmp_path, passenger_events=events, trips_performed=f"{TRIPS}D,in,v,r1,,,\nD,next,{next_trip},,")
    assert riders(batch) == expected


def test_taps_out_after_the_end_of_a_trip(tmp_path):
    fares = (
        "transaction_id,service_date,event_timestamp,stop_id,fare_action,trip_id_performed\n1,D,@08:01:00,H1,Exit,next"
    )
    trips = TRIPS + "D,in,v,r1,,H1,@08:00:00\nD,next,v,,Layover,,"
    assert riders(tides(tmp_path, fare_transactions=fares, trips_performed=trips)) == [("r1", "08:00", 1)]


@pytest.mark.parametrize(
    ("end", "visit", "next_trip", "expected"),
    [
        pytest.param(",", "D,in,9,H1,@08:00:00,,6", "v,r2,", [("r1", "08:00", 30)], id="next trip"),
        pytest.param(",", "D,in,9,H1,@08:00:00,,", "v,,Layover", [("r1", "08:00", 24)], id="an empty count"),
        pytest.param("H1,@08:00:00", "", "v,r2,", [("r1", "08:00", 24)], id="no last visit"),
        pytest.param(",", "D,in,9,H1,@08:00:00,,0", "w,r2,", [("r2", "08:20", 24)], id="another vehicle"),
        pytest.param("B,", "D,in,9,H1,@08:00:00,,0", "v,r2,", [("r2", "08:20", 24)], id="it ended elsewhere"),
    ],
)
def test_a_first_visit_with_alightings(tmp_path, end, visit, next_trip, expected):
    visits = f"{VISITS}D,next,1,H1,,@08:20:00,24\n{visit}"
    batch = tides(tmp_path, stop_visits=visits, trips_performed=f"{TRIPS}D,in,v,r1,,{end}\nD,next,{next_trip},,")
    assert (riders(batch), batch.uncounted.height) == (expected, 0)
    assert ["first stop" in warning for warning in batch.warnings] == [True] * (expected[0][0] == "r2")


def test_a_layover_and_the_next_trip_both_add_to_the_trip_before(tmp_path):
    visits = VISITS + "D,in,9,H1,@08:00:00,,1\nD,rest,1,H1,@08:01:00,,10\n" + 2 * "D,next,1,H2,,@08:20:00,100\n"
    trips = TRIPS + "D,in,v,r1,,,\nD,rest,v,,Layover,,\nD,next,v,r2,,,"
    batch = tides(small_feed(tmp_path), stops=["HUB"], stop_visits=visits, trips_performed=trips)
    assert riders(batch) == [("r1", "08:00", 111)]


BLOCK = {
    "calendar": CALENDAR + "wk,1,1,1,1,1,0,0,20250303,20250330\nsat,0,0,0,0,0,1,0,20250303,20250330",
    "stop_times": CALLS
    + """in,07:40:00,07:40:00,A,1
        in,08:00:00,08:00:00,H1,2
        weekend,07:50:00,07:50:00,A,1
        weekend,08:10:00,08:10:00,H1,2
        out,08:20:00,08:20:00,H2,1
        out,08:40:00,08:40:00,A,2
        late,23:40:00,23:40:00,A,1
        late,23:58:00,23:58:00,H1,2
        night,24:05:00,24:05:00,A,1
        night,24:10:00,24:10:00,H1,2""",
}
COUNTS = "trip_id,stop_id,stop_sequence,service_date,alightings,service_arrival_time\n"


def ride(folder, block="b", **tables):
    trips = f"route_id,service_id,trip_id,block_id\nr1,wk,in,{block}\nr1,sat,weekend,b\nr2,wk,out,b\n"
    trips += "r1,wk,late,\nr1,wk,night,"
    batch = read(small_feed(folder, trips=trips, **BLOCK, **tables))
    rows = batch.records.select("route", "service_date", "service_s", "passengers").rows()
    return batch, [(route, day.day, clock(int(time_s))[:5], count) for route, day, time_s, count in rows if count]


@pytest.mark.parametrize(
    ("block", "last_call", "expected"),
    [
        pytest.param("b", "in,H1,7,20250303,6,08:03:00", ("r1", 3, "08:03", 30), id="at the actual arrival"),
        pytest.param("b", "in,H1,2,20250303,,", ("r1", 3, "08:00", 24), id="an empty count"),
        pytest.param("b", "", ("r1", 3, "08:00", 24), id="no row"),
        pytest.param("", "in,H1,2,20250303,0,", ("r2", 3, "08:20", 24), id="no block"),
    ],
)
def test_a_first_call_with_alightings(tmp_path, block, last_call, expected):
    batch, found = ride(tmp_path, block, board_alight=f"{COUNTS}out,H2,1,20250303,24,\n{last_call}")
    assert found == [expected]
    assert "in" not in batch.uncounted["trip_id"]
    assert ["first stop" in warning for warning in batch.warnings] == [True] * (not block)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        pytest.param("night@08@00:12:00", [(7, "24:12")], id="Friday's trip on Saturday"),
        pytest.param("night@08@", [(7, "24:10")], id="with no time"),
        pytest.param("late@08@00:03:00", [(7, "24:03")], id="late past midnight"),
        pytest.param("night@08@00:12:00 night@05@00:12:00", [(7, "24:12"), (4, "24:12")], id="the table's habit"),
        pytest.param("night@03@00:12:00 night@05@00:12:00", [(3, "24:12"), (5, "24:12")], id="days of service"),
        pytest.param("night@08@00:12:00 late@05@23:59:00", [(7, "24:12"), (5, "23:59")], id="before midnight"),
    ],
)
def test_the_calendar_tells_the_day_of_a_count_after_midnight(tmp_path, rows, expected):
    lines = ["{},H1,2,202503{},9,{}".format(*row.split("@")) for row in rows.split()]
    batch, found = ride(tmp_path, board_alight=COUNTS + "\n".join(lines))
    assert [row[1:3] for row in found] == expected
    assert not has_note(batch, "and on the day before")


def test_a_date_that_fits_both_ways_gets_a_note(tmp_path):
    batch, found = ride(tmp_path, board_alight=COUNTS + "night,H1,2,20250305,9,00:12:00")
    assert found == [("r1", 5, "24:12", 9)]
    assert has_note(batch, "and on the day before")


def test_a_rider_is_dated_by_the_boarding(tmp_path):
    legs = """rider_id,trip_id,service_date,boarding_stop_id,boarding_time,alighting_stop_id,alighting_time
        p,night,20250308,A,00:06:00,H1,00:12:00
        q,late,20250305,A,23:45:00,H1,00:03:00"""
    assert [row[1:3] for row in ride(tmp_path, rider_trip=legs)[1]] == [(7, "24:12"), (5, "24:03")]
