"""What a run recommends, and the evidence for it. Every choice has been made, so publishing only writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.errors import Failure
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.gain_range import RangePoint
from sop_core.evaluation.connections.interchanges import ScoredConnections
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.journeys.scoring import ScoredJourneys
from sop_core.evaluation.verdict.judge import DayTypeVerdicts
from sop_core.evaluation.verdict.outcomes import Outcome
from sop_core.evaluation.verdict.shift_outcomes import ShiftOutcome
from sop_core.gtfs_export.checked_feed import CheckedFeed
from sop_core.ingest.stop_counts import StopCounts
from sop_core.notes import Note
from sop_core.planning.region.plan import PlannedTimetable, RegionPlan
from sop_core.planning.region.scenarios import ScenarioDay, ScenarioPlan
from sop_core.planning.whole_line.following import WholeLines
from sop_core.planning.workings.results import Workings
from sop_core.publish.previous import PreviousRun
from sop_core.retiming.results import ShiftPlan
from sop_core.transit.days import Summaries
from sop_core.transit.decisions import Decision
from sop_core.transit.timetable import LineId

Verdicts = Mapping[str, DayTypeVerdicts]  # by day type


@dataclass(frozen=True)
class Rebuild:
    """The proposed timetables, the trips that run them, and how those that were adopted have done."""

    plan: RegionPlan
    scenarios: Mapping[str, ScenarioPlan | Failure]
    scenario_days: Sequence[ScenarioDay]  # with the base's
    timetables: Sequence[PlannedTimetable]
    verdicts: Verdicts
    workings: Workings
    lines: WholeLines
    outcomes: Sequence[Outcome]
    previous: PreviousRun
    line_names: Mapping[LineId, str]  # the public names of the lines that a feed has

    @property
    def config(self) -> Config:
        """With the keys that the feed supplies filled in."""
        return self.plan.config

    @property
    def summaries(self) -> Summaries:
        return self.plan.demand.source.summaries


@dataclass(frozen=True)
class Retiming:
    """The proposed shifts, their connections and journeys beside today's, and the gain under other assumptions."""

    plan: ShiftPlan
    shifts_s: Mapping[str, int]  # by the id of each trip that moves
    scored: ScoredConnections
    range: Sequence[RangePoint]
    verdicts: Verdicts
    journeys: ScoredJourneys
    outcomes: Sequence[ShiftOutcome] = ()

    @property
    def network(self) -> Network:
        return self.scored.interchanges.network


class FailedTerminal(NamedTuple):
    """Why a terminal was set aside, and whether it keeps an earlier timetable."""

    reason: str
    is_stale: bool


@dataclass(frozen=True)
class Advice:
    """What a run recommends. It has no `details` if it only scores today's connections."""

    details: Rebuild | Retiming | None
    feed: CheckedFeed | None
    connections: ScoredConnections | None
    notes: Sequence[Note]  # publishing adds those on the sources
    failed_terminals: Mapping[str, FailedTerminal] = field(default_factory=dict)
    may_repeat: bool = True  # whether an unchanged night may publish it again; not after a fault that may pass
    feeder_changes: Sequence[FeederChange] = ()

    @property
    def verdicts(self) -> Verdicts:
        return self.details.verdicts if self.details else {}

    @property
    def decisions(self) -> tuple[Decision, ...]:
        """The planner's decisions that it keeps."""
        return self.details.network.decisions if isinstance(self.details, Retiming) else ()

    @property
    def stop_counts(self) -> StopCounts:
        """The riders that weigh its journeys."""
        return self.details.journeys.journeys.demand.counts if isinstance(self.details, Retiming) else {}
