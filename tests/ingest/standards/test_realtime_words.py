"""Which run and call a trip update is of, and which of several updates counts."""

import pytest
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest import Scope
from tests.gtfs_export.feeds import CALENDAR, CALLS, MONDAY, SMALL_FEED, small_feed, write_tables
from tests.ingest.standards.test_realtime import at, read, update
from tests.warehouse.loaded import load, source

# t1 stands at the hub from 08:00 to 08:10, and "brief" does not stand.
# "twin" starts like "branch", which misses the hub.
FEED = {
    "trips": """route_id,service_id,trip_id,direction_id
        r1,wk,t1,0
        r1,wk,back,1
        r1,wk,brief,0
        r1,wk,night,0
        r1,wk,twin,0
        r1,wk,branch,0
        r2,wk,loop,0""",
    "stop_times": CALLS
    + """t1,07:40:00,07:40:00,A,1
        t1,07:50:00,07:50:00,B,2
        t1,08:00:00,08:10:00,H1,3
        t1,08:20:00,08:20:00,C,4
        back,07:40:00,07:40:00,C,1
        back,07:55:00,07:55:00,H1,2
        brief,07:45:00,07:45:00,A,1
        brief,08:00:00,08:00:00,H1,2
        brief,08:15:00,08:15:00,C,3
        night,24:00:00,24:00:00,A,1
        night,24:10:00,24:10:00,H1,2
        twin,09:00:00,09:00:00,A,1
        twin,09:10:00,09:10:00,H1,2
        branch,09:00:00,09:00:00,A,1
        branch,09:10:00,09:10:00,B,2
        loop,07:30:00,07:30:00,H1,1
        loop,07:45:00,07:45:00,A,2
        loop,08:00:00,08:00:00,H1,3""",
}


def save(path, issued, *updates, **header):
    entities = [{"id": str(no), "trip_update": each} for no, each in enumerate(updates)]
    message = {"header": {"gtfs_realtime_version": "2.0", "timestamp": issued, **header}, "entity": entities}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(ParseDict(message, FeedMessage()).SerializeToString())
    return path


def stop(stop_id, arrival=None, departure=None, day=3, **others):
    """An event is a clock time or a delay."""
    events = {"arrival": arrival, "departure": departure}
    timed = {
        name: {"time": at(each, day)} if isinstance(each, str) else {"delay": each} for name, each in events.items()
    }
    return {"stop_id": stop_id, **{name: timed[name] for name in events if events[name] is not None}, **others}


def no_data(stop_id):
    return stop(stop_id, schedule_relationship="NO_DATA")


def by_start(start_time, *stops, **trip):
    return update(*stops, trip_id="", route_id="r1", start_time=start_time, **trip)


def scope_of(*feeds):
    return Scope(frozenset({"HUB"}), feeds=tuple((SourceFeed(feed), "") for feed in feeds))


@pytest.fixture(scope="module")
def scope(tmp_path_factory):
    return scope_of(small_feed(tmp_path_factory.mktemp("static"), **FEED))


