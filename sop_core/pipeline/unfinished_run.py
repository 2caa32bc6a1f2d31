"""The folder and the database of a run that is about to be published."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sop_core.pipeline.context import RunContext
from sop_core.planning.region.plan import RegionPlan
from sop_core.publish.day_tables import add_days, copy_day_texts
from sop_core.publish.export import export_tables
from sop_core.publish.manifest import EarlierRun, earlier_run
from sop_core.publish.run_store import DATABASE_FILE, RunStore
from sop_core.publish.snapshot import KPI_TABLES, Snapshot, days_until, new_snapshot, with_same_days
from sop_core.warehouse.digests import DayHashes, day_hashes


@dataclass(frozen=True)
class UnfinishedRun:
    """A new run's folder, in which work has begun that needs only the stored days."""

    folder: Path
    snapshot: Snapshot
    last: EarlierRun | None  # the published run, if its files may be used again
    hashes: DayHashes
    adding_kpis: Future[None]
    adding_days: Future[None]
    tidying: Future[None]  # the files of the KPIs, and the warehouse's own
    close_database: Callable[[], None]
    keep_folder: Callable[[], None]


AddDays = Callable[[RegionPlan], Future[UnfinishedRun]]


@contextmanager
def begin_run(run: RunContext, run_id: str, runs: RunStore, last_date: date = date.min) -> Iterator[AddDays]:
    """Begins in the background, and gives the function to call once the days are solved.

    `last_date` is the last that has records. A folder that was not kept is removed.
    """
    with ExitStack() as in_folder, ExitStack() as in_database, ThreadPoolExecutor(1) as background:

        def open_snapshot(folder: Path, earlier: EarlierRun | None) -> Snapshot:
            snapshot = in_database.enter_context(new_snapshot(run.connection, folder, earlier))
            snapshot.create_small_tables()
            return snapshot

        def begin() -> tuple[Path, EarlierRun | None, Snapshot | None]:
            folder = in_folder.enter_context(runs.new_run(run_id))
            last = None if run.redo else earlier_run(runs.published)
            if not last:
                return folder, None, open_snapshot(folder, None)
            if last_date <= last.manifest.days.last_date:
                return folder, last, None
            # Most nights only add days, and a core is free now to copy those that are published.
            copy_day_texts(last, folder)
            return folder, last, open_snapshot(folder, last)

        def go_on(plan: RegionPlan) -> UnfinishedRun:
            folder, last, snapshot = begun.result()
            with run.connection.cursor() as cursor:
                hashes = day_hashes(cursor)
            earlier = with_same_days(hashes, last)
            if snapshot and snapshot.earlier and not earlier:
                in_database.close()
                (folder / DATABASE_FILE).unlink()
                snapshot = None
            snapshot = snapshot or open_snapshot(folder, earlier)
            has_new_days = not earlier or earlier.manifest.days != days_until(hashes)
            steps = (
                background.submit(snapshot.add_kpis, plan),
                background.submit(lambda: add_days(run.connection, folder, earlier) if has_new_days else None),
                background.submit(tidy, snapshot, folder),
            )
            return UnfinishedRun(folder, snapshot, last, hashes, *steps, in_database.close, in_folder.close)

        def tidy(snapshot: Snapshot, folder: Path) -> None:
            snapshot.save_early()
            export_tables(run.connection, folder, KPI_TABLES)

        begun = background.submit(begin)
        yield lambda plan: background.submit(go_on, plan)
