"""Fits one timetable for each of a terminal's lines to a set of days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.planning.demand.feeder_demand import PooledFeeders, pool_feeders
from sop_core.planning.demand.smoothing import FineDemand, choose_smoothing, fine_demand, with_straggler
from sop_core.planning.proposals.line_rules import (
    LineRules,
    clock_face_repeats,
    has_max_wait,
    with_headways_for_max_wait,
)
from sop_core.planning.proposals.model import TerminalModel
from sop_core.planning.results import BudgetShare, LinePlan, is_joint, timetable_of
from sop_core.transit.days import Day, Floats
from sop_core.transit.feeders import FeederForecast


class NoTimetable(Exception):
    """The rules cannot all be kept, or nothing was found in time. The message is for a planner."""


@dataclass(frozen=True)
class FitProblem:
    """What the solver is asked: demand as [day, stream, slot], and each line's rules."""

    demand: Floats
    rules: list[LineRules]
    smoothing_minutes: float


@dataclass(frozen=True)
class Fit:
    """The timetables of least mean cost over some days, with the problem that they solve."""

    problem: FitProblem
    recorded: Floats  # the days' demand before smoothing, as [day, stream, slot]
    plans: dict[str, LinePlan]
    notes: tuple[str, ...] = ()
    forecast: FeederForecast | None = None  # the lateness that it expects of scheduled feeders
    rules_used: Mapping[str, str] = field(default_factory=dict)  # by line: the simple rule that took the fit's place


def fit_timetable(
    model: TerminalModel,
    day_type: str,
    timelines: Sequence[Timeline],
    smoothing_minutes: float | None,
    share: BudgetShare | None = None,
    days: Sequence[Day] = (),
    chosen_minutes: float | None = None,
) -> Fit:
    """The least mean cost over the days, each with its own queue, under all the rules. Raises `NoTimetable`.

    With `smoothing_minutes` None, the smoothing is chosen from the days. Unless it is 0, the riders of the scheduled
    feeders of `days`, which go with `timelines`, are spread by the pooled lateness and are not smoothed.
    `chosen_minutes` spares the choice, where an earlier fit to these days has made it.
    """
    fine = fine_demand(model.terminal, timelines)
    recorded = fine.recorded
    repeats_exactly = (recorded == recorded[0]).all()
    as_recorded = FitProblem(recorded[:1] if repeats_exactly else recorded, _rules(model, day_type, timelines), 0.0)
    pooled = pool_feeders(model, days) if smoothing_minutes != 0 else None
    problem = as_recorded
    if pooled or (smoothing_minutes != 0 and not (smoothing_minutes is None and repeats_exactly)):
        minutes = chosen_minutes if smoothing_minutes is None else smoothing_minutes
        problem = _generalised(model, day_type, fine, timelines, pooled, minutes)

    def fitted(problem: FitProblem, notes: tuple[str, ...] = ()) -> Fit:
        return Fit(problem, recorded, _solve(model, problem, share), notes, pooled.forecast if pooled else None)

    # Only a maximum wait depends on the passengers, so only it can fail through smoothing, or through one surge.
    fit = fitted(problem)
    if (
        (pooled or problem.smoothing_minutes)
        and not _first_without(fit.plans)
        and _may_break_max_wait(model, fit, timelines)
    ):
        fit = fitted(replace(problem, demand=np.concatenate([problem.demand, recorded])))
    if _first_without(fit.plans) and any(map(has_max_wait, model.terminal.lines)):
        fit = fitted(as_recorded)
        if _first_without(fit.plans) and not _first_without((eased := fitted(*_eased(model, fit))).plans):
            fit = eased
    if line_id := _first_without(fit.plans):
        whose = "its lines have" if is_coupled(model.terminal) else f'line "{line_id}" has'
        raise NoTimetable(f"{whose} no {day_type} timetable: {fit.plans[line_id].reason}")
    return fit


