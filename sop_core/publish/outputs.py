"""Everything that a run has found and decided, ready to be written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sop_core.config import Project
from sop_core.errors import Failure
from sop_core.evaluation.connections.gain_range import RangePoint
from sop_core.evaluation.connections.interchanges import ScoredConnections
from sop_core.evaluation.verdict.groups import DayTypeVerdicts
from sop_core.evaluation.verdict.outcomes import Outcome
from sop_core.planning.region.plan import PlannedTimetable, RegionPlan
from sop_core.planning.whole_line.following import WholeLines
from sop_core.planning.workings.results import FeedPlan
from sop_core.publish.previous import PreviousRun
from sop_core.retiming.results import Retiming
from sop_core.transit.days import Summaries

Row = dict[str, Any]  # of a published table, by column
Level = Literal["warning", "assumption"]


class Rows(NamedTuple):
    """Several rows of a published table. They are much quicker to make and to store than a `Row` for each."""

    shared: Row
    lists: Mapping[str, Sequence[Any]]  # the other columns, all of one length


class Note(NamedTuple):
    """Something that a reader of the results should know, about a source, a terminal or the whole run."""

    level: Level
    message: str
    source: str | None = None
    terminal_id: str | None = None

    def __str__(self) -> str:
        subject = f'Source "{self.source}": ' if self.source else ""
        return (f'Terminal "{self.terminal_id}": ' if self.terminal_id else subject) + self.message


@dataclass(frozen=True)
class RetimingOutputs:
    """A retiming, the feed that it changes, and its gain under other walks and lateness."""

    plan: Retiming
    shifts_s: Mapping[str, int]  # by the id of each trip that moves
    base_feed: Path
    range: Sequence[RangePoint]


@dataclass(frozen=True)
class ConnectionOutputs:
    """The scored connections with the feeders, and the retiming if the run makes one."""

    scored: ScoredConnections
    retiming: RetimingOutputs | None = None


@dataclass(frozen=True)
class RunOutputs:
    """What publishing is handed. Every choice has been made, so it only writes."""

    run_id: str
    project: Project
    summaries: Summaries
    plan: RegionPlan
    scenarios: dict[str, RegionPlan | Failure]
    timetables: list[PlannedTimetable]
    verdicts: dict[str, DayTypeVerdicts]  # by day type
    failed_terminals: dict[str, str]  # with the reason
    set_aside: tuple[str, ...]  # files and terminals, each with its reason
    previous: PreviousRun
    feed: FeedPlan
    connections: ConnectionOutputs | None = None
    notes: Sequence[Note] = ()  # those that cannot be told from the other fields
    lines: WholeLines = field(default_factory=WholeLines)
    outcomes: Sequence[Outcome] = ()
