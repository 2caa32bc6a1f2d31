"""Chooses a method that can express the problem, and runs it against the clock."""

import functools
import math
import time
from dataclasses import replace

import numpy as np

from sop_core.solver import fields
from sop_core.solver.causes import NotFound
from sop_core.solver.infeasibility import find_cause
from sop_core.solver.labels.patterns import has_menu
from sop_core.solver.labels.single import search_best
from sop_core.solver.labels.state import assign_counters
from sop_core.solver.plan import Plan, Status
from sop_core.solver.pricing import checked_plan
from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables, build_tables, queue_order_obstacle

METHODS = ("auto", "labels", "lsp", "flp")
MAX_MILP_VARIABLES = 2_000_000
# Under `auto`, the label search leaves this share of the time to HiGHS.
_MILP_SHARE = 0.3
# Loading Pyomo and building a model take about this long, so a shorter turn for HiGHS would only overrun the limit.
_MIN_MILP_SECONDS = 2.0
_WARM_START_LABELS = 16
_RETRY_WIDENING = 16
_MAX_EXPLAINING_SECONDS = 5.0


def solve(
    problem: Problem, method: str = "auto", time_limit: float | None = 60, *, max_labels: int | None = None
) -> Plan:
    """Find the timetable of one line with the least operating plus waiting cost.

    If a limit ends the search early, the plan holds the best timetable found, with a bound on how much better one could
    be. A problem without a timetable raises no error: the plan's `status` and `reason` say so.

    Args:
        problem: The arrivals, prices and rules of the line.
        method: `labels` for the label search, `lsp` or `flp` for the lot-sizing or facility location model on HiGHS,
            or `auto` for the quickest exact way.
        time_limit: Seconds to search for, or None for no limit. Compiling the search on first use does not count.
        max_labels: The most partial timetables that the label search keeps for each slot and state. It limits the work
            without a clock, so the result does not depend on the machine's speed. If it leaves no timetable, `auto`
            tries more labels and then HiGHS.

    Raises:
        ValueError: An option is not valid, or the method cannot express one of the problem's rules.
    """
    max_labels = check_options(method, max_labels)
    deadline = start_clock(method, time_limit)
    plan = find_plan(problem, method, deadline, max_labels)
    if plan.status is Status.INFEASIBLE:
        until = min(deadline, time.monotonic() + _MAX_EXPLAINING_SECONDS)
        cause = find_cause(problem, lambda easier: find_plan(easier, "auto", until, _WARM_START_LABELS).status, until)
        return plan.because(cause)
    if plan.status is Status.UNKNOWN:
        return plan.because(NotFound())
    return plan


def check_options(method: str, max_labels: int | None) -> int | None:
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    return None if max_labels is None else fields.whole("max_labels", max_labels, 1)


def start_clock(method: str, time_limit: float | None) -> float:
    """The time by which the search must end. Compiling cannot be cut short, so it is done first and not counted."""
    seconds = fields.time_limit(time_limit)
    if method in ("auto", "labels"):
        load_label_search()
    return time.monotonic() + seconds


@functools.cache
def load_label_search() -> None:
    """Reads its compiled code from the cache, or else compiles it."""
    for departures in (None, 1):  # the largest kernel last, since another process may be compiling it
        find_plan(Problem([1.0, 1.0], departures=departures), "labels", math.inf, None)


