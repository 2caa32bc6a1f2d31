"""Writes one run's tables into its DuckDB file."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

import sop_sql
from sop_core.fingerprints import digest
from sop_core.planning.region_plan import each_proposal
from sop_core.publish import (
    change_rows,
    connection_rows,
    line_rows,
    outcome_rows,
    proposal_rows,
    region_rows,
    replay_rows,
    retiming_rows,
    verdict_rows,
)
from sop_core.publish.backtest_rows import day_scores_frame, describe_fit_lengths
from sop_core.publish.checks import check_results
from sop_core.publish.manifest import EarlierRun, PublishedDays, kept_until
from sop_core.publish.outputs import Row, RunOutputs
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.publish.schema import creation_sql, published_tables, small_tables, sql_text
from sop_core.warehouse.database import Connection, registered, scalar, set_temp_table, transaction
from sop_core.warehouse.digests import DayHashes

_RowsOf = Callable[[RunOutputs], Iterable[Row] | pl.DataFrame]
_SETTINGS: tuple[_RowsOf, ...] = (region_rows.publication, region_rows.terminals)
_EVERY_JOB: tuple[_RowsOf, ...] = (*_SETTINGS, *verdict_rows.TABLES, *connection_rows.TABLES, *replay_rows.TABLES)
_REBUILD = [each for each in (*proposal_rows.TABLES, *region_rows.TABLES, *line_rows.TABLES) if each not in _SETTINGS]
_REBUILD += (*change_rows.TABLES, *outcome_rows.TABLES)
_FRAME_TYPES = {"varchar": pl.String, "date": pl.Date, "boolean": pl.Boolean}


@dataclass(frozen=True)
class Snapshot:
    """The database `published`, attached to the warehouse's connection, and the run that it started as a copy of."""

    _connection: Connection
    earlier: EarlierRun | None

    def create_small_tables(self) -> None:
        """Makes all but the day tables anew, and empty. It can run beside other work."""
        with self._connection.cursor() as cursor, transaction(cursor):
            cursor.execute(creation_sql("published", small_tables()))

    def fill(self, outputs: RunOutputs) -> None:
        """Fills the small tables, but for the notes, the feed's checks and the runs."""
        connection, config = self._connection, outputs.project.config
        dates = {day for days in outputs.summaries.values() for day in days}
        day_types = [(day, config.calendar.day_type(day)) for day in dates]
        set_temp_table(connection, "day_types", "service_date date, day_type varchar", day_types)
        scores = [(terminal.id, score) for terminal, _, each in each_proposal(outputs.plan) for score in each.scores]
        describe_fit_lengths(connection, outputs.plan)
        connection.execute(sop_sql.read("publish/clock"))
        tables = (*_EVERY_JOB, *(_REBUILD if config.job == "rebuild" else retiming_rows.TABLES))
        with transaction(connection):
            with ThreadPoolExecutor(1) as background:  # DuckDB works while Python makes the rows
                copying = background.submit(self._fill_from_warehouse, day_scores_frame(scores))
                frames = {rows_of.__name__: _frame(rows_of.__name__, rows_of(outputs)) for rows_of in tables}
                copying.result()
            self._insert(frames)

    def _fill_from_warehouse(self, day_scores: pl.DataFrame) -> None:
        with registered(self._connection, day_scores=day_scores):
            self._connection.execute(sop_sql.read("publish/from_warehouse"))
        with self._as_default_database():
            self._connection.execute(f"insert into backtest by name {sop_sql.read('publish/backtest')}")

    def renew(self, run_id: str) -> list[str]:
        """Makes the copy that of a later run with the same results. Returns the names of the tables that change.

        The notes and the runs are left empty.
        """
        emptied = ["timetable_changes", "notes", "runs"]
        self._connection.execute(creation_sql("published", emptied))
        self._connection.execute("update published.publication set previous_run_id = run_id, run_id = ?", [run_id])
        return [*emptied, "publication"]

    def add(self, name: str, rows: Iterable[Row] | pl.DataFrame) -> None:
        """Adds rows to a table. Each `_time` column is made from its `_s` twin, and NaN becomes NULL."""
        self._insert({name: _frame(name, rows)})

    def _insert(self, frames: Mapping[str, pl.DataFrame]) -> None:
        for name, frame in frames.items():
            if frame.height:
                clocks = (each for each in published_tables()[name].names if each.endswith("_time"))
                twins = "".join(f", clock({clock.removesuffix('_time')}_s::integer) as {clock}" for clock in clocks)
                with registered(self._connection, added=frame):
                    self._connection.execute(f"insert into published.{name} by name select *{twins} from added")

    def check(self, outputs: RunOutputs) -> None:
        """Raises `SopError` if the tables must not be published."""
        with self._as_default_database():
            check_results(self._connection, outputs.project.config, kept_until(self.earlier))

    @contextmanager
    def _as_default_database(self) -> Iterator[None]:
        warehouse = scalar(self._connection, "select current_database()")
        self._connection.execute("use published")
        try:
            yield
        finally:
            self._connection.execute(f'use "{warehouse}"')

    def save_early(self) -> None:
        """Compresses what was added to either database, which closing it would otherwise wait for."""
        with self._connection.cursor() as cursor:
            for database in ("published", ""):
                with suppress(duckdb.TransactionException):  # an older query is still running
                    cursor.execute(f"checkpoint {database}")

    def add_runs(self) -> None:
        self._connection.execute("insert into published.runs by name select * from runs order by run_id")

    @contextmanager
    def reader(self) -> Iterator[Connection]:
        """A connection on which a bare name is a published table, and never a temporary one of the warehouse."""
        with self._connection.cursor() as cursor:
            cursor.execute("use published")
            yield cursor


