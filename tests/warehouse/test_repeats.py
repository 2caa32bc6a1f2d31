"""Records that stand in several files count once, and records that only look alike all count."""

import pytest

from sop_core.errors import UsageError
from tests.gtfs_export.feeds import write_tables
from tests.warehouse.loaded import load, source

VISITS = "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_arrival_time,alighting_1\n"
RIDERS = "rider_id,service_date,boarding_stop_id,boarding_time\n"
TOTAL = "select sum(passengers) from active_records"


def tides(folder, stop, route, *counts):
    visits = [f"2025-03-03,{no},5,{stop},2025-03-03T0{no + 6}:00:00,{count}" for no, count in enumerate(counts)]
    trips = [f"2025-03-03,{no},{route}" for no in range(len(counts))]
    tables = {
        "stop_visits": VISITS + "\n".join(visits),
        "trips_performed": "\n".join(["service_date,trip_id_performed,route_id", *trips]),
    }
    write_tables(folder, tables, ".csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "route", "total"),
    [
        pytest.param("H2", "r1", 33, id="another operator at another stop"),
        pytest.param("H1", "r2", 33, id="another operator at the same stop"),
        pytest.param("H1", "r1", 3, id="a corrected export"),
    ],
)
def test_the_keys_of_tides_hold_within_one_data_set(tmp_path, stop, route, total):
    tides(tmp_path / "tides/a", "H1", "r1", 10, 20)
    tides(tmp_path / "tides/b", stop, route, 1, 2)
    assert load(tmp_path, source("counts", "tides/*"), terminal='stops = ["H1", "H2"]').rows(TOTAL) == [(total,)]


def test_two_operators_in_one_input_are_refused_with_the_way_out(tmp_path):
    tides(tmp_path / "tides/a", "H1", "r1", 10, 20)
    tides(tmp_path / "tides/b", "H1", "r2", 1, 2)
    with pytest.raises(UsageError, match=r'folders a, b .*"tides/\*"'):
        load(tmp_path, source("tides"), terminal='stops = ["H1"]')


def test_a_visit_is_uncounted_once_and_only_if_no_export_counts_it(tmp_path):
    tides(tmp_path / "tides/a", "H1", "r1", 10, 20, "")
    tides(tmp_path / "tides/b", "H1", "r1", 10, "", "")
    loaded = load(tmp_path, source("counts", "tides/*"), terminal='stops = ["H1"]')
    assert loaded.rows(TOTAL) == [(30,)]
    assert loaded.rows("select time_s, route, trip_id, passengers from uncounted_visits") == [(8 * 3600, "r1", "2", 0)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "total"),
    [
        pytest.param("a@7 b@7 a@9", "b@7 a@9 c@9", 4, id="overlapping exports, and a rider who comes twice"),
        pytest.param("a@7 a@7 b@7 c@7", "d@9", 4, id="a repeated row"),
        pytest.param("x@7 x@7 x@7", "x@7 x@7 x@7 x@9", 4, id="one id for everybody"),
        pytest.param("@7 @7", "@7", 3, id="no ids"),
    ],
)
def test_a_rider_at_one_stop_and_time_counts_once(tmp_path, first, second, total):
    for name, legs in (("a", first), ("b", second)):
        rows = [leg.replace("@", ",20250303,HUB,") + ":00:00" for leg in legs.split()]
        write_tables(tmp_path / "ride" / name, {"rider_trip": RIDERS + "\n".join(rows)})
    assert load(tmp_path, source("counts", "ride/*")).rows(TOTAL) == [(total,)]


@pytest.mark.parametrize(
    ("later", "total"),
    [
        pytest.param("2,X", 1, id="moved to another stop"),
        pytest.param("2,HUB|2,X", 2, id="one id at each stop of a trip"),
        pytest.param("3,X", 2, id="another id"),
    ],
)
def test_a_later_file_may_move_a_record_to_a_stop_of_no_terminal(tmp_path, later, total):
    for name, rows in (("0", "1,X"), ("1", "1,HUB|2,HUB"), ("2", later)):
        text = "id,stop,time\n" + "".join(f"{row},2025-03-03 08:00\n" for row in rows.split("|"))
        write_tables(tmp_path / "taps", {name: text}, ".csv")
    taps = source("taps", keys='columns = { id = "id", stop = "stop", time = "time" }')
    assert load(tmp_path, taps).rows(TOTAL) == [(total,)]


@pytest.mark.parametrize("path", ["tides/*", "tides"])
def test_a_later_export_corrects_taps(tmp_path, path):
    earlier = [f"{no},07:1{no}:00-05:00,Enter,H1,gate" for no in range(1, 8)]
    later = [
        "1,07:11:00-05:00,Enter,X,gate",  # to a stop of no terminal
        "2,12:12:00Z,Enter,H2,gate",  # to another bay
        "3,07:13:00-05:00,Void,H1,gate",
        "4,07:24:00-05:00,Enter,H1,gate",  # at another time
        "5,07:15:00-05:00,Enter,X,other",  # another device's tap of the same number
        "6,09:00:00-05:00,Enter,H2,gate",  # and another operator's
    ]
    for name, rows in (("a", earlier), ("b", later)):
        lines = ["2025-03-03," + row.replace(",", ",2025-03-03T", 1) for row in rows]
        text = "\n".join(["service_date,transaction_id,event_timestamp,fare_action,stop_id,device_id", *lines])
        write_tables(tmp_path / "tides" / name, {"fare_transactions": text}, ".csv")
    loaded = load(tmp_path, source("taps", path), terminal='stops = ["H1", "H2"]')
    assert loaded.times("2025-03-03", "is_arrival") == ["07:12", "07:15", "07:16", "07:17", "07:24", "09:00"]
    assert loaded.rows("select stop from active_records where time_s = 7 * 3600 + 720") == [("H2",)]
    assert loaded.rows("select sum(rows_kept) from ingest_log") == [(6,)]
