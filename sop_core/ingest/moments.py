"""When each row of a mapped table happened, from its time and date columns."""

import re
from datetime import date

import polars as pl

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch, UnreadableFile
from sop_core.ingest.counts import quoted
from sop_core.ingest.periods import read_period
from sop_core.ingest.rows import Table
from sop_core.ingest.times import BARE_NUMBER, NO_TIME_OF_DAY, after
from sop_core.ingest.values import DateParser, TimeParser

_PROBE_ROWS = 2_000
_NO_DATE = (
    "the times have no date. Name the date column in columns.date, or give the day as "
    'constants = { date = "2025-03-04" }'
)


def _order_in(pattern: str | None) -> str | None:
    order = "".join(re.findall("%-?([dmyY])", pattern or "")).lower()
    return order if order in ("dmy", "mdy", "ymd") else None


class Dates:
    """The date of each row: from a column, three columns, a typical day's label or a constant."""

    def __init__(self, source: Source, table: Table) -> None:
        self._source = source
        columns = source.columns
        self.is_known = bool(columns.date or columns.year or source.constants.date)
        self.label = columns.date or "/".join(filter(None, (columns.year, columns.month, columns.day)))
        self.parser = DateParser(
            self.label,
            lambda: table.values(self.label),
            order="ymd" if columns.year else source.date_order or _order_in(source.time_format),
            serials=source.time_format == "excel" or table.sheet is not None,
        )

    def parse(self, cells: pl.DataFrame) -> pl.DataFrame:
        """`value` and `fault`."""
        source = self._source
        if source.typical_days:
            return self.parser.parse(cells["date"].replace(source.typical_days))
        if source.columns.date:
            return self.parser.parse(cells["date"])
        if source.columns.year:
            year, month, day = (pl.col(part).str.replace(r"\.0+$", "") for part in ("year", "month", "day"))
            year = pl.when(year.str.len_chars() <= 2).then("20" + year.str.zfill(2)).otherwise(year)
            return self.parser.parse(cells.select(pl.concat_str(year, month, day, separator="-")).to_series())
        constant = date.fromisoformat(source.constants.date) if source.constants.date else None
        value = pl.repeat(constant, cells.height, dtype=pl.Date, eager=True)
        return value.to_frame("value").with_columns(fault=pl.lit(None, pl.String))

    def require(self) -> None:
        if not self.is_known:
            raise MappingMismatch(_NO_DATE)


