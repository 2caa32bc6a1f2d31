"""Runs the flow once, for `sop run`."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import httpx

from sop_core.config import Project
from sop_core.errors import TransientError
from sop_core.execution.interpreter import loading_code
from sop_core.execution.progress import OnProgress
from sop_core.pipeline.result import RunResult
from sop_flows.connection import prefect_connection

if TYPE_CHECKING:
    from sop_flows.nightly import Caller

_RECORDING_LIMIT_S = 30


def run_with_prefect(
    project: Project, *, rebuild: bool, backfill: tuple[date, date] | None, on_progress: OnProgress
) -> RunResult:
    """Ends as `run_project` does, whatever becomes of Prefect once the stages have run."""
    on_progress("Starting Prefect", 0, 1)
    with prefect_connection(project.workspace) as own_server:
        with loading_code():
            from sop_flows.nightly import CALLER, Caller, nightly

        on_progress("Starting Prefect", 1, 1)
        caller = Caller(project, on_progress)
        token = CALLER.set(caller)
        try:
            nightly(str(project.path), rebuild=rebuild, backfill=backfill)
        except Exception as error:
            if isinstance(caller.outcome, RunResult):
                warning = f"The run is published, but Prefect could not record it: {error}"
                caller.outcome = replace(caller.outcome, warnings=(warning, *caller.outcome.warnings))
            elif caller.outcome is None:
                raise TransientError(
                    f"Prefect could not start the run: {error}\nCheck its server, or run with --direct."
                ) from None
        finally:
            CALLER.reset(token)
        if own_server:
            with suppress(httpx.HTTPError):
                _wait_for_task_records(caller)
    if isinstance(caller.outcome, RunResult):
        return caller.outcome
    raise caller.outcome or TransientError("Prefect stopped the run before it began. Run again, or run with --direct.")


def _wait_for_task_records(caller: "Caller") -> None:
    """The server stores task states a moment after it gets them, and is about to be stopped."""
    from prefect import get_client
    from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId

    ours = TaskRunFilter(id=TaskRunFilterId(any_=list(caller.task_run_ids)))
    deadline = time.monotonic() + _RECORDING_LIMIT_S
    with get_client(sync_client=True) as client:
        while caller.task_run_ids and time.monotonic() < deadline:
            ended = [run for run in client.read_task_runs(task_run_filter=ours) if run.state and run.state.is_final()]
            if len(ended) == len(caller.task_run_ids):
                return
            time.sleep(0.2)
