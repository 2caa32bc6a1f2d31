"""A table as records, by the column mapping of a source."""

from collections.abc import Iterator

import polars as pl

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch
from sop_core.ingest import vocabulary
from sop_core.ingest.headers import TOTAL_LABEL, shown
from sop_core.ingest.moments import Dates, Times, missing_time_fault, placed_on_dates
from sop_core.ingest.periods import Period, find_periods
from sop_core.ingest.records import RECORD_SCHEMA, Batch, Scope
from sop_core.ingest.rows import Layout, Table, TextRows
from sop_core.ingest.table import NO_STOP
from sop_core.ingest.values import CountParser

_PLAIN_TOTALS = [
    spelling
    for label in ("total", "totals", "grand total", "subtotal", "sub total", "sub-total", "gesamt", "summe", "totale")
    for spelling in {label, label.upper(), label.title(), label.capitalize()}
]
_NO_RECORDS = pl.DataFrame(schema=RECORD_SCHEMA)


def _mapped(source: Source) -> dict[str, str]:
    mapped: dict[str, str] = source.columns.model_dump(exclude_none=True)
    if source.role == "departures":
        mapped.pop("passengers", None)
    return mapped | {f"where {at}": column for at, column in enumerate(source.where)}


def layout_of(source: Source, scope: Scope) -> Layout:
    return Layout(
        expected=tuple(_mapped(source).values()),
        hints=(*sorted(scope.stops or ()), *(value for values in source.where.values() for value in values)),
        encoding=source.encoding,
        delimiter=source.delimiter,
        sheet=source.sheet,
        header_row=source.header_row,
        column_names=source.column_names,
    )


