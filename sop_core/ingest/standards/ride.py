"""Arrivals from GTFS-ride: counts per stop visit in `board_alight`, and single riders in `rider_trip`."""

from dataclasses import replace

import polars as pl

from sop_core.fingerprints import digest
from sop_core.gtfs.calls import repeat_for_runs
from sop_core.gtfs.feed import look_up
from sop_core.gtfs.tables import LINES_PER_FILE, Rows
from sop_core.gtfs.values import is_among, whole
from sop_core.ingest.records import Batch
from sop_core.ingest.standards.reading import NotInTable, Reading, count_note, joined_id, with_alighted
from sop_core.ingest.standards.ride_schedule import at_trip_ends, merged_visits, on_service_days, with_schedule
from sop_core.ingest.standards.trip_ends import moved_notes, stray_warnings
from sop_core.transit.clock import DAY_S

_TRIP_CANCELLED, _STOP_CANCELLED = (1, 2), (3, 4)
_ADDED = (5, 6, 7, 8)  # a trip or a stop, which then has no schedule even if the feed knows its id
_LONGEST_TRANSFER_S = 3600
_UNDATED = "has no service_date, so its rows are totals over many days with no time of day on any one of them"


def read_board_alight(reading: Reading, measure: str) -> Batch:
    """Alightings or boardings, at the actual time or else the scheduled one."""
    is_arrival = measure == "alightings"
    times = ["service_arrival_time", "service_departure_time"][:: 1 if is_arrival else -1]
    columns = ["trip_id", "stop_id", "stop_sequence", "record_use", "schedule_relationship", "service_date"]
    relationship = whole("schedule_relationship").fill_null(0)
    # Other stops' rows tell which trips were cancelled, which dates were surveyed and whether anything was counted.
    is_telling = pl.struct("service_date", pl.col(measure).is_null()).is_first_distinct()
    keep = reading.in_scope() | relationship.is_in(_TRIP_CANCELLED) | is_telling
    is_along_line = reading.source.role == "along_line"
    columns += [*times, measure, *["alightings"] * is_along_line]
    rows = reading.scan("board_alight", columns, ["trip_id", "stop_id"], keep)
    _require_values(rows, {"service_date": _UNDATED, measure: f"has no {measure}"})

    day, day_fault = reading.dates(rows, "service_date")
    passengers, count_fault = reading.counts(rows, measure)
    visits = rows.frame.hstack(reading.times(rows, *times)).with_columns(
        service_date=day,
        is_undated=pl.col("service_date").is_null(),
        is_cancelled=relationship.is_in(_TRIP_CANCELLED + _STOP_CANCELLED) | whole("record_use").eq_missing(1),
        sequence=whole("stop_sequence"),
        passengers=passengers,
        is_added=relationship.is_in(_ADDED),
        fault=pl.coalesce(day_fault, count_fault),
    )
    if is_along_line:
        visits = with_alighted(visits, *reading.counts(rows, "alightings"))
    calls = reading.feed.calls_at(reading.platforms).frame.filter(pl.col("fault").is_null())
    runs = reading.feed.runs_of(calls["trip_id"])
    is_template = is_among("trip_id", runs["trip_id"])
    visits = with_schedule(look_up(visits, reading.feed.trips, ["trip_id"]), calls, runs, is_arrival=is_arrival)
    visits, day_notes = on_service_days(reading, visits)
    # A cancelled run of a frequency says nothing of its other runs.
    cancelled_trips = visits.filter(relationship.is_in(_TRIP_CANCELLED) & ~is_template)
    end_notes = []
    if is_arrival:
        visits = at_trip_ends(reading, visits, calls.filter(~is_template), cancelled_trips)
        end_notes = moved_notes(reading.wanted(visits))
        visits = merged_visits(visits)
    scheduled = reading.wanted(visits)
    ran = scheduled.filter(~pl.col("is_undated") & ~pl.col("is_cancelled")).join(
        cancelled_trips, on=["service_date", "trip_id"], how="anti"
    )
    # Runs of a frequency share a trip_id, and only the time tells them apart.
    is_one_run = is_among("trip_id", calls["trip_id"]) & ~is_template
    run = pl.when(is_one_run).then(pl.lit("")).otherwise(pl.coalesce(times))
    ran = ran.with_columns(record_id=joined_id("service_date", "trip_id", "stop_id", "sequence", run))
    if is_arrival:  # a time of departure holds the stay at the stop too
        ran = ran.with_columns(pl.when(pl.col(times[0]).is_not_null()).then("late_s"))

    due = _visits_due(reading, repeat_for_runs(calls, runs), visits, measure)
    unreported = _unreported(due.join(cancelled_trips, on=["service_date", "trip_id"], how="anti"), scheduled)
    # Nobody can alight where a trip starts, so an empty count there is no gap.
    is_counted = pl.col("passengers").is_not_null() & pl.col("fault").is_null() & pl.col("time_fault").is_null()
    possible = ran.drop_nulls("stop_id").filter(is_counted | pl.col("is_served").fill_null(True))
    # Some exports give a visit two rows, one on arrival and one on departure.
    visit = pl.coalesce("record_id", pl.col("line").cast(pl.String))
    uncounted = possible.filter(~is_counted.any().over(visit), pl.col("fault").is_null())
    possible = possible.group_by(visit).agg(is_counted=is_counted.any())
    total = possible.height + unreported.height
    notes = [
        *count_note(scheduled, pl.col("is_undated"), "{} have no service_date. They are totals, and were skipped."),
        *count_note(
            scheduled.join(ran, on="line", how="anti"),
            ~pl.col("is_undated") & (pl.col("passengers") > 0),
            "{} count riders on a cancelled trip or at a cancelled stop, and were skipped.",
        ),
        *_schedule_notes(ran),
        *day_notes,
        *end_notes,
    ]
    coverage = possible.filter("is_counted").height / total if total else None
    is_stray = pl.col("is_first") & pl.col(times[0]).is_null() & is_arrival
    warnings = stray_warnings(ran, is_stray, "Give the trips a block_id, or the rows a service_arrival_time.")
    return replace(reading.settle(rows, ran, notes, coverage, [uncounted, unreported]), warnings=tuple(warnings))


