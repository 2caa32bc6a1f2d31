"""The departure variables and the rules on them, for any Pyomo block. Equation numbers are the paper's."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from sop_core.solver.problem import Problem
from sop_core.solver.tables import build_tables

# Plain sums of departures give HiGHS better cuts, but beyond this many terms they take too long to build.
_MAX_DIRECT_TERMS = 300_000


def add_timetable(block: Any, problem: Problem) -> None:
    """Add `block.departs[slot]` (y_j), `block.operating_cost` and every rule that concerns only the timetable.

    Passengers, and so capacity and max_wait, are left to the caller.
    """
    tables = build_tables(problem)
    most, costs = tables.most.tolist(), tables.departure_cost.tolist()
    block.departs = pyo.Var(range(problem.slots), domain=pyo.NonNegativeIntegers, bounds=lambda _, j: (0, most[j]))
    block.operating_cost = pyo.Expression(expr=pyo.quicksum(cost * block.departs[j] for j, cost in enumerate(costs)))
    block.timetable_rules = pyo.ConstraintList()
    run_slots = tables.round_trip + tables.min_headway + (tables.max_headway if problem.max_headway else 0)
    window_slots = sum(window.last - window.first + 1 for window in problem.windows)
    if problem.slots * run_slots + window_slots > _MAX_DIRECT_TERMS:
        _add_running_total(block, problem.slots)
    _add_counts(block, problem)
    _add_spacing(block, problem.slots, tables.fleet, tables.round_trip)
    _add_spacing(block, problem.slots, 1, tables.min_headway)
    _add_max_headway(block, problem)
    _add_repeats(block, problem)


def set_departures(block: Any, departures: Iterable[int]) -> None:
    """Give the block's variables a timetable, as a warm start."""
    counts = Counter(departures)
    for slot, variable in block.departs.items():
        variable.set_value(counts[slot], skip_validation=True)


def read_departures(block: Any) -> tuple[int, ...]:
    return tuple(slot for slot, variable in block.departs.items() for _ in range(round(variable.value)))


def _add_running_total(block: Any, slots: int) -> None:
    """With the departures before each slot at hand, any count takes two terms."""
    block.departed_before = before = pyo.Var(range(slots + 1), domain=pyo.NonNegativeReals)
    before[0].setub(0)
    for slot in range(slots):
        block.timetable_rules.add(before[slot + 1] == before[slot] + block.departs[slot])


def _departures_in(block: Any, first: int, last: int) -> Any:
    if hasattr(block, "departed_before"):
        return block.departed_before[last + 1] - block.departed_before[first]
    return pyo.quicksum(block.departs[slot] for slot in range(first, last + 1))


def _add_counts(block: Any, problem: Problem) -> None:
    """Required slots, the fewest and most departures in a window (eq. 15, 16), and their total (eq. 17)."""
    for slot in problem.required:
        block.timetable_rules.add(block.departs[slot] >= 1)
    for first, last, fewest, most in problem.windows:
        if fewest is not None:
            block.timetable_rules.add(_departures_in(block, first, last) >= fewest)
        if most is not None:
            block.timetable_rules.add(_departures_in(block, first, last) <= most)
    if problem.departures is not None:
        block.timetable_rules.add(_departures_in(block, 0, problem.slots - 1) == problem.departures)


def _add_spacing(block: Any, slots: int, most: int, run: int) -> None:
    """Any `run` consecutive slots hold at most so many departures. A run of one is in the variables' bounds."""
    if run > 1:
        for first in range(slots - run + 1):
            block.timetable_rules.add(_departures_in(block, first, first + run - 1) <= most)


def _add_max_headway(block: Any, problem: Problem) -> None:
    """Any `max_headway` consecutive slots inside the horizon hold a departure."""
    if problem.max_headway is not None:
        for first in range(problem.slots - problem.max_headway + 1):
            block.timetable_rules.add(_departures_in(block, first, first + problem.max_headway - 1) >= 1)


def _add_repeats(block: Any, problem: Problem) -> None:
    for first, last, every in problem.repeats:
        for slot in range(first, last - every + 1):
            block.timetable_rules.add(block.departs[slot] == block.departs[slot + every])
