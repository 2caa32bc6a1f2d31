"""The search for the best timetable at every number of departures. All numbers share each pass."""

import math
import time

import numpy as np

from sop_core.solver.compiling import Floats, Ints, compiled_loop
from sop_core.solver.labels.bounds import UNREACHABLE
from sop_core.solver.labels.passes import NO_BOUNDS, relaxed_costs, run_pass, usual_reach, widths
from sop_core.solver.labels.patterns import Patterns, list_patterns
from sop_core.solver.labels.seats import WIDE_GAP, cost_of_too_few_seats, each_day_alone
from sop_core.solver.labels.state import NO_MENU, Counters, Goal
from sop_core.solver.plan import PROOF_TOLERANCE, Plan, Status
from sop_core.solver.pricing import queue_order_plan
from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables

_FIRST_WIDTH = 16
_FIRST_CAPPED_WIDTH = 4  # settles the numbers that have seats to spare, and gives the next pass costs to beat
# From so many days x slots x departures on, a narrow pass goes first, so that a short time limit still gets a curve.
_LARGE_CURVE = 5_000_000


def search_every_count(
    problem: Problem,
    tables: Tables,
    counters: Counters,
    fewest: int,
    most: int,
    deadline: float,
    max_labels: int | None,
) -> dict[int, Plan]:
    """A plan for each number of departures from `fewest` to `most`. Some may be infeasible or unknown."""
    patterns = list_patterns(problem, tables, deadline) if problem.repeats else None
    costs, bounds, timetables = _search(tables, counters, patterns, fewest, most, deadline, max_labels)
    bounds[bounds >= costs * (1 - PROOF_TOLERANCE)] = np.inf
    return {
        count: queue_order_plan(tables, timetables[count], "labels", bound)
        if count in timetables
        else Plan(Status.UNKNOWN, method="labels").with_bound(bound)
        for count, bound in enumerate(bounds[fewest:].tolist(), fewest)
    }


def _search(
    tables: Tables,
    counters: Counters,
    patterns: Patterns | None,
    fewest: int,
    most: int,
    deadline: float,
    max_labels: int | None,
) -> tuple[Floats, Floats, dict[int, Ints]]:
    """By number of departures: the best cost, a bound, and the timetable if one was found."""
    to_go, levels = relaxed_costs(tables, most, usual_reach(tables, fewest), deadline)
    to_go = np.broadcast_to(to_go, (*to_go.shape[:2], most + 1)) if to_go.shape[2] <= most else to_go
    from_empty = np.ascontiguousarray(to_go[:, 0])
    costs = np.full(most + 1, np.inf)
    bounds = np.maximum(from_empty[0], cost_of_too_few_seats(tables, most)) + tables.base_cost
    bounds[bounds > UNREACHABLE / 2] = np.inf
    bounds[:fewest] = np.inf  # which settles them unsearched
    timetables: dict[int, Ints] = {}

    for attempt, width in enumerate(_beam_widths(tables, fewest, most, max_labels)):
        # Hindsight narrows a wide gap but hardly ever closes one, and takes as long as a capped search does.
        if attempt == 1 and tables.arrived.shape[1] > 1 and max_labels is None:
            for last in np.flatnonzero(bounds < costs * (1 - WIDE_GAP))[-1:].tolist():
                bounds[: last + 1] = np.maximum(bounds[: last + 1], _hindsight(tables, counters, last, deadline))
        unsettled = np.flatnonzero(bounds < costs * (1 - PROOF_TOLERANCE))
        if not len(unsettled) or (attempt and time.monotonic() >= deadline):
            break
        goal = Goal(NO_BOUNDS, levels, int(unsettled[0]), int(unsettled[-1]), math.inf, width, False)
        if attempt and to_go.flags.c_contiguous:
            targets = np.minimum(costs * (1 - PROOF_TOLERANCE / 2), UNREACHABLE / 2)
            goal = goal._replace(to_go=_excess_to_go(to_go, targets, unsettled), ceiling=0.0)
        menu, whole_menu = (NO_MENU, True) if patterns is None else patterns.menu(width)
        result = run_pass(tables, counters, menu, goal, deadline)
        if not result.finished:
            break
        for count in unsettled[result.costs[unsettled] < costs[unsettled]].tolist():
            costs[count], timetables[count] = result.costs[count], result.timetable(count)
        if whole_menu:
            _lower_to_dropped(least := np.full(goal.most + 1, np.inf), result.dropped, from_empty)
            lost = least[unsettled]
            lost[lost > UNREACHABLE / 2] = np.inf
            bounds[unsettled] = np.maximum(bounds[unsettled], np.minimum(costs[unsettled], lost))
        elif patterns is not None and not patterns.has_more(width):
            break

    return costs, bounds, timetables


def _beam_widths(tables: Tables, fewest: int, most: int, max_labels: int | None) -> list[int]:
    # A narrow pass cannot settle the crowded start of a curve, so a slightly wider one would only repeat it.
    first = _FIRST_WIDTH if max_labels is None or (max_labels <= _FIRST_WIDTH and not fewest) else _FIRST_CAPPED_WIDTH
    *earlier, last = widths(1 if tables.arrived.size * most >= _LARGE_CURVE else first, max_labels)
    return [*(width for width in earlier if 2 * width <= last), last]


def _hindsight(tables: Tables, counters: Counters, most: int, deadline: float) -> Floats:
    """For each number of departures, the mean cost if each day had its own timetable."""
    bounds = []
    for day in each_day_alone(tables):
        if time.monotonic() >= deadline:
            return np.zeros(most + 1)
        bounds.append(_search(day, counters, None, 0, most, deadline, _FIRST_WIDTH)[1])
    return np.asarray(np.mean(bounds, axis=0))


def _excess_to_go(to_go: Floats, targets: Floats, counts: Ints) -> Floats:
    """By departures used: the cost to go less the cost to beat, for whichever of these counts is nearest to hand."""
    excess = np.full((*to_go.shape[:2], counts[-1] + 1), UNREACHABLE)
    _lower_excess(excess, to_go, targets, counts)
    return excess


@compiled_loop
def _lower_excess(excess: Floats, to_go: Floats, targets: Floats, counts: Ints) -> None:
    for slot in range(to_go.shape[0]):
        for level in range(to_go.shape[1]):
            for count in counts:
                # Unsigned indices spare the check for negative ones, which would keep the loop from being vectorised.
                total, target = np.uint64(count), targets[count]
                for used in range(np.uint64(count + 1)):
                    excess[slot, level, used] = min(
                        excess[slot, level, used], to_go[slot, level, total - used] - target
                    )


@compiled_loop
def _lower_to_dropped(least: Floats, dropped: Floats, from_empty: Floats) -> None:
    """For each number of departures, finds the least that a timetable through a dropped label could cost."""
    slots, counts = dropped.shape
    for slot in range(slots):
        for used in range(counts):
            if dropped[slot, used] < np.inf:
                for left in range(counts - used):
                    least[used + left] = min(least[used + left], dropped[slot, used] + from_empty[slot + 1, left])
