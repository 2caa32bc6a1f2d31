"""TIDES as seen from the vehicle: `stop_visits`, `passenger_events` and `trips_performed`."""

from dataclasses import replace

import polars as pl

from sop_core.errors import some_of
from sop_core.gtfs.tables import Rows
from sop_core.gtfs.values import unreadable, whole
from sop_core.ingest.records import Batch
from sop_core.ingest.standards import tides_tables as tides
from sop_core.ingest.standards.reading import NotInTable, Reading, count_note, joined_id, with_alighted
from sop_core.ingest.standards.tides_corrections import corrected, with_ids
from sop_core.ingest.standards.tides_lateness import feeds_of, with_lateness_by_feed
from sop_core.ingest.standards.tides_tables import TRIP_KEY, word
from sop_core.ingest.standards.tides_trip_ends import events_at_trip_ends, visits_at_trip_ends
from sop_core.ingest.standards.trip_ends import merged, moved_notes, stray_warnings

_VISIT_COLUMNS = (
    "trip_id_performed",
    "trip_stop_sequence",
    "scheduled_stop_sequence",
    "stop_id",
    "vehicle_id",
    "schedule_relationship",
)
_ARRIVAL_TIMES = (
    "actual_arrival_time",
    "door_open",
    "actual_departure_time",
    "schedule_arrival_time",
    "schedule_departure_time",
)
_DEPARTURE_TIMES = ("actual_departure_time", "door_close", "schedule_departure_time")
_ACTUAL_TIMES = ("actual_arrival_time", "door_open", "actual_departure_time", "door_close")
_EVENT_TYPES = {"alightings": "passenger alighted", "boardings": "passenger boarded"}


def read_visit_counts(reading: Reading, measure: str) -> Batch:
    """Alightings or boardings through all doors. With one door's count empty, the other's is the whole."""
    doors = _doors(measure)
    alighting_doors = _doors("alightings") if reading.source.role == "along_line" else []
    times = _ARRIVAL_TIMES if measure == "alightings" else (*_DEPARTURE_TIMES, "actual_arrival_time")
    is_telling = pl.struct(tides.maybe_in_scope(reading), pl.col(doors).str.contains("^[0-9]")).is_first_distinct()
    keep = tides.maybe_in_scope(reading) | is_telling
    rows = tides.scan(
        reading, "stop_visits", [*_VISIT_COLUMNS, *doors, *alighting_doors, *times], ["trip_id_performed"], keep
    )
    _require_stops(rows)
    if rows.frame.height and rows.frame.select(pl.all_horizontal(pl.col(doors).is_null().all())).item():
        raise NotInTable(f"has no {measure}")

    passengers, count_fault = _through_all_doors(reading, rows, doors)
    visits = _timed_visits(reading, rows, times).with_columns(
        passengers=passengers, fault=pl.coalesce("fault", count_fault)
    )
    if alighting_doors:
        visits = with_alighted(visits, *_through_all_doors(reading, rows, alighting_doors))
    # A visit whose data went missing has no true count of 0.
    is_lost = (word("schedule_relationship") == "missing") & pl.col("passengers").eq_missing(0)
    visits = visits.with_columns(passengers=pl.when(~is_lost).then("passengers"))
    trips = tides.performed_trips(reading)
    is_skipped, end_notes = word("schedule_relationship") == "skipped", []
    if measure == "alightings":
        visits = visits_at_trip_ends(reading, visits, trips)
        end_notes = moved_notes(visits)
        visits = merged(visits, [*TRIP_KEY, "trip_stop_sequence", "stop_id"], "record_id")
    listed = reading.wanted(tides.with_trips(reading, visits, trips))
    made, notes = tides.in_service(reading, listed.filter(~is_skipped))
    if measure == "alightings":
        made, lateness_notes = with_lateness_by_feed(reading, made)
        notes += [*end_notes, *lateness_notes]
    notes += count_note(
        listed, is_skipped & (pl.col("passengers") > 0), "{} count riders at a skipped stop, and were left out."
    )
    is_timed = pl.any_horizontal(pl.col("local_time", "utc_time", "service_s").is_not_null())
    is_counted = pl.col("passengers").is_not_null() & pl.col("fault").is_null() & is_timed
    notes += _time_notes(made.filter(is_counted), times)

    # Nobody can alight where a trip starts, so an empty count there is no gap.
    possible = made.drop_nulls("stop_id").filter(
        is_counted | whole("trip_stop_sequence").ne_missing(1) | (measure != "alightings")
    )
    unseen = [_trips_ending_unseen(reading, trips, listed)] if measure == "alightings" else []
    total = possible.height + sum(map(len, unseen))
    coverage = possible.filter(is_counted).height / total if total else None
    uncounted = possible.filter(pl.col("passengers").is_null(), pl.col("fault").is_null())
    is_stray = whole("trip_stop_sequence").eq_missing(1) & ~_column_used(times).is_in(_ARRIVAL_TIMES[:2])
    way_out = "Give the trips a vehicle_id, or the rows an actual_arrival_time."
    warnings = stray_warnings(made, is_stray & (measure == "alightings"), way_out)
    return replace(reading.settle(rows, made, notes, coverage, [uncounted, *unseen]), warnings=tuple(warnings))


