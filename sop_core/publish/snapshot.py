"""Writes one run's tables into its DuckDB file."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

import sop_sql
from sop_core.fingerprints import digest
from sop_core.planning.region.plan import RegionPlan, each_proposal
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
from sop_core.publish.frames import AnyRows, table_frame
from sop_core.publish.manifest import EarlierRun, PublishedDays, kept_until
from sop_core.publish.outputs import RunOutputs
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.publish.schema import creation_sql, published_tables, small_tables, sql_text
from sop_core.warehouse.database import Connection, as_arrow, insert_arrow, registered, set_temp_table, transaction
from sop_core.warehouse.digests import DayHashes

KPI_TABLES = ("solves", "daily_kpis", "backtest")
_RowsOf = Callable[[RunOutputs], AnyRows]
_SETTINGS: tuple[_RowsOf, ...] = (region_rows.publication, region_rows.terminals)
_EVERY_JOB: tuple[_RowsOf, ...] = (*_SETTINGS, *verdict_rows.TABLES, *connection_rows.TABLES, *replay_rows.TABLES)
_REBUILD = [each for each in (*proposal_rows.TABLES, *region_rows.TABLES, *line_rows.TABLES) if each not in _SETTINGS]
_REBUILD += (*change_rows.TABLES, *outcome_rows.TABLES)


@dataclass(frozen=True)
class Snapshot:
    """The database `published`, attached to the warehouse's connection, and the run that it started as a copy of."""

    _connection: Connection
    earlier: EarlierRun | None

    def create_small_tables(self) -> None:
        """Leaves all but the day tables empty. It can run beside other work."""
        sql = "select table_name from duckdb_tables() where database_name = 'published' and estimated_size = 0"
        with self._connection.cursor() as cursor, transaction(cursor):
            empty = {name for (name,) in cursor.execute(sql).fetchall()}
            cursor.execute(creation_sql("published", [name for name in small_tables() if name not in empty]))

    def add_kpis(self, plan: RegionPlan) -> None:
        """Fills the `KPI_TABLES`, which need no verdict. It can run beside other work."""
        scores = [(terminal.id, score) for terminal, _, each in each_proposal(plan) for score in each.scores]
        with self._connection.cursor() as cursor, registered(cursor, day_scores=day_scores_frame(scores)):
            _describe_day_types(cursor, plan)
            describe_fit_lengths(cursor, plan)
            cursor.execute(sop_sql.read("publish/kpis"))
            cursor.execute(f"insert into published.backtest by name {sop_sql.read('publish/backtest')}")

    def fill(self, outputs: RunOutputs) -> None:
        """Fills the other small tables, but for the notes, the feed's checks and the runs."""
        connection = self._connection
        connection.execute(sop_sql.read("publish/clock"))
        tables = (*_EVERY_JOB, *(_REBUILD if outputs.project.config.job == "rebuild" else retiming_rows.TABLES))
        with transaction(connection), ThreadPoolExecutor(1) as background:  # DuckDB works while Python makes the rows
            steps: list[Future[object]] = [
                background.submit(connection.execute, sop_sql.read("publish/from_warehouse"))
            ]
            for rows_of in tables:
                frame = table_frame(rows_of.__name__, rows_of(outputs))
                steps.append(background.submit(self._insert, rows_of.__name__, frame))
            for step in steps:
                step.result()

    def renew(self, run_id: str) -> list[str]:
        """Makes the copy that of a later run with the same results. Returns the names of the tables that change.

        The notes and the runs are left empty.
        """
        emptied = ["timetable_changes", "notes", "runs"]
        self._connection.execute(creation_sql("published", emptied))
        self._connection.execute("update published.publication set previous_run_id = run_id, run_id = ?", [run_id])
        return [*emptied, "publication"]

    def add(self, name: str, rows: AnyRows) -> None:
        """Adds rows to a table. Each `_time` column is made from its `_s` twin, and NaN becomes NULL."""
        self._insert(name, table_frame(name, rows))

    def _insert(self, name: str, frame: pl.DataFrame) -> None:
        if frame.height:
            clocks = (each for each in published_tables()[name].names if each.endswith("_time"))
            twins = "".join(f", clock({clock.removesuffix('_time')}_s::integer) as {clock}" for clock in clocks)
            insert_arrow(self._connection, f"published.{name}", as_arrow(frame), f"*{twins}")

    def check(self, outputs: RunOutputs) -> None:
        """Raises `SopError` if the tables must not be published. It can run beside other work."""
        with self.reader() as published:
            _describe_day_types(published, outputs.plan)
            check_results(published, outputs.project.config, kept_until(self.earlier))

    def save_early(self, database: str = "") -> None:
        """Compresses what was added to a database, or else to the warehouse, which closing it would wait for."""
        with self._connection.cursor() as cursor, suppress(duckdb.TransactionException):  # an older query is running
            cursor.execute(f"checkpoint {database}")

    def add_runs(self) -> None:
        self._connection.execute("insert into published.runs by name select * from runs order by run_id")

    @contextmanager
    def reader(self) -> Iterator[Connection]:
        """A connection on which a bare name is a published table, and never a temporary one of the warehouse."""
        with self._connection.cursor() as cursor:
            cursor.execute("use published")
            yield cursor


def _describe_day_types(connection: Connection, plan: RegionPlan) -> None:
    dates = set[date]().union(*plan.demand.source.summaries.values())
    day_types = [(day, plan.config.calendar.day_type(day)) for day in dates]
    set_temp_table(connection, "day_types", "service_date date, day_type varchar", day_types)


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
        try:
            cursor.execute("set checkpoint_threshold = '1TB'")  # else a commit would wait for one
            yield Snapshot(connection, earlier)
            cursor.execute("checkpoint published")
        finally:
            with suppress(duckdb.Error):  # after a fault the folder is thrown away, and the first error says more
                cursor.execute("reset checkpoint_threshold; detach published")
