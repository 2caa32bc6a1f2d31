"""The two stages that every job starts with: reading the sources, and finding the days that they hold."""

from functools import partial

from sop_core.pipeline.context import EVERY_DATE, RunContext
from sop_core.pipeline.inputs import refuse_cut_windows, refuse_unreadable_sources
from sop_core.warehouse.day_store import DayStore, open_day_store
from sop_core.warehouse.day_summaries import forget_survey
from sop_core.warehouse.later_riders import Paths
from sop_core.warehouse.loading import load_sources


def ingest(run: RunContext) -> int:
    """Loads the source files that are new or changed, and returns how many they were."""
    progress = partial(run.on_progress, "Reading files")
    files_read = load_sources(run.connection, run.project, reread=run.redo, on_progress=progress)
    refuse_unreadable_sources(run.connection, run.project.config)
    return files_read


def survey(run: RunContext, paths: Paths | None = None) -> DayStore:
    """Finds the days that each terminal has records for, with the riders along the lines that have `paths`."""
    refuse_cut_windows(run.connection, run.project.config)
    if run.redo == EVERY_DATE:
        forget_survey(run.connection)
    return open_day_store(run.connection, run.project.config, paths)