def read_visit_lateness(reading: Reading, _measure: str) -> Batch:
    """The arrivals that have both an actual and a scheduled time. They need no counts."""
    columns = [*_VISIT_COLUMNS, *_ARRIVAL_TIMES]
    rows = tides.scan(reading, "stop_visits", columns, ["trip_id_performed"], tides.maybe_in_scope(reading))
    _require_stops(rows)
    if not any(map(rows.has, _ARRIVAL_TIMES[:2])):
        raise NotInTable("lacks actual_arrival_time")
    if not rows.has("schedule_arrival_time") and not feeds_of(reading):
        raise NotInTable('lacks schedule_arrival_time, and "feed" names no GTFS feed that would give it')
    visits = _timed_visits(reading, rows, _ARRIVAL_TIMES).with_columns(passengers=0.0)
    visits = reading.wanted(tides.with_trips(reading, visits, tides.performed_trips(reading)))
    visits, notes = tides.in_service(reading, visits.filter(word("schedule_relationship") != "skipped"))
    visits, lateness_notes = with_lateness_by_feed(reading, visits)
    notes += lateness_notes
    is_telling = pl.any_horizontal(pl.col("late_s", "fault", "time_fault").is_not_null())
    notes += count_note(visits, ~is_telling, "{} start a trip or lack an actual or a scheduled time, and were skipped.")
    return reading.settle(rows, visits.filter(is_telling), notes)


def read_passenger_events(reading: Reading, measure: str) -> Batch:
    """Riders getting off or on. Other events may hold a vehicle's load in event_count, and are never read."""
    columns = ["passenger_event_id", "vehicle_id", "trip_id_performed", "trip_id_scheduled", "trip_stop_sequence"]
    columns += ["stop_id", "event_type", "event_timestamp", "event_count", "device_id"]
    is_any_rider = word("event_type").is_in(_EVENT_TYPES.values())
    is_measured = word("event_type") == _EVENT_TYPES[measure]
    is_rider = is_any_rider if reading.source.role == "along_line" else is_measured
    # One rider anywhere on a trip shows that its counter worked.
    is_telling = is_any_rider & pl.struct("service_date", "trip_id_performed", is_any_rider).is_first_distinct()
    is_telling |= pl.struct("event_type", tides.maybe_in_scope(reading)).is_first_distinct()
    keep = (is_rider & tides.maybe_in_scope(reading)) | is_telling
    rows = tides.scan(reading, "passenger_events", columns, ["event_type"], keep)
    if rows.frame.height and not rows.frame.select(is_measured.any()).item():
        found = some_of(rows.frame["event_type"].drop_nulls().unique().sort())
        raise NotInTable(f'has no event "{_EVENT_TYPES[measure].capitalize()}", only: {found}')
    riders = tides.with_devices(reading, tides.with_visited_stops(reading, rows.frame.filter(is_any_rider)))
    rows = rows.with_frame(riders)
    if riders.height and riders.filter(is_rider)["stop_id"].is_null().all():
        raise NotInTable("has no stop_id, and no stop_visits beside it to look the stops up in")

    events = with_ids(tides.typed_events(reading, rows, "event_count"), "passenger_event_id")
    trips = tides.performed_trips(reading)
    if measure == "alightings":
        events = events_at_trip_ends(reading, events, trips, is_measured)
    counted_trips = pl.concat(each.select(TRIP_KEY) for each in (riders, events)).drop_nulls().unique()
    events = events.filter(is_rider)
    if reading.source.role == "along_line":
        count = pl.col("passengers")
        events = events.with_columns(passengers=count * is_measured, alighted=count * ~is_measured)
    events, notes = tides.in_service(reading, reading.wanted(tides.with_trips(reading, events, trips)))
    notes += moved_notes(events) if measure == "alightings" else []
    events, elsewhere, correction_notes = corrected(reading, "passenger_events", "passenger_event_id", events)
    visits = _visits_on_dates_of(reading, trips, counted_trips)
    uncounted = visits.join(counted_trips, on=TRIP_KEY, how="anti")
    coverage = (visits.height - uncounted.height) / visits.height if visits.height else None
    can_be_served = whole("trip_stop_sequence").ne_missing(1) | (measure != "alightings")
    batch = reading.settle(rows, events, [*notes, *correction_notes], coverage, [uncounted.filter(can_be_served)])
    return replace(batch, ids_elsewhere=elsewhere)


