"""What the TIDES tables share: missing values, older column names, and the trips that rows belong to."""

from collections.abc import Sequence
from pathlib import PurePath

import polars as pl

from sop_core.errors import MappingMismatch, some_of
from sop_core.gtfs.feed import look_up
from sop_core.gtfs.tables import LINES_PER_FILE, WHERE_PREFIX, Rows
from sop_core.gtfs.values import LINE, is_among, refuse_faults, whole
from sop_core.ingest.standards.reading import Reading, count_note

TRIP_KEY = ["service_date", "trip_id_performed"]
TRIP_END_TIMES = ("actual_trip_end", "schedule_trip_end")
_MISSING = ("NA", "NaN")
# The standard's own templates still use these.
_OLDER_NAMES = {
    "service_date": "date",
    "event_timestamp": "timestamp",
    "trip_stop_sequence": "stop_sequence",
    "num_riders": "group_size",
}


def word(column: str) -> pl.Expr:
    """An enum's value without case or underscores, and empty text for none."""
    return pl.col(column).str.to_lowercase().str.replace_all(r"[_\s]+", " ").fill_null("")


def scan(reading: Reading, table: str, columns: Sequence[str], required: Sequence[str], keep: pl.Expr | None) -> Rows:
    """The table with service_date typed, and `fault` where it cannot be. `keep` sees the text as it is written."""
    columns = ["service_date", *columns]
    older = {name: old for name, old in _OLDER_NAMES.items() if name in columns}
    rows = reading.scan(table, [*columns, *older.values()], required, keep)

    def value(column: str) -> pl.Expr:
        # A stop that the config calls "NA" is a stop.
        missing = [text for text in _MISSING if not (column.endswith("stop_id") and text in (reading.platforms or ()))]
        return pl.when(~is_among(column, missing)).then(column)

    frame = rows.frame.with_columns(value(column) for column in [*columns, *older.values()])
    frame = frame.with_columns(pl.coalesce(name, old) for name, old in older.items()).drop(older.values())
    day, day_fault = reading.dates(rows.with_frame(frame), "service_date")
    return rows.with_frame(frame.with_columns(service_date=day, fault=day_fault))


def maybe_in_scope(reading: Reading, column: str = "stop_id") -> pl.Expr:
    """`in_scope` for text that still has the standard's words for a missing value."""
    return (reading.in_scope(column) | is_among(column, _MISSING)).alias("is_near")


def typed_events(reading: Reading, rows: Rows, count_column: str) -> pl.DataFrame:
    """Add the time and passengers of events, each of which is one rider unless it has a count."""
    count, count_fault = reading.counts(rows, count_column)
    return rows.frame.hstack(reading.times(rows, "event_timestamp")).with_columns(
        passengers=pl.when(pl.col(count_column).is_null()).then(1.0).otherwise(count),
        fault=pl.coalesce("fault", count_fault),
    )


def carries_riders() -> pl.Expr:
    """For a row of `trips_performed`. A trip of unstated type is taken to be in service."""
    is_cancelled = word("schedule_relationship").is_in(["canceled", "cancelled"])
    return word("trip_type").is_in(["", "in service"]) & ~is_cancelled


def performed_trips(reading: Reading) -> pl.DataFrame:
    """TRIP_KEY, trip_id_scheduled, the route, the vehicle, is_in_service, and the stop and times of the end."""
    columns = [
        "trip_id_performed",
        "trip_id_scheduled",
        "route_id",
        "direction_id",
        "vehicle_id",
        "block_id",
        "trip_type",
        "trip_end_stop_id",
        *TRIP_END_TIMES,
    ]
    rows = scan(reading, "trips_performed", [*columns, "schedule_relationship"], columns[:1], None)
    # A trip that is lost here would pass for one in service.
    refuse_faults("trips_performed", rows.sound().with_columns(pl.col(LINE) % LINES_PER_FILE), pl.col("fault"))
    _refuse_mixed_data_sets(reading, rows.frame)
    return rows.frame.select("service_date", *columns, pl.col(f"^{WHERE_PREFIX}.*$"), is_in_service=carries_riders())


def trip_ends(reading: Reading, trips: pl.DataFrame) -> pl.DataFrame:
    """The passenger trips that end at the config's stops, each with the stop_id and the time of its end."""
    trips = trips.drop_nulls("trip_end_stop_id").filter("is_in_service", reading.in_scope("trip_end_stop_id"))
    trips = trips.unique(TRIP_KEY, keep="first", maintain_order=True)
    rows = reading.tables.scan("trips_performed", [], keep=pl.lit(False)).with_frame(trips)
    return trips.hstack(reading.times(rows, *TRIP_END_TIMES)).with_columns(
        stop_id="trip_end_stop_id", line=pl.lit(0, pl.Int64), is_scheduled=pl.col(TRIP_END_TIMES[0]).is_null()
    )


