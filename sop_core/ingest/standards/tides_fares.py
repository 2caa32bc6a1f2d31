"""TIDES as seen by the fare system: `fare_transactions` and `station_activities`."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from sop_core.gtfs.feed import look_up
from sop_core.ingest.records import Batch
from sop_core.ingest.standards import tides_tables as tides
from sop_core.ingest.standards.reading import NotInTable, Reading, count_note, joined_id
from sop_core.ingest.standards.tides_corrections import corrected, with_ids
from sop_core.ingest.standards.tides_tables import word
from sop_core.ingest.standards.tides_trip_ends import events_at_trip_ends
from sop_core.ingest.standards.trip_ends import moved_notes
from sop_core.tabular.times import NO_TIME_OF_DAY, after

# A total over a period this long says nothing of when within the day people came.
_LONGEST_PERIOD = timedelta(hours=12)


def read_fare_transactions(reading: Reading, measure: str) -> Batch:
    """Taps in or out. One with a vehicle, a trip or a vehicle's device was made on board, and any other at a gate."""
    vehicle = ["vehicle_id", "trip_id_performed", "trip_id_scheduled"]
    columns = [
        "transaction_id",
        *vehicle,
        "trip_stop_sequence",
        "stop_id",
        "device_id",
        "fare_action",
        "event_timestamp",
        "num_riders",
    ]
    is_inward = measure in ("entries", "boardings")
    is_passage = word("fare_action").is_in(["enter", "transfer entrance"] if is_inward else ["exit", "transfer exit"])
    is_void = word("fare_action") == "void"
    is_near = tides.maybe_in_scope(reading)
    keep = (is_passage | is_void) & (is_near | pl.struct("fare_action", is_near).is_first_distinct())
    rows = tides.scan(reading, "fare_transactions", columns, ["fare_action"], keep)
    nearby = tides.with_devices(reading, tides.with_visited_stops(reading, rows.frame))
    is_own_place = pl.any_horizontal(pl.col(vehicle).is_not_null()) == (measure in ("alightings", "boardings"))
    rows = rows.with_frame(nearby.filter(is_passage & is_own_place))
    if rows.frame.height and nearby["stop_id"].is_null().all():
        raise NotInTable("has no stop_id")

    taps = with_ids(tides.typed_events(reading, rows, "num_riders"), "transaction_id")
    trips = tides.performed_trips(reading)
    if measure == "alightings":
        taps = events_at_trip_ends(reading, taps, trips, pl.lit(True))
    taps, notes = tides.in_service(reading, reading.wanted(tides.with_trips(reading, taps, trips)))
    notes += moved_notes(taps) if measure == "alightings" else []
    taps, elsewhere, correction_notes = corrected(reading, "fare_transactions", "transaction_id", taps)
    nearby = nearby.drop_nulls("stop_id").filter(reading.in_scope())
    other_place = "at gates" if measure in ("alightings", "boardings") else "on board"
    notes += count_note(nearby, is_passage & ~is_own_place, f"{{}} are taps {other_place}, and were skipped.")
    notes += count_note(nearby, is_void, "{} are voids. TIDES does not say what a void undoes, so no tap was removed.")
    return replace(reading.settle(rows, taps, [*notes, *correction_notes]), ids_elsewhere=elsewhere)


def read_station_activities(reading: Reading, measure: str) -> Batch:
    """Gate counts per period. Periods may overlap, and only the finest are used."""
    total, ends = f"total_{measure}", ["time_period_start", "time_period_end"]
    rows = tides.scan(
        reading, "station_activities", ["stop_id", *ends, total], ["stop_id", *ends], tides.maybe_in_scope(reading)
    )
    if not rows.has(total):
        raise NotInTable(f"has no {total}")
    count, count_fault = reading.counts(rows, total)
    start, end = (reading.times(rows, column) for column in ends)
    moment = pl.coalesce("utc_time", "local_time", after(pl.col("service_date"), pl.col("service_s")))
    is_mixed = start["utc_time"].is_null() != end["utc_time"].is_null()
    periods = rows.frame.hstack(start).with_columns(
        start=moment,
        end=end.with_columns(rows.frame["service_date"]).select(moment).to_series(),
        time_fault=pl.coalesce("time_fault", end["time_fault"]),
        is_mixed=is_mixed,
        passengers=count,
        route_id=pl.lit(None, pl.String),
        fault=pl.coalesce("fault", count_fault),
    )
    length = pl.col("end") - pl.col("start")
    periods = reading.wanted(periods).with_columns(
        interval_s=length.dt.total_microseconds() / 1e6,
        record_id=joined_id("stop_id", "start", "end"),
        time_fault=pl.coalesce(
            "time_fault",
            pl.when(pl.col("end").is_null() & pl.col("start").is_not_null()).then(pl.lit("time_period_end is empty")),
            pl.when("is_mixed").then(pl.lit("only one end of the period has a UTC offset")),
            pl.when(length <= timedelta(0)).then(pl.lit("the period does not end after it starts")),
        ),
    )
    is_day_total = (length > _LONGEST_PERIOD).fill_null(False)
    if periods.height and periods.select(is_day_total.all()).item():
        raise NotInTable(f"{NO_TIME_OF_DAY}: its periods are whole days")
    notes = count_note(periods, is_day_total, "{} are totals over more than 12 hours, and were skipped.")
    periods = _with_overlaps(periods.filter(~is_day_total))
    notes += count_note(
        periods,
        pl.col("holds_another"),
        "{} cover a period that holds shorter ones, and were skipped. Riders in any part of it that the shorter "
        "ones leave out are missing.",
    )
    return reading.settle(rows, periods.filter(~pl.col("holds_another")), notes)


def _with_overlaps(periods: pl.DataFrame) -> pl.DataFrame:
    """Add holds_another, and a fault where two of the remaining periods share part of their time."""
    key = ["stop_id", "start", "end"]
    is_sound = pl.col("passengers").is_not_null() & pl.col("fault").is_null() & pl.col("time_fault").is_null()
    distinct = periods.filter(is_sound).select(key).drop_nulls().unique().sort(key, descending=[False, False, True])
    earliest_later_end = pl.col("end").cum_min(reverse=True).shift(-1).over("stop_id")
    distinct = distinct.with_columns(holds_another=(earliest_later_end <= pl.col("end")).fill_null(False))
    distinct = distinct.with_columns(overlaps=pl.col("start") < pl.col("end").shift().over("stop_id", "holds_another"))
    return look_up(periods, distinct, key).with_columns(
        pl.col("holds_another").fill_null(False),
        fault=pl.coalesce("fault", pl.when("overlaps").then(pl.lit("the period overlaps the one before it"))),
    )