SAID = {
    "the delay that it brought": (update(stop("B", None, 420), stop("H1", None, 0)), [("t1", 420)]),
    "it came before it left": (update(stop("B", None, 900), stop("H1", None, "08:12")), [("t1", 720)]),
    "a departure after a stay": (update(stop("H1", None, 0)), [("t1", None)]),
    "a departure with no stay": (update(stop("H1", None, 240), trip_id="brief"), [("brief", 240)]),
    "late since the stop before": (
        update(stop("A", None, 0), stop("H1", None, 240), trip_id="brief"),
        [("brief", 240)],
    ),
    "the trip's delay, up to a later stop": (update(stop("C", 120), delay=360), [("t1", 360)]),
    "the trip's delay, up to an earlier stop": (update(stop("B", 120), delay=360), [("t1", 120)]),
    "past a skipped stop": (update(stop("A", None, 60), stop("B", schedule_relationship="SKIPPED")), [("t1", 60)]),
    "another platform": (update(stop("H2", "08:07")), [("t1", 420)]),
    "an assigned platform": (update(stop("", 60, stop_time_properties={"assigned_stop_id": "H2"})), [("t1", 60)]),
    "a loop's end": (update(stop("H1", "08:01"), trip_id="loop"), [("loop", 60)]),
    "a loop's end, with both events": (update(stop("H1", "08:01", "08:01"), trip_id="loop"), [("loop", 60)]),
    "a loop's end, at another platform": (update(stop("H2", "08:01"), trip_id="loop"), [("loop", 60)]),
    "a loop's very late start": (update(stop("H1", None, "07:59"), trip_id="loop"), [("loop", 1740)]),
    "a loop in order": (update(stop("H1", "07:59", "07:59"), stop("A", "08:10"), trip_id="loop"), [("loop", 1500)]),
    "by start": (by_start("07:45:00", stop("H1", 60)), [("brief", 60)]),
    "by start and direction": (by_start("07:40:00", stop("H1", 60), direction_id=1), [("back", 60)]),
    "by start, under a new id": (
        update(stop("H1", 60), trip_id="x", route_id="r1", start_time="7:45:00"),
        [("brief", 60)],
    ),
    "replaced": (update(schedule_relationship="REPLACEMENT"), [("t1", None)]),
    "duplicated": (update(stop("H1", 60), schedule_relationship="DUPLICATED"), []),
}


@pytest.mark.parametrize(("trip_update", "expected"), SAID.values(), ids=SAID)
def test_the_trip_and_the_lateness_of_an_update(tmp_path, scope, trip_update, expected):
    batch = read(save(tmp_path / "a.pb", at("07:58"), trip_update), scope)
    assert (batch.records.select("trip_id", "late_s").rows(), batch.rejected.height) == (expected, 0)


@pytest.mark.parametrize(("start_time", "start_date"), [("24:00:00", "20250303"), ("00:00:00", "20250304")])
def test_a_night_trip_is_found_by_its_start_in_either_form(tmp_path, scope, start_time, start_date):
    night = by_start(start_time, stop("H1", 60), start_date=start_date)
    records = read(save(tmp_path / "a.pb", at("00:05", 4), night), scope).records
    assert records.select("trip_id", "service_date").rows() == [("night", MONDAY)]


@pytest.mark.parametrize(
    ("unclear", "reason"),
    [
        (by_start("07:40:00", stop("H1", 60)), '"back" or "t1"'),
        (by_start("09:00:00", stop("A", None, 60), direction_id=0), '"branch" or "twin"'),
        (update(stop("H1", "07:46", "07:46"), trip_id="loop"), "needs a stop_sequence"),
    ],
)
def test_an_ambiguous_update_is_rejected(tmp_path, scope, unclear, reason):
    batch = read(save(tmp_path / "a.pb", at("07:45"), update(delay=0), unclear), scope)
    assert reason in batch.rejected["reason"].item()


def version(folder, due, name, vouched_from, calendar_from="20250303"):
    tables = {
        "stop_times": f"{CALLS}t1,07:30:00,07:30:00,A,1\nt1,{due},{due},H1,2",
        "calendar": f"{CALENDAR}wk,1,1,1,1,1,0,0,{calendar_from},20250330",
        "feed_info": f"feed_start_date,feed_version\n{vouched_from},{name}",
    }
    return write_tables(folder / name, SMALL_FEED | tables)


def test_an_update_is_measured_against_the_version_that_held(tmp_path):
    old, new = version(tmp_path, "08:00:00", "v1", "20250303"), version(tmp_path, "07:53:00", "v2", "20250310")

    def late_s(day, **header):
        message = save(tmp_path / "a.pb", at("08:05", day), update(stop("H1", "08:00", day=day)), **header)
        return read(message, scope_of(old, new)).records["late_s"].item()

    assert [late_s(7), late_s(10), late_s(10, feed_version="v1")] == [0, 420, 0]


