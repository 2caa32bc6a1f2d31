"""Shares a day type's regional budget over the lines, from the curves of their free proposals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sop_core.config.by_time import values_at
from sop_core.config.fields import for_day_type
from sop_core.config.schema import Config
from sop_core.demand.days import Timetable
from sop_core.planning.results import Failure, PlanKey, Proposal, Stage, TradeoffPoint
from sop_core.region import Allocation, BudgetTooSmall, CurvePoint, share_budget

LineKey = tuple[str, str]  # terminal id, line id


@dataclass(frozen=True)
class Allotment:
    """The backtest has its own sharing, made without the scored days."""

    final: Allocation[LineKey]
    trial: Allocation[LineKey] | None

    def of_terminal(self, terminal_id: str) -> dict[Stage, Mapping[str, int]]:
        stages: dict[Stage, Allocation[LineKey] | None] = {"final": self.final, "trial": self.trial}
        return {
            stage: counts
            for stage, allocation in stages.items()
            if allocation
            and (counts := {key[1]: n for key, n in allocation.departures.items() if key[0] == terminal_id})
        }


def has_budget(config: Config, day_type: str) -> bool:
    return any(for_day_type(total, day_type) is not None for total in (config.region.departures, config.region.budget))


def allot(
    config: Config, day_type: str, free: Mapping[PlanKey, Proposal | Failure], last_good: Mapping[PlanKey, Timetable]
) -> Allotment | None:
    """A terminal that failed goes on running its last good timetable, which is paid for first."""
    curves: dict[Stage, dict[LineKey, list[TradeoffPoint]]] = {"final": {}, "trial": {}}
    taken = []
    for terminal in config.terminals:
        proposal = free.get((terminal.id, day_type))
        for line in terminal.lines:
            if isinstance(proposal, Proposal):
                for stage, by_line in curves.items():
                    if fit := proposal.fit(stage):
                        fixed = line.departures_on(day_type)
                        points = [point for point in fit.curves[line.id] if fixed in (None, point.departures)]
                        by_line[terminal.id, line.id] = points
            else:
                times_s = np.array(last_good.get((terminal.id, day_type), {}).get(line.id, []), dtype=float)
                cost = float(values_at(terminal, line, "departure_cost", times_s).sum())
                taken.append(CurvePoint(len(times_s), cost, cost))
    if not curves["final"]:
        return None
    final = _share(config, day_type, curves["final"], taken)
    for key, points in curves["final"].items():
        if key not in curves["trial"]:
            point = next(point for point in points if point.departures == final.departures[key])
            taken.append(CurvePoint(point.departures, point.operating_cost, point.cost))
    try:
        return Allotment(final, _share(config, day_type, curves["trial"], taken) if curves["trial"] else None)
    except BudgetTooSmall:
        return Allotment(final, None)


def _share(
    config: Config, day_type: str, curves: Mapping[LineKey, list[TradeoffPoint]], taken: list[CurvePoint]
) -> Allocation[LineKey]:
    rest = CurvePoint(*(sum(column) for column in zip(CurvePoint(0, 0.0, 0.0), *taken, strict=True)))
    # No id is empty, so this key is no line's.
    others = {("", ""): [rest]} if rest.departures else {}
    return share_budget(
        {**curves, **others},
        departures=for_day_type(config.region.departures, day_type),
        budget=for_day_type(config.region.budget, day_type),
    )
