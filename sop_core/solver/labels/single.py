"""The search for one best timetable: a few passes, each wider than the last, until one proves its result."""

import math
import time

import numpy as np

from sop_core.solver.evaluation import queue_order_plan
from sop_core.solver.labels.bounds import UNREACHABLE, departures_left
from sop_core.solver.labels.passes import NO_BOUNDS, NO_LEVELS, relaxed_costs, run_pass, widths
from sop_core.solver.labels.patterns import Patterns
from sop_core.solver.labels.state import NO_MENU, Counters, Goal
from sop_core.solver.plan import PROOF_TOLERANCE, Plan, Status
from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables

_ONE_DAY_WIDTH = 256
_FIRST_WIDTH = 16
# Hopeful ceilings, as shares above the bound. A pass under a low one is very short, whether or not it succeeds.
_HOPES = (0.004, 0.03)


def search_best(problem: Problem, tables: Tables, counters: Counters, deadline: float, max_labels: int | None) -> Plan:
    """The best timetable found by the deadline, with a true bound."""
    if problem.departures is not None and problem.departures > departures_left(tables)[0]:
        return Plan(Status.INFEASIBLE, bound=math.inf, method="labels")
    search = _Search(problem, tables, counters, deadline)
    # One queue and nothing else to remember leaves so few labels that bounds would cost more than they save.
    if tables.arrived.shape[1] == 1 and problem.departures is None and not (tables.fleet or problem.repeats):
        search.run(min(_ONE_DAY_WIDTH, max_labels or _ONE_DAY_WIDTH))
    if not search.is_over():
        search.add_bounds()
    for hope in _HOPES:
        if not search.is_over() and search.timetable is None and not problem.repeats:
            search.run(min(_FIRST_WIDTH, max_labels or _FIRST_WIDTH), search.bound * (1 + hope))
    for width in widths(_FIRST_WIDTH, max_labels):
        if search.is_over() or not search.run(width):
            break
    return search.plan()


class _Search:
    """The best timetable and the best bound so far."""

    def __init__(self, problem: Problem, tables: Tables, counters: Counters, deadline: float) -> None:
        self.tables, self.counters, self.deadline = tables, counters, deadline
        self.departures = problem.departures
        self.patterns = Patterns(problem, tables, deadline) if problem.repeats else None
        self.to_go, self.levels = NO_BOUNDS, NO_LEVELS
        self.timetable: np.ndarray | None = None
        self.cost, self.bound, self.passes = math.inf, 0.0, 0

    def is_over(self) -> bool:
        if self.bound >= self.cost * (1 - PROOF_TOLERANCE):
            return True
        return self.passes > 0 and time.monotonic() >= self.deadline

    def add_bounds(self) -> None:
        slots = len(self.tables.most)
        reach = 3 * slots // self.departures + 4 if self.departures else slots
        to_go, self.levels = relaxed_costs(self.tables, self.departures, reach)
        self.to_go = np.ascontiguousarray(to_go[:, :, ::-1])
        root = float(self.to_go[0, 0, 0]) + self.tables.base_cost
        self.bound = max(self.bound, root if root < UNREACHABLE / 2 else math.inf)

    def run(self, width: int, hope: float = math.inf) -> bool:
        """One pass. Returns whether a wider one could do better."""
        count = self.departures
        ceiling = min(self.cost * (1 - PROOF_TOLERANCE / 2), hope, UNREACHABLE / 2)
        goal = Goal(self.to_go, self.levels, count or 0, -1 if count is None else count, ceiling, width, True)
        menu, whole_menu = (NO_MENU, True) if self.patterns is None else self.patterns.menu(width)
        result = run_pass(self.tables, self.counters, menu, goal, self.deadline)
        self.passes += 1
        if not result.finished:
            return False
        cost, dropped = float(result.costs[count or 0]), float(result.dropped[0, 0])
        if cost < self.cost:
            self.cost, self.timetable = cost, result.timetable(count or 0)
        if whole_menu:
            self.bound = max(self.bound, min(self.cost, hope, dropped))
        return dropped < self.cost or (self.patterns is not None and self.patterns.has_more(width))

    def plan(self) -> Plan:
        if self.timetable is None:
            return Plan(Status.UNKNOWN, method="labels").with_bound(self.bound)
        proved = self.bound >= self.cost * (1 - PROOF_TOLERANCE)
        return queue_order_plan(self.tables, self.timetable, "labels", math.inf if proved else self.bound)
