"""The search for one best timetable: a few passes, each wider than the last, until one proves its result."""

import math
import time
from dataclasses import dataclass

import numpy as np

from sop_core.solver.compiling import Floats, Ints
from sop_core.solver.labels.bounds import UNREACHABLE, departures_left
from sop_core.solver.labels.passes import NO_BOUNDS, NO_LEVELS, relaxed_costs, run_pass, usual_reach, widths
from sop_core.solver.labels.patterns import Patterns, list_patterns
from sop_core.solver.labels.plain_day import best_plain_day, is_plain_day
from sop_core.solver.labels.seats import WIDE_GAP, cost_of_too_few_seats, each_day_alone
from sop_core.solver.labels.state import NO_MENU, Counters, Goal
from sop_core.solver.plan import PROOF_TOLERANCE, Plan, Status
from sop_core.solver.pricing import queue_order_plan
from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables

_ONE_DAY_WIDTH = 256
_FIRST_WIDTH = 16
# Hopeful ceilings, as shares above the bound. A pass under a low one is very short, whether or not it succeeds.
_HOPES = (0.004, 0.03)
# With such a gap, the search splits by number of departures if that closes this share of it and leaves few numbers.
_SPLIT_GAP = 0.02
_SPLIT_GAIN = 0.2
_MAX_BRANCHES = 12
# The unsplit search is given up once its gap is this many times that of the split one.
_FAR_BEHIND = 4
_HINDSIGHT_WIDTH = 256
_NEARLY_FULL = 0.6  # of all seats, on the busiest day


def search_best(problem: Problem, tables: Tables, counters: Counters, deadline: float, max_labels: int | None) -> Plan:
    """The best timetable found by the deadline, with a true bound."""
    if is_plain_day(problem, tables) and (timetable := best_plain_day(tables, max_labels)) is not None:
        return queue_order_plan(tables, timetable, "labels", math.inf)
    if problem.departures is not None and problem.departures > departures_left(tables)[0]:
        return Plan(Status.INFEASIBLE, bound=math.inf, method="labels")
    patterns = list_patterns(problem, tables, deadline) if problem.repeats else None
    search = _Search(tables, counters, patterns, problem.departures, deadline)
    search.run(max_labels)
    if search.timetable is None:
        return Plan(Status.UNKNOWN, method="labels").with_bound(search.bound)
    return queue_order_plan(tables, search.timetable, "labels", math.inf if search.is_proved() else search.bound)


@dataclass
class _Branch:
    """The timetables with one number of departures, or with any."""

    departures: int | None
    to_go: Floats
    levels: Floats
    bound: float = 0.0
    exhausted: bool = False  # no wider pass is worth running


