"""A feed's tables while they are being changed. A file that needs no change keeps its bytes."""

import hashlib
import re
from collections.abc import Collection, Mapping, Sequence

import polars as pl

from sop_core.errors import some_of
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs.values import LINE, is_among
from sop_core.gtfs_export.feed_files import FeedFiles
from sop_core.gtfs_export.new_rows import NewRows, Row

_TRIP_REFERENCES = ("trip_id", "from_trip_id", "to_trip_id")
_ID_TABLES = {
    "trip_id": ("trips",),
    "service_id": ("trips", "calendar", "calendar_dates"),
    "attribution_id": ("attributions",),
}


class FeedEditor:
    """The tables of a feed with all their columns, as text."""

    def __init__(self, feed: SourceFeed) -> None:
        self._files = FeedFiles(feed.tables())
        self._frames: dict[str, pl.DataFrame] = {}
        self._changed: set[str] = set()

    def taken_ids(self) -> dict[str, set[str]]:
        """The ids in use, by column."""
        return {
            column: {name for table in tables for name in self.column(table, column).drop_nulls()}
            for column, tables in _ID_TABLES.items()
        }

    def frame(self, table: str) -> pl.DataFrame:
        """A table as it stands now. One that the feed lacks has no rows."""
        if table not in self._frames:
            self._frames[table] = self._files.read(table)
        return self._frames[table]

    def column(self, table: str, column: str) -> pl.Series:
        """One column, which is empty if the table lacks it."""
        return self.frame(table).get_column(column, default=pl.Series(column, [], pl.String))

    def set(self, table: str, frame: pl.DataFrame) -> None:
        if not frame.equals(self.frame(table)):
            self._frames[table] = frame
            self._changed.add(table)

    def rows_of(self, table: str, trip_ids: Collection[str], column: str = "trip_id") -> dict[str, list[Row]]:
        """The rows that name each of some trips in a column."""
        if column not in (frame := self.frame(table)).columns:
            return {}
        return frame.filter(is_among(column, trip_ids)).drop(LINE).rows_by_key(column, named=True, include_key=True)

    def remove_trips(self, trip_ids: Collection[str], new_rows: NewRows) -> None:
        """Takes out the trips, and every row of any table that names one of them."""
        attributions = [row for rows in self.rows_of("attributions", trip_ids).values() for row in rows]
        attribution_ids = [each for row in attributions if (each := row.get("attribution_id"))]
        for table in self._files.tables if trip_ids else ():
            header = self._files.header(table)
            refers = [is_among(column, trip_ids) for column in _TRIP_REFERENCES if column in header]
            unknown = [column for column in header if "trip_id" in column and column not in _TRIP_REFERENCES]
            if stale := [column for column in unknown if self.frame(table).filter(is_among(column, trip_ids)).height]:
                new_rows.notes.append(
                    f"{table}.txt still names replaced trips in {some_of(stale)}. Bring it up to date."
                )
            if table == "translations" and {"table_name", "record_id"} <= header.keys():
                refers.append(is_among("table_name", ("trips", "stop_times")) & is_among("record_id", trip_ids))
                refers.append(is_among("table_name", ["attributions"]) & is_among("record_id", attribution_ids))
            if refers:
                before = self.frame(table)
                self.set(table, before.filter(~pl.any_horizontal(refers)))
                is_inherited = table in ("trips", "stop_times", "frequencies", "translations", "attributions")
                if (count := before.height - self.frame(table).height) and not is_inherited:
                    new_rows.notes.append(f"{count} row(s) of {table}.txt named replaced trips, and went with them.")

    def note_operating_data(self, trip_ids: Collection[str], new_rows: NewRows) -> None:
        """Names the files outside GTFS that refer to changed trips or their blocks, such as drivers' runs."""
        rows = (row for rows in self.rows_of("trips", trip_ids).values() for row in rows)
        named = {"trip_id": trip_ids, "block_id": {block_id for row in rows if (block_id := row.get("block_id"))}}
        stale = {
            table
            for table in self._files.outside_gtfs
            for column in self._files.header(table)
            for key, ids in named.items()
            if key in column and ids and self.frame(table).filter(is_among(column, ids)).height
        }
        if "trips_supplement" in stale:  # the Operational Data Standard has those trips' times in a second file
            stale |= {"stop_times_supplement"}.intersection(self._files.tables)
        if stale:
            names = ", ".join(f"{table}.txt" for table in sorted(stale))
            new_rows.notes.append(
                f"These files refer to changed trips or their blocks, but keep today's times: {names}. Update them."
            )

    def files(self, new_rows: NewRows) -> dict[str, bytes]:
        """The finished feed with the new rows added, by file name. If anything changed, so does feed_version."""
        if left_out := self._files.ridership:
            new_rows.notes.append(f"The input feed's ridership files are not copied: {some_of(left_out)}.")
        if empty := self._files.empty_and_invalid:
            names = some_of(f"{table}.txt" for table in empty)
            new_rows.notes.append(f"Not copied, for having no rows and lacking columns that GTFS requires: {names}.")
        for table, rows in new_rows.rows.items():
            if rows:
                self.set(table, pl.concat([self.frame(table), as_frame(rows)], how="diagonal"))
        changed = {f"{table}.txt": self._files.as_csv(table, self.frame(table)) for table in self._changed}
        if changed and (info := self.frame("feed_info")).height:
            stem = re.sub(r"\+?sop-[0-9a-f]{12}$", "", next(iter(self.column("feed_info", "feed_version")), None) or "")
            version = f"{stem}+sop-{content_digest(changed)}".removeprefix("+")
            changed["feed_info.txt"] = self._files.as_csv("feed_info", info.with_columns(feed_version=pl.lit(version)))
        unchanged = (table for table in self._files.tables if f"{table}.txt" not in changed)
        return {f"{table}.txt": self._files.unchanged(table) for table in unchanged} | changed | self._files.others()


def as_frame(rows: Sequence[Row]) -> pl.DataFrame:
    """Rows of text, with every column that any of them has."""
    columns = {column: pl.String for row in rows for column in row}
    return pl.DataFrame({column: [row.get(column) for row in rows] for column in columns}, schema=columns)


def content_digest(files: Mapping[str, bytes]) -> str:
    """Twelve characters that differ whenever the files do."""
    return hashlib.sha256(b"".join(files[name] for name in sorted(files))).hexdigest()[:12]
