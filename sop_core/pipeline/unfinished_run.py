"""The folder and the database of a run that is about to be published."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sop_core.pipeline.context import RunContext
from sop_core.publish.day_tables import add_days
from sop_core.publish.manifest import EarlierRun, earlier_run
from sop_core.publish.run_store import RunStore
from sop_core.publish.snapshot import Snapshot, days_until, new_snapshot, with_same_days
from sop_core.warehouse.digests import DayHashes, day_hashes


@dataclass(frozen=True)
class UnfinishedRun:
    """A new run's folder, in which work has begun that needs only the stored days."""

    folder: Path
    snapshot: Snapshot
    last: EarlierRun | None  # the published run, if its files may be used again
    hashes: DayHashes
    background: Executor  # for what keeps DuckDB or the disk busy, while the caller keeps Python busy
    adding: Future[None] | None  # the new days, if there are any
    close_database: Callable[[], None]
    keep_folder: Callable[[], None]


@contextmanager
def begin_run(run: RunContext, run_id: str, runs: RunStore) -> Iterator[Future[UnfinishedRun]]:
    """Begins in the background, so call it once the days are solved. A folder that was not kept is removed."""
    with ExitStack() as in_folder, ExitStack() as in_database, ThreadPoolExecutor(1) as background:

        def begin() -> UnfinishedRun:
            with run.connection.cursor() as cursor:
                last, hashes = None if run.redo else earlier_run(runs.published), day_hashes(cursor)
            earlier, adding = with_same_days(hashes, last), None
            folder = in_folder.enter_context(runs.new_run(run_id))
            snapshot = in_database.enter_context(new_snapshot(run.connection, folder, earlier))
            snapshot.create_small_tables()
            if not earlier or earlier.manifest.days != days_until(hashes):
                adding = background.submit(add_days, run.connection, folder, earlier)
            return UnfinishedRun(folder, snapshot, last, hashes, background, adding, in_database.close, in_folder.close)

        yield background.submit(begin)