def test_a_feed_that_was_not_in_force_measures_nothing(tmp_path):
    winter = scope_of(version(tmp_path, "07:54:00", "winter", "20250317", calendar_from="20250317"))

    def batch(day, **arrival):
        timed = {"stop_id": "H1", "arrival": {"time": at("08:00", day), **arrival}}
        return read(save(tmp_path / "a.pb", at("08:05", day), update(timed, start_date=f"202503{day:02}")), winter)

    assert batch(3, delay=0).records["late_s"].to_list() == [0]
    left_out = batch(3)
    assert (left_out.records.height, left_out.rejected.height) == (0, 0)
    assert "no version of the static feed covers" in left_out.warnings[0]
    assert "do not fit" in batch(17, delay=0).warnings[0]
    assert not batch(17, delay=360).warnings


def unknown(day, *stops, **trip):
    return update(*stops, trip_id="renumbered", start_date=f"202503{day:02}", **trip)


def whole(clock, delay, day):
    return {"stop_id": "H1", "arrival": {"time": at(clock, day), "delay": delay}}


CANCELED = {"schedule_relationship": "CANCELED"}
# For each day of March: the messages, as their time and their update, and the lateness that counts.
DAYS = {
    # An observation outlasts all but a later observation.
    3: ([("08:05", update(stop("H1", 240))), ("08:12", update(stop("A", None, 0)))], 240),
    4: ([("08:05", update(stop("H1", 240))), ("08:12", update(no_data("A"))), ("08:15", update(**CANCELED))], 240),
    5: ([("08:05", update(stop("H1", 240))), ("08:12", update(stop("H1", 300)))], 300),
    # A prediction is withdrawn, and may be given again.
    6: ([("07:50", update(stop("H1", 0))), ("07:59", update(stop("A", None, 600), no_data("B")))], None),
    7: ([("07:50", update(no_data("B"))), ("07:55", update(stop("H1", 60)))], 60),
    10: ([("07:00", update(stop("H1", 0))), ("07:30", None)], None),
    # A vehicle that has arrived leaves the feed, or has NO_DATA behind it, or has only its departure left.
    11: ([("07:57", update(stop("H1", 60))), ("07:59", None)], 60),
    12: ([("08:00", update(stop("H1", 60))), ("08:12", update(no_data("H1"), stop("C", 0)))], 60),
    13: ([("07:56", update(stop("B", None, 420))), ("07:58", update(stop("H1", None, 0)))], 420),
    # The static feed lacks the trip.
    14: ([("08:18", unknown(14, whole("08:20", 1200, 14))), ("08:19", unknown(14, **CANCELED))], None),
    17: ([("08:18", unknown(17, **CANCELED)), ("08:19", unknown(17, whole("08:20", 1200, 17)))], 1200),
    18: ([("08:18", unknown(18, whole("08:20", 1200, 18))), ("08:19", unknown(18, no_data("H1")))], None),
    19: ([(f"08:0{no}", update(whole("08:05", 300 + no, 19), trip_id="undated")) for no in (6, 7)], 307),
}


def test_a_source_whose_predictions_were_all_withdrawn_says_so(tmp_path):
    small_feed(tmp_path, **FEED)
    save(tmp_path / "live/1.pb", at("07:00"), update(stop("H1", 0)))
    save(tmp_path / "live/2.pb", at("07:45"), update(no_data("B")))
    notes = load(tmp_path, source("feed"), source("live", role="lateness")).notes()
    assert "observed for 0 arrival(s)." in notes
    assert "prediction" not in notes


def test_the_word_that_counts(tmp_path):
    small_feed(tmp_path, **FEED)
    for day, (messages, _) in DAYS.items():
        for no, (clock, trip_update) in enumerate(messages):
            save(tmp_path / f"live/{day}-{9 - no}.pb", at(clock, day), *filter(None, [trip_update]))
    save(tmp_path / "live/20-1.pb", at("07:00", 20), update(stop("H1", 30)))
    save(tmp_path / "live/20-2.pb", at("07:30", 20), incrementality="DIFFERENTIAL")

    loaded = load(tmp_path, source("feed"), source("live", role="lateness"))
    expected = [(day, late_s) for day, (_, late_s) in DAYS.items() if late_s is not None]
    sql = "select day(service_date), late_s from recorded_lateness order by all"
    assert loaded.rows(sql) == [*expected, (20, 30)]