def read_visit_departures(reading: Reading, _measure: str) -> Batch:
    """The departures that were made. A trip's last visit is none."""
    sequence = whole("trip_stop_sequence")
    # The first and last row of each trip in each batch are enough to tell where it ends.
    numbered = pl.coalesce(sequence, whole("stop_sequence"))
    trip = ("service_date", "date", "trip_id_performed")
    is_end = (numbered == numbered.max().over(trip)) | (numbered == numbered.min().over(trip))
    times = (*_DEPARTURE_TIMES[:2], "actual_arrival_time", _DEPARTURE_TIMES[2])
    keep = tides.maybe_in_scope(reading) | is_end
    rows = tides.scan(reading, "stop_visits", [*_VISIT_COLUMNS, *times], ["trip_id_performed"], keep)
    _require_stops(rows)
    # A vehicle may reach its first stop long before it leaves, so there the schedule is the better guess.
    is_waiting = sequence.eq_missing(1) & pl.col("schedule_departure_time").is_not_null()
    rows = rows.with_frame(rows.frame.with_columns(pl.when(~is_waiting).then("actual_arrival_time")))

    visits = _timed_visits(reading, rows, times).with_columns(sequence=sequence, passengers=1.0)
    visits = tides.with_trips(reading, visits, tides.performed_trips(reading)).with_columns(
        fault=pl.coalesce("fault", unreadable("trip_stop_sequence", "sequence", "a whole number", required=True)),
        is_alone=pl.col("sequence").n_unique().over(TRIP_KEY) == 1,
        is_last=pl.col("sequence") == pl.col("sequence").max().over(TRIP_KEY),
        last_stop=pl.col("stop_id").sort_by("sequence").last().over(TRIP_KEY),
    )
    # An extract of some stops does not show where its trips end, so there other signs have to do.
    has_left = pl.any_horizontal(pl.col(_DEPARTURE_TIMES).is_not_null())
    goes_on = pl.coalesce(pl.col("stop_id") != pl.col("trip_end_stop_id"), has_left)
    is_departure = pl.when("is_alone").then((pl.col("sequence") <= 1) | goes_on).otherwise(~pl.col("is_last"))
    visits = reading.wanted(visits).filter(is_departure.fill_null(True), word("schedule_relationship") != "skipped")
    visits, notes = tides.in_service(reading, visits)
    notes += count_note(
        visits,
        pl.col("is_alone") & (pl.col("sequence") > 1) & pl.col("trip_end_stop_id").is_null(),
        "{} are the only row of their trip. They count as departures, though the trip may have ended there.",
    )
    destination = pl.coalesce("trip_end_stop_id", pl.when(~pl.col("is_alone")).then("last_stop"))
    return reading.settle(rows, visits.with_columns(destination=destination), [*notes, *_time_notes(visits, times)])


