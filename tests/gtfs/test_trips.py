from datetime import date

import pytest

from sop_core.errors import MappingMismatch
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.transit.trips import Call
from tests.gtfs_export.feeds import CALLS, MONDAY, SATURDAY, seconds, small_feed


def test_calls_are_ordered_filled_in_and_carried_past_midnight(tmp_path):
    rows = "t1,00:10:00,00:10:00,B,30\nt1,23:50:00,23:50:00,H1,1\nt1,,,A,7\nt1,,,A,7"
    schedule = SourceFeed(small_feed(tmp_path, stop_times=CALLS + rows)).schedule()
    assert schedule.trips[0].calls == (
        Call("H1", seconds("23:50"), seconds("23:50"), may_alight=False),
        Call("A", seconds("24:00"), seconds("24:00"), is_timed=False),
        Call("B", seconds("24:10"), seconds("24:10"), may_board=False),
    )
    assert not schedule.faults
    assert (len(schedule.trips_on(MONDAY)), len(schedule.trips_on(SATURDAY)), len(schedule.dates)) == (1, 0, 20)
    assert schedule.platforms(["HUB"]) == {"HUB", "H1", "H2"}


def test_a_trip_at_a_frequency_appears_once_for_each_run(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\nt1,06:00:00,07:00:00,1800"
    trips = SourceFeed(small_feed(tmp_path, frequencies=frequencies)).schedule().trips
    assert [(trip.id, trip.template_id, trip.end_s) for trip in trips] == [
        ("t1@06:00:00", "t1", seconds("6:10")),
        ("t1@06:30:00", "t1", seconds("6:40")),
    ]


def test_where_chooses_trips_and_keeps_the_others_apart(tmp_path):
    feed = small_feed(
        tmp_path,
        trips="route_id,service_id,trip_id,block_id,direction_id\nr1,wk,t1,b,0\nr2,wk,t2,b,1\nr1,wk,t3,,",
        stop_times=CALLS + "t1,8:00:00,,H1,1\nt1,8:10:00,,A,2\nt2,9:00:00,,A,1\nt2,9:10:00,,H1,2\n"
        "t3,soon,,H1,1\nt3,9:10:00,,A,2",
    )
    schedule = SourceFeed(feed, where={"route_short_name": ["1"]}).schedule()
    assert [(trip.id, trip.block_id, trip.direction_id) for trip in schedule.trips] == [("t1", "b", "0")]
    assert [trip.id for trip in schedule.other_trips] == ["t2"]
    assert "soon" in schedule.faults["t3"]
    with pytest.raises(MappingMismatch, match="colour"):
        SourceFeed(feed, where={"colour": ["red"]}).schedule()


def test_control_totals_of_a_feed_with_some_blocks(ridership):
    trips = SourceFeed(ridership / "lowell-gtfs" / "lowell-ma-us.zip").schedule().trips_on(date(2023, 1, 11))
    assert (len(trips), sum(trip.block_id is not None for trip in trips)) == (418, 388)
