"""The trade-off between operating and waiting cost: the best timetable for every number of departures (eq. 17)."""

import time
from dataclasses import replace

from sop_core.solver import fields
from sop_core.solver.labels.bounds import departures_left
from sop_core.solver.labels.every_count import search_every_count
from sop_core.solver.labels.state import assign_counters
from sop_core.solver.methods import check_options, find_plan, labels_obstacle, refuse_if, start_clock
from sop_core.solver.plan import Plan, Status
from sop_core.solver.problem import Problem
from sop_core.solver.tables import build_tables

MAX_COUNT_SLOTS = 25_000_000


def tradeoff(
    problem: Problem,
    method: str = "auto",
    time_limit: float | None = 60,
    *,
    min_departures: int = 0,
    max_departures: int | None = None,
    max_labels: int | None = None,
) -> tuple[Plan, ...]:
    """Find the best timetable of one line for every number of departures.

    The plans come with the fewest departures first. A number is left out if no timetable can have it, or if none was
    found in time. The problem's own `departures` is ignored.

    Args:
        problem: The arrivals, prices and rules of the line.
        method: As in `solve`.
        time_limit: Seconds for the whole curve, or None for no limit.
        min_departures: Where the curve starts. The few departures of a crowded line take longest to search.
        max_departures: Where the curve stops. By default it goes on for as many departures as fit.
        max_labels: As in `solve`.

    Raises:
        ValueError: An option is not valid, the method cannot express one of the rules, or the curve is too large.
    """
    max_labels = check_options(method, max_labels)
    deadline = start_clock(method, time_limit)
    tables = build_tables(problem)
    fewest, most = fields.whole("min_departures", min_departures), int(departures_left(tables)[0])
    if max_departures is not None:
        most = min(most, fields.whole("max_departures", max_departures))
    if most * problem.slots > MAX_COUNT_SLOTS:
        raise ValueError(
            f"the curve is too large: {most:,} departures x {problem.slots:,} slots, and the limit is "
            f"{MAX_COUNT_SLOTS:,}. Set max_departures."
        )

    obstacle, counters = labels_obstacle(problem, tables), assign_counters(problem)
    if method == "labels":
        refuse_if(method, obstacle)
    if fewest > most:
        return ()
    plans = dict.fromkeys(range(fewest, most + 1), Plan(Status.UNKNOWN))
    if method in ("auto", "labels") and obstacle is None and counters is not None:
        plans = search_every_count(problem, tables, counters, fewest, most, deadline, max_labels)
        if method == "labels" or (max_labels and any(plan.has_timetable for plan in plans.values())):
            return tuple(plan for plan in plans.values() if plan.has_timetable)

    unknown = [count for count, plan in plans.items() if plan.status is Status.UNKNOWN]
    for done, count in enumerate(unknown):
        now = time.monotonic()
        if now >= deadline:
            break
        # Most numbers are quick, so each may take a few times its even share of the time.
        share = (deadline - now) * min(4 / (len(unknown) - done + 3), 1)
        plans[count] = find_plan(replace(problem, departures=count), method, now + share, max_labels)
    return tuple(plan for plan in plans.values() if plan.has_timetable)
