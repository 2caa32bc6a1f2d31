"""One night's reading of a database: which days are asked for, and what becomes of the days that we hold."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl

from sop_core.config.source import DEFAULT_RELOAD_DAYS, Source
from sop_core.errors import MappingMismatch, SopError, UsageError, some_of
from sop_core.fetching.databases.day_copy import UNDATED, Contents, Day, DayCopy, in_batches
from sop_core.fetching.databases.relation import Relation, relation_of
from sop_core.fetching.databases.row_dates import RowDates, Span
from sop_core.fetching.inputs import Found
from sop_core.fetching.places import scheme_of
from sop_core.fingerprints import digest
from sop_core.ingest.account import Remarks
from sop_core.ingest.column_roles import ColumnRoles, columns_of_both_directions, find_roles, mapped_names
from sop_core.tabular.headers import position_of, shown
from sop_core.transit.clock import DateRange

_DAY = timedelta(days=1)
_GAPS_ASKED_FOR = 12  # each is one more comparison for every row, where the dates have no index
_SORTED_ROWS = 1_000_000  # so many are held in memory while they are sorted into days
_LABELS = ("route", "destination", "id", "trip", "direction", "scheduled_time")  # a day can do without them


def update_copy(
    copy: DayCopy, source: Source, folder: Path, reread: DateRange | None, history_from: date | None
) -> Found:
    """Brings the copy up to date, or raises `SopError` and leaves it as it was.

    `history_from` is the first date that the warehouse has from a copy that is now gone.
    """
    if source.format not in (None, "table"):
        raise UsageError(
            f'a database is read by its columns, and not as "{source.format}". Remove format, and set them.'
        )
    relation, remarks = relation_of(source, folder), Remarks()
    try:
        night = _Night(copy, source, relation, reread, remarks)
        contents = night.fetch()
        if history_from and history_from + _DAY < min(contents.days, default=UNDATED):
            raise SopError(
                f"the copy of its rows in {copy.folder} is gone, and the database no longer has the days from "
                f"{history_from} on that the warehouse holds. Restore that folder from a backup, or give up those "
                f"days with `sop forget {source.name}`."
            )
        copy.save(contents)
    except MappingMismatch as misfit:
        raise UsageError(f"{source.address}, {relation.name}: {misfit}.") from None
    finally:
        copy.tidy()
    dates = _usable_dates(contents, source, remarks)
    if purged := [label for label in dates if label < contents.purged_before]:
        remarks.notes.append(
            f"The database no longer has the days from {purged[0]} to {purged[-1]}. They are counted from our copy, "
            f"until you `sop forget {source.name}`."
        )
    return Found(copy.inputs(relation.name, dates, in_parts=not source.running_total), remarks)


class _Night:
    def __init__(
        self, copy: DayCopy, source: Source, relation: Relation, reread: DateRange | None, remarks: Remarks
    ) -> None:
        self._copy, self._source, self._relation, self._remarks = copy, source, relation, remarks
        roles = find_roles(source, relation, Remarks())
        self._positions = _needed_columns(relation, roles)
        self._names = [relation.columns[at] for at in self._positions]
        self._by_role = {role: pl.nth(self._positions.index(at)) for role, at in roles.mapped.items()}
        self._dates = RowDates(source, relation)
        self._column = self._dates.date_column()
        mapping = (mapped_names(source), source.time_format, source.date_order)
        self._request = digest(source.address.identity(), relation.name, source.query, mapping, self._dates.has_dates)
        self._held = copy.contents.days
        # A row's date may be the day before or after its service date.
        self._reread = reread and (max(reread[0], date.min + _DAY) - _DAY, min(reread[1], UNDATED - 2 * _DAY) + _DAY)
        self._settled = self._settled_dates() if self._request == copy.contents.request else []
        self._not_numeric: set[str] = set()

    def _settled_dates(self) -> list[date]:
        """The dates that we hold, and do not read again."""
        source, today = self._source, date.today()
        count = source.reload_days
        if count is None and not (source.url or scheme_of(source.path.reveal())):
            return []  # a file in `path` is followed in full, as any other
        # The latest date may have been unfinished. By the clock, a service day lies on two dates.
        count = max(DEFAULT_RELOAD_DAYS if count is None else count, 1) + (not self._dates.are_service_dates)
        # Counting dates that have rows, and none in the future, keeps a mistyped one from moving the window far.
        past = [label for label in sorted(self._held) if label <= today][:-count]
        first, last = self._reread or (UNDATED, UNDATED)
        return [label for label in past if label < today - _DAY and not first <= label <= last]

    def fetch(self) -> Contents:
        """What the copy holds after tonight."""
        fresh: dict[date, Day] = {}
        earliest, settled = UNDATED, set(self._settled)
        for cells in in_batches(self._cells(), _SORTED_ROWS):
            by_date = cells.with_columns(self._dates_of(cells)).partition_by("date", as_dict=True, include_key=False)
            for (label,), rows in by_date.items():
                earliest = min(earliest, label)
                if label not in settled:
                    self._copy.add(fresh.setdefault(label, Day(columns=self._names)), label, rows)
        earliest = min(earliest, self._earliest_left_out())
        if earliest in fresh and earliest in self._held and earliest != UNDATED:
            fresh[earliest] = self._with_purged_start(earliest, fresh[earliest])
        numeric = [name for name in self._names if name not in self._not_numeric]
        return Contents(
            request=self._request,
            columns=list(self._relation.columns),
            numeric=numeric,
            days=self._merged(fresh, earliest),
            purged_before=earliest,
        )

    def _cells(self) -> Iterator[pl.DataFrame]:
        """The rows of every date that is not settled. There may be others."""
        statement = self._relation.select(self._positions)
        if self._column and self._settled:
            statement = statement.where(self._column.maybe_within(self._open_spans()))
        elif not self._column and self._dates.has_dates and self._source.url and self._relation.first_rows:
            self._remarks.notes.append(
                "The database cannot compare its dates as they are written, so every night transfers all its rows. "
                "To spare that, give it a query with a column of dates."
            )
        for rows in self._relation.fetch(statement):
            kinds = zip(self._names, rows.kinds, rows.cells, strict=True)
            self._not_numeric |= {name for name, kind, cells in kinds if kind != "number" and cells.count()}
            yield rows.cells

    def _dates_of(self, cells: pl.DataFrame) -> pl.Series:
        return self._dates.dates(cells.select(**self._by_role)).fill_null(UNDATED).alias("date")

    def _earliest_left_out(self) -> date:
        """The date of the oldest row that was not asked for."""
        if not (self._column and self._settled):
            return UNDATED
        settled = self._column.surely_within((self._settled[0], self._settled[-1] + _DAY))
        oldest = self._relation.select(self._positions).where(settled).order_by(self._column.column).limit(1)
        found = [rows.cells for rows in self._relation.fetch(oldest) if rows.cells.height]
        return min((label for cells in found for label in self._dates_of(cells)), default=UNDATED)

    def _open_spans(self) -> list[Span]:
        settled = self._settled
        gaps: list[Span] = [(before + _DAY, after) for before, after in pairwise(settled) if after - before > _DAY]
        again: list[Span] = [(self._reread[0], self._reread[1] + _DAY)] if self._reread else []
        return [(settled[-1] + _DAY, None), (None, settled[0]), *gaps[-_GAPS_ASKED_FOR:], *again]

    def _merged(self, fresh: dict[date, Day], earliest: date) -> dict[date, Day]:
        """A day that is gone was purged if the database has nothing older, and otherwise deleted."""
        settled = set(self._settled)
        kept = {label: day for label, day in self._held.items() if label in settled or label < earliest}
        if not self._dates.has_dates:
            kept = {}  # the rows have lost their dates, so the same ones could be among the fresh
        if deleted := sorted(self._held.keys() - kept.keys() - fresh.keys() - {UNDATED}):
            self._remarks.warnings.append(
                f"The database no longer has any row for {some_of(deleted)}, though it has older ones. They were "
                "taken as deleted, and no longer count."
            )
        same = {label: day for label, day in self._held.items() if label in fresh and day.has_rows_of(fresh[label])}
        return dict(sorted((kept | fresh | same).items()))

    def _with_purged_start(self, label: date, fresh: Day) -> Day:
        """The database's oldest day, with the rows that a purge by the clock has cut from its start.

        Rows count as purged if several are missing before the first that is left, and they explain most of the loss.
        """
        held = self._held[label]
        if (missing := held.rows - fresh.rows) <= 0 or held.columns != fresh.columns:
            return fresh
        before, left = (pl.concat(self._copy.read(day, self._names)) for day in (held, fresh))
        before_s, left_s = (self._dates.seconds(cells.select(**self._by_role)) for cells in (before, left))
        cut = before.filter(before_s < left_s.min()) if left_s.count() else before.clear()
        if cut.height < 2 or not missing / 2 < cut.height < 2 * missing:
            return fresh
        whole = Day(columns=self._names)
        self._copy.add(whole, label, pl.concat([cut, left]))
        return whole


def _needed_columns(relation: Relation, roles: ColumnRoles) -> list[int]:
    """The columns that the reading or its checks use. The others, such as card numbers, are not copied."""
    telling = {*roles.with_totals.values(), *columns_of_both_directions(relation, roles.unused)}
    others = set(roles.unused) if roles.counts else telling  # a wide table's other columns may hold counts too
    named = {at for at in others if relation.columns[at] and relation.columns.count(relation.columns[at]) == 1}
    return sorted({*roles.mapped.values(), *(column.position for column in roles.counts), *named})


def _usable_dates(contents: Contents, source: Source, remarks: Remarks) -> list[date]:
    """Purged days were copied under the mapping of their time, and may lack a column that is mapped now."""
    needed = [name for role, name in mapped_names(source).items() if role not in _LABELS]
    kinds = {tuple(day.columns) for day in contents.days.values()}
    lacking = {columns: [name for name in needed if position_of(name, columns) is None] for columns in kinds}
    unusable = [label for label, day in contents.days.items() if lacking[tuple(day.columns)]]
    if unusable:
        names = shown(sorted({name for names in lacking.values() for name in names}))
        remarks.warnings.append(
            f"The days from {unusable[0]} to {unusable[-1]} are left out: the database has purged them, and our copy "
            f"lacks {names}. Go back to the earlier columns, or drop those days with `sop forget {source.name}`."
        )
    return [label for label in contents.days if label not in unusable]
