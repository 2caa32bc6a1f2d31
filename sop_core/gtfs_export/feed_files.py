"""Every file of a feed with every column, for copying it."""

import csv
import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import cache

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.gtfs.calendars import CALENDAR_COLUMNS, EXCEPTION_COLUMNS
from sop_core.gtfs.calls import CALL_COLUMNS, FREQUENCY_COLUMNS
from sop_core.gtfs.discovery import GTFS_TABLES, RIDE_TABLES, files_beside
from sop_core.gtfs.tables import Rows, Tables, is_blank, naming
from sop_core.gtfs.values import LINE
from sop_core.tabular.decoding import Decoder
from sop_core.tabular.headers import name_key, names_found
from sop_core.tabular.members import is_data_name
from sop_core.tabular.rows import Member, Table, open_table
from sop_core.tabular.table import REJECTED_SCHEMA

_CORE_COLUMNS = {
    name_key(name): name
    for name in (
        *(*CALL_COLUMNS, *FREQUENCY_COLUMNS, *CALENDAR_COLUMNS, *EXCEPTION_COLUMNS),
        *("agency_id", "agency_name", "agency_url", "agency_timezone", "route_id", "route_type", "route_short_name"),
        *("route_long_name", "stop_name", "stop_lat", "stop_lon", "block_id", "shape_id", "from_trip_id", "to_trip_id"),
        *("from_stop_id", "to_stop_id", "feed_publisher_name", "fare_id"),
    )
}
_OTHER_COLUMNS = ("table_name", "field_name", "language", "translation", "organization_name")
_STANDARD_TABLES = {
    *GTFS_TABLES,
    *("shapes", "fare_attributes", "fare_rules", "translations", "attributions"),
}
# Some exporters write an empty file of their own under a name that GTFS has since taken, with other required columns.
_REQUIRED_IN_NEWER_TABLES = {
    "rider_categories": {"rider_category_id", "rider_category_name", "is_default_fare_category"},
    "areas": {"area_id"},
    "location_groups": {"location_group_id"},
    "booking_rules": {"booking_rule_id", "booking_type"},
    "networks": {"network_id"},
    "timeframes": {"timeframe_group_id", "service_id"},
}
# Counts describe the old trips, and some of these tables name riders.
_RIDERSHIP_TABLES = {*RIDE_TABLES, "trip_capacity"}
_COLUMN_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)+")
_RIDERSHIP_COLUMNS = {"rider_id", "token_id", "trip_id_performed", "record_use"}


