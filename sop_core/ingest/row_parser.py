"""The text of a mapped table's rows as dates, times and counts."""

from collections.abc import Callable
from datetime import date

import polars as pl

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch
from sop_core.ingest.account import Remarks
from sop_core.ingest.column_roles import ColumnRoles
from sop_core.ingest.moments import Dates, Times, missing_time_fault
from sop_core.ingest.service_days import with_lateness
from sop_core.ingest.wide import WideCounts
from sop_core.tabular.counts import CountParser, faultless, frame_of, repeated
from sop_core.tabular.dates import DateParser
from sop_core.tabular.table import NO_STOP, Table
from sop_core.tabular.times import TIME_SCHEMA, TimeParser

NamedDay = Callable[[], date | None]
_NO_TIMES = pl.DataFrame(schema={**TIME_SCHEMA, "interval_s": pl.Float64})


class RowParser:
    """Parses the rows of one table, batch by batch.

    `named_day` gives the date in the name of its sheet or zipped file. It is asked only if the rows have no dates.
    """

    def __init__(
        self, source: Source, table: Table, roles: ColumnRoles, zone: str, named_day: NamedDay, remarks: Remarks
    ) -> None:
        self._source, self._zone, self._named_day, self._remarks = source, zone, named_day, remarks
        self._has_dated_counts = roles.has_dated_counts
        self.wide = WideCounts(table, roles.counts, roles.unused, remarks) if roles.counts else None
        self._dates = Dates(source, table)
        time, due = source.columns.time, source.columns.scheduled_time
        self._times = Times(source, table, time, remarks) if time else None
        self._due_times = Times(source, table, due, remarks) if due else None
        self._counts = {
            alias: _count_parser(table.columns[at], source, table, {alias: at})
            for alias, at in roles.mapped.items()
            if alias in ("passengers", "alightings")
        }
        if self.wide:
            self._counts["passengers"] = _count_parser("count", source, table, self.wide.count_columns)

    @property
    def decimal_mark(self) -> str:
        """That of the counts, as found so far."""
        return self._counts["passengers"].decimal_mark

    def check_dates(self) -> None:
        """Refuses a table whose dates are missing, as far as its header shows."""
        if self._dates.has_column or self._has_dated_counts:
            return
        if self._source.typical_days and not self._named_day():
            raise MappingMismatch("typical_days needs columns.date, or columns or sheets that are named as its labels")
        if not self._times:
            self._dates.use_day(self._named_day())
            self._dates.require()

    def parse(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Adds a `fault` or none to each row, its date and time, and `passengers`, which is null if not counted."""
        times = self._parse_times(cells)
        dates = self._dates.parse(cells)
        columns = (*cells, *times, dates["value"].alias("service_date"), *self._parse_counts(cells))
        rows = frame_of({column.name: column for column in columns})
        if self._due_times:
            rows = self._with_scheduled_times(rows, self._due_times)
        lacks_date = not self._has_dated_counts and dates["value"].has_nulls()
        has_gap = any(cells[name].has_nulls() for name in ("stop", "time") if name in cells)
        has_gap |= lacks_date and (not self._times or rows["service_s"].count() > 0)
        if not has_gap and not (rows["fault"].count() or dates["fault"].count() or rows["count_fault"].count()):
            return rows
        stop = self._source.columns.stop
        no_stop = pl.when(pl.col("stop").is_null()).then(pl.lit(f"{NO_STOP}{stop} is empty")) if stop else None
        missing = missing_time_fault(self._source, self._dates.label if lacks_date else None)
        return rows.with_columns(
            fault=pl.coalesce(pl.lit(None, pl.String), no_stop, "fault", dates["fault"], missing, "count_fault")
        )

    def finish(self, *, are_readings: bool) -> None:
        """Adds what the columns' parsers have to say to the remarks. A counter's readings need no period."""
        if self._times and self._times.note_on_periods and not are_readings:
            self._remarks.notes.append(self._times.note_on_periods)
        parsers: list[DateParser | TimeParser] = [self._dates.parser]
        parsers += [times.parser for times in (self._times, self._due_times) if times]
        self._remarks.notes += [note for parser in parsers for note in parser.notes]
        self._remarks.notes += [note for parser in self._counts.values() for note in parser.notes]
        self._remarks.warnings += [warning for parser in parsers for warning in parser.warnings]
        self._dates.warn_of_swap(self._remarks)
        if self.wide:
            self.wide.finish(are_chosen=bool(self._source.period_columns))

    def _parse_times(self, cells: pl.DataFrame) -> pl.DataFrame:
        if not self._times:
            return _NO_TIMES.clear(cells.height)
        times = self._times.parse(cells["time"])
        lacks_dates = times["service_s"].count() or self._source.typical_days
        if lacks_dates and not (self._dates.has_column or self._has_dated_counts):
            self._dates.use_day(self._named_day())
        is_dated = self._dates.is_known or self._has_dated_counts
        self._times.check(cells["time"], times, is_dated=is_dated, has_counts="passengers" in self._counts)
        return times

    def _with_scheduled_times(self, rows: pl.DataFrame, due_times: Times) -> pl.DataFrame:
        due = due_times.parse(rows["scheduled_time"])
        due_times.check(rows["scheduled_time"], due, is_dated=True, has_counts=False)
        if faults := due["fault"].drop_nulls().head(1).to_list():
            self._remarks.warnings.append(f"Some rows have no lateness, since {faults[0]}.")
        return with_lateness(rows, due, self._source, self._zone)

    def _read_counts(self, texts: pl.Series, alias: str = "passengers") -> pl.DataFrame:
        if self._source.missing_values:
            texts = texts.set(texts.is_in(self._source.missing_values).fill_null(False), None)
        return self._counts[alias].parse(texts)

    def _parse_counts(self, cells: pl.DataFrame) -> list[pl.Series]:
        if self.wide:
            return self.wide.typed(cells, self._read_counts).get_columns()
        if "passengers" in cells:
            values, faults = self._read_counts(cells["passengers"])
        else:
            values, faults = faultless(repeated(self._source.riders_per_trip or 1.0, cells.height, pl.Float64))
        if "alightings" not in cells:
            return [values.alias("passengers"), faults.alias("count_fault")]
        alighted, more_faults = self._read_counts(cells["alightings"], "alightings")
        faults = faults.zip_with(faults.is_not_null(), more_faults)
        return [values.alias("passengers"), faults.alias("count_fault"), alighted.alias("alighted")]


def _count_parser(name: str, source: Source, table: Table, columns: dict[str, int]) -> CountParser:
    return CountParser(
        name,
        lambda: (pl.concat(rows.cells.drop("line").get_columns()) for rows in table.rows(columns)),
        decimal_mark=source.decimal_mark,
        is_numeric=lambda: all(map(table.is_numeric, columns.values())),
        comma_delimited=table.delimiter == ",",
    )
