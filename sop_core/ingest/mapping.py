"""A table as records, by the column mapping of a source."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from sop_core.config.source import Source
from sop_core.ingest.account import Remarks, TableAccount
from sop_core.ingest.column_roles import ColumnRoles, find_roles, mapped_names
from sop_core.ingest.count_patterns import find_patterns
from sop_core.ingest.filling import FillDown
from sop_core.ingest.records import DETAIL_SCHEMA, RECORD_SCHEMA, Batch, Scope
from sop_core.ingest.row_parser import NamedDay, RowParser
from sop_core.ingest.running_totals import differences
from sop_core.ingest.selection import Selection
from sop_core.ingest.service_days import ServiceDays
from sop_core.tabular.counts import frame_of, repeated
from sop_core.tabular.headers import TOTAL_LABEL
from sop_core.tabular.table import NO_STOP, Layout, Table, TextRows

_NO_RECORDS = pl.DataFrame(schema=RECORD_SCHEMA)
_EMPTY_BATCH = Batch(_NO_RECORDS)  # copied, since making its empty frames anew adds up over many small files
_RECORD_NAMES = {"id": "record_id", "trip": "trip_id"}


def layout_of(source: Source, scope: Scope) -> Layout:
    """What the source's keys tell about its files."""
    return Layout(
        expected=tuple(mapped_names(source).values()),
        hints=(*sorted(scope.stops or ()), *(value for values in source.where.values() for value in values)),
        encoding=source.encoding,
        delimiter=source.delimiter,
        sheet=source.sheet,
        header_row=source.header_row,
        column_names=source.column_names,
    )


def read_table(source: Source, table: Table, scope: Scope, named_day: NamedDay) -> Iterator[Batch]:
    """The records of a table that has a row for each count, or a column for each period or date.

    The last batch has the table's notes, warnings and account.
    """
    remarks = Remarks()
    roles = find_roles(source, table, remarks)
    parser = RowParser(source, table, roles, scope.timezone, named_day, remarks)
    parser.check_dates()
    return _TableReader(source, table, scope, roles, parser, remarks).batches()


class _TableReader:
    """Each batch is filled down, narrowed to the rows in use, parsed, and placed on its service days."""

    def __init__(
        self, source: Source, table: Table, scope: Scope, roles: ColumnRoles, parser: RowParser, remarks: Remarks
    ) -> None:
        self._source, self._table, self._scope = source, table, scope
        self._roles, self._parser, self._remarks = roles, parser, remarks
        self._fill_down = FillDown(source, table, roles.labels, remarks)
        self._selection = Selection(source, scope, roles, remarks)
        self._service_days = ServiceDays(source, scope, remarks)
        self._skipped: Counter[str] = Counter()
        self._are_patterns_known = not (roles.counts or "passengers" in roles.mapped)
        # A counter's readings can only be turned into counts once all of them are known.
        self._readings: list[pl.DataFrame] | None = [] if source.running_total else None

    def batches(self) -> Iterator[Batch]:
        table, roles, remarks, wide = self._table, self._roles, self._remarks, self._parser.wide
        rows_read = 0
        columns = roles.mapped | {"first": 0} | roles.with_totals | (wide.columns if wide else {})
        for rows in table.rows(columns):
            rows_read += rows.rows_read
            yield self._batch(rows)
        if not rows_read:
            remarks.notes.append("There is a header but no rows.")
        self._selection.finish()
        self._parser.finish(are_readings=self._readings is not None)
        skipped, unused = self._selection.skipped + self._skipped, roles.unused_names(table)
        records = _NO_RECORDS
        if self._readings:
            readings = pl.concat(self._readings, how="diagonal")
            counts = differences(readings, self._source, self._scope.day_starts_s, roles.varying_names(table), remarks)
            records = self._records(counts)
        yield replace(
            _EMPTY_BATCH,
            records=records,
            notes=tuple(dict.fromkeys([*remarks.notes, *table.notes])),
            warnings=tuple(dict.fromkeys(remarks.warnings)),
            account=TableAccount(table.name, roles.used_names(table), unused, skipped, is_part=bool(table.sheet)),
        )

    def _batch(self, rows: TextRows) -> Batch:
        filled = self._fill_down.apply(rows.cells)
        cells = self._selection.apply(filled)
        self._skipped["repeated headers, comments and footers"] += rows.skipped
        records, visits, rejected, kept, uncounted = _NO_RECORDS, _NO_RECORDS, rows.rejected, 0, 0
        if cells.height:
            parsed = self._parser.parse(cells)
            if parsed["fault"].count() or parsed["passengers"].has_nulls():
                is_sound = parsed["fault"].is_null() & parsed["passengers"].is_not_null()
                faulty, without_count = self._faulty_and_uncounted(parsed.filter(~is_sound))
                rejected, uncounted = pl.concat([rejected, faulty]), without_count.height
                if not self._parser.wide and self._readings is None:
                    visits = self._records(self._service_days.place(without_count.filter(pl.col("fault").is_null())))
                parsed = parsed.filter(is_sound)
            kept = parsed.height
            records = self._sound_records(parsed)
        return Batch(
            records,
            rejected.sort("line") if rejected.height else rejected,
            rows_read=rows.rows_read,
            rows_skipped=rows.rows_read - kept - rejected.height,
            rows_uncounted=uncounted,
            uncounted=visits,
            ids_elsewhere=self._selection.ids_elsewhere(filled, cells),
        )

    def _faulty_and_uncounted(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Of the rows that give no record, those to reject and those that nobody counted. The rest are totals."""
        labels = [name for name in ("first", "stop", "date", "time", "route", "year") if name in rows]
        has_fault = pl.col("fault").is_not_null()
        parts = rows.filter(~(has_fault & pl.any_horizontal(pl.col(labels).str.contains(TOTAL_LABEL)).fill_null(False)))
        is_uncounted = pl.col("passengers").is_null() & pl.col("count_fault").is_null()
        if "time" in rows:  # a counter that is off may leave the time empty too
            has_fault &= pl.col("time").is_not_null() | pl.col("fault").str.starts_with(NO_STOP)
        is_faulty = ~is_uncounted | has_fault
        uncounted = parts.filter(~is_faulty)
        self._skipped.update({"totals": rows.height - parts.height, "without a count": uncounted.height})
        return parts.filter(is_faulty).select("line", reason="fault"), uncounted

    def _sound_records(self, rows: pl.DataFrame) -> pl.DataFrame:
        if wide := self._parser.wide:
            wide.look_at_others(rows, self._parser.decimal_mark)
            rows = wide.unpivoted(rows)
        rows = self._service_days.place(rows)
        if not self._are_patterns_known and rows.height:
            self._are_patterns_known = True
            patterns = find_patterns(rows)
            self._remarks.warnings += patterns.warnings(self._source)
            if patterns.running_total == "surely" and self._source.running_total is None:
                self._readings = []
        if self._readings is None:
            return self._records(rows)
        self._readings.append(rows)
        return _NO_RECORDS

    def _records(self, rows: pl.DataFrame) -> pl.DataFrame:
        found = {_RECORD_NAMES.get(column.name, column.name): column for column in rows}
        constants = self._source.constants.model_dump(exclude={"date"})
        return frame_of(
            {
                name: found[name] if name in found else repeated(constants.get(name), rows.height, kind)
                for name, kind in RECORD_SCHEMA.items()
            }
            | {name: found[name] for name in DETAIL_SCHEMA if name in found}
        )