def read_rider_trip(reading: Reading, measure: str) -> Batch:
    """Entries are rows with no trip_id, at their start. Alightings and boardings are the ends of the other rows."""
    end = "alighting" if measure == "alightings" else "boarding"
    ends = [f"{side}_{field}" for side in ("boarding", "alighting") for field in ("stop_id", "stop_sequence", "time")]
    is_telling = pl.col("service_date").is_null().is_first_distinct()
    keep = reading.in_scope("boarding_stop_id") | reading.in_scope("alighting_stop_id") | is_telling
    rows = reading.scan("rider_trip", ["rider_id", "trip_id", "service_date", "transfer_status", *ends], [], keep)
    _require_values(rows, {"service_date": _UNDATED})

    day, day_fault = reading.dates(rows, "service_date")
    legs = rows.frame.hstack(reading.times(rows, f"{end}_time")).with_columns(
        service_date=day,
        is_undated=pl.col("service_date").is_null(),
        stop_id=pl.col(f"{end}_stop_id"),
        sequence=whole(f"{end}_stop_sequence"),
        boarding_s=reading.times(rows, "boarding_time")["service_s"],
        passengers=1.0,
        is_added=False,
        fault=day_fault,
    )
    own = legs.filter(pl.col("trip_id").is_null() == (measure == "entries"))
    if own.height and own["stop_id"].is_null().all() and own["sequence"].is_null().all():
        raise NotInTable(f"has no {end}_stop_id")
    calls = reading.feed.calls_at(None if own["stop_id"].has_nulls() else reading.platforms).frame
    calls = calls.filter(pl.col("fault").is_null())
    at_sequence = calls.select("trip_id", "sequence", scheduled_stop="stop_id")
    own = look_up(own, at_sequence, ["trip_id", "sequence"]).with_columns(
        pl.col("stop_id").fill_null(pl.col("scheduled_stop"))
    )
    own = look_up(own, reading.feed.trips, ["trip_id"])
    own = with_schedule(own, calls, reading.feed.runs_of(calls["trip_id"]), is_arrival=end == "alighting")
    # The date is that of the boarding, which may lie before midnight.
    boarded_by_day = (pl.col("boarding_s") > DAY_S / 2).fill_null(False)
    own, day_notes = on_service_days(reading, own.with_columns(pl.col("is_past_midnight") & ~boarded_by_day))
    own = reading.wanted(own)
    dated = own.filter(~pl.col("is_undated")).with_columns(record_id=_rider_record_id(legs, end))
    if measure == "alightings":
        # service_date is the date of boarding, so a time that falls back has passed midnight.
        wrapped = (pl.col("boarding_s") - pl.col("service_s") > DAY_S / 2).fill_null(False)
        dated = _with_onward_stop(reading, dated.with_columns(pl.col("service_s") + wrapped * DAY_S), legs)
    else:
        dated = dated.with_columns(destination=pl.col("alighting_stop_id"))
    notes = [
        *count_note(own, pl.col("is_undated"), "{} have no service_date, and were skipped."),
        *_schedule_notes(dated),
        *day_notes,
    ]
    return reading.settle(rows, dated, notes)


