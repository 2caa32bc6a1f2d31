"""Lateness from saved GTFS-Realtime trip updates."""

import gzip
import sys
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch, UsageError
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest import Scope, read_file
from sop_core.warehouse.lateness import lateness_observations
from tests.gtfs_export.feeds import CALLS, MONDAY, small_feed
from tests.warehouse.loaded import load, source

# On weekdays t1 is due at the hub at 08:00, and "night" at 24:10. The trip "away" does not serve it.
FEED = {
    "trips": "route_id,service_id,trip_id\nr1,wk,t1\nr1,wk,night\nr1,wk,away\nr2,wk,often",
    "stop_times": CALLS
    + """t1,07:50:00,07:50:00,A,10
        t1,08:00:00,08:02:00,H1,20
        t1,08:10:00,08:10:00,B,30
        night,24:00:00,24:00:00,A,1
        night,24:10:00,24:10:00,H1,2
        away,08:00:00,08:00:00,A,1
        away,08:10:00,08:10:00,B,2
        often,00:00:00,00:00:00,A,1
        often,00:10:00,00:10:00,H1,2""",
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times\noften,07:00:00,09:00:00,1200,1",
}


def at(clock, day=3):
    return int(
        datetime.fromisoformat(f"2025-03-{day:02} {clock}").replace(tzinfo=ZoneInfo("America/New_York")).timestamp()
    )


def update(*stops, trip_id="t1", delay=None, **trip):
    return {"trip": {"trip_id": trip_id, **trip}, "stop_time_update": list(stops), "delay": delay}


def save(path, issued, *updates):
    entities = [{"id": str(no), "trip_update": each} for no, each in enumerate(updates)]
    message = {"header": {"gtfs_realtime_version": "2.0", "timestamp": issued}, "entity": entities}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(ParseDict(message, FeedMessage()).SerializeToString())
    return path


@pytest.fixture(scope="module")
def scope(tmp_path_factory):
    return Scope(frozenset({"HUB"}), feeds=((SourceFeed(small_feed(tmp_path_factory.mktemp("static"), **FEED)), ""),))


def read(path, scope):
    [batch] = read_file(Source(name="live", path=path.name, role="lateness"), path, scope)
    return batch


HUB = {"stop_id": "H1"}


@pytest.mark.parametrize(
    ("issued", "trip_update", "expected"),
    [
        pytest.param("08:05", update(HUB | {"arrival": {"time": at("08:04")}}), [(240, False)], id="a past time"),
        pytest.param("08:01", update(HUB | {"arrival": {"time": at("08:04")}}), [(240, True)], id="a future time"),
        pytest.param("08:05", update({"stop_sequence": 20, "arrival": {"delay": 0}}), [(0, False)], id="no stop id"),
        pytest.param(
            "08:05", update(HUB | {"stop_sequence": 30, "arrival": {"delay": 60}}), [(60, False)], id="own numbers"
        ),
        pytest.param("08:09", update({"stop_id": "A", "departure": {"delay": 90}}), [(90, True)], id="carried on"),
        pytest.param("08:09", update({"stop_id": "B", "arrival": {"delay": 90}}), [], id="never carried back"),
        pytest.param("07:55", update(delay=120), [(120, True)], id="the whole trip's delay"),
        pytest.param("08:08", update(delay=120), [], id="the whole trip's delay, after the call"),
        pytest.param("07:55", update(HUB | {"schedule_relationship": "SKIPPED"}), [(None, True)], id="skipped"),
        pytest.param(
            "07:55",
            update({"stop_id": "A", "departure": {"delay": 90}}, HUB | {"schedule_relationship": "NO_DATA"}),
            [(None, True)],
            id="no data",
        ),
        pytest.param("07:55", update(delay=60, schedule_relationship="ADDED"), [], id="added"),
        pytest.param("07:55", update(delay=60, trip_id="away"), [], id="elsewhere"),
        pytest.param(
            "08:00",
            update(HUB | {"arrival": {"time": at("07:51")}}, trip_id="often", start_time="07:40:00"),
            [(60, False)],
            id="a run of a frequency",
        ),
    ],
)
def test_what_an_update_says_of_the_arrival(tmp_path, scope, issued, trip_update, expected):
    batch = read(save(tmp_path / "a.pb", at(issued), trip_update), scope)
    assert batch.records.select("late_s", "is_prediction").rows() == expected
    assert (batch.rows_read, batch.rows_skipped, batch.records["passengers"].sum()) == (1, 1 - len(expected), 0)


