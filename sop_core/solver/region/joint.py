"""Solves a terminal's lines: apart where that is enough, and together where it is not."""

import math
import time
from collections.abc import Sequence
from enum import Enum, auto

from sop_core.solver import Plan, Status, fields
from sop_core.solver.region.causes import LineFailsAlone
from sop_core.solver.region.incumbent import Incumbent
from sop_core.solver.region.own_optima import finished_plans, quick_plans
from sop_core.solver.region.rules import keeps_shared_limits
from sop_core.solver.region.terminal_arrays import TerminalArrays, build_arrays
from sop_core.solver.region.terminal_plan import TerminalPlan
from sop_core.solver.region.terminal_problem import TerminalProblem
from sop_core.solver.region.warm_start import find_warm_start

# On a larger model HiGHS spends many seconds before its first branch, which no cap on nodes can shorten.
_MOST_CELLS_UNDER_A_CAP = 300
_BRIEF_ANNEALING = 0.1  # of the usual moves; a judgement


class Effort(Enum):
    """How hard the lines are searched together."""

    FULL = auto()
    BOUNDED = auto()  # a short annealing, and the linear relaxation for a bound
    UNPROVED = auto()  # a short annealing, and HiGHS only if that finds no timetable


def solve_terminal(
    problem: TerminalProblem, time_limit: float | None = 60, *, max_labels: int | None = None
) -> TerminalPlan:
    """Find the cheapest timetables for lines that share passengers, vehicles or berths.

    The result has a `status`, `cost`, `bound`, `gap`, `method` and `reason`, as a `Plan` has. Its `departures`,
    `line_costs` and `carried` are mappings by line name, and `unserved` counts the passengers left at the end. If a
    limit ends the search early, it holds the best timetables found, and no others can cost less than its `bound`.

    Args:
        problem: The lines, and what they share.
        time_limit: Seconds to search for, or None for no limit.
        max_labels: A cap on the label search of each line, as in `solve`, and on HiGHS's search in proportion. It
            limits the work without a clock, so the result does not depend on the machine's speed.

    Raises:
        ValueError: `time_limit` or `max_labels` is not a valid number.
    """
    return search_terminal(problem, time_limit, max_labels, Effort.FULL)


def search_terminal(
    problem: TerminalProblem, time_limit: float | None, max_labels: int | None, effort: Effort
) -> TerminalPlan:
    """As `solve_terminal`, with a choice of how hard to search."""
    deadline = time.monotonic() + fields.time_limit(time_limit)
    max_labels = None if max_labels is None else fields.whole("max_labels", max_labels, 1)
    terminal = build_arrays(problem)
    best = Incumbent(terminal)

    own = quick_plans(terminal.lines, deadline, max_labels)
    if _stand_alone(terminal, own):
        _take(best, own)
        own = finished_plans(terminal.lines, own, deadline, max_labels)
    for name, plan in zip(terminal.names, own, strict=True):
        if plan.status is Status.INFEASIBLE:
            assert plan.cause is not None
            failed = TerminalPlan(Status.INFEASIBLE, bound=math.inf, method=plan.method)
            return failed.because(LineFailsAlone(name, plan.cause))
    _take(best, own)
    if _stand_alone(terminal, own):
        return best.plan("+".join(sorted({plan.method for plan in own})))

    find_warm_start(best, own, deadline, 1.0 if effort is Effort.FULL else _BRIEF_ANNEALING)
    is_enough = best.is_settled or (effort is Effort.UNPROVED and best.vehicles is not None)
    if not is_enough and time.monotonic() < deadline:
        from sop_core.solver.region.milp.solving import improve_by_milp

        improve_by_milp(best, deadline, _node_limit(terminal, max_labels) if effort is Effort.FULL else 0)
    result = best.plan("joint")
    if result.status is Status.INFEASIBLE:
        from sop_core.solver.region.milp.infeasibility import find_cause

        return result.because(find_cause(terminal, deadline))
    return result


def _node_limit(terminal: TerminalArrays, max_labels: int | None) -> int | None:
    if max_labels is None:
        return None
    return 50 + max_labels // 20 if terminal.seats.size <= _MOST_CELLS_UNDER_A_CAP else 0


def _stand_alone(terminal: TerminalArrays, plans: Sequence[Plan]) -> bool:
    """Whether the lines' own plans are independent: they share no passengers, and fit the shared limits."""
    return not terminal.overlapping and keeps_shared_limits(terminal, [plan.departures for plan in plans])


def _take(best: Incumbent, own: Sequence[Plan]) -> None:
    if all(plan.has_timetable for plan in own):
        best.offer(best.terminal.vehicles(plan.departures for plan in own))
    # Shared limits and shared passengers can only add to what the lines cost alone.
    best.raise_bound(math.fsum(plan.bound for plan in own))
