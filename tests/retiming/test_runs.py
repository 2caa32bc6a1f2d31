"""Whole runs on synthetic feeds."""

import re

import openpyxl
import pytest

import sop_core
from sop_core import UsageError
from tests.gtfs_export.feeds import CALLS, SMALL_FEED, write_tables
from tests.retiming.read_back import files_of, rows
from tests.small_region import published, write_config

pytestmark = pytest.mark.slow

# The trains use the same trip, route and stop ids as the buses, and their stop A is the buses' HUB.
TRAINS = SMALL_FEED | {
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Hub,40.700,-74.0005\nHUB,Far,41,-74",
    "routes": "route_id,agency_id,route_short_name,route_type\nr1,a,=Rail,2",
    "trips": "route_id,service_id,trip_id\nr1,wk,t1\nr1,wk,t2\nr1,wk,t3\nr1,wk,t4",
    "stop_times": CALLS
    + "\n".join(
        f"t{no},{hour - 1}:30:00,{hour - 1}:30:00,HUB,1\nt{no},{hour}:00:00,{hour}:00:00,A,2"
        for no, hour in enumerate((8, 12, 16, 24), 1)
    ),
}
BUSES = SMALL_FEED | {
    "feed_info": "feed_publisher_name,feed_publisher_url,feed_lang,feed_version\nSynthetic,https://example.org,en,7",
    "trips": "route_id,service_id,trip_id\nr1,wk,t1\nr2,wk,often\nr1,wk,loop\nr1,wk,night\nr1,wk,still",
    "frequencies": "trip_id,start_time,end_time,headway_secs\noften,11:29:00,12:30:00,1800",
    "stop_times": CALLS
    + """t1,7:58:00,7:58:00,H2,1\nt1,7:59:00,7:59:00,H1,2\nt1,,,A,3\nt1,8:20:00,8:20:00,B,4
    often,6:00:00,6:00:00,H1,1\noften,6:10:00,6:10:00,C,2
    loop,16:06:00,16:06:00,H1,1\nloop,16:20:00,16:20:00,A,2\nloop,16:40:00,16:40:00,H2,3
    night,23:58:00,23:58:00,H1,1\nnight,00:09:00,00:10:00,A,2
    still,9:30:00,9:30:00,B,1\nstill,9:40:00,9:40:00,C,2""",
}
CONFIG = """timezone = "America/New_York"
[run]
workers = 1
[[sources]]
name = "trains"
path = "trains"
late_minutes = 0
[[sources]]
name = "buses"
role = "departures"
path = "buses"
late_minutes = 0
[[terminals]]
id = "hub"
name = "<b>Hub</b>"
stops = { buses = ["HUB"], trains = ["A"] }
transfer_minutes = 2
"""


def two_feeds(folder, config=CONFIG, **train_tables):
    write_tables(folder / "buses", BUSES)
    write_tables(folder / "trains", TRAINS | train_tables)
    return write_config(folder, config)


def test_an_awkward_feed_is_retimed_and_only_those_times_change(tmp_path):
    result = sop_core.run(two_feeds(tmp_path, CONFIG + "[retime]"))
    shifts = published(tmp_path, "select trip_id, shift_s, feeder_trip_id from trip_shifts order by all")
    assert shifts == [("loop", -240, "t3"), ("night", 240, "t4"), ("t1", 180, "t1")]
    before, after = files_of(tmp_path / "buses"), files_of(result.published / "gtfs.zip")
    assert {name for name in before | after if before[name] != after[name]} == {"stop_times.txt", "feed_info.txt"}
    assert rows(after, "feed_info")[0]["feed_version"].startswith("7+")
    assert " ".join(row["departure_time"] or "-" for row in rows(after, "stop_times")) == (
        "08:01:00 08:02:00 - 08:23:00 6:00:00 6:10:00 16:02:00 16:16:00 16:36:00 24:02:00 24:14:00 9:30:00 9:40:00"
    )
    waits = "select trip_id, wait_min from connections where timetable = 'proposed' order by feeder_s"
    assert published(tmp_path, waits) == [("t1", 0), ("often@12:29:00", 15), ("loop", 0), ("night", 0)]
    assert published(tmp_path, "select count(*) from notes where message like '3 trip(s) stay%frequency.'") == [(1,)]
    sheet = openpyxl.load_workbook(result.published / "timetables.xlsx").worksheets[0]
    assert (sheet.title, sheet.max_row) == ("Changes", 4)


