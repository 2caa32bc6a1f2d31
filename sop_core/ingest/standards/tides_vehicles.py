"""TIDES as seen from the vehicle: `stop_visits`, `passenger_events` and `trips_performed`."""

import polars as pl

from sop_core.errors import some_of
from sop_core.gtfs.tables import Rows
from sop_core.gtfs.values import unreadable, whole
from sop_core.ingest.records import Batch
from sop_core.ingest.standards import tides_tables as tides
from sop_core.ingest.standards.reading import NotInTable, Reading, count_note, joined_id
from sop_core.ingest.standards.tides_tables import TRIP_KEY, word

_VISIT_COLUMNS = ("trip_id_performed", "trip_stop_sequence", "stop_id", "schedule_relationship")
_ARRIVAL_TIMES = (
    "actual_arrival_time",
    "door_open",
    "actual_departure_time",
    "schedule_arrival_time",
    "schedule_departure_time",
)
_DEPARTURE_TIMES = ("actual_departure_time", "door_close", "schedule_departure_time")
_EVENT_TYPES = {"alightings": "passenger alighted", "boardings": "passenger boarded"}


def read_visit_counts(reading: Reading, measure: str) -> Batch:
    """Alightings or boardings through all doors. With one door's count empty, the other's is the whole."""
    doors = [f"{measure.removesuffix('s')}_{door}" for door in (1, 2)]
    times = _ARRIVAL_TIMES if measure == "alightings" else (*_DEPARTURE_TIMES, "actual_arrival_time")
    is_telling = pl.struct(tides.maybe_in_scope(reading), pl.col(doors).str.contains("^[0-9]")).is_first_distinct()
    keep = tides.maybe_in_scope(reading) | is_telling
    rows = tides.scan(reading, "stop_visits", [*_VISIT_COLUMNS, *doors, *times], ["trip_id_performed"], keep)
    _require_stops(rows)
    if rows.frame.height and rows.frame.select(pl.all_horizontal(pl.col(doors).is_null().all())).item():
        raise NotInTable(f"has no {measure}")

    (front, front_fault), (rear, rear_fault) = (reading.counts(rows, door) for door in doors)
    visits = rows.frame.hstack(reading.times(rows, *times)).with_columns(
        passengers=pl.coalesce(front + rear, front, rear),
        fault=pl.coalesce("fault", front_fault, rear_fault),
        record_id=_visit_id(),
    )
    # A visit whose data went missing has no true count of 0.
    is_lost = (word("schedule_relationship") == "missing") & pl.col("passengers").eq_missing(0)
    visits = visits.with_columns(passengers=pl.when(~is_lost).then("passengers"))
    trips = tides.performed_trips(reading)
    listed = reading.wanted(tides.with_trips(reading, visits, trips))
    is_skipped = word("schedule_relationship") == "skipped"
    made, notes = tides.in_service(reading, listed.filter(~is_skipped))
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
    total = possible.height + (_trips_ending_unseen(reading, trips, listed) if measure == "alightings" else 0)
    counted = possible.filter(is_counted).height
    return reading.settle(rows, made, notes, counted / total if total else None)


