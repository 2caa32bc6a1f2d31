"""The proposals of a whole region, and the timetables that are published from them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.config.terminal import Terminal
from sop_core.errors import Failure
from sop_core.evaluation.queues.vehicles import VehicleNumbers, assign_vehicles
from sop_core.planning.demand.history import History
from sop_core.planning.demand.linked_demand import LinkedDemand
from sop_core.planning.region.allotment import Allotment
from sop_core.planning.results import BudgetShare, Proposal, Stage
from sop_core.transit.timetable import PlanKey, Timetable


@dataclass(frozen=True)
class RegionPlan:
    """A proposal, or the reason for having none, for every terminal and day type that has days to learn from."""

    demand: LinkedDemand
    allotments: Mapping[str, Allotment] = field(default_factory=dict)  # by day type

    @cached_property
    def config(self) -> Config:
        """With the region's totals as the numbers that were shared out."""
        config, totals = self.demand.config, {name: each.total for name, each in self.allotments.items()}
        amounts = {name: each.amount if each.is_money else round(each.amount) for name, each in totals.items()}
        return config.model_copy(update={"region": config.region.model_copy(update={config.region.key: amounts})})

    @property
    def histories(self) -> Mapping[PlanKey, History]:
        return self.demand.histories

    @cached_property
    def proposals(self) -> dict[PlanKey, Proposal]:
        return {key: each for key, each in self.demand.proposals.items() if isinstance(each, Proposal)}

    @property
    def failures(self) -> dict[PlanKey, Failure]:
        return {key: each for key, each in self.demand.proposals.items() if isinstance(each, Failure)}

    def share(self, key: PlanKey, stage: Stage) -> BudgetShare:
        return self.allotments[key[1]].shares[key[0]][stage]


class PlannedTimetable(NamedTuple):
    """A timetable to publish, with the vehicle of each departure. A stale one is kept from an earlier run."""

    terminal: Terminal
    day_type: str
    departures_s: Timetable
    vehicles: VehicleNumbers
    is_stale: bool


def each_proposal(plan: RegionPlan) -> Iterator[tuple[Terminal, str, Proposal]]:
    """Each proposal with its terminal and day type, in the config's order."""
    for terminal in plan.config.terminals:
        for day_type in plan.config.calendar.names:
            if proposal := plan.proposals.get((terminal.id, day_type)):
                yield terminal, day_type, proposal


def choose_timetables(
    plan: RegionPlan,
    failed_terminal_ids: Collection[str],
    last_good: Mapping[PlanKey, Timetable],
    last_vehicles: Mapping[PlanKey, VehicleNumbers],
) -> list[PlannedTimetable]:
    """The proposals, and for a terminal that failed what is left of its last good timetables."""
    chosen = []
    for terminal in plan.config.terminals:
        for day_type in plan.config.calendar.names:
            key = (terminal.id, day_type)
            if proposal := plan.proposals.get(key):
                proposed = proposal.final.proposed
                chosen.append(
                    PlannedTimetable(terminal, day_type, proposed, assign_vehicles(terminal, proposed), False)
                )
            elif terminal.id in failed_terminal_ids and key in last_good:
                stale = Timetable(
                    {line.id: last_good[key][line.id] for line in terminal.lines if line.id in last_good[key]}
                )
                if stale:
                    chosen.append(PlannedTimetable(terminal, day_type, stale, last_vehicles[key], True))
    return chosen