def test_with_no_prices_a_run_scores_today_in_minutes_and_with_nothing_to_gain_the_feed_stays(tmp_path):
    config = two_feeds(tmp_path)
    result = sop_core.run(config)
    worst = sop_core.query("worst_connections", config).select("feeder_trip_id", "wait_min", "status").rows()
    assert worst == [("t1", 60, "missed"), ("t4", 60, "missed"), ("t2", 15, "made"), ("t3", 4, "made")]
    assert published(tmp_path, "select job, (select count(*) from verdicts) from publication") == [("connections", 0)]
    text = (result.published / "report.html").read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
    assert "2 of today's 4 connections are missed" in text
    assert not re.search("money|cost|<b>Hub", text, re.IGNORECASE)

    result = sop_core.run(write_config(tmp_path, CONFIG + '[retime]\nhold_routes = ["1"]'))
    assert published(tmp_path, "select distinct verdict from verdicts") == [("keep current",)]
    assert files_of(result.published / "gtfs.zip") == files_of(tmp_path / "buses")


@pytest.mark.parametrize(
    ("config", "tables", "message"),
    [
        (
            CONFIG,
            {"agency": SMALL_FEED["agency"].replace("New_York", "Chicago")},
            "Chicago.*New_York|New_York.*Chicago",
        ),
        (
            CONFIG.replace('buses = ["HUB"]', 'buses = ["Z"]'),
            {},
            '"buses" has 0 arrivals and departures at Z.*"trains" has 4',
        ),
        (
            CONFIG + '[retime]\nhold_routes = ["r3"]\nhold_trips = ["t9"]',
            {},
            '(?s)"r3" is no route.*"t9" is no trip_id',
        ),
    ],
    ids=["time zone", "place", "holds"],
)
def test_feeds_and_keys_that_do_not_fit_are_refused(tmp_path, config, tables, message):
    with pytest.raises(UsageError, match=message):
        sop_core.run(two_feeds(tmp_path, config, **tables))


def test_counts_weigh_the_trains_and_stand_in_for_a_feed_of_them(tmp_path):
    """The counts are of two trains at the hub, which a feed lists, and of one at stop B, which none does."""
    counts = "".join(
        f"{stop},2025-02-24 {at},{riders}\n"
        for stop, at, riders in [("A", "08:01", 40), ("A", "16:00", 10), ("B", "09:30", 25)]
    )
    (tmp_path / "counts.csv").write_text("stop,time,riders\n" + counts, encoding="utf-8")
    more = """[[terminals]]\nid = "birch"\nstops = { buses = ["B"], counts = ["B"] }\ntransfer_minutes = 1
[[sources]]\nname = "counts"\npath = "counts.csv"\nlate_minutes = 2
columns = { stop = "stop", time = "time", passengers = "riders" }\n[retime]"""
    sop_core.run(two_feeds(tmp_path, CONFIG.replace('trains = ["A"]', 'trains = ["A"], counts = ["A"]') + more))
    sql = "select feeder_time, riders, trip_time from connections where timetable = 'proposed' order by feeder_s"
    assert published(tmp_path, sql) == [
        ("08:00:00", 40, "08:02:00"),
        ("09:30:00", 25, "09:33:00"),
        ("12:00:00", 25, "12:29:00"),
        ("16:00:00", 10, "16:02:00"),
        ("24:00:00", 25, "24:02:00"),
    ]


def test_a_rebuild_with_a_feeder_feed_scores_its_connections(tmp_path):
    prices = """window = ["07:00", "09:00"]\nslot_minutes = 1\ndeparture_cost = 1\nwait_cost_per_hour = 60
routes = ["r1"]
[calendar]\nlast_date = 2025-03-04"""
    sop_core.run(two_feeds(tmp_path, CONFIG + prices))
    sql = "select timetable, feeder_time, trip_time, wait_min from connections order by timetable"
    assert published(tmp_path, sql) == [("current", "08:00:00", None, 60), ("proposed", "08:00:00", "08:02:00", 0)]


@pytest.mark.parametrize(
    ("stops", "warning"),
    [('["A"]', None), ('["A", "AA"]', '"AA" is not in the feed of trains'), ('["A", "Z"]', '"Z" is 33.4 km from')],
)
def test_a_mistyped_stop_is_warned_of(tmp_path, stops, warning):
    config = CONFIG.replace('trains = ["A"]', f"trains = {stops}") + "[retime]"
    result = sop_core.run(two_feeds(tmp_path, config, stops=TRAINS["stops"] + "\nZ,Elsewhere,41,-74"))
    assert [warning in each for each in result.warnings if "mistyped" in each] == ([True] if warning else [])
