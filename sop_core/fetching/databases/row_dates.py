"""Which date each row of a database is filed under, and how to ask the database for some dates only.

A row's date is the one that is written in it, and for a moment with a time zone the one in UTC. It need not be the
service date: it only has to be the same here as in the database's own comparison.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

import polars as pl
import sqlalchemy as sa

from sop_core.config.source import Source
from sop_core.fetching.databases.relation import Relation
from sop_core.ingest.account import Remarks
from sop_core.ingest.moments import Dates, Times
from sop_core.tabular.dates import FIRST_DATE, LAST_DATE

Span = tuple[date | None, date | None]  # from a date up to, and without, another; None is open
Condition = sa.ColumnElement[bool]
_EPOCH_UNITS = {"epoch": 1, "epoch_ms": 1000}


@dataclass(frozen=True)
class DateColumn:
    """A column that the database can compare with dates."""

    column: sa.ColumnClause[Any]
    value_of: Callable[[date], object]  # what the column holds at the start of a date
    pattern: str | None = None  # of text: what a value must be like for its order to be that of its date

    def within(self, span: Span) -> Condition:
        first, end = span
        bounds = [self.column >= self.value_of(first)] if first else []
        return sa.and_(sa.true(), *bounds, *([self.column < self.value_of(end)] if end else []))

    def surely_within(self, span: Span) -> Condition:
        return self.within(span) & self.column.like(self.pattern) if self.pattern else self.within(span)

    def maybe_within(self, spans: Sequence[Span]) -> Condition:
        """It also holds for every row whose date the database cannot tell."""
        unknown = [self.column.is_(None), *([self.column.not_like(self.pattern)] if self.pattern else [])]
        return sa.or_(*map(self.within, spans), *unknown)


class RowDates:
    """Takes cells that are named as in the source's `columns`."""

    def __init__(self, source: Source, relation: Relation) -> None:
        self._source, self._relation = source, relation
        self._dates, columns = Dates(source, relation), source.columns
        # A period's end is filed as it is written.
        as_written = source.model_copy(update={"time_marks": None})
        self._times = Times(as_written, relation, columns.time, Remarks()) if columns.time else None
        self._is_year_first = not source.time_format or source.time_format.startswith(("%Y-%m-%d", "%F"))
        self.has_dates = bool(self._dates.has_column or columns.time) and not (
            source.constants.date or source.typical_days or source.fill_down
        )
        self.are_service_dates = self._dates.has_column and source.date_is == "service"

    def dates(self, cells: pl.DataFrame) -> pl.Series:
        """Null for a row whose date cannot be read."""
        found = pl.repeat(None, cells.height, dtype=pl.Date, eager=True)
        if self.has_dates and self._dates.has_column:
            found = self._dates.parse(cells)["value"]
        if not (self.has_dates and self._times and found.has_nulls()):
            return found
        if self._is_year_first:
            starts = cells["time"].str.head(10)
            written = {text: day for text in starts.drop_nulls().unique() if (day := _iso_date(text))}
            if written:
                found = found.fill_null(starts.replace_strict(written, default=None, return_dtype=pl.Date))
        if found.has_nulls():
            times = self._times.parse(cells["time"].set(found.is_not_null(), None))
            found = found.fill_null(times["local_time"].fill_null(times["utc_time"]).dt.date())
        return found

    def seconds(self, cells: pl.DataFrame) -> pl.Series:
        """A number that puts the rows of one date in order of time. It is null where they have none."""
        if not self._times:
            return pl.repeat(None, cells.height, dtype=pl.Float64, eager=True)
        moment_s = pl.coalesce("local_time", "utc_time").dt.epoch("ms") / 1000
        return self._times.parse(cells["time"]).select(pl.coalesce(moment_s, "service_s")).to_series()

    def date_column(self) -> DateColumn | None:
        """None where only reading a row tells its date, as with 03/04/2025."""
        source, relation = self._source, self._relation
        if not self.has_dates or source.columns.year:
            return None
        (at,) = relation.positions([source.columns.date or source.columns.time or ""])
        column, kind = relation.column(at), relation.kinds[at]
        example = next((row[at] for row in relation.first_rows if row[at]), "")
        if kind == "date":
            return DateColumn(column, lambda day: day)
        if kind in ("local time", "utc time"):
            return DateColumn(column, lambda day: datetime.combine(day, time(), UTC if kind == "utc time" else None))
        if kind == "text" and _iso_date(example[:10]) and (source.columns.date or self._is_year_first):
            return DateColumn(column, date.isoformat, "____-__-__%")
        if source.columns.date and re.fullmatch(r"(19|20)[0-9]{6}", example):
            if kind == "number":
                return DateColumn(column, lambda day: int(f"{day:%Y%m%d}"))
            return DateColumn(column, lambda day: f"{day:%Y%m%d}", "________")
        if not source.columns.date and kind == "number" and (unit := _EPOCH_UNITS.get(source.time_format or "")):
            return DateColumn(column, lambda day: int(datetime.combine(day, time(), UTC).timestamp()) * unit)
        return None


def _iso_date(text: str) -> date | None:
    try:
        day = date.fromisoformat(text) if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text) else None
    except ValueError:
        return None
    return day if day and FIRST_DATE <= day <= LAST_DATE else None
