"""What every stage of a run works with, and how a stage is called."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import ParamSpec, Protocol, TypeVar

from sop_core.config import Project
from sop_core.execution.progress import OnProgress
from sop_core.execution.workers import Workers
from sop_core.publish.manifest import EarlierRun, earlier_run
from sop_core.publish.run_store import RunStore
from sop_core.transit.clock import DateRange
from sop_core.warehouse.database import Connection
from sop_core.warehouse.run_log import RunOutcome

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
EVERY_DATE: DateRange = (date.min, date.max)


@dataclass(frozen=True)
class RunContext:
    """The project, its open warehouse and the workers.

    `redo` is the range of dates that are worked on even if nothing changed. `EVERY_DATE` starts from scratch.
    """

    project: Project
    connection: Connection
    workers: Workers
    redo: DateRange | None
    on_progress: OnProgress

    @property
    def runs(self) -> RunStore:
        return RunStore(self.project.workspace)

    def reusable_run(self) -> EarlierRun | None:
        """The published run, if its files may be used again."""
        return None if self.redo else earlier_run(self.runs.published)


class CallStage(Protocol):
    """Calls one stage with its arguments. The Prefect flow has one that makes a task of each."""

    def __call__(
        self, stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result: ...


def call_directly(stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    return stage(*args, **kwargs)


class Stages:
    """Calls the stages of one run, and keeps account of their time and their work."""

    def __init__(self, call_stage: CallStage = call_directly) -> None:
        self._call_stage = call_stage
        self.outcome = RunOutcome({})

    def call(self, stage: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        started = time.monotonic()
        result = self._call_stage(stage, *args, **kwargs)
        self.outcome.stage_seconds[stage.__name__] = round(time.monotonic() - started, 3)
        return result

    def count(self, *, files_read: int = 0, days_solved: int = 0, proposals_fitted: int = 0) -> None:
        """Adds to the work that the run has done."""
        done = self.outcome
        self.outcome = replace(
            done,
            files_read=done.files_read + files_read,
            days_solved=done.days_solved + days_solved,
            proposals_fitted=done.proposals_fitted + proposals_fitted,
        )