def _refuse_mixed_data_sets(reading: Reading, trips: pl.DataFrame) -> None:
    """A key holds within one data set. Where most of those that two folders share differ in route, there are two."""
    members = reading.tables.members.get("trips_performed", [])
    folders = [PurePath(member.entry or member.path).parent for member in members]
    if len(set(folders)) < 2:
        return
    folder = (pl.col(LINE) // LINES_PER_FILE).replace_strict(dict(enumerate(map(str, folders))))
    keys = trips.group_by(TRIP_KEY).agg(is_shared=folder.n_unique() > 1, differs=pl.col("route_id").n_unique() > 1)
    shared = keys.filter("is_shared")
    if 2 * shared["differs"].sum() > shared.height:
        raise MappingMismatch(
            f"its folders {some_of(sorted({each.name for each in folders}))} use the same trip_id_performed for "
            'different trips. Set "path" to a pattern that matches each data set, such as "tides/*"'
        )


def with_routes(reading: Reading, rows: pl.DataFrame) -> pl.DataFrame:
    """Add route_name, trip_id and direction, and route_id where only the GTFS feed beside the tables knows it."""
    scheduled = reading.feed.trips.select("direction", trip_id_scheduled="trip_id", scheduled_route="route_id")
    rows = look_up(rows, scheduled, ["trip_id_scheduled"]).with_columns(
        pl.coalesce("route_id", "scheduled_route"),
        trip_id=pl.coalesce("trip_id_scheduled", "trip_id_performed"),
        direction=pl.coalesce(whole("direction_id").cast(pl.String), "direction"),
    )
    return look_up(rows, reading.feed.routes, ["route_id"])


def with_trips(reading: Reading, rows: pl.DataFrame, trips: pl.DataFrame) -> pl.DataFrame:
    """Add what `performed_trips` knows. is_in_service stays null for a trip that it does not list."""
    return with_routes(reading, look_up(rows, trips, TRIP_KEY))


def in_service(reading: Reading, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Leave out cancelled and non-passenger trips, and say where that could not be checked."""
    is_unlisted = pl.col("is_in_service").is_null() & pl.col("trip_id_performed").is_not_null()
    lack = (
        "are on trips that trips_performed does not list"
        if "trips_performed" in reading.tables
        else "have no trips_performed beside them"
    )
    notes = [
        *count_note(rows, ~pl.col("is_in_service"), "{} are on cancelled or non-passenger trips, and were skipped."),
        *count_note(rows, is_unlisted, f"{{}} {lack}. Their routes are unknown, and they count as in service."),
    ]
    return rows.filter(pl.col("is_in_service").fill_null(True)), notes


def with_devices(reading: Reading, events: pl.DataFrame) -> pl.DataFrame:
    """Fill in a missing vehicle_id from `devices`, and the stop_id of a device that is on no vehicle."""
    if "devices" not in reading.tables:
        return events
    columns = ["device_id", "vehicle_id", "stop_id"]
    devices = reading.tables.read("devices", columns).select(
        pl.when(~is_among(name, _MISSING)).then(name) for name in columns
    )
    devices = devices.select(
        "device_id", device_vehicle="vehicle_id", device_stop=pl.when(pl.col("vehicle_id").is_null()).then("stop_id")
    )
    return look_up(events, devices, ["device_id"]).with_columns(
        pl.coalesce("vehicle_id", "device_vehicle"), pl.coalesce("stop_id", "device_stop")
    )


def with_visited_stops(reading: Reading, events: pl.DataFrame) -> pl.DataFrame:
    """Fill in a missing stop_id from `stop_visits`."""
    if not events["stop_id"].has_nulls() or "stop_visits" not in reading.tables:
        return events
    key = [*TRIP_KEY, "sequence"]
    sequence = whole("trip_stop_sequence").alias("sequence")
    visits = scan(reading, "stop_visits", ["trip_id_performed", "trip_stop_sequence", "stop_id"], [], None).frame
    events = look_up(events.with_columns(sequence), visits.select(*TRIP_KEY, sequence, visited="stop_id"), key)
    return events.with_columns(pl.coalesce("stop_id", "visited"))
