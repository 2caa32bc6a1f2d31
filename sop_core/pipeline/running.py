"""One whole run, from the files to the published results."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import ParamSpec, Protocol, TypeVar

import duckdb

from sop_core.config import Project, load_config
from sop_core.errors import TransientError, UsageError
from sop_core.execution.progress import OnProgress, no_progress
from sop_core.execution.workers import Workers
from sop_core.pipeline import connections, publishing, stages
from sop_core.pipeline.context import EVERY_DATE, RunContext
from sop_core.pipeline.feed import survey_feed
from sop_core.pipeline.lock import workspace_lock
from sop_core.pipeline.ownership import claim_workspace
from sop_core.pipeline.proposals import propose
from sop_core.pipeline.unfinished_run import begin_run
from sop_core.publish.previous import read_previous_run
from sop_core.publish.run_store import RunStore
from sop_core.warehouse.database import (
    WAREHOUSE_FILE,
    Connection,
    create_warehouse,
    open_warehouse,
    refuse_if_damaged,
    utc_now,
)
from sop_core.warehouse.run_log import RunOutcome, log_input_hashes, log_outcome, start_run

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_STORAGE_ERRORS = (
    OSError,
    duckdb.IOException,
    duckdb.FatalException,
    duckdb.TransactionException,
    duckdb.OutOfMemoryException,
)


class CallStage(Protocol):
    """Calls one stage with its arguments. The Prefect flow has one that makes a task of each."""

    def __call__(
        self, stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result: ...


def call_directly(stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    return stage(*args, **kwargs)


@dataclass(frozen=True)
class RunResult:
    """What `run` returns: a run that was published, and the work that it did.

    Attributes:
        run_id: The run's id, as in the published tables.
        published: The folder that holds its report, workbook, feed and tables.
        set_aside: The files and terminals that could not be used, each with its reason.
        warnings: The run's warnings, in words.
        files_read: How many files were new or changed, and so were read.
        days_solved: How many line-days were solved anew.
        proposals_fitted: How many proposals were fitted anew.
        stage_seconds: The time that each stage took, by its name.
    """

    run_id: str
    published: Path
    set_aside: tuple[str, ...]
    warnings: tuple[str, ...]
    files_read: int
    days_solved: int
    proposals_fitted: int
    stage_seconds: dict[str, float]

    @property
    def exit_code(self) -> int:
        """What `sop run` would exit with: 0, or 3 if something was set aside."""
        return 3 if self.set_aside else 0


def run(
    config: Path | str = "sop.toml", *, rebuild: bool = False, backfill: tuple[date, date] | None = None
) -> RunResult:
    """Read a region's data, plan it and publish the results, as `sop run --direct` does.

    Only what has changed since the last run is worked on. Prefect is not used.

    Args:
        config: The path of the config file.
        rebuild: Whether to read and solve everything again.
        backfill: The first and the last `datetime.date` of a range to read and solve again.

    Raises:
        UsageError: The config is wrong.
        SopError: The run failed, and nothing was published.
    """
    if backfill and not (isinstance(backfill, Sequence) and [isinstance(day, date) for day in backfill] == [True] * 2):
        raise UsageError(f"backfill must be two dates, as in (date(2025, 3, 1), date(2025, 3, 7)), not {backfill!r}.")
    return run_project(load_config(config), rebuild=rebuild, backfill=backfill)


def run_project(
    project: Project,
    *,
    rebuild: bool = False,
    backfill: tuple[date, date] | None = None,
    call_stage: CallStage = call_directly,
    on_progress: OnProgress = no_progress,
    workers: Workers | None = None,
) -> RunResult:
    """Runs the stages in order, and logs the run however it ends. It closes any `workers` that it is given."""
    redo = EVERY_DATE if rebuild else backfill
    seconds: dict[str, float] = {}

    def timed(stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        started = time.monotonic()
        result = call_stage(stage, *args, **kwargs)
        seconds[stage.__name__] = round(time.monotonic() - started, 3)
        return result

    with locked_warehouse(project) as connection, closing(workers or Workers(project.config.run)) as workers:
        context, runs = RunContext(project, connection, workers, redo, on_progress), RunStore(project.workspace)
        run_id, outcome = start_run(connection, utc_now(), project.text), RunOutcome(seconds)
        try:
            outcome = replace(outcome, files_read=timed(stages.ingest, context))
            log_input_hashes(connection, run_id)
            if not outcome.files_read and (unchanged := publishing.unchanged_run(context, runs)):
                earlier, repeat = unchanged
                set_aside, outcome = repeat.set_aside, outcome.published(repeat.set_aside)
                notes = timed(publishing.republish, context, run_id, earlier, repeat, outcome, runs)
            elif project.config.job == "rebuild":
                feed = survey_feed(connection, project)
                context = replace(context, project=feed.project)
                days, previous = timed(stages.survey, context, feed.paths), read_previous_run(runs)
                with begin_run(context, run_id, runs, max(days.day_types, default=date.min)) as add_days:
                    proposals = timed(propose, context, days, previous)
                    outcome = replace(outcome, proposals_fitted=proposals.fitted)
                    solved = timed(stages.solve, context, days, proposals.plan)
                    outcome = replace(outcome, days_solved=solved.line_days)
                    begun = add_days(proposals.plan)  # they are written while the rest is judged
                    outputs = timed(stages.judge, context, run_id, days, proposals, solved, previous, feed)
                    set_aside, outcome = outputs.set_aside, outcome.published(outputs.set_aside)
                    notes = timed(publishing.publish, context, outputs, outcome, begun, runs)
            else:
                timed(stages.survey, context)
                interchanges = timed(connections.connect, context)
                retiming = timed(connections.retime, context, interchanges)
                outcome = replace(outcome, proposals_fitted=int(retiming is not None))
                with begin_run(context, run_id, runs) as add_days:
                    outputs = timed(connections.judge, context, run_id, interchanges, retiming, read_previous_run(runs))
                    begun = add_days(outputs.plan)
                    set_aside, outcome = outputs.set_aside, outcome.published(outputs.set_aside)
                    notes = timed(publishing.publish, context, outputs, outcome, begun, runs)
        except Exception as error:
            with suppress(duckdb.Error):  # on a full disk even this cannot be written
                log_outcome(connection, "runs", run_id, replace(outcome, status="failed", message=str(error)))
            raise
        with suppress(*_STORAGE_ERRORS):  # the run is published, and the next one tidies up
            runs.keep_last(project.config.run.keep_runs)
            log_outcome(connection, "runs", run_id, outcome)
    warnings = tuple(str(note) for note in notes if note.level == "warning")
    work = (outcome.files_read, outcome.days_solved, outcome.proposals_fitted)
    return RunResult(run_id, runs.published, set_aside, warnings, *work, seconds)


@contextmanager
def locked_warehouse(project: Project) -> Iterator[Connection]:
    """A connection to the workspace's warehouse, under its lock. It is the only way to change the warehouse."""
    path = project.workspace / WAREHOUSE_FILE
    with workspace_lock(project.workspace):
        try:
            claim_workspace(project)
            create_warehouse(path)
            with closing(open_warehouse(path)) as connection:
                yield connection
        except (OSError, duckdb.Error) as error:
            refuse_if_damaged(path, error)
            if not isinstance(error, _STORAGE_ERRORS):
                raise
            raise TransientError(
                f"The run could not read or write: {error}\nThe published results are as they were. "
                f"Check the free space and permissions of {project.workspace}, and run again."
            ) from None