def _generalised(
    model: TerminalModel,
    day_type: str,
    fine: FineDemand,
    timelines: Sequence[Timeline],
    pooled: PooledFeeders | None,
    smoothing_minutes: float | None,
) -> FitProblem:
    """The problem on days from which chance is taken out, as far as pooling and smoothing can."""
    loose, expected = fine.steps, np.zeros_like(fine.recorded)
    if pooled:
        loose = (fine.steps - fine_demand(model.terminal, pooled.recorded).steps).round(6).clip(0)
        expected = fine_demand(model.terminal, pooled.expected).recorded
    rules = _rules(model, day_type, [*timelines, *(pooled.expected if pooled else ())])
    if smoothing_minutes is None:
        counts, varies = [each.departures for each in rules], (loose != loose[0]).any()
        smoothing_minutes = choose_smoothing(model, fine, counts, loose, expected) if varies else 0.0
    unsmoothed = fine.in_slots(loose) if pooled else fine.recorded
    demand = with_straggler(fine.in_slots(loose, smoothing_minutes), unsmoothed) + expected
    return FitProblem(
        demand[:1] if pooled and (demand == demand[0]).all() else demand,
        _rules(model, day_type, None) if smoothing_minutes else rules,
        smoothing_minutes,
    )


def clock_face_premium(model: TerminalModel, fit: Fit, share: BudgetShare | None) -> dict[str, float]:
    """For each line with a clock face, what that costs a day over the free optimum."""
    line_ids = [line.id for line in model.terminal.lines if line.clock_face]
    if not line_ids:
        return {}
    free = _solve(model, replace(fit.problem, rules=[replace(each, repeats=()) for each in fit.problem.rules]), share)
    return {
        line_id: fit.plans[line_id].cost - free[line_id].cost for line_id in line_ids if free[line_id].has_timetable
    }


def _rules(model: TerminalModel, day_type: str, timelines: Sequence[Timeline] | None) -> list[LineRules]:
    return [
        replace(rules, repeats=clock_face_repeats(model.terminal, line)) if line.clock_face else rules
        for line, rules in zip(model.terminal.lines, model.rules(day_type, timelines), strict=True)
    ]


def _solve(model: TerminalModel, problem: FitProblem, share: BudgetShare | None) -> dict[str, LinePlan]:
    if share is None:
        return model.solve(problem.demand, problem.rules)
    by_line = zip(model.terminal.lines, problem.rules, strict=True)
    fixed = [replace(rules, departures=share.departures[line.id]) for line, rules in by_line]
    plans = model.solve(problem.demand, fixed, max_operating_cost=share.most_operating_cost)
    is_missing = bool(_first_without(plans))
    if not is_coupled(model.terminal) or not (is_missing or (is_joint(plans) and not share.is_settled)):
        return plans
    # The share was worked out for each line on its own, so together they may do better with its total.
    total = sum(share.departures.values())
    most = total if share.most_operating_cost is None else None
    pooled = model.solve(problem.demand, problem.rules, most, share.most_operating_cost)
    is_cheaper = sum(plan.cost for plan in pooled.values()) < sum(plan.cost for plan in plans.values())
    uses_all = sum(len(plan.departures_s) for plan in pooled.values()) == total
    return pooled if is_missing or (is_cheaper and (uses_all or share.may_give_back)) else plans


def _may_break_max_wait(model: TerminalModel, fit: Fit, timelines: Sequence[Timeline]) -> bool:
    """Whether a full vehicle leaves people behind on a recorded day, which smoothing would have hidden."""
    line_nos = [no for no, line in enumerate(model.terminal.lines) if has_max_wait(line)]
    if not line_nos:
        return False
    simulator = Simulator(model.terminal)
    service = simulator.planned(timetable_of(fit.plans))
    days = (simulator.play(timeline, service) for timeline in timelines)
    return any((result := results[no]) and result.kpis.left_behind for results in days for no in line_nos)


def _eased(model: TerminalModel, failed: Fit) -> tuple[FitProblem, tuple[str, ...]]:
    """The problem with a longest headway in place of each maximum wait that cannot be kept, and a note on each."""
    eased, notes = [], []
    for line, rules in zip(model.terminal.lines, failed.problem.rules, strict=True):
        plan = failed.plans[line.id]
        if not plan.has_timetable and rules.max_wait is not None:
            rules = with_headways_for_max_wait(model.terminal, line, rules)
            notes.append(
                f'No timetable of line "{line.id}" keeps max_wait_minutes on every day, so the proposal keeps it '
                f"only as a longest headway, and some passengers wait longer. The cause: {plan.reason}"
            )
        eased.append(rules)
    return replace(failed.problem, rules=eased), tuple(notes)


def _first_without(plans: Mapping[str, LinePlan]) -> str | None:
    """The id of the first line that has no timetable."""
    return next((line_id for line_id, plan in plans.items() if not plan.has_timetable), None)
