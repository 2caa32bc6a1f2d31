"""Tell the standard of a file, and choose the one table of it to read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path, PurePath

import polars as pl

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch, UnreadableFile
from sop_core.gtfs.discovery import RIDE_TABLES, TIDES_TABLES, find_tables, standard_of, standard_supported
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs.values import whole
from sop_core.ingest.records import Batch, Scope
from sop_core.ingest.standards import ride, tides_fares, tides_vehicles
from sop_core.ingest.standards.reading import STANDARD_SCHEMA, NotInTable, Reading
from sop_core.ingest.standards.realtime.files import REALTIME, is_realtime
from sop_core.ingest.standards.realtime.reading import read_trip_updates
from sop_core.ingest.standards.schedule import read_timetable
from sop_core.tabular.members import damage_reported
from sop_core.tabular.table import UNPLACED
from sop_core.tabular.times import NO_TIME_OF_DAY


@dataclass(frozen=True)
class Count:
    """One thing that a table counts."""

    table: str
    measure: str
    read: Callable[[Reading, str], Batch]

    def __str__(self) -> str:
        return f"{self.table}:{self.measure}"


# In order of preference. The tables of a data set can cover the same riders, so only one count is ever read.
_COUNTS = {
    ("gtfs-ride", "arrivals"): (
        Count("board_alight", "alightings", ride.read_board_alight),
        Count("rider_trip", "entries", ride.read_rider_trip),
        Count("rider_trip", "alightings", ride.read_rider_trip),
        Count("rider_trip", "boardings", ride.read_rider_trip),
        Count("board_alight", "boardings", ride.read_board_alight),
    ),
    ("tides", "arrivals"): (
        Count("stop_visits", "alightings", tides_vehicles.read_visit_counts),
        Count("passenger_events", "alightings", tides_vehicles.read_passenger_events),
        Count("fare_transactions", "entries", tides_fares.read_fare_transactions),
        Count("station_activities", "entries", tides_fares.read_station_activities),
        Count("fare_transactions", "alightings", tides_fares.read_fare_transactions),
        Count("stop_visits", "boardings", tides_vehicles.read_visit_counts),
        Count("passenger_events", "boardings", tides_vehicles.read_passenger_events),
        Count("fare_transactions", "boardings", tides_fares.read_fare_transactions),
        Count("fare_transactions", "exits", tides_fares.read_fare_transactions),
        Count("station_activities", "exits", tides_fares.read_station_activities),
    ),
    ("gtfs-ride", "along_line"): (
        Count("board_alight", "boardings", ride.read_board_alight),
        Count("rider_trip", "boardings", ride.read_rider_trip),
    ),
    ("tides", "along_line"): (
        Count("stop_visits", "boardings", tides_vehicles.read_visit_counts),
        Count("passenger_events", "boardings", tides_vehicles.read_passenger_events),
        Count("fare_transactions", "boardings", tides_fares.read_fare_transactions),
    ),
    ("tides", "lateness"): (Count("stop_visits", "lateness", tides_vehicles.read_visit_lateness),),
    ("tides", "departures"): (
        Count("stop_visits", "departures", tides_vehicles.read_visit_departures),
        Count("trips_performed", "departures", tides_vehicles.read_trip_starts),
    ),
}
_SUBJECTS = {"arrivals": "arrivals", "departures": "departures", "along_line": "boardings", "lateness": "delays"}
# The values of ride_files under which each table holds valid data.
_VALID_UNDER = {"board_alight": (0, 3, 4, 6), "rider_trip": (1, 3, 5, 6)}
_TABLE_KEYS = {
    *("columns", "constants", "time_format", "interval_minutes", "time_marks", "date_is", "typical_days"),
    *("period_columns", "delimiter", "header_row", "column_names"),
}
_BOARDINGS_WARNING = (
    "These are boardings, not arrivals: they happen when today's vehicles leave, so a timetable fitted to them "
    "returns today's and its waits are understated. Use alightings or gate entries if you have them, or else set "
    'recorded_at = "boarding".'
)


def detect_standard(path: Path) -> str | None:
    """The `format` of an input that follows a standard. None for anything else, and for a file too broken to tell."""
    try:
        if is_realtime(path):
            return REALTIME
        return standard_of(find_tables(path)) or standard_supported(path)
    except (UnreadableFile, OSError):
        return None


def files_read(path: Path) -> list[Path]:
    """The files on disk that the records of a standard depend on: a single table is read with its neighbours."""
    return sorted({member.path for members in find_tables(path).values() for member in members})


def read_standard(format: str, source: Source, path: Path, scope: Scope) -> Iterator[Batch]:
    """The records of a folder, a zip or a single table."""
    with damage_reported():
        if format == REALTIME:
            yield read_trip_updates(source, path, scope)
            return
        if lead := _lead_beside(source, path):
            yield Batch(STANDARD_SCHEMA.to_frame(), notes=(f"Read only as part of the data set of {lead}.",))
            return
        if standard_supported(path):
            raise MappingMismatch('it is one supporting table of a data set. Set "path" to the folder that holds it')
        reading = Reading(format, source, scope, SourceFeed.of(source, [path], scope.stops or ()).tables())
        if format != "gtfs" and source.riders_per_trip:
            raise MappingMismatch(
                f'riders_per_trip is for a timetable, and this is {format} data. Remove it, or set format = "gtfs"'
            )
        if counts := _COUNTS.get((format, source.role)):
            batches = iter([_read_best(reading, format, counts)])
        elif source.role in ("arrivals", "departures"):
            batches = read_timetable(reading)
        else:
            roles = 'Set role = "arrivals" or "departures"'
            raise MappingMismatch(f'a source with role = "{source.role}" cannot be read from {format} data. {roles}')
        first = next(batches)
        notes = (
            *first.notes,
            *reading.stop_notes(),
            *reading.tables.notes,
            *reading.parser_notes,
            *_unused_keys(reading),
        )
        yield replace(first, notes=tuple(dict.fromkeys(notes)))
        yield from batches


def _lead_beside(source: Source, path: Path) -> str | None:
    """Where a pattern matches each file of a data set: the file through which this one is read, if not by itself."""
    is_for_arrivals = source.counts_riders
    unread = ("stop_times", "ride_feed_info", "ridership") if is_for_arrivals else RIDE_TABLES
    if not (path.is_file() and path.suffix == ".txt" and path.stem in unread) and not standard_supported(path):
        return None
    leads = (*RIDE_TABLES[:2], *TIDES_TABLES, "stop_times") if is_for_arrivals else ("stop_times", *TIDES_TABLES)
    matched = sorted(file.name for file in path.parent.iterdir() if fnmatch(file.name, PurePath(source.path).name))
    first = next((name for lead in leads for name in matched if lead in name.lower()), None)
    return None if first == path.name else first


def _read_best(reading: Reading, format: str, counts: Sequence[Count]) -> Batch:
    members = reading.tables.members
    own = next(
        (table for table, files in members.items() if files[0].path == reading.tables.path and not files[0].entry), None
    )
    # The neighbours of a single table compete with it only if the source's pattern brings them in too.
    pattern = PurePath(reading.source.path).name
    offered = {
        table for table, files in members.items() if own in (None, table) or fnmatch(files[0].path.name, pattern)
    }
    candidates = (
        _named_by_sheet(reading.source.sheet, counts, offered)
        if reading.source.sheet
        else [count for count in counts if count.table in offered and count.measure != "exits"]
    )
    count, batch, notes = _choose(reading, format, candidates)
    if own not in (None, count.table):
        rows_read = reading.tables.scan(own, [], keep=pl.lit(False)).rows_read
        subject = _SUBJECTS[reading.source.role]
        note = f"Not read as {subject}: {count.table} beside it is, and they may cover the same riders."
        return Batch(STANDARD_SCHEMA.to_frame(), rows_read=rows_read, rows_skipped=rows_read, notes=(note,))

    notes.insert(0, f"The {_SUBJECTS[reading.source.role]} are read from {count.table} ({count.measure}).")
    if others := sorted(offered.intersection(other.table for other in counts) - {count.table}):
        notes.append(f'Not added, as they may cover the same: {", ".join(others)}. Set "sheet" to read one instead.')
    is_taken_for_arrivals = reading.source.role == "arrivals" and reading.source.recorded_at == "arrival"
    warnings = (_BOARDINGS_WARNING,) if count.measure == "boardings" and is_taken_for_arrivals else ()
    return replace(batch, notes=(*notes, *batch.notes), warnings=(*warnings, *batch.warnings))


def _named_by_sheet(sheet: str, counts: Sequence[Count], offered: set[str]) -> list[Count]:
    name = sheet.lower().replace(" ", "").removesuffix(".txt").removesuffix(".csv")
    present = [count for count in counts if count.table in offered]
    if named := [
        count for count in present if name == str(count) or (name == count.table and count.measure != "exits")
    ]:
        return named
    if name == "ridership" or not present:
        return []
    raise MappingMismatch(f'sheet = "{sheet}" is not in the data set. Choose from: {", ".join(map(str, present))}')


def _choose(reading: Reading, format: str, candidates: Sequence[Count]) -> tuple[Count, Batch, list[str]]:
    """The first count with riders at the config's stops. Boardings serve only if nothing else has rows there."""
    reasons: dict[str, None] = {}
    empty: list[tuple[Count, Batch]] = []
    is_best_refused = False
    for count in candidates:
        is_last_resort = count.measure == "boardings" and reading.source.role == "arrivals"
        if is_last_resort and any(batch.records.height or batch.rows_uncounted for _, batch in empty):
            break
        try:
            _require_declared_valid(reading, count.table)
            batch = count.read(reading, count.measure)
        except NotInTable as error:
            reasons[f"{count.table} {error}"] = None
            is_best_refused |= not empty or NO_TIME_OF_DAY in str(error)
            continue
        has_faulty_rows = not batch.rejected["reason"].str.contains(UNPLACED).all()
        if batch.records["passengers"].sum() > 0 or has_faulty_rows:
            return count, batch, [f"Passed over: {reason}." for reason in reasons]
        empty.append((count, batch))
    if any(batch.records.height or batch.rows_uncounted for _, batch in empty) or (empty and not is_best_refused):
        count, batch = max(empty, key=lambda found: (found[1].records.height, found[1].rows_uncounted))
        return count, batch, [f"Passed over: {reason}." for reason in reasons]
    if empty:
        reasons[f"{empty[0][0].table} has no other rows at the config's stops"] = None
    if "ridership" in reading.tables and reading.source.sheet in (None, "ridership", "ridership.txt"):
        reasons["ridership holds totals over whole periods, with no time of day"] = None
    if not reasons:
        wanted = dict.fromkeys(count.table for count in _COUNTS[format, reading.source.role])
        reasons[f"there is none of the tables {', '.join(wanted)}"] = None
    reasons |= dict.fromkeys(note.removesuffix(".") for note in reading.tables.notes)
    raise UnreadableFile(
        f"no {_SUBJECTS[reading.source.role]} can be read: {'; '.join(reasons)}. "
        "Give an export whose rows each have a stop, a date and a time"
    )


def _require_declared_valid(reading: Reading, table: str) -> None:
    if table in _VALID_UNDER and not reading.source.sheet:
        declared = reading.tables.scan("ride_feed_info", ["ride_files"]).frame.select(whole("ride_files")).to_series()
        if (code := declared.first()) in range(7) and code not in _VALID_UNDER[table]:
            raise NotInTable(
                f'is not valid by ride_feed_info (ride_files is {code!s}); sheet = "{table}" overrides that'
            )


def _unused_keys(reading: Reading) -> list[str]:
    source = reading.source
    given = [*source.model_dump(include=_TABLE_KEYS, exclude_defaults=True)]
    if source.timezone and reading.timezone not in (None, source.timezone):
        given.append("timezone")
    if not given:
        return []
    return [f'The standard fixes what {", ".join(given)} would set, so they are not used. format = "table" uses them.']
