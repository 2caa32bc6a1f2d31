"""Which files of a folder or zip are which tables of GTFS, GTFS-ride or TIDES."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from sop_core.errors import UnreadableFile
from sop_core.tabular.members import Member, is_clutter, is_data_name, list_members
from sop_core.tabular.parquet import PARQUET_MAGIC
from sop_core.tabular.rows import Layout, open_table

GTFS_TABLES = (
    *("agency", "stops", "routes", "trips", "stop_times"),
    *("calendar", "calendar_dates", "frequencies", "feed_info", "transfers", "pathways"),
)
RIDE_TABLES = ("board_alight", "rider_trip", "ridership", "ride_feed_info")
TIDES_TABLES = ("stop_visits", "passenger_events", "fare_transactions", "station_activities", "trips_performed")
# Tables that are never the ones counted. A pattern such as "feed/*" brings them in all the same.
_GTFS_SUPPORT = {
    *(*GTFS_TABLES, "shapes", "fare_attributes", "fare_rules", "levels", "translations"),
    *("attributions", "areas", "stop_areas", "networks", "route_networks", "fare_media", "fare_products"),
    *("fare_leg_rules", "fare_transfer_rules", "rider_categories", "timeframes", "booking_rules", "trip_capacity"),
} - {"stop_times"}
_TIDES_SUPPORT = {
    *("vehicles", "vehicle_locations", "vehicle_train_cars", "train_cars", "devices", "operators", "datapackage"),
}

# A table is known by its columns: all of the first set, and one of the second. The first table that fits wins.
_SIGNATURES = {
    "passenger_events": ({"event_type"}, {"passenger_event_id", "trip_id_performed", "trip_stop_sequence"}),
    "fare_transactions": ({"fare_action"}, {"transaction_id", "event_timestamp"}),
    "station_activities": ({"stop_id", "time_period_start"}, {"total_entries", "total_exits"}),
    "vehicle_locations": ({"trip_id_performed"}, {"location_ping_id", "event_timestamp"}),
    "stop_visits": ({"trip_id_performed"}, {"trip_stop_sequence", "stop_id"}),
    "trips_performed": (
        {"trip_id_performed"},
        {"vehicle_id", "route_id", "trip_id_scheduled", "trip_type", "schedule_relationship"},
    ),
    "board_alight": ({"trip_id", "stop_id"}, {"record_use"}),
    "rider_trip": ({"rider_id"}, {"boarding_stop_id", "alighting_stop_id"}),
    "ridership": ({"ridership_start_date"}, {"total_boardings", "total_alightings"}),
    "ride_feed_info": ({"ride_files"}, {"ride_files"}),
}
_DOCUMENTS = ("readme", "license", "licence", "copying", "copyright", "notice", "terms")
_EVERYDAY_NAMES = ("transfers", "pathways")
_HEAD_BYTES = 4096
_MOST_FILES_SNIFFED = 50


def find_tables(path: Path) -> dict[str, list[Member]]:
    """The files of each table. A single file comes with those beside it that it refers to."""
    members = list_members(path)
    if members == [Member(path)]:
        return _with_neighbours(members[0])
    found: defaultdict[str, list[Member]] = defaultdict(list)
    members = [member for member in members if is_data_name(member.name) and not member.name.lower().endswith(".zip")]
    # A large folder is searched only if some name in it is the standards'.
    sniff = len(members) <= _MOST_FILES_SNIFFED or any(map(_table_named, members))
    for member in members:
        # Ridership exports have a transfers.csv of their own.
        if _stem(member) in GTFS_TABLES and (
            _stem(member) not in _EVERYDAY_NAMES or member.name.lower().endswith(".txt")
        ):
            found[_stem(member)].append(member)
        elif table := _ridership_table(member, sniff=sniff):
            found[table].append(member)
    if found.keys() & TIDES_TABLES and (devices := [member for member in members if _stem(member) == "devices"]):
        found["devices"] = devices
    return dict(found)


def files_beside(table: Member) -> list[Member]:
    """The files of the feed that a table is part of.

    A folder may hold anything, so only text and the feed's own documents count there. In a zip all counts but exports.
    """
    if table.entry is None:
        beside = [Member(file) for file in sorted(table.path.parent.iterdir()) if file.is_file()]
        return [each for each in beside if _is_of_a_feed(each) and not is_clutter(each.name)]
    beside = [each for each in list_members(table.path) if _folder(each) == _folder(table)]
    return [each for each in beside if _is_of_a_feed(each) or not is_data_name(each.name)]


def _is_of_a_feed(member: Member) -> bool:
    return member.name.lower().endswith((".txt", ".geojson")) or _stem(member) in (*GTFS_TABLES, *_DOCUMENTS)


def _folder(member: Member) -> PurePosixPath:
    return PurePosixPath((member.entry or "").replace("\\", "/")).parent


def passed_over(path: Path, tables: dict[str, list[Member]]) -> list[str]:
    """The files of a folder or zip that are named like a table and were not taken for one."""
    taken = {member for members in tables.values() for member in members}
    return [member.name for member in list_members(path) if _table_named(member) and member not in taken]


def standard_supported(path: Path) -> str | None:
    """The format of the data set that a file such as `stops.txt` or `vehicles.csv` lies in."""
    if not path.is_file():
        return None
    if path.suffix == ".txt" and path.stem in _GTFS_SUPPORT and path.with_name("stop_times.txt").is_file():
        return "gtfs"
    if _stem(Member(path)) in _TIDES_SUPPORT and any(
        _table_named(Member(file)) in TIDES_TABLES for file in path.parent.iterdir()
    ):
        return "tides"
    return None


def standard_of(tables: dict[str, list[Member]]) -> str | None:
    """The format that these tables amount to."""
    if tables.keys() & TIDES_TABLES:
        return "tides"
    if tables.keys() & RIDE_TABLES:
        return "gtfs-ride"
    # Any export may have a stops.csv and a routes.csv, so those names count only with the ending that GTFS uses.
    named_txt = [
        table
        for table, members in tables.items()
        if members[0].name.lower().endswith(".txt") and table not in _EVERYDAY_NAMES
    ]
    return "gtfs" if len(named_txt) > 1 or {"trips", "stop_times"} <= tables.keys() else None


def _stem(member: Member) -> str:
    return PurePosixPath(member.name.lower()).stem


def _table_named(member: Member) -> str | None:
    """The table in a name such as "Stop Visits 2025-03.csv"."""
    name = re.sub(r"[- ]", "_", _stem(member))
    return next((table for table in (*TIDES_TABLES, *RIDE_TABLES[:2]) if table in name), None)


def _ridership_table(member: Member, *, sniff: bool) -> str | None:
    named = _table_named(member)
    if named or _stem(member) in RIDE_TABLES or (sniff and member.head(4) == PARQUET_MAGIC):
        try:
            columns = _all_columns(member)
        except UnreadableFile:
            # Passing over a broken table would pass off the rest of the data set as the whole.
            return named
    elif sniff:
        head = member.head(_HEAD_BYTES).replace(b"\0", b"").decode("latin-1").lower()
        columns = set(re.findall(r"[a-z_]{7,}", head))
    else:
        return None
    if named == "board_alight" and {"trip_id", "stop_id", "stop_sequence"} <= columns:
        return named
    for table, (all_of, one_of) in _SIGNATURES.items():
        # Those of rider_trip are everyday names, so the file must be called that too.
        if all_of <= columns and one_of & columns and (table != "rider_trip" or table == named):
            return None if table == "vehicle_locations" else table
    return None


def _all_columns(member: Member) -> set[str]:
    telling = sorted({"stop_sequence"}.union(*(first | second for first, second in _SIGNATURES.values())))
    table = open_table(member, Layout(expected=tuple(telling)))
    return set(filter(table.has, telling))


def _with_neighbours(member: Member) -> dict[str, list[Member]]:
    table = "stop_times" if member.name.lower() == "stop_times.txt" else _ridership_table(member, sniff=True)
    if table is None:
        return {}
    path = member.path
    found = {name: [Member(file)] for name in GTFS_TABLES if (file := path.with_name(f"{name}.txt")).is_file()}
    family: Sequence[str] = TIDES_TABLES if table in TIDES_TABLES else RIDE_TABLES if table in RIDE_TABLES else ()
    for other in family:
        # stop_visits_0304.csv goes with trips_performed_0304.csv, or else with a plain trips_performed.csv.
        for name in (re.sub(table, other, path.name, flags=re.IGNORECASE), other + path.suffix):
            with suppress(UnreadableFile):
                file = path.with_name(name)
                if file != path and file.is_file() and _ridership_table(Member(file), sniff=False) == other:
                    found.setdefault(other, [Member(file)])
    if table in TIDES_TABLES and (devices := path.with_name(f"devices{path.suffix}")).is_file():
        found["devices"] = [Member(devices)]
    return found | {table: [member]}
