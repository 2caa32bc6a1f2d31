"""What every stage of a run works with."""

from dataclasses import dataclass
from datetime import date

from sop_core.config import Project
from sop_core.execution.progress import OnProgress
from sop_core.execution.workers import Workers
from sop_core.transit.clock import DateRange
from sop_core.warehouse.database import Connection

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
