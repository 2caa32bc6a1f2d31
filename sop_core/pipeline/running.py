"""One whole run, from the files to the published results."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import duckdb

from sop_core.config import Project, load_config
from sop_core.errors import TransientError, UsageError
from sop_core.execution.progress import OnProgress, no_progress
from sop_core.execution.workers import Workers
from sop_core.news.digest import Digest
from sop_core.pipeline import loading, publishing, retime
from sop_core.pipeline import rebuild as rebuilding
from sop_core.pipeline.context import EVERY_DATE, CallStage, RunContext, Stages, call_directly
from sop_core.pipeline.inputs import by_terminal, files_set_aside
from sop_core.pipeline.lock import workspace_lock
from sop_core.pipeline.ownership import claim_workspace, refuse_foreign_workspace
from sop_core.pipeline.result import RunResult
from sop_core.pipeline.telling import collect_news, tell_news, telling_of_failure
from sop_core.publish.export import protect_day_files
from sop_core.publish.previous import read_previous_run
from sop_core.publish.run_store import RunStore
from sop_core.transit.clock import DateRange
from sop_core.warehouse.database import (
    WAREHOUSE_FILE,
    Connection,
    create_warehouse,
    open_warehouse,
    refuse_if_damaged,
    utc_now,
)
from sop_core.warehouse.run_log import RunOutcome, log_input_hashes, log_outcome, start_run

_STORAGE_ERRORS = (
    OSError,
    duckdb.IOException,
    duckdb.FatalException,
    duckdb.TransactionException,
    duckdb.OutOfMemoryException,
)


def run(
    config: Path | str | Mapping[str, Any] = "sop.toml",
    *,
    frames: Mapping[str, Any] | None = None,
    rebuild: bool = False,
    backfill: tuple[date, date] | None = None,
) -> RunResult:
    """Read a region's data, plan it and publish the results, as `sop run --direct` does.

    Only what has changed since the last run is worked on. Prefect is not used.

    Args:
        config: The path of the config file, or a dictionary of its keys. Its paths start from the working folder.
        frames: A DataFrame of Polars or pandas, by the name of a source. It is read in place of the source's `path`.
        rebuild: Whether to read and solve everything again.
        backfill: The first and the last `datetime.date` of a range to read and solve again.

    Raises:
        UsageError: The config is wrong.
        SopError: The run failed, and nothing was published.
    """
    if backfill and not (isinstance(backfill, Sequence) and [isinstance(day, date) for day in backfill] == [True] * 2):
        raise UsageError(f"backfill must be two dates, as in (date(2025, 3, 1), date(2025, 3, 7)), not {backfill!r}.")
    with telling_of_failure(config):
        return run_project(load_config(config, frames), rebuild=rebuild, backfill=backfill)


def run_project(
    project: Project,
    *,
    rebuild: bool = False,
    backfill: tuple[date, date] | None = None,
    call_stage: CallStage = call_directly,
    on_progress: OnProgress = no_progress,
) -> RunResult:
    """Runs the stages in order, and sends the digest. The caller tells of a failure, since it may yet try again."""
    with workspace_lock(project.workspace):
        refuse_foreign_workspace(project)
        outbox = collect_news(project)
        digest, done = _logged_run(project, EVERY_DATE if rebuild else backfill, call_stage, on_progress)
        unsent = tell_news(project, outbox, digest)
    return RunResult(
        run_id=str(digest.run_id),
        published=RunStore(project.workspace).published,
        set_aside=done.set_aside,
        warnings=(*unsent, *digest.warnings),
        files_read=done.files_read,
        days_solved=done.days_solved,
        proposals_fitted=done.proposals_fitted,
        stage_seconds=done.stage_seconds,
        news=tuple(each.message for each in digest.news),
        standing_warnings=tuple(digest.standing_warnings),
    )


def _logged_run(
    project: Project, redo: DateRange | None, call_stage: CallStage, on_progress: OnProgress
) -> tuple[Digest, RunOutcome]:
    """Runs the stages, and logs the run however it ends."""
    with locked_warehouse(project) as connection, closing(Workers(project.config.run)) as workers:
        context = RunContext(project, connection, workers, redo, on_progress)
        run_id, stages = start_run(connection, utc_now(), project.text), Stages(call_stage)
        try:
            digest = _run_stages(context, run_id, stages)
        except Exception as error:
            with suppress(duckdb.Error):  # on a full disk even this cannot be written
                log_outcome(connection, "runs", run_id, replace(stages.outcome, status="failed", message=str(error)))
            raise
        else:
            with suppress(*_STORAGE_ERRORS):  # the run is published, and the next one tidies up
                context.runs.keep_last(project.config.run.keep_runs)
                log_outcome(connection, "runs", run_id, stages.outcome)
        finally:
            # Windows deletes only what is writable, and all the links to a file share that attribute.
            protect_day_files(context.runs.published, *project.workspace.glob("runs/*"))
    return digest, stages.outcome


def _run_stages(run: RunContext, run_id: str, stages: Stages) -> Digest:
    """Loads the sources, has the config's job give its advice, and publishes that."""
    stages.count(files_read=stages.call(loading.ingest, run))
    log_input_hashes(run.connection, run_id)
    if not stages.outcome.files_read and (unchanged := publishing.unchanged_run(run)):
        earlier, repeat = unchanged
        stages.outcome = stages.outcome.published(repeat.set_aside)
        return stages.call(publishing.republish, run, run_id, earlier, repeat, stages.outcome)
    previous = read_previous_run(run.runs)
    is_rebuild = run.project.config.job == "rebuild"
    advice = rebuilding.advise(run, stages, previous) if is_rebuild else retime.advise(run, stages)
    failed = by_terminal({terminal_id: each.reason for terminal_id, each in advice.failed_terminals.items()})
    stages.outcome = stages.outcome.published([*files_set_aside(run.connection), *failed])
    return stages.call(publishing.publish, run, run_id, advice, stages.outcome, previous.run_id)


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