def read_trip_starts(reading: Reading, _measure: str) -> Batch:
    """The departures of trips from their first stop."""
    times = ("actual_trip_start", "schedule_trip_start")
    columns = ["trip_id_performed", "trip_id_scheduled", "route_id", "trip_start_stop_id", "trip_end_stop_id"]
    columns += ["trip_type", "schedule_relationship", "direction_id", *times]
    rows = tides.scan(reading, "trips_performed", columns, columns[:1], None)
    if rows.frame["trip_start_stop_id"].is_null().all():
        raise NotInTable("has no trip_start_stop_id")
    moments, is_scheduled = reading.times(rows, *times), pl.col(times[0]).is_null()
    trips = rows.frame.hstack(moments).with_columns(
        is_scheduled=is_scheduled,
        late_s=pl.when(~is_scheduled).then(reading.lateness_s(rows, moments, times[1])),
        stop_id=pl.col("trip_start_stop_id"),
        destination=pl.col("trip_end_stop_id"),
        passengers=1.0,
        is_in_service=tides.carries_riders(),
        # The id of the same departure in stop_visits, so that a source with both counts it once.
        record_id=joined_id(*TRIP_KEY, pl.lit("1"), "trip_start_stop_id"),
    )
    trips, notes = tides.in_service(reading, reading.wanted(tides.with_routes(reading, trips)))
    notes.append("trips_performed shows only where trips start, so those that pass through a terminal are missing.")
    return reading.settle(rows, trips, [*notes, *_time_notes(trips, times)])


def _require_stops(visits: Rows) -> None:
    if not visits.has("stop_id") or (visits.frame.height and visits.frame["stop_id"].is_null().all()):
        raise NotInTable("has no stop_id")


def _doors(measure: str) -> list[str]:
    return [f"{measure.removesuffix('s')}_{door}" for door in (1, 2)]


def _through_all_doors(reading: Reading, rows: Rows, doors: list[str]) -> tuple[pl.Series, pl.Series]:
    """The count and the fault of each row."""
    (front, front_fault), (rear, rear_fault) = (reading.counts(rows, door) for door in doors)
    return (front + rear).fill_null(front).fill_null(rear), front_fault.fill_null(rear_fault)


def _timed_visits(reading: Reading, rows: Rows, times: tuple[str, ...]) -> pl.DataFrame:
    """The visits at the first of these times that each has, with is_scheduled, has_arrived, late_s and record_id."""
    moments, used = reading.times(rows, *times), _column_used(times)
    is_scheduled = ~used.is_in(_ACTUAL_TIMES)
    # A vehicle reaches its first stop early on purpose, and a time of departure holds the stay at the stop too.
    has_arrived = used.is_in(_ARRIVAL_TIMES[:2]) & whole("trip_stop_sequence").ne_missing(1)
    late_s = reading.lateness_s(rows, moments, next(column for column in times if column not in _ACTUAL_TIMES))
    return rows.frame.hstack(moments).with_columns(
        is_scheduled=is_scheduled,
        has_arrived=has_arrived.fill_null(False),
        late_s=pl.when(has_arrived if times == _ARRIVAL_TIMES else ~is_scheduled).then(late_s),
        # The key holds within one data set only, so the stop tells two operators' visits apart.
        record_id=joined_id(*TRIP_KEY, whole("trip_stop_sequence"), "stop_id"),
    )


def _column_used(times: tuple[str, ...]) -> pl.Expr:
    return pl.coalesce(pl.when(pl.col(column).is_not_null()).then(pl.lit(column)) for column in times)


def _time_notes(rows: pl.DataFrame, times: tuple[str, ...]) -> list[str]:
    """Which columns stood in for the first."""
    used = _column_used(times)
    return [
        note
        for column in times[1:]
        for note in count_note(rows, used == column, f"{{}} have no {times[0]}, and were placed at {column}.")
    ]


def _trips_ending_unseen(reading: Reading, trips: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """Trips that ended at the config's stops with no row in `stop_visits`, on the dates that it has rows for."""
    ends = tides.with_routes(reading, tides.trip_ends(reading, trips))
    ends = ends.filter(reading.passes_where(ends, every_key=False))
    return ends.join(visits, on="service_date", how="semi").join(visits, on=TRIP_KEY, how="anti")


def _visits_on_dates_of(reading: Reading, trips: pl.DataFrame, counted_trips: pl.DataFrame) -> pl.DataFrame:
    """The visits made at the config's stops, on the dates that have a rider's event. Only `stop_visits` lists them."""
    rows = tides.scan(reading, "stop_visits", [*_VISIT_COLUMNS, *_ARRIVAL_TIMES], [], reading.in_scope())
    visits = _timed_visits(reading, rows, _ARRIVAL_TIMES).drop_nulls("stop_id")
    visits = tides.with_trips(reading, visits, trips).join(counted_trips, on="service_date", how="semi")
    return visits.filter(
        pl.col("is_in_service").fill_null(True),
        word("schedule_relationship") != "skipped",
        reading.passes_where(visits, every_key=False),
    )
