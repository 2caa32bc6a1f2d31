"""The cheapest boarding of a fixed timetable when first come first served may not be: a transportation problem."""

import highspy
import numpy as np

from sop_core.solver.compiling import Floats
from sop_core.solver.problem import Problem


def assign_seats(problem: Problem, seats: Floats) -> tuple[float, float] | None:
    """Mean waiting cost and mean passengers unserved, given the seats in each slot. None if they are too few."""
    waiting = unserved = 0.0
    for demand in problem.days:
        result = _assign_day(problem, demand, seats) if demand.any() else (0.0, 0.0)
        if result is None:
            return None
        waiting += result[0]
        unserved += result[1]
    return waiting / len(problem.days), unserved / len(problem.days)


def _assign_day(problem: Problem, demand: Floats, seats: Floats) -> tuple[float, float] | None:
    slots, deadlines = problem.slots, problem.deadlines()
    # Staying behind is one more departure, after the last slot, with room for all.
    seats = np.append(seats, demand.sum())
    served_slots = np.flatnonzero(seats)
    origins, exits, waits = [], [], []
    for arrival in np.flatnonzero(demand).tolist():
        reachable = served_slots[(served_slots >= arrival) & (served_slots <= deadlines[arrival])]
        if not len(reachable):
            return None
        origins.append(np.full(len(reachable), arrival))
        exits.append(reachable)
        waits.append(problem.wait_costs_from(arrival)[np.minimum(reachable, slots - 1) - arrival])
    origin, exit_slot, wait = np.concatenate(origins), np.concatenate(exits), np.concatenate(waits)
    stays = exit_slot == slots
    arcs = len(origin)

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = arcs, 2 * slots + 1
    lp.col_cost_ = wait + (problem.unserved_cost or 0.0) * stays
    lp.col_lower_, lp.col_upper_ = np.zeros(arcs), demand[origin]
    lp.row_lower_, lp.row_upper_ = np.append(demand, np.zeros(slots + 1)), np.append(demand, seats)
    lp.a_matrix_.start_ = np.arange(0, 2 * arcs + 1, 2)
    lp.a_matrix_.index_ = np.column_stack((origin, slots + exit_slot)).ravel()
    lp.a_matrix_.value_ = np.ones(2 * arcs)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(lp)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    flow = np.maximum(highs.getSolution().col_value, 0.0)
    return float(wait @ flow), float(flow[stays].sum())
