"""A line's trade-off between departures and waiting, and the two questions that it answers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.backtest.scoring import PlayedDay, play_timetable
from sop_core.evaluation.queues.kpis import Kpis, mean_wait_min
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.planning.proposals.fitting import Fit
from sop_core.planning.proposals.line_rules import wait_cost_per_slot
from sop_core.planning.proposals.model import TerminalModel
from sop_core.planning.results import Answer, Question, TradeoffPoint, timetable_of
from sop_core.solver import Plan, tradeoff
from sop_core.solver.queues import least_waiting, mean_queues
from sop_core.transit.days import Floats

# Judgements.
_CURVE_REACH = 2  # times the proposed or the current departures, so that a curve shows both sides of each
_LEAST_CURVE_LENGTH = 24  # departures, so that a thin line's curve still shows a frequent service
_CURVE_NARROWING = 4  # divides a fit's labels, since a curve keeps labels for every number of departures
_UNSERVED_SLACK_PASSENGERS = 0.5  # a plan that leaves so many more a day unserved still serves as well as today


class WaitForSlot(NamedTuple):
    """A mean day's waiting from being ready until the next slot. No timetable can save it, and no plan counts it."""

    seconds: float
    cost: float


def wait_for_slot(model: TerminalModel, fit: Fit, timelines: Sequence[Timeline], line_no: int) -> WaitForSlot:
    by_slot = model.line_demand(fit.recorded, line_no).mean(axis=0)
    ready_s = [
        (timeline.passengers @ model.streams.line_parts[line_no]) @ (timeline.start_s + timeline.end_s) / 2
        for timeline in timelines
    ]
    seconds = max(float(by_slot @ model.times_s - np.mean(ready_s)), 0.0)
    rates = wait_cost_per_slot(model.terminal, model.terminal.lines[line_no]) / model.terminal.slot_s
    return WaitForSlot(seconds, seconds * float(np.average(rates, weights=by_slot)) if by_slot.any() else 0.0)


def curve_length(proposed_departures: int, current_departures: float) -> int:
    """How many departures a curve runs to, unless a budget says."""
    return max(_CURVE_REACH * proposed_departures, _CURVE_REACH * round(current_departures), _LEAST_CURVE_LENGTH)


def tradeoff_curve(
    model: TerminalModel, fit: Fit, line_no: int, unsaved: WaitForSlot, most_departures: int
) -> list[TradeoffPoint]:
    """The best timetable of a line on its own for each number of departures, on the demand that it was fitted to."""
    plans = _best_plans(model, fit, line_no, 0, most_departures)
    outcomes = _outcomes(model, fit, line_no, unsaved, plans, fit.problem.demand)
    return [
        TradeoffPoint(
            len(plan.departures),
            wait_min,
            plan.unserved,
            plan.operating_cost,
            plan.cost + unsaved.cost,
            plan.status.value,
        )
        for plan, (wait_min, _) in zip(plans, outcomes, strict=True)
    ]


def _best_plans(model: TerminalModel, fit: Fit, line_no: int, fewest: int, most: int) -> tuple[Plan, ...]:
    return tradeoff(
        fit.problem.rules[line_no].problem(model.line_demand(fit.problem.demand, line_no)),
        time_limit=model.limits.time_limit_s,
        min_departures=fewest,
        max_departures=most,
        max_labels=model.limits.max_labels // _CURVE_NARROWING,
    )


def _outcomes(
    model: TerminalModel, fit: Fit, line_no: int, unsaved: WaitForSlot, plans: Sequence[Plan], demand: Floats
) -> list[tuple[float, float]]:
    """For each plan, its mean wait in minutes and the passengers whom it leaves unserved on a mean day."""
    days = model.line_demand(demand, line_no)
    passengers = days.sum() / len(days)
    queues = mean_queues(days, fit.problem.rules[line_no].capacity, [plan.departures for plan in plans])
    waits_s = queues[:, :-1].sum(axis=1) * model.terminal.slot_s + unsaved.seconds
    waits_min = waits_s / 60 / passengers if passengers else np.full(len(plans), np.nan)
    return list(zip(waits_min.tolist(), queues[:, -1].tolist(), strict=True))


def usual_departures(days: Sequence[PlayedDay], line_no: int) -> float:
    """The current timetable's median number of departures, or 0 if it is unknown."""
    return float(np.median([result.kpis.departures for day in days if (result := day.current[line_no])] or [0]))


def answer_questions(
    model: TerminalModel,
    fit: Fit,
    line_no: int,
    most_departures: int,
    fitted: Sequence[PlayedDay],
    scored: Sequence[PlayedDay],
) -> Iterator[Answer]:
    """Takes two points from the curve of the fitted days, and scores them on the later days if there are any."""
    simulator, line = Simulator(model.terminal), model.terminal.lines[line_no]
    before, later = (
        [(day, result.kpis) for day in days if (result := day.current[line_no])] for days in (fitted, scored)
    )
    if not before:
        return
    days, current = [day for day, _ in later or before], [kpis for _, kpis in later or before]
    chosen = _two_points(model, fit, line_no, most_departures, fitted, [kpis for _, kpis in before])
    for question, plan in chosen.items():
        timetable = timetable_of(fit.plans).with_line(line.id, model.departure_times_s(plan.departures))
        played = play_timetable(simulator, timetable, days)
        yield Answer(
            line.id,
            question,
            "scored" if later else "fitted",
            float(np.mean([kpis.departures for kpis in current])),
            mean_wait_min(current),
            len(plan.departures),
            mean_wait_min([result.kpis for results in played if (result := results[line_no])]),
        )


def _two_points(
    model: TerminalModel, fit: Fit, line_no: int, most: int, fitted: Sequence[PlayedDay], today: Sequence[Kpis]
) -> dict[Question, Plan]:
    """The best plan with today's number of departures, and the one with the fewest that serves as well as today.

    Only the part of the curve that can hold them is searched.
    """
    unsaved = wait_for_slot(model, fit, [day.timeline for day in fitted], line_no)
    wait_min = mean_wait_min(today) + 1e-6
    unserved = np.mean([kpis.unserved for kpis in today]) + _UNSERVED_SLACK_PASSENGERS
    usual, days = int(usual_departures(fitted, line_no) + 0.5), model.line_demand(fit.recorded, line_no)
    split = min(usual, most)
    least_s = least_waiting(days, fit.problem.rules[line_no].per_slot, split) * model.terminal.slot_s + unsaved.seconds
    fewest = min(np.flatnonzero(least_s <= wait_min * 60 * days.sum() / len(days)).tolist(), default=split)

    chosen: dict[Question, Plan] = {}
    for first, last in ((fewest, split), (split + 1, most)):
        plans = _best_plans(model, fit, line_no, first, last)
        chosen.update(("same_departures", plan) for plan in plans if len(plan.departures) == usual)
        for plan, outcome in zip(plans, _outcomes(model, fit, line_no, unsaved, plans, fit.recorded), strict=True):
            if outcome[0] <= wait_min and outcome[1] <= unserved:
                return chosen | {"same_waiting": plan}
    return chosen