def _rider_record_id(legs: pl.DataFrame, end: str) -> pl.Expr:
    """One rider's id recurs on each of their trips, so the date, stop and time belong to the key."""
    ids = legs["rider_id"].drop_nulls()
    # Anonymised exports give everyone the same id, and equal rows of one file are then so many riders.
    placeholders = ids.filter(ids.to_frame().select(pl.len().over("rider_id") > max(len(ids) / 2, 2)).to_series())
    key = ("rider_id", "service_date", "stop_id", pl.coalesce(f"{end}_time", "trip_id"))
    occurrence = pl.int_range(pl.len()).over(*key, pl.col("line") // LINES_PER_FILE)
    whole_key = joined_id(*key, pl.when(is_among("rider_id", placeholders.unique())).then(occurrence).otherwise(0))
    # A rider's id is personal data, so the warehouse gets only a digest.
    return whole_key.map_batches(
        lambda keys: pl.Series([each and digest(each) for each in keys], dtype=pl.String), pl.String
    )


def _require_values(rows: Rows, complaints: dict[str, str]) -> None:
    for column, complaint in complaints.items():
        if not rows.has(column) or (rows.frame.height and rows.frame[column].is_null().all()):
            raise NotInTable(complaint)


def _schedule_notes(rows: pl.DataFrame) -> list[str]:
    return count_note(
        rows,
        pl.col("is_scheduled") & pl.col("passengers").is_not_null(),
        "{} have no actual time and were placed at the scheduled one, so the feeders' delays are not in the demand.",
    )


def _visits_due(reading: Reading, calls: pl.DataFrame, visits: pl.DataFrame, measure: str) -> pl.DataFrame:
    """The scheduled visits at the config's stops, on the dates that the table has rows for."""
    is_served = pl.col("can_alight" if measure == "alightings" else "can_board")
    calls = calls.filter(is_served & reading.in_scope() & reading.passes_where(calls, every_key=False))
    per_day = calls.select(
        *("service_id", "trip_id", "stop_id", "sequence", "route_id", "route_name", "direction"),
        line=pl.lit(0, pl.Int64),
        service_s="arrival_s" if measure == "alightings" else "departure_s",
        is_scheduled=True,
    )
    days = visits.select("service_date").drop_nulls().unique().sort("service_date")
    if days.is_empty():
        return per_day.clear().with_columns(service_date=pl.lit(None, pl.Date))
    calendar = reading.feed.calendar(per_day["service_id"].drop_nulls())
    active = calendar.service_dates(days.item(0, 0), days.item(-1, 0)).join(days, on="service_date")
    return per_day.join(active, on="service_id")


def _unreported(due: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """The scheduled visits that have no row. Of a frequency's runs, the missing ones are spread evenly."""
    key = ["service_date", "trip_id", "stop_id"]
    reported = visits.filter(pl.col("is_served").fill_null(True)).group_by(key).len("reported")
    due = look_up(due.sort("service_s"), reported, key).with_columns(
        run=pl.int_range(pl.len()).over(key), runs=pl.len().over(key).cast(pl.Int64)
    )
    missing = (pl.col("runs") - pl.col("reported").fill_null(0)).clip(0)
    due = due.filter(pl.col("run") * missing % pl.col("runs") < missing)
    # The id that the visit's row would have, since another export may hold it.
    return due.with_columns(record_id=pl.when(pl.col("runs") == 1).then(joined_id(*key, "sequence", pl.lit(""))))


def _with_onward_stop(reading: Reading, alightings: pl.DataFrame, legs: pl.DataFrame) -> pl.DataFrame:
    """The destination of one who alights is the end of their next leg, if that starts here soon after."""
    onward = (
        legs.filter(reading.in_scope("boarding_stop_id") & whole("transfer_status").ne_missing(0))
        .drop_nulls(["rider_id", "service_date", "boarding_s", "boarding_stop_id"])
        .select("rider_id", "service_date", onward_line="line", onward_s="boarding_s", destination="alighting_stop_id")
    )
    wait_s = pl.col("onward_s") - pl.col("service_s")
    following = (
        alightings.select("line", "rider_id", "service_date", "service_s")
        .join(onward, on=["rider_id", "service_date"])
        .filter(wait_s.is_between(0, _LONGEST_TRANSFER_S) & (pl.col("onward_line") != pl.col("line")))
        .sort("onward_s", "onward_line")
    )
    return look_up(alightings, following.select("line", "destination"), ["line"])