@pytest.mark.parametrize("start_date", [None, "20250303", "20250304"])
def test_a_night_trip_belongs_to_the_day_before_even_if_it_is_dated_by_the_clock(tmp_path, scope, start_date):
    night = update(HUB | {"arrival": {"time": at("00:13", 4)}}, trip_id="night", start_date=start_date)
    records = read(save(tmp_path / "a.pb", at("00:15", 4), night), scope).records
    assert records.select("service_date", "late_s").rows() == [(MONDAY, 180)]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (update(HUB | {"arrival": {"time": 1000 * at("08:04")}}), "not in seconds"),
        (update(HUB | {"arrival": {"delay": 60}}, trip_id="unknown"), "in no static feed"),
        (update(HUB | {"arrival": {"time": at("08:04", 9)}}), "does not run"),
        (update(HUB | {"arrival": {"delay": 86400}}), "over six hours"),
    ],
)
def test_an_update_that_gives_no_lateness_is_rejected(tmp_path, scope, bad, reason):
    [(line, found)] = read(save(tmp_path / "a.pb", at("07:55"), update(delay=0), bad), scope).rejected.rows()
    assert line == 2
    assert reason in found


def test_without_a_static_feed_an_arrival_needs_its_time_and_its_delay(tmp_path):
    whole = save(tmp_path / "a.pb", at("08:05"), update(HUB | {"arrival": {"time": at("08:04"), "delay": 240}}))
    assert read(whole, Scope(frozenset({"H1"}))).records["late_s"].to_list() == [240]
    with pytest.raises(MappingMismatch, match=r'only a delay.*"feed"'):
        read(save(tmp_path / "b.pb", at("08:05"), update(HUB | {"arrival": {"delay": 240}})), Scope(frozenset({"H1"})))


def test_the_missing_extra_is_named(tmp_path, scope, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.transit.gtfs_realtime_pb2", None)
    with pytest.raises(UsageError, match=r"pip install .*\[realtime\]"):
        read(save(tmp_path / "a.pb", at("08:05")), scope)


def test_old_bindings_are_no_fault_of_the_file(tmp_path, scope, monkeypatch):
    path = save(tmp_path / "a.pb", at("08:05"), update(delay=0))
    monkeypatch.setattr("google.transit.gtfs_realtime_pb2.TripDescriptor", object)
    with pytest.raises(UsageError, match=r"gtfs-realtime-bindings 2\.1 or later"):
        read(path, scope)


def test_the_last_word_of_a_folder_counts_and_damaged_files_are_set_aside(tmp_path):
    small_feed(tmp_path, **FEED)
    live = tmp_path / "live"

    def late(delay):
        return update(HUB | {"arrival": {"delay": delay}})

    save(live / "monday/z-early.pb", at("07:50"), late(60))
    last = save(live / "monday/a-late", at("08:06"), late(300))
    last.write_bytes(gzip.compress(last.read_bytes()))
    save(live / "tuesday.pb", at("07:58", 4), late(120))
    save(live / "wednesday-1.pb", at("07:40", 5), late(600))
    whole = save(live / "wednesday-2.pb", at("07:45", 5), update(schedule_relationship="CANCELED")).read_bytes()
    (live / "cut.pb").write_bytes(whole[:-3])
    (live / "error.pb").write_text("<html>503</html>")

    loaded = load(tmp_path, source("feed"), source("live", role="lateness"))
    seen = lateness_observations(loaded.connection, loaded.config, loaded.config.sources[0])
    assert [(each.call.service_date, each.call.scheduled_s, each.late_s, each.is_prediction) for each in seen] == [
        (MONDAY, 8 * 3600, 300, False),
        (date(2025, 3, 4), 8 * 3600, 120, True),
    ]
    set_aside = loaded.rows("select file from ingest_log where status = 'set aside' order by 1")
    assert set_aside == [("live/cut.pb",), ("live/error.pb",)]
    assert (
        "observed for 1 arrival(s). For 1 it is only the last prediction that was saved, typically 4 " in loaded.notes()
    )
    assert loaded.rows("select count(*) from active_records where source_rank = 1") == [(0,)]


def test_the_public_snapshot(ridership):
    folder = ridership / "gtfs-realtime"
    batch = read(folder / "raba-trip-updates.pb", Scope(feeds=((SourceFeed(folder / "raba.zip"), ""),)))
    assert (batch.rows_read, batch.rejected.height) == (9, 0)
    assert batch.records.height > 0