class _Search:
    """A search in progress, with the best timetable and the best bound so far."""

    def __init__(
        self, tables: Tables, counters: Counters, patterns: Patterns | None, departures: int | None, deadline: float
    ) -> None:
        self.tables, self.counters, self.patterns, self.deadline = tables, counters, patterns, deadline
        self.whole = _Branch(departures, NO_BOUNDS, NO_LEVELS)
        # A second way to cover every timetable. Either may reach a proof first.
        self.by_count: list[_Branch] = []
        self.timetable: Ints | None = None
        self.cost, self.bound = math.inf, 0.0
        # One pass runs even after the deadline, so that a small problem always gets a timetable.
        self.has_tried = False

    def run(self, max_labels: int | None) -> None:
        whole, days = self.whole, self.tables.arrived.shape[1]
        # One queue and nothing else to remember leaves so few labels that bounds would cost more than they save.
        if days == 1 and whole.departures is None and not (self.tables.fleet or self.patterns):
            self._pass(whole, min(_ONE_DAY_WIDTH, max_labels or _ONE_DAY_WIDTH))
        if self._is_over():
            return
        self._add_bounds(whole)
        beams = list(widths(_FIRST_WIDTH, max_labels))
        hope_came_true = False
        for hope in _HOPES:
            if self.timetable is None and not (self.is_proved() or self.patterns) and time.monotonic() < self.deadline:
                self._pass(whole, beams[0], whole.bound * (1 + hope))
                hope_came_true = self.timetable is not None
        whole.exhausted = False
        self.has_tried |= hope_came_true

        for width in beams:
            whole.exhausted |= bool(self.by_count) and self.cost - whole.bound > _FAR_BEHIND * (self.cost - self.bound)
            # The same beam under a lower ceiling would keep much the same labels.
            if not (hope_came_true and width == beams[0]):
                self._pass_all([whole, *self.by_count], width)
            if days == 1 or self.patterns:
                continue
            if width == beams[0] and whole.departures is None and self._has_gap(_SPLIT_GAP):
                self._split_by_count()
                self._pass_all(self.by_count, width)
            if width == beams[0]:
                for branch in self.by_count or [whole]:
                    if self._runs_full(branch) and self._has_gap(PROOF_TOLERANCE, branch):
                        self._add_bounds(branch, is_exact_count=True)
            if width == min(beams[-1], _HINDSIGHT_WIDTH):
                for branch in self.by_count or [whole]:
                    if branch.departures is not None and self._has_gap(WIDE_GAP, branch):
                        self._raise_bound(branch, self._hindsight(branch.departures))

    def is_proved(self) -> bool:
        return self.bound >= self.cost * (1 - PROOF_TOLERANCE)

    def _is_over(self) -> bool:
        return self.is_proved() or (self.has_tried and time.monotonic() >= self.deadline)

    def _has_gap(self, share: float, branch: _Branch | None = None) -> bool:
        bound = max(self.bound, branch.bound if branch else 0.0)
        return self.timetable is not None and bound < self.cost * (1 - share) and not self._is_over()

    def _raise_bound(self, branch: _Branch, bound: float) -> None:
        branch.bound = max(branch.bound, bound if bound < UNREACHABLE / 2 else math.inf)
        least_by_count = min((each.bound for each in self.by_count), default=0.0)
        self.bound = max(self.bound, min(self.cost, max(self.whole.bound, least_by_count)))

    def _runs_full(self, branch: _Branch) -> bool:
        if branch.departures is None:
            return False
        return bool(self.tables.arrived[-1].max() > _NEARLY_FULL * branch.departures * self.tables.capacity.max())

    def _add_bounds(self, branch: _Branch, *, is_exact_count: bool = False) -> None:
        count = branch.departures
        to_go, branch.levels = relaxed_costs(
            self.tables, count, usual_reach(self.tables, count), self.deadline, is_exact_count=is_exact_count
        )
        branch.to_go = np.ascontiguousarray(to_go[:, :, ::-1])
        self._raise_bound(branch, float(branch.to_go[0, 0, 0]) + self.tables.base_cost)

    def _split_by_count(self) -> None:
        """Search each number of departures apart, which tightens the bounds if the busiest day needs extra ones."""
        assert self.timetable is not None
        tables = self.tables
        most, cheapest = int(departures_left(tables)[0]), float(tables.departure_cost.min())
        if cheapest * most > self.cost:
            most = int(self.cost / cheapest) + 1
        to_go, levels = relaxed_costs(tables, most, usual_reach(tables, len(self.timetable)), self.deadline)
        if to_go.shape[2] <= most:
            return
        bounds = np.maximum(to_go[0, 0], cost_of_too_few_seats(tables, most)) + tables.base_cost
        counts = [count for count in np.argsort(bounds, kind="stable").tolist() if bounds[count] < self.cost]
        least = min(float(bounds.min()), self.cost)
        worthwhile = least - self.bound >= _SPLIT_GAIN * (self.cost - self.bound) and len(counts) <= _MAX_BRANCHES
        self.bound = max(self.bound, least)
        if worthwhile:
            self.by_count = [
                _Branch(count, np.ascontiguousarray(to_go[:, :, count::-1]), levels, float(bounds[count]))
                for count in counts
            ]

    def _hindsight(self, departures: int) -> float:
        """A bound: the mean cost if each day had its own timetable. Unlike the others, it knows capacity in full."""
        bounds = []
        for day in each_day_alone(self.tables):
            if self._is_over():
                return 0.0
            search = _Search(day, self.counters, None, departures, self.deadline)
            search._add_bounds(search.whole)
            search._pass_all([search.whole], _FIRST_WIDTH)
            bounds.append(search.bound)
        return sum(bounds) / len(bounds)

    def _pass_all(self, branches: list[_Branch], width: int) -> None:
        for branch in branches:
            if branch.bound < self.cost * (1 - PROOF_TOLERANCE) and not branch.exhausted and not self._is_over():
                self._pass(branch, width)

    def _pass(self, branch: _Branch, width: int, hope: float = math.inf) -> None:
        count = branch.departures
        ceiling = min(self.cost * (1 - PROOF_TOLERANCE / 2), hope, UNREACHABLE / 2)
        goal = Goal(branch.to_go, branch.levels, count or 0, -1 if count is None else count, ceiling, width, True)
        menu, whole_menu = (NO_MENU, True) if self.patterns is None else self.patterns.menu(width)
        result = run_pass(self.tables, self.counters, menu, goal, self.deadline)
        self.has_tried |= hope == math.inf
        if not result.finished:
            branch.exhausted = True
            return
        cost, dropped = float(result.costs[count or 0]), float(result.dropped[0, 0])
        if cost < self.cost:
            self.cost, self.timetable = cost, result.timetable(count or 0)
        if whole_menu:
            self._raise_bound(branch, min(self.cost, hope, dropped))
        branch.exhausted = dropped >= self.cost and not (self.patterns and self.patterns.has_more(width))
