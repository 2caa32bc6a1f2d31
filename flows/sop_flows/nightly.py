"""The Prefect flow. A deployment names it as `sop_flows.nightly.nightly`."""

import socket
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import State, flow, get_client, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runtime import flow_run, task_run
from prefect.states import Completed, Crashed

from sop_core.config import Project, load_config
from sop_core.errors import TransientError, UsageError
from sop_core.execution.progress import OnProgress, no_progress
from sop_core.fingerprints import digest
from sop_core.pipeline.context import Arguments, Result
from sop_core.pipeline.lock import workspace_lock
from sop_core.pipeline.running import RunResult, run_project
from sop_flows.artifact import failure_summary, published_summary
from sop_flows.orphans import exit_with_serve
from sop_flows.printing import echo, printable
from sop_flows.run_output import print_warnings, work_done

__all__ = ["nightly"]

_RETRY_DELAYS_S = (5, 60)
_ARTIFACT_KEY = "sop-summary"


@dataclass
class Caller:
    """What a caller in the same process shares with the flow, and cannot pass as a parameter."""

    project: Project | None = None  # None in a deployed run, which has no caller to print its outcome
    on_progress: OnProgress = no_progress
    outcome: RunResult | Exception | None = None
    task_run_ids: set[UUID] = field(default_factory=set)


CALLER: ContextVar[Caller] = ContextVar("caller")


@flow(name="sop-nightly", retries=0, persist_result=False)
def nightly(config: str, rebuild: bool = False, backfill: tuple[date, date] | None = None) -> State[Any]:
    """Loads what is new, plans, and publishes. Ends as Partial if a file or a terminal was set aside.

    Args:
        config: The path of sop.toml on the machine that runs the flow.
        rebuild: Read every file and solve every day again.
        backfill: The first and last date to read and solve again.
    """
    exit_with_serve()
    caller = CALLER.get(Caller())
    try:
        if backfill and backfill[0] > backfill[1]:
            raise UsageError("backfill runs backwards. Give the earlier date first.")
        project = caller.project or load_config(config)
        with workspace_lock(project.workspace):
            _close_killed_runs(project.workspace)
            caller.outcome = result = _run_with_retries(caller, project, rebuild, backfill)
            summary = published_summary(result)
    except Exception as error:
        caller.outcome = caller.outcome or error
        if not caller.project:
            echo(f"Error: {error}", err=True)
        create_markdown_artifact(failure_summary(error), _ARTIFACT_KEY)
        raise
    create_markdown_artifact(summary, _ARTIFACT_KEY)
    for warning in result.warnings:
        get_run_logger().warning("%s", printable(warning))
    message = f"Published run {result.run_id}. {work_done(result)}"
    message += f" Set aside: {len(result.set_aside):,}." if result.set_aside else ""
    if not caller.project:
        print_warnings(result)
        echo(message)
    return Completed(name="Partial" if result.set_aside else "Completed", message=message)


def workspace_key(workspace: Path) -> str:
    """Tells workspaces apart on a server that several share."""
    return digest(socket.gethostname(), str(workspace.resolve()))[:8]


def _run_with_retries(caller: Caller, project: Project, rebuild: bool, backfill: tuple[date, date] | None) -> RunResult:
    """A retry is a whole new run, since a fault of the disk ends DuckDB's connection. Finished work is not redone."""

    def call_stage(stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        # The result goes round Prefect, which would walk through all of it in search of other tasks' results.
        results: list[Result] = []

        @task(name=stage.__name__, retries=0, cache_policy=NO_CACHE, persist_result=False)
        def run_stage() -> None:
            caller.task_run_ids.add(UUID(task_run.id))
            results.append(stage(*args, **kwargs))

        run_stage()
        return results[0]

    def attempt() -> RunResult:
        return run_project(
            project, rebuild=rebuild, backfill=backfill, call_stage=call_stage, on_progress=caller.on_progress
        )

    # Prefect's own retries of a flow cannot tell a passing fault from a wrong config.
    for delay_s in _RETRY_DELAYS_S:
        try:
            return attempt()
        except TransientError as fault:
            message = f"{fault}\nTrying again in {delay_s} s."
        get_run_logger().warning("%s", message)
        echo(f"Warning: {message}", err=True)
        time.sleep(delay_s)
    return attempt()


def _close_killed_runs(workspace: Path) -> None:
    """Prefect would show them as running for ever. A run is tagged once it has the lock, which is now ours."""
    tag = f"sop-workspace-{workspace_key(workspace)}"
    running = FlowRunFilter.model_validate({"tags": {"all_": [tag]}, "state": {"type": {"any_": ["RUNNING"]}}})
    with get_client(sync_client=True) as client:
        for killed in client.read_flow_runs(flow_run_filter=running):
            if str(killed.id) != flow_run.id:
                client.set_flow_run_state(killed.id, Crashed(message="Its process was killed."), force=True)
        client.update_flow_run(UUID(flow_run.id), tags=sorted({*flow_run.tags, tag}))