def find_plan(problem: Problem, method: str, deadline: float, max_labels: int | None) -> Plan:
    """As `solve`, but without a reason when there is no timetable."""
    tables = build_tables(problem)
    if method in ("lsp", "flp"):
        refuse_if(method, milp_obstacle(problem, tables, method))
        return _run_milp(problem, tables, method, deadline, Plan(Status.UNKNOWN, method=method))

    obstacle = labels_obstacle(problem, tables)
    if method == "labels":
        refuse_if(method, obstacle)
        return _run_labels(problem, tables, deadline, max_labels)
    if obstacle is None:
        milp_seconds = _MILP_SHARE * (deadline - time.monotonic())
        shares_time = max_labels is None and _MIN_MILP_SECONDS <= milp_seconds < math.inf
        plan = _run_labels(problem, tables, deadline - milp_seconds if shares_time else deadline, max_labels)
        if max_labels and plan.status is Status.UNKNOWN and time.monotonic() < deadline:
            plan = _run_labels(problem, tables, deadline, _RETRY_WIDENING * max_labels)
        if plan.status in (Status.OPTIMAL, Status.INFEASIBLE) or time.monotonic() >= deadline:
            return plan
        if plan.has_timetable and (max_labels or deadline - time.monotonic() < _MIN_MILP_SECONDS / 2):
            return plan

    method = "lsp" if milp_obstacle(problem, tables, "lsp") is None else "flp"
    too_large = milp_obstacle(problem, tables, method)
    if obstacle is None:
        return plan if too_large else _run_milp(problem, tables, method, deadline, plan)
    refuse_if("auto", too_large and f"{obstacle}, together with {too_large}")
    guess = _first_guess(problem, tables, method, deadline)
    bound = _easier_problems_bound(problem, tables, deadline) if guess.has_timetable else 0.0
    return _run_milp(problem, tables, method, deadline, guess).with_bound(bound)


def labels_obstacle(problem: Problem, tables: Tables) -> str | None:
    """The rule, if any, that keeps the label search from the problem."""
    if problem.windows and assign_counters(problem) is None:
        return "so many overlapping windows"
    if problem.repeats and not has_menu(problem):
        return "long repeats that overlap"
    return queue_order_obstacle(problem, tables)


def milp_obstacle(problem: Problem, tables: Tables, method: str) -> str | None:
    if method == "lsp":
        for name in ("wait_curve", "wait_matrix"):
            if getattr(problem, name) is not None:
                return f"{name}, since it does not know how long each passenger has waited"
        if obstacle := queue_order_obstacle(problem, tables):
            return obstacle
        variables = 2 * problem.demand.size
    else:
        variables = int(((problem.days > 0) @ (problem.deadlines() - np.arange(problem.slots) + 1)).sum())
    if variables > MAX_MILP_VARIABLES:
        return f"a demand this large ({variables:,} variables, and the limit is {MAX_MILP_VARIABLES:,})"
    return None


def refuse_if(method: str, obstacle: str | None) -> None:
    if obstacle:
        way_out = "Use longer slots, fewer days or a max_wait." if method == "auto" else 'Use the method "auto".'
        raise ValueError(f'method "{method}" cannot take {obstacle}. {way_out}')


def _run_labels(problem: Problem, tables: Tables, deadline: float, max_labels: int | None) -> Plan:
    counters = assign_counters(problem)
    assert counters is not None
    return search_best(problem, tables, counters, deadline, max_labels)


def _run_milp(problem: Problem, tables: Tables, method: str, deadline: float, start: Plan) -> Plan:
    from sop_core.solver.milp.solving import solve_milp

    return solve_milp(problem, tables, method, deadline, start)


def _easier_problems_bound(problem: Problem, tables: Tables, deadline: float) -> float:
    """A bound in case HiGHS runs out of time, from two relaxations in which boarding in order is best."""
    if tables.step_cost.min() < 0:
        return 0.0
    unlimited = replace(problem, capacity=None)
    linear = replace(problem, wait_cost=tables.step_cost, wait_curve=None, wait_matrix=None, max_wait=None)
    return max(
        _run_labels(easier, build_tables(easier), deadline, _WARM_START_LABELS).bound for easier in (unlimited, linear)
    )


def _first_guess(problem: Problem, tables: Tables, method: str, deadline: float) -> Plan:
    """A warm start for HiGHS where the search is not exact: its timetable for boarding in order, priced properly."""
    nothing = Plan(Status.UNKNOWN, method=method)
    if assign_counters(problem) is None or not has_menu(problem):
        return nothing
    rising = tables._replace(age_cost=np.maximum(tables.age_cost, 0), step_cost=np.maximum(tables.step_cost, 0))
    guess = _run_labels(problem, rising, deadline, _WARM_START_LABELS)
    if not guess.has_timetable:
        return nothing
    priced = checked_plan(problem, tables, np.array(guess.departures, np.int64), method)
    return priced if priced.has_timetable else nothing