def _frame(name: str, rows: Iterable[Row] | pl.DataFrame) -> pl.DataFrame:
    columns = (column for column in published_tables()[name].columns if not column.name.endswith("_time"))
    schema = {column.name: _FRAME_TYPES.get(column.type, pl.Float64) for column in columns}
    frame = rows.select(list(schema)) if isinstance(rows, pl.DataFrame) else pl.from_dicts(list(rows), schema=schema)
    return frame.fill_nan(None) if frame.height else frame


def days_until(hashes: DayHashes, last_date: date = date.max) -> PublishedDays:
    """The days that a run publishes from a warehouse with these results, or those of them up to a date."""
    own = {day: each for day, each in hashes.items() if day <= last_date}
    return PublishedDays(max(own, default=date.min), digest(own))


def with_same_days(hashes: DayHashes, earlier: EarlierRun | None) -> EarlierRun | None:
    """The earlier run if the warehouse has its days just as it published them, and at most later ones besides."""
    is_same = earlier and days_until(hashes, earlier.manifest.days.last_date) == earlier.manifest.days
    return earlier if is_same else None


@contextmanager
def new_snapshot(connection: Connection, folder: Path, earlier: EarlierRun | None) -> Iterator[Snapshot]:
    """The database of a new run: empty, or a copy of an earlier run's whose days still hold."""
    if earlier:
        shutil.copyfile(earlier.folder / DATABASE_FILE, folder / DATABASE_FILE)
    # The oldest storage format, so that DuckDB 1.x opens the file. One that is cut short is never opened again.
    options = "storage_version 'v1.0.0', recovery_mode 'no_wal_writes'"
    with connection.cursor() as cursor:  # the connection itself may be at work in another thread
        cursor.execute(f"attach {sql_text(str(folder / DATABASE_FILE))} as published ({options})")
        cursor.execute("set checkpoint_threshold = '1TB'")  # else a commit would wait for one
    try:
        yield Snapshot(connection, earlier)
        connection.execute("checkpoint published")
    finally:
        with suppress(duckdb.Error):  # after a fault the folder is thrown away, and the first error says more
            connection.execute("reset checkpoint_threshold; detach published")
