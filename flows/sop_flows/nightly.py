"""The Prefect flow. A deployment names it as `sop_flows.nightly.nightly`."""

import socket
import time
from collections.abc import Callable
from contextlib import nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import State, flow, get_client, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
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
from sop_core.pipeline.result import RunResult, changes, work_done
from sop_core.pipeline.running import run_project
from sop_core.pipeline.telling import digest_of_failure, telling_of_failure, title_of_run
from sop_core.printable import printable
from sop_flows.artifact import failure_summary, published_digest, published_summary, verdict_rows
from sop_flows.orphans import exit_with_serve
from sop_flows.printing import echo
from sop_flows.run_output import print_news
from sop_flows.stage_log import what_it_did

__all__ = ["nightly"]

_RETRY_DELAYS_S = (5, 60)
_SUMMARY_KEY, _DIGEST_KEY, _VERDICTS_KEY = "sop-summary", "sop-digest", "sop-verdicts"


@dataclass
class Caller:
    """What a caller in the same process shares with the flow, and cannot pass as a parameter."""

    project: Project | None = None  # None in a deployed run, which has no caller to print its outcome
    on_progress: OnProgress = no_progress
    outcome: RunResult | Exception | None = None
    task_run_ids: set[UUID] = field(default_factory=set)


CALLER: ContextVar[Caller] = ContextVar("caller")


def _run_name() -> str:
    """The region and the date."""
    return title_of_run(flow_run.parameters["config"])


@flow(name="sop-nightly", flow_run_name=_run_name, retries=0, persist_result=False)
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
        # A caller in this process tells of a failure itself, as it must if Prefect does not even start.
        with nullcontext() if caller.project else telling_of_failure(config):
            if backfill and backfill[0] > backfill[1]:
                raise UsageError("backfill runs backwards. Give the earlier date first.")
            project = caller.project or load_config(config)
            with workspace_lock(project.workspace):
                _close_killed_runs(project.workspace)
                caller.outcome = result = _run_with_retries(caller, project, rebuild, backfill)
                summary, news, verdicts = published_summary(result), published_digest(result), verdict_rows(result)
    except Exception as error:
        caller.outcome = caller.outcome or error
        if not caller.project:
            echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]), err=True)
        create_markdown_artifact(failure_summary(error), _SUMMARY_KEY)
        create_markdown_artifact(digest_of_failure(config, error).as_markdown(), _DIGEST_KEY)
        raise
    create_markdown_artifact(summary, _SUMMARY_KEY)
    create_markdown_artifact(news, _DIGEST_KEY)
    if verdicts:
        create_table_artifact(verdicts, _VERDICTS_KEY)
    for warning in result.warnings:
        get_run_logger().warning("%s", printable(warning))
    for change in changes(result):
        get_run_logger().info("New: %s", printable(change))
    message = f"Published run {result.run_id}. {work_done(result)}"
    message += f" Set aside: {len(result.set_aside):,}." if result.set_aside else ""
    if not caller.project:
        print_news(result)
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
            get_run_logger().info("%s", what_it_did(stage, results[0]))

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