class Times:
    """The time column of a table with a row per moment or period."""

    def __init__(self, source: Source, table: Table, column: str) -> None:
        self._source, self._table, self._column = source, table, column
        self.parser = TimeParser(
            column, lambda: table.values(column), time_format=source.time_format, date_order=source.date_order
        )
        self._is_checked = False

    def parse(self, texts: pl.Series, is_dated: bool) -> pl.DataFrame:
        """The three kinds of time, `interval_s` and `fault`."""
        times = self._parse(texts)
        if not self._is_checked and texts.count():
            self._is_checked = True
            if not _has_time_of_day(times, is_dated, self._source):
                self._check_whole_column(is_dated)
        return times

    def _parse(self, texts: pl.Series) -> pl.DataFrame:
        source = self._source
        interval_s = (source.interval_minutes or 0) * 60 if source.role == "arrivals" else 0
        times = self.parser.parse(texts).with_columns(interval_s=pl.lit(interval_s, pl.Float64))
        if source.time_marks == "end":
            earlier = pl.col("local_time", "utc_time") - pl.duration(microseconds=round(interval_s * 1e6))
            times = times.with_columns(earlier, pl.col("service_s") - interval_s)
        if times["fault"].count() and source.role == "arrivals":
            return self._with_ranges(times, texts)
        return times

    def _with_ranges(self, times: pl.DataFrame, texts: pl.Series) -> pl.DataFrame:
        """Cells such as "08:00-08:15" tell their own period."""
        unread = texts.filter(times["fault"].is_not_null()).unique()
        candidates = unread.filter(unread.str.contains(r"^[0-9][0-9:.]*[^0-9]*(-|\u2013|~|to)[^0-9]*[0-9][^-]*$"))
        ranges = {text: period for text in candidates if (period := read_period(text)) and period[1]}
        if not ranges or len(ranges) < unread.len() / 2 or len(ranges) < texts.n_unique() / 2:
            return times
        start_s, length_s = (
            texts.replace_strict(
                {text: period[at] for text, period in ranges.items()}, default=None, return_dtype=pl.Float64
            )
            for at in (0, 1)
        )
        return times.with_columns(
            service_s=pl.coalesce(start_s, "service_s"),
            interval_s=pl.coalesce(length_s, "interval_s"),
            fault=pl.when(start_s.is_null()).then("fault"),
        )

    def _check_whole_column(self, is_dated: bool) -> None:
        """The rows in scope show no usable time. If no others do, say what is wrong once, not on every row."""
        found = []
        for batch in self._table.values(self._column):
            distinct = batch.drop_nulls().unique(maintain_order=True).head(_PROBE_ROWS)
            times = self._parse(distinct)
            if _has_time_of_day(times, is_dated, self._source):
                return
            found.append(times.with_columns(text=distinct, rows=pl.lit(batch.count(), pl.Int64)).head(100))
        times = pl.concat(found)
        column, example, faults = self._column, times["text"][0][:30], times["fault"].drop_nulls()
        if times["service_s"].count():
            raise MappingMismatch(_NO_DATE)
        if times["local_time"].count():
            if times["rows"].max() != 1:
                raise UnreadableFile(f'the file has no time of day: every time in column "{column}" is midnight')
        elif faults.str.ends_with(NO_TIME_OF_DAY).sum() > faults.len() / 2:
            raise UnreadableFile(
                f'the file has no time of day: column "{column}" holds only dates, such as "{example}"'
            )
        elif faults.str.ends_with(BARE_NUMBER).sum() > faults.len() / 2:
            raise MappingMismatch(
                f'{faults[0]}. Set time_format to "hours", "minutes" or "seconds" after midnight, "%H%M" for 830 as '
                '08:30, "epoch", "epoch_ms" or "excel"'
            )
        elif self._source.time_format:
            raise MappingMismatch(
                f"{faults[0]}, and nor does any other. Correct the key, or remove it to detect the format"
            )


def _has_time_of_day(times: pl.DataFrame, is_dated: bool, source: Source) -> bool:
    if times["utc_time"].count() or (is_dated and times["service_s"].count()):
        return True
    local = times["local_time"].drop_nulls()
    is_short_period = 0 < (source.interval_minutes or 0) < 24 * 60  # an hourly file may hold only the hour from 00:00
    return bool(local.len()) and (is_short_period or bool((local.dt.truncate("1d") != local).any()))


def placed_on_dates(records: pl.DataFrame, source: Source) -> pl.DataFrame:
    """Settle `service_date` and the three kinds of time as the record contract has them."""
    day, seconds = pl.col("service_date"), pl.col("service_s")
    if source.date_is == "calendar":
        is_wall_clock = pl.lit(True)
    elif source.time_marks == "end":
        is_wall_clock = (seconds < 0).fill_null(False)  # the period that ends at 00:00 lies in the day before
    else:
        return records
    return records.with_columns(
        local_time=pl.when(is_wall_clock).then(pl.coalesce("local_time", after(day, seconds))).otherwise("local_time"),
        service_s=pl.when(~is_wall_clock).then(seconds),
        service_date=pl.when(~is_wall_clock).then(day),
    )


def missing_time_fault(time_column: str, dates: Dates) -> pl.Expr:
    """Why a row whose cells are all readable still cannot be placed."""
    no_date = pl.lit(f"{dates.label} is empty") if dates.label else quoted(time_column, pl.col("time"), "has no date")
    return (
        pl.when(pl.col("time").is_null())
        .then(pl.lit(f"{time_column} is empty"))
        .when(pl.col("service_s").is_not_null() & pl.col("service_date").is_null())
        .then(no_date)
    )