def read_passenger_events(reading: Reading, measure: str) -> Batch:
    """Riders getting off or on. Other events may hold a vehicle's load in event_count, and are never read."""
    columns = ["passenger_event_id", "vehicle_id", "trip_id_performed", "trip_id_scheduled", "trip_stop_sequence"]
    columns += ["stop_id", "event_type", "event_timestamp", "event_count"]
    is_rider = word("event_type") == _EVENT_TYPES[measure]
    is_any_rider = word("event_type").is_in(_EVENT_TYPES.values())
    # One rider anywhere on a trip shows that its counter worked.
    is_telling = is_any_rider & pl.struct("service_date", "trip_id_performed", is_any_rider).is_first_distinct()
    is_telling |= pl.struct("event_type", tides.maybe_in_scope(reading)).is_first_distinct()
    keep = (is_rider & tides.maybe_in_scope(reading)) | is_telling
    rows = tides.scan(reading, "passenger_events", columns, ["event_type"], keep)
    if rows.frame.height and not rows.frame.select(is_rider.any()).item():
        found = some_of(rows.frame["event_type"].drop_nulls().unique().sort())
        raise NotInTable(f'has no event "{_EVENT_TYPES[measure].capitalize()}", only: {found}')
    counted_trips = rows.frame.filter(is_any_rider).select(TRIP_KEY).drop_nulls().unique()
    rows = rows.with_frame(tides.with_visited_stops(reading, rows.frame.filter(is_rider)))
    if rows.frame.height and rows.frame["stop_id"].is_null().all():
        raise NotInTable("has no stop_id, and no stop_visits beside it to look the stops up in")

    events = tides.typed_events(reading, rows, "passenger_event_id", "event_count")
    trips = tides.performed_trips(reading)
    events, notes = tides.in_service(reading, reading.wanted(tides.with_trips(reading, events, trips)))
    return reading.settle(rows, events, notes, _share_on_counted_trips(reading, trips, counted_trips))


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

    visits = rows.frame.hstack(reading.times(rows, *times)).with_columns(sequence=sequence, passengers=1.0)
    visits = tides.with_trips(reading, visits, tides.performed_trips(reading)).with_columns(
        record_id=_visit_id(),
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
    columns += ["trip_type", "schedule_relationship", *times]
    rows = tides.scan(reading, "trips_performed", columns, columns[:1], None)
    if rows.frame["trip_start_stop_id"].is_null().all():
        raise NotInTable("has no trip_start_stop_id")
    trips = rows.frame.hstack(reading.times(rows, *times)).with_columns(
        stop_id=pl.col("trip_start_stop_id"),
        destination=pl.col("trip_end_stop_id"),
        passengers=1.0,
        is_in_service=tides.carries_riders(),
        # The id of the same departure in stop_visits, so that a source with both counts it once.
        record_id=joined_id(*TRIP_KEY, pl.lit("1")),
    )
    trips, notes = tides.in_service(reading, reading.wanted(tides.with_routes(reading, trips)))
    notes.append("trips_performed shows only where trips start, so those that pass through a terminal are missing.")
    return reading.settle(rows, trips, [*notes, *_time_notes(trips, times)])


def _require_stops(visits: Rows) -> None:
    if not visits.has("stop_id") or (visits.frame.height and visits.frame["stop_id"].is_null().all()):
        raise NotInTable("has no stop_id")


def _visit_id() -> pl.Expr:
    return joined_id(*TRIP_KEY, whole("trip_stop_sequence"))


def _time_notes(rows: pl.DataFrame, times: tuple[str, ...]) -> list[str]:
    """Which columns stood in for the first."""
    used = pl.coalesce(pl.when(pl.col(column).is_not_null()).then(pl.lit(column)) for column in times)
    return [
        note
        for column in times[1:]
        for note in count_note(rows, used == column, f"{{}} have no {times[0]}, and were placed at {column}.")
    ]


def _trips_ending_unseen(reading: Reading, trips: pl.DataFrame, visits: pl.DataFrame) -> int:
    """Trips that ended at the config's stops with no row in `stop_visits`, on the dates that it has rows for."""
    trips = tides.with_routes(reading, trips).drop_nulls("trip_end_stop_id")
    trips = trips.filter(
        "is_in_service", reading.in_scope("trip_end_stop_id"), reading.passes_where(trips, every_key=False)
    )
    return (
        trips.join(visits, on="service_date", how="semi").join(visits, on=TRIP_KEY, how="anti").unique(TRIP_KEY).height
    )


def _share_on_counted_trips(reading: Reading, trips: pl.DataFrame, counted_trips: pl.DataFrame) -> float | None:
    """The share of visits whose trip has a rider's event anywhere. Only `stop_visits` can list the visits."""
    visits = tides.scan(reading, "stop_visits", _VISIT_COLUMNS, [], reading.in_scope()).frame.drop_nulls("stop_id")
    visits = tides.with_trips(reading, visits, trips).join(counted_trips, on="service_date", how="semi")
    visits = visits.filter(
        pl.col("is_in_service").fill_null(True),
        word("schedule_relationship") != "skipped",
        reading.passes_where(visits, every_key=False),
    )
    return visits.join(counted_trips, on=TRIP_KEY, how="semi").height / visits.height if visits.height else None
