"""Solves each of a problem's days on its own."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from sop_core.solver.labels.plain_day import best_plain_day, has_plain_rules
from sop_core.solver.labels.seats import each_day_alone
from sop_core.solver.methods import solve
from sop_core.solver.plan import Plan
from sop_core.solver.pricing import queue_order_plan
from sop_core.solver.problem import Problem
from sop_core.solver.tables import build_tables


def solve_each_day(
    problem: Problem, method: Literal["auto", "labels"], time_limit: float | None, max_labels: int
) -> list[Plan]:
    """What `solve` gives for each day. Setting up a plain day takes longer than its search, so the days share that."""
    tables = build_tables(problem)
    is_plain = has_plain_rules(problem, tables) and not isinstance(problem.max_wait, np.ndarray)
    return [
        queue_order_plan(day, timetable, "labels", math.inf)
        if is_plain and (timetable := best_plain_day(day, max_labels)) is not None
        else solve(replace(problem, demand=demand), method, time_limit, max_labels=max_labels)
        for demand, day in zip(problem.days, each_day_alone(tables), strict=True)
    ]
