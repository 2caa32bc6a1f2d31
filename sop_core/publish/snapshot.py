"""Writes one run's tables into its DuckDB file."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

import duckdb
import polars as pl

import sop_sql
from sop_core.config.schema import Config
from sop_core.evaluation.connections.interchanges import ScoredConnections
from sop_core.fingerprints import digest
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.publish import (
    change_rows,
    connection_rows,
    dashboard,
    decision_rows,
    feeder_change_rows,
    frequency_rows,
    journey_rows,
    line_rows,
    margin_rows,
    outcome_rows,
    proposal_rows,
    region_rows,
    replay_rows,
    retiming_rows,
    run_rows,
    scenario_rows,
    shift_outcome_rows,
    verdict_rows,
)
from sop_core.publish.advice import Advice, Rebuild, Retiming
from sop_core.publish.backtest_rows import day_scores_frame, describe_fit_lengths
from sop_core.publish.checks import check_results
from sop_core.publish.frames import AnyRows, table_frame
from sop_core.publish.manifest import EarlierRun, PublishedDays, kept_until
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.publish.schema import creation_sql, published_tables, small_tables, sql_text
from sop_core.warehouse.database import (
    Connection,
    as_arrow,
    insert_arrow,
    registered,
    scalar,
    set_temp_table,
    transaction,
)
from sop_core.warehouse.digests import DayHashes

Part = TypeVar("Part")
_empty_file: bytes | None = None
# Each function is named after the table that it fills from one part of the advice.
_OF_CONNECTIONS: tuple[Callable[[ScoredConnections], AnyRows], ...] = (
    *connection_rows.TABLES,
    replay_rows.connection_replay,
)
_OF_REBUILD: tuple[Callable[[Rebuild], AnyRows], ...] = (
    *(*proposal_rows.TABLES, *region_rows.TABLES, *line_rows.TABLES, *change_rows.TABLES, *outcome_rows.TABLES),
    *(*scenario_rows.TABLES, *margin_rows.TABLES),
    *(frequency_rows.frequencies, replay_rows.replay_terminals, replay_rows.replay_days),
)
_OF_RETIMING: tuple[Callable[[Retiming], AnyRows], ...] = (
    *retiming_rows.TABLES,
    *decision_rows.TABLES,
    *shift_outcome_rows.TABLES,
    *journey_rows.TABLES,
    replay_rows.retiming_trips,
)


@dataclass(frozen=True)
class Snapshot:
    """The database `published`, attached to the warehouse's connection, and the run that it started as a copy of."""

    _connection: Connection
    earlier: EarlierRun | None

    def fill(self, advice: Advice, config: Config, run_id: str, previous_run_id: str | None) -> None:
        """Fills the small tables anew, but for notes, runs and news. The days must be there.

        Raises `SopError` if they fail their checks.
        """
        self._connection.execute(sop_sql.read("publish/clock"))
        with transaction(self._connection):
            if self.earlier:
                self._empty(small_tables())
            self._connection.execute(sop_sql.read("publish/from_warehouse"))
            self.add("publication", run_rows.publication(advice, config, run_id, previous_run_id))
            self.add("terminals", run_rows.terminals(config, advice.failed_terminals))
            self.add("feed_checks", (check._asdict() for check in (advice.feed.checks if advice.feed else ())))
            self._add_each(verdict_rows.TABLES, advice.verdicts)
            if advice.connections:
                self._add_each(_OF_CONNECTIONS, advice.connections)
                self.add("broken_connections", feeder_change_rows.broken_connections(advice))
        match advice:
            case Advice(details=Rebuild() as rebuild):
                self._add_each(_OF_REBUILD, rebuild)
                self._add_kpis(rebuild.plan)
                self._check(rebuild.plan)
            case Advice(details=retiming, connections=ScoredConnections() as scored):
                self.add("lines", retiming_rows.lines(scored))
                if isinstance(retiming, Retiming):
                    self._add_each(_OF_RETIMING, retiming)
        with transaction(self._connection):
            self.add("dashboard_day_types", dashboard.dashboard_day_types(config.calendar))
            self.add("dashboard_dates", dashboard.dashboard_dates(self._connection, advice, config.calendar))
            self._add_records()
            dashboard.add_lines_and_facts(self._connection, advice)

    def renew(self, run_id: str) -> list[str]:
        """Makes the copy that of a later run with the same results. Returns the names of the tables that change.

        The notes, the runs and the news are left empty.
        """
        emptied = ["timetable_changes", "notes", "runs", "news"]
        self._empty(emptied)
        self._connection.execute("update published.publication set previous_run_id = run_id, run_id = ?", [run_id])
        for name in dashboard.FACTS:
            self._connection.execute(f"update published.{name} set run_id = ?", [run_id])
        return [*emptied, "publication", *dashboard.FACTS]

    def add(self, name: str, rows: AnyRows) -> None:
        """Adds rows to a table. Each `_time` column is made from its `_s` twin, and NaN becomes NULL."""
        if (frame := table_frame(name, rows)).height:
            clocks = (each for each in published_tables()[name].names if each.endswith("_time"))
            twins = "".join(f", clock({clock.removesuffix('_time')}_s::integer) as {clock}" for clock in clocks)
            insert_arrow(self._connection, f"published.{name}", as_arrow(frame), f"*{twins}")

    def add_runs(self) -> None:
        self._connection.execute("insert into published.runs by name select * from runs order by run_id")

    def table(self, name: str) -> pl.DataFrame:
        return pl.DataFrame(self._connection.table(f"published.{name}").pl())

    @contextmanager
    def reader(self) -> Iterator[Connection]:
        """A connection on which a bare name is a published table, and never a temporary one of the warehouse."""
        with self._connection.cursor() as cursor:
            cursor.execute("use published")
            yield cursor

    def _empty(self, names: Iterable[str]) -> None:
        self._connection.execute("; ".join(f"truncate published.{name}" for name in names))

    def _add_each(self, tables: Iterable[Callable[[Part], AnyRows]], part: Part) -> None:
        for rows_of in tables:
            self.add(rows_of.__name__, rows_of(part))

    def _add_records(self) -> None:
        """The counts along the lines and the lateness, as they were recorded."""
        self._connection.execute(sop_sql.read("publish/stop_counts"))
        if scalar(self._connection, "select exists (from records where late_s is not null)"):
            self._connection.execute(sop_sql.read("publish/trip_lateness"))

    def _add_kpis(self, plan: RegionPlan) -> None:
        scores = [(terminal.id, score) for terminal, _, each in each_proposal(plan) for score in each.scores]
        with self._connection.cursor() as cursor, registered(cursor, day_scores=day_scores_frame(scores)):
            _describe_day_types(cursor, plan)
            describe_fit_lengths(cursor, plan)
            cursor.execute(sop_sql.read("publish/kpis"))
            cursor.execute(f"insert into published.backtest by name {sop_sql.read('publish/backtest')}")

    def _check(self, plan: RegionPlan) -> None:
        with self.reader() as published:
            _describe_day_types(published, plan)
            check_results(published, plan.config, kept_until(self.earlier))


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
    """The database of a new run: empty tables, or a copy of an earlier run's whose days still hold."""
    if earlier:
        shutil.copyfile(earlier.folder / DATABASE_FILE, folder / DATABASE_FILE)
    else:
        _write_empty_tables(connection, folder)
    with _attached(connection, folder):
        yield Snapshot(connection, earlier)


def _write_empty_tables(connection: Connection, folder: Path) -> None:
    """A process makes them only once, since storing their comments is a sixth of the work of a small run."""
    global _empty_file
    if _empty_file:
        (folder / DATABASE_FILE).write_bytes(_empty_file)
        return
    with _attached(connection, folder), transaction(connection):
        connection.execute(creation_sql("published"))
    _empty_file = (folder / DATABASE_FILE).read_bytes()


@contextmanager
def _attached(connection: Connection, folder: Path) -> Iterator[None]:
    # The oldest storage format, so that DuckDB 1.x opens the file. One that is cut short is never opened again.
    options = "storage_version 'v1.0.0', recovery_mode 'no_wal_writes'"
    connection.execute(f"attach {sql_text(str(folder / DATABASE_FILE))} as published ({options})")
    try:
        connection.execute("set checkpoint_threshold = '1TB'")  # else a commit would wait for one
        yield
        connection.execute("checkpoint published")
    finally:
        with suppress(duckdb.Error):  # after a fault the folder is thrown away, and the first error says more
            connection.execute("reset checkpoint_threshold; detach published")
