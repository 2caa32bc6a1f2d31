"""Turns the lines' own optima into timetables that fit together, and bounds their cost, all without a MILP."""

import time
from collections.abc import Sequence

from sop_core.solver import Plan
from sop_core.solver.region.annealing import annealed
from sop_core.solver.region.incumbent import Incumbent
from sop_core.solver.region.multipliers import raise_bound_by_multipliers, repaired
from sop_core.solver.region.own_optima import quick_plans, with_shared_demand_split

# The work depends on the problem's size and never on the clock, so that a result can be reproduced.
_MOVES_PER_CELL_AND_SLOT = 20
_MOST_MOVES = 4_000_000
_MOST_DAY_MOVES = 20_000_000
_MULTIPLIER_ROUNDS = 300
# Over so few slots HiGHS finds a bound sooner than multipliers do.
_SMALL_SLOTS = 48


def find_warm_start(best: Incumbent, own: Sequence[Plan], deadline: float, effort: float = 1.0) -> None:
    """Repair and improve the lines' own plans, and give `best` the timetables and the bound that come of it.

    `effort` is the share of the usual annealing that is done.
    """
    terminal = best.terminal
    lines, plans = list(terminal.lines), list(own)
    if terminal.overlapping:
        split = with_shared_demand_split(terminal)
        for index, plan in enumerate(quick_plans(split, deadline, None)):
            if plan.has_timetable:
                lines[index], plans[index] = split[index], plan

    vehicles = terminal.vehicles(plan.departures for plan in plans)
    # Prices for the unserved can dwarf everything else, and say nothing of what moving a departure costs.
    typical_cost = sum(plan.operating_cost + plan.waiting_cost for plan in plans) / max(int(vehicles.sum()), 1) or 1.0
    takes_multipliers = all(plan.method == "labels" and plan.has_timetable for plan in plans)
    if takes_multipliers:
        vehicles = repaired(terminal, lines, vehicles, typical_cost)
    best.offer(vehicles)

    def anneal(moves: int) -> None:
        if not best.is_settled and (best.vehicles is None or time.monotonic() < deadline):
            start = vehicles if best.vehicles is None else best.vehicles
            improved = annealed(terminal, start, typical_cost, moves, deadline)
            if improved is not None:
                best.offer(improved)

    moves = min(
        _MOVES_PER_CELL_AND_SLOT * vehicles.size * terminal.slots, _MOST_MOVES, _MOST_DAY_MOVES // terminal.day_count
    )
    moves = int(effort * moves)
    if takes_multipliers and not terminal.overlapping and terminal.slots > _SMALL_SLOTS:
        # A short search first, so that a tight time limit still sees both a fair timetable and a fair bound.
        anneal(moves // 10)
        if best.vehicles is not None:
            raise_bound_by_multipliers(best, _MULTIPLIER_ROUNDS, deadline)
    anneal(moves)
