"""Shares a day type's regional budget over the lines, from the curves of their free proposals."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from sop_core.config.schema import Config
from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.planning.region.totals import Total, operating_cost
from sop_core.planning.results import STAGES, BudgetShare, FitResult, Proposal, Stage
from sop_core.solver.region import Allocation, BudgetTooSmall, CurvePoint, share_budget
from sop_core.transit.timetable import LineId, PlanKey, Timetable

Curves = dict[LineId, list[CurvePoint]]
# What lines that had to be planned together took of their share. Their own curves would promise more than they can do.
Settled = Mapping[tuple[PlanKey, Stage], FitResult]
_LEAST_GAIN_SHARE = 0.02  # of the cost. A judgement: less is not worth sharing the budget anew
_URGE_TO_SPEND = 1e-6  # of the money: so that of two sharings with equal waiting, the one that spends more wins


@dataclass(frozen=True)
class Allotment:
    """How one day type's budget is shared. The backtest has its own sharing, made without the scored days."""

    total: Total
    is_slack: bool  # whether it is a ceiling that the lines' own best timetables stay under
    final: Allocation[LineId]
    shares: dict[str, dict[Stage, BudgetShare]]  # by terminal id


def has_budget(config: Config, day_type: str) -> bool:
    return config.region.total_on(day_type) is not None


def allot(
    config: Config,
    day_type: str,
    total: Total,
    free: Mapping[PlanKey, Proposal],
    last_good: Mapping[PlanKey, Timetable],
    settled: Settled,
    standing: Mapping[PlanKey, Timetable],
) -> Allotment | None:
    """Shares the budget of one day type, or gives None if no terminal has a proposal.

    A terminal that failed goes on running its last good timetable, which is paid for first. The `standing`
    proposals keep their shares unless another sharing is clearly better.
    """
    curves: dict[Stage, Curves] = {stage: {} for stage in STAGES}
    taken = []
    for terminal in config.terminals:
        key = (terminal.id, day_type)
        if proposal := free.get(key):
            for stage in STAGES:
                if fit := proposal.fit(stage):
                    curves[stage] |= _choices(terminal, day_type, fit, settled.get((key, stage)))
        else:
            taken += [
                _point(terminal, line, last_good.get(key, Timetable()).get(line.id, ()), 0.0) for line in terminal.lines
            ]
    if not curves["final"]:
        return None
    allocations = {"final": _share(total, curves["final"], taken)}
    held = {
        (key[0], line_id): len(departures_s)
        for key, each in standing.items()
        if key[1] == day_type
        for line_id, departures_s in each.items()
    }
    is_held = False
    if kept := _as_held(total, curves["final"], taken, held, allocations["final"]):
        allocations["final"], is_held = kept, True
    is_slack = (
        not total.is_spent
        and total.amount >= _share(total._replace(amount=math.inf), curves["final"], taken).operating_cost
    )
    taken += [
        _chosen(curves["final"], allocations["final"], key) for key in curves["final"] if key not in curves["backtest"]
    ]
    with suppress(BudgetTooSmall):
        if curves["backtest"]:
            allocations["backtest"] = _share(total, curves["backtest"], taken)

    may_give_back = not total.is_spent or not all(map(is_coupled, config.terminals))
    shares: dict[str, dict[Stage, BudgetShare]] = {terminal.id: {} for terminal in config.terminals}
    for terminal, stage in product(config.terminals, STAGES):
        if stage in allocations and (terminal.id, terminal.lines[0].id) in curves[stage]:
            points = {
                line.id: _chosen(curves[stage], allocations[stage], (terminal.id, line.id)) for line in terminal.lines
            }
            shares[terminal.id][stage] = BudgetShare(
                {line_id: point.departures for line_id, point in points.items()},
                math.fsum(point.operating_cost for point in points.values()) if total.is_money else None,
                ((terminal.id, day_type), stage) in settled or (is_held and stage == "final" and is_coupled(terminal)),
                may_give_back,
            )
    return Allotment(total, is_slack, allocations["final"], shares)


def _as_held(
    total: Total,
    curves: Curves,
    taken: list[CurvePoint],
    held: Mapping[LineId, int],
    best: Allocation[LineId],
) -> Allocation[LineId] | None:
    """The sharing that stands, if it still fits the budget and costs little more than the best one."""
    points = {key: [point for point in curve if point.departures == held.get(key)] for key, curve in curves.items()}
    if not all(points.values()):
        return None
    try:
        kept = _share(total, points, taken)
    except BudgetTooSmall:
        return None
    if kept.total_departures < best.total_departures and total.is_spent:
        return None
    return replace(kept, curve=best.curve) if kept.cost <= (1 + _LEAST_GAIN_SHARE) * best.cost else None


def _choices(terminal: Terminal, day_type: str, free: FitResult, settled: FitResult | None) -> Curves:
    curves: Curves = {}
    for line in terminal.lines:
        if settled:
            plan = settled.plans[line.id]
            points = [_point(terminal, line, plan.departures_s, plan.cost + settled.slot_wait_costs[line.id])]
        else:
            points = [CurvePoint(each.departures, each.operating_cost, each.cost) for each in free.curves[line.id]]
        curves[terminal.id, line.id] = [
            each for each in points if line.departures_on(day_type) in (None, each.departures)
        ]
    return curves


def _point(terminal: Terminal, line: Line, departures_s: Sequence[int], cost: float) -> CurvePoint:
    to_run = operating_cost(terminal, line, departures_s)
    return CurvePoint(len(departures_s), to_run, max(cost, to_run))


def _chosen(curves: Curves, allocation: Allocation[LineId], key: LineId) -> CurvePoint:
    return next(point for point in curves[key] if point.departures == allocation.departures[key])


def _share(total: Total, curves: Curves, taken: list[CurvePoint]) -> Allocation[LineId]:
    rest = CurvePoint(*(sum(column) for column in zip(CurvePoint(0, 0.0, 0.0), *taken, strict=True)))
    # No id is empty, so this key is no line's.
    curves = {**curves, ("", ""): [rest]} if rest.departures else curves
    if not total.is_money:
        return share_budget(curves, departures=round(total.amount))
    return _spend(curves, total.amount) if total.is_spent else share_budget(curves, budget=total.amount)


def _spend(curves: Curves, budget: float) -> Allocation[LineId]:
    """The least waiting that the money buys, whether or not the last departures are worth their price."""
    weight = 1 + _URGE_TO_SPEND
    waiting = {
        key: [CurvePoint(count, to_run, cost - weight * to_run) for count, to_run, cost in curve]
        for key, curve in curves.items()
    }
    spent = share_budget(waiting, budget=budget)
    curve = tuple(CurvePoint(count, to_run, cost + weight * to_run) for count, to_run, cost in spent.curve)
    return replace(spent, cost=spent.cost + weight * spent.operating_cost, next_saving={}, curve=curve)