class TableReader:
    """Reads one table, with either a time column or a column per period."""

    def __init__(self, source: Source, table: Table, scope: Scope) -> None:
        self._source, self._table, self._scope = source, table, scope
        self._notes: list[str] = []
        self._columns: dict[str, str | int] = {**_mapped(source), "first": 0}
        table.positions(list(_mapped(source).values()))
        self._dates = Dates(source, table)
        self._times = Times(source, table, source.columns.time) if source.columns.time else None
        self._periods = [] if self._times else self._find_periods()
        self._columns |= {f"period {period.position}": period.position for period in self._periods}
        if not (source.columns.stop or source.constants.stop):
            raise MappingMismatch(
                'no stop is given. Name its column in columns.stop, or set constants = { stop = "..." }. '
                + table.columns_found()
            )
        self._counts = self._count_parser()
        self._warn_of_counts()

    def _find_periods(self) -> list[Period]:
        source = self._source
        is_wide = source.role == "arrivals" and not source.columns.passengers
        periods = find_periods(self._table.columns, source, self._notes) if is_wide else []
        if not periods:
            raise MappingMismatch(
                "there is no time of day to read: columns.time is not set, and no columns of counts are named after "
                f"periods such as 08:00-09:00. {self._table.columns_found()}"
            )
        self._dates.require()
        return periods

    def _count_parser(self) -> CountParser:
        table = self._table
        counted = {alias: at for alias, at in self._columns.items() if alias.startswith(("passengers", "period"))}
        return CountParser(
            self._source.columns.passengers or "count",
            lambda: (pl.concat(rows.cells.drop("line").get_columns()) for rows in table.rows(counted)),
            decimal_mark=self._source.decimal_mark,
            is_numeric=lambda: all(map(table.is_numeric, counted.values())),
            comma_delimited=table.delimiter == ",",
        )

    def _warn_of_counts(self) -> None:
        columns = self._source.columns
        if self._source.role != "arrivals" or self._periods:
            return
        if vocabulary.looks_like_boardings(counted := columns.passengers or columns.time or ""):
            self._notes.append(vocabulary.boardings_warning(counted))
        if not columns.passengers:
            meaning = r"^(n )?(passengers|pax|riders|ridership|count|alightings?|boardings?|entries)( count)?$"
            if unused := [name for name in self._table.columns if vocabulary.means(name, meaning)]:
                self._notes.append(f"Each row counts as one person. To use {shown(unused)}, set columns.passengers.")

    def batches(self) -> Iterator[Batch]:
        told: set[str] = set()
        rows_read = 0
        for rows in self._table.rows(self._columns):
            rows_read += rows.rows_read
            yield self._batch(rows, told)
        if not rows_read:
            self._notes.append("There is a header but no rows.")
            yield Batch(_NO_RECORDS, notes=self._new_notes(told))

    def _new_notes(self, told: set[str]) -> tuple[str, ...]:
        parsers = (self._counts, self._dates.parser, *([self._times.parser] if self._times else []))
        notes = [*self._table.notes, *self._notes, *(note for parser in parsers for note in parser.notes)]
        new = tuple(note for note in dict.fromkeys(notes) if note not in told)
        told.update(new)
        return new

    def _batch(self, rows: TextRows, told: set[str]) -> Batch:
        cells = self._in_scope(rows.cells)
        records, rejected, kept, uncounted = _NO_RECORDS, rows.rejected, 0, 0
        if cells.height:
            # From here a row has a `fault` or none, and `passengers`, which is null where it was not counted.
            typed = self._typed(cells, self._times) if self._times else self._typed_wide(cells)
            is_sound = typed["fault"].is_null() & typed["passengers"].is_not_null()
            if not is_sound.all():
                others = typed.filter(~is_sound)
                labels = [name for name in ("first", "stop", "date", "time", "route", "year") if name in others.columns]
                others = others.filter(
                    ~pl.any_horizontal(pl.col(labels).str.contains(TOTAL_LABEL)).fill_null(False)
                    | pl.col("fault").is_null()
                )
                uncounted = others["passengers"].is_null().sum() - others["is_bad_count"].sum()
                faulty = others.filter(pl.col("passengers").is_not_null() | pl.col("is_bad_count"))
                rejected = pl.concat([rejected, faulty.select("line", reason="fault")])
                typed = typed.filter(is_sound)
            kept = typed.height
            records = self._records(typed)
        return Batch(
            records,
            rejected.sort("line") if rejected.height else rejected,
            rows_read=rows.rows_read,
            rows_skipped=rows.rows_read - kept - rejected.height,
            rows_uncounted=int(uncounted),
            notes=self._new_notes(told),
        )

    def _in_scope(self, cells: pl.DataFrame) -> pl.DataFrame:
        source, stops = self._source, self._scope.stops
        if source.constants.stop:
            if stops is not None and source.constants.stop not in stops:
                return cells.clear()
        elif stops is not None:
            cells = cells.filter(cells["stop"].is_in([*stops, *(f"{stop}.0" for stop in stops)]).fill_null(True))
            is_listed = cells["stop"].is_in(list(stops)).fill_null(True)
            if not is_listed.all():
                near = cells.filter(~is_listed)["stop"].min()
                self._notes.append(f'Rows at stop "{near!s}" were skipped. If it is a terminal\'s, list it as written.')
                cells = cells.filter(is_listed)
        for at, values in enumerate(source.where.values()):
            cells = cells.filter(cells[f"where {at}"].fill_null("").is_in([value.strip() for value in values]))
        if source.typical_days:
            is_listed = cells["date"].is_in(list(source.typical_days))
            if unlisted := sorted(cells.filter(~is_listed)["date"].unique()):
                self._notes.append(f"Skipped, as typical_days gives them no date: {shown(unlisted, 8)}.")
            cells = cells.filter(is_listed.fill_null(True))
        return self._without_subtotals(cells)

    def _without_subtotals(self, cells: pl.DataFrame) -> pl.DataFrame:
        """A row that totals others can have a sound time and count. Only a label that the config asks for stays."""
        asked = {*(self._scope.stops or ()), *(value for values in self._source.where.values() for value in values)}
        labels = [label for label in _PLAIN_TOTALS if label not in asked]
        for name in {"first", "stop", "route", "destination"} & set(cells.columns):
            if (is_total := cells[name].is_in(labels)).any():
                self._notes.append("Rows labelled as totals were skipped.")
                cells = cells.filter(~is_total.fill_null(False))
        return cells

    def _read_counts(self, texts: pl.Series) -> pl.DataFrame:
        if self._source.missing_values:
            texts = texts.set(texts.is_in(self._source.missing_values).fill_null(False), None)
        return self._counts.parse(texts)

    def _stop_fault(self) -> pl.Expr:
        if not (column := self._source.columns.stop):
            return pl.lit(None, pl.String)
        return pl.when(pl.col("stop").is_null()).then(pl.lit(f"{NO_STOP}{column} is empty"))

    def _typed(self, cells: pl.DataFrame, time_column: Times) -> pl.DataFrame:
        dates = self._dates.parse(cells)
        times = time_column.parse(cells["time"], self._dates.is_known)
        if "passengers" in cells.columns:
            counts = self._read_counts(cells["passengers"])
            passengers, count_fault = pl.lit(counts["value"]), pl.lit(counts["fault"])
        else:
            passengers, count_fault = pl.lit(1.0), pl.lit(None, pl.String)
        missing = missing_time_fault(self._source.columns.time or "", self._dates)
        return cells.hstack([*times, dates["value"].alias("service_date")]).with_columns(
            passengers=passengers,
            is_bad_count=count_fault.is_not_null(),
            fault=pl.coalesce(self._stop_fault(), "fault", dates["fault"], missing, count_fault),
        )

    def _typed_wide(self, cells: pl.DataFrame) -> pl.DataFrame:
        """A row stands or falls whole, so that it is accounted for once. `passengers` is its sum for now."""
        names = [f"period {period.position}" for period in self._periods]
        counts = self._read_counts(pl.concat(cells.select(names).get_columns()))
        parts = dict(zip(names, counts.iter_slices(cells.height), strict=True))
        dates = self._dates.parse(cells)
        count_fault = pl.lit(None, pl.String)
        if counts["fault"].count():
            count_fault = pl.coalesce(
                parts[name]["fault"] + f" (column {self._table.columns[period.position]})"
                for name, period in zip(names, self._periods, strict=True)
            )
        if counts["value"].null_count() > counts["fault"].count():
            self._notes.append("Some periods have an empty cell. They add nobody.")
        no_date = pl.when(pl.col("service_date").is_null()).then(pl.lit(f"{self._dates.label} is empty"))
        cells = cells.with_columns(
            *(part["value"].alias(name) for name, part in parts.items()), service_date=dates["value"]
        )
        return cells.with_columns(
            passengers=pl.when(pl.any_horizontal(pl.col(names).is_not_null())).then(pl.sum_horizontal(names)),
            is_bad_count=count_fault.is_not_null(),
            fault=pl.coalesce(self._stop_fault(), dates["fault"], no_date, count_fault),
        )

    def _unpivoted(self, rows: pl.DataFrame) -> pl.DataFrame:
        periods = {f"period {period.position}": period for period in self._periods}
        shared = [
            name for name in ("line", "stop", "route", "destination", "id", "service_date") if name in rows.columns
        ]
        records = rows.drop("passengers").unpivot(
            list(periods), index=shared, variable_name="period", value_name="passengers"
        )
        records = records.drop_nulls("passengers").with_columns(
            service_s=pl.col("period").replace_strict(
                {n: p.start_s for n, p in periods.items()}, return_dtype=pl.Float64
            ),
            interval_s=pl.col("period").replace_strict(
                {n: p.length_s for n, p in periods.items()}, return_dtype=pl.Float64
            ),
            local_time=pl.lit(None, pl.Datetime("us")),
        )
        if "id" in shared:  # the periods of one row are no duplicates of each other
            records = records.with_columns(id=pl.format("{}@{}", "id", pl.col("service_s").cast(pl.Int64)))
        return records.sort("line", maintain_order=True)

    def _records(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = placed_on_dates(self._unpivoted(rows) if self._periods else rows, self._source)
        found = {column.name: column for column in rows} | ({"record_id": rows["id"]} if "id" in rows.columns else {})
        constants = self._source.constants.model_dump(exclude={"date"})
        return pl.DataFrame(
            {
                name: found[name]
                if name in found
                else pl.repeat(constants.get(name), rows.height, dtype=kind, eager=True)
                for name, kind in RECORD_SCHEMA.items()
            }
        )