class FeedFiles:
    """The files beside `stop_times.txt`: its tables by name, and the others."""

    def __init__(self, tables: Tables) -> None:
        beside = files_beside(tables.members["stop_times"][0])
        texts = [member for member in beside if member.name.lower().endswith(".txt") and not is_blank(member)]
        self._layout = tables.layout
        self._members = {member.name.lower().removesuffix(".txt"): member for member in texts}
        self._members |= {table: members[0] for table, members in tables.members.items() if members[0] in beside}
        self._open = cache(self._open_table)
        self._members = {name: member for name, member in self._members.items() if self._is_table(name)}
        self._others = [
            member
            for member in beside
            if member not in self._members.values() and (member in texts or not is_data_name(member.name))
        ]
        self.ridership = sorted(
            table
            for table in self._members
            if table in _RIDERSHIP_TABLES or _RIDERSHIP_COLUMNS & self.header(table).keys()
        )
        self.empty_and_invalid = sorted(
            table
            for table, required in _REQUIRED_IN_NEWER_TABLES.items()
            if table in self._members and not required <= self.header(table).keys() and self.read(table).is_empty()
        )
        self.tables = sorted(self._members.keys() - self.ridership - set(self.empty_and_invalid))

    @property
    def outside_gtfs(self) -> list[str]:
        """The tables that GTFS does not define."""
        return [table for table in self.tables if table not in _STANDARD_TABLES]

    def header(self, table: str) -> dict[str, str]:
        """How to spell each column, by the name that `read` gives it: as the file does, if GTFS allows that."""
        header: dict[str, str] = {}
        for spelling in self._open(table).columns if table in self._members else ():
            name = _CORE_COLUMNS.get(name_key(spelling)) or re.sub("[- ]", "_", spelling.lower())
            while name == LINE or name in header:
                name += "_"
            header[name] = spelling
        if any(header.get(name, name) != name for name in _CORE_COLUMNS.values()):
            return {name: name if spelling else "" for name, spelling in header.items()}
        return header

    def read(self, table: str) -> pl.DataFrame:
        """`line` and every column. A table that the feed lacks has no rows."""
        names = list(self.header(table))
        frames = [pl.DataFrame(schema={LINE: pl.Int64, **dict.fromkeys(names, pl.String)})]
        if not names:
            return frames[0]
        if table in ("trips", "stop_times") and "trip_id" not in names:
            raise UnreadableFile(f'{table}.txt has no column "trip_id"')
        malformed = [pl.DataFrame(schema=REJECTED_SCHEMA)]
        with naming(self._members[table]):
            for rows in self._open(table).rows({name: position for position, name in enumerate(names)}):
                frames.append(rows.cells)
                malformed.append(rows.rejected)
        return Rows(pl.concat(frames), (self._open(table),), 0, pl.concat(malformed)).sound()

    def as_csv(self, table: str, frame: pl.DataFrame) -> bytes:
        """A changed table, under the header that it came with."""
        header = self.header(table)
        frame = frame.drop(LINE)
        names = pl.DataFrame({name: [header.get(name, name) or None] for name in frame.columns}, schema=frame.schema)
        return pl.concat([names, frame]).write_csv(include_header=False).encode()

    def unchanged(self, table: str) -> bytes:
        """The file as it is, in UTF-8. One that is not CSV as GTFS wants it is converted, like the changed tables."""
        content = self._as_utf8(self._members[table])
        # Ids must be spelled as in the changed tables, whose accents were composed on reading.
        is_composed = unicodedata.is_normalized("NFC", content.decode(errors="replace"))
        if is_composed and not re.search(rb'\r[^\n]|(^|[,\n])"?="', content):
            first_row = next(csv.reader([content.partition(b"\n")[0].decode("utf-8-sig", errors="replace")]), [])
            if [cell.strip() for cell in first_row] == [*self.header(table).values()]:
                return content
        try:
            return self.as_csv(table, self.read(table))
        except UnreadableFile:
            if table in GTFS_TABLES:
                raise
            return content

    def others(self) -> dict[str, bytes]:
        """The files that are no tables, such as a licence or the zones of on-demand trips, by name."""
        return {member.name: self._as_it_is(member) for member in self._others}

    def _as_it_is(self, member: Member) -> bytes:
        with suppress(UnreadableFile):  # then its encoding is not the feed's, and it is not ours to guess
            if member.name.lower().endswith(".txt"):
                return self._as_utf8(member)
        return member.content()

    def _as_utf8(self, member: Member) -> bytes:
        with naming(member):
            return Decoder(self._layout.encoding, self._layout.hints, []).whole(member.content())

    def _is_table(self, name: str) -> bool:
        """Under a name that GTFS does not have, a table is known by a column that is named as those of GTFS are."""
        if name in _STANDARD_TABLES or name in _RIDERSHIP_TABLES:
            return True
        with suppress(UnreadableFile):
            columns = self._open(name).columns
            return any(name_key(each) in _CORE_COLUMNS or _COLUMN_NAME.fullmatch(each.lower()) for each in columns)
        return False

    def _open_table(self, table: str) -> Table:
        with naming(self._members[table]):
            layout = replace(self._layout, expected=(*_CORE_COLUMNS.values(), *_OTHER_COLUMNS), pad_short_rows=True)
            # Only a standard table has names that point out its header below a title. In another they may be values.
            if table in _STANDARD_TABLES:
                file = open_table(self._members[table], layout)
                if names_found(file.columns, layout.expected):
                    return file
            return open_table(self._members[table], replace(layout, header_row=1))
