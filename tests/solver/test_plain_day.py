"""The search for plain days, held equal to the general one. The demand is synthetic."""

import math
from dataclasses import replace

import numpy as np
import pytest

from sop_core.solver import Problem, evaluate, solve
from sop_core.solver.each_day import solve_each_day
from sop_core.solver.labels.passes import NO_BOUNDS, NO_LEVELS, run_pass
from sop_core.solver.labels.plain_day import best_plain_day, is_plain_day
from sop_core.solver.labels.state import NO_MENU, Goal, assign_counters
from sop_core.solver.tables import build_tables


def random_day(seed):
    """Even seeds have whole numbers, and so many ties."""
    chance, slots = np.random.default_rng(seed), seed % 60 + 2
    demand = chance.gamma(1, 8, slots) * (chance.random(slots) < 0.7)
    rules = {
        "capacity": chance.integers(10, 60, slots) if seed % 3 else 30,
        "wait_cost": chance.integers(0, 4, slots),
        "max_wait": int(chance.integers(2, 8)),
        "required": chance.integers(0, slots, 2),
        "forbidden": chance.integers(0, slots, 3),
        "unserved_cost": int(chance.integers(0, 40)),
    }
    chosen = {name: rule for name, rule in rules.items() if chance.random() < 0.5}
    return Problem(demand if seed % 2 else demand.round(), departure_cost=chance.integers(0, 90), **chosen)


def test_it_gives_the_general_searchs_timetable():
    solved = 0
    for seed in range(600):
        problem = random_day(seed)
        tables, goal = build_tables(problem), Goal(NO_BOUNDS, NO_LEVELS, 0, -1, 1e100, 10_000, True)
        assert is_plain_day(problem, tables)
        general, plain = (
            run_pass(tables, assign_counters(problem), NO_MENU, goal, math.inf),
            best_plain_day(tables, None),
        )
        if general.costs[0] == math.inf:
            assert plain is None
        elif plain is not None:
            solved += 1
            assert evaluate(problem, plain).cost == pytest.approx(general.costs[0])
            assert seed % 2 or plain.tolist() == general.timetable(0).tolist()
    assert solved > 450


@pytest.mark.parametrize("rules", [{}, {"departures": 3}, {"max_headway": 4}, {"wait_curve": np.arange(9.0) ** 2}])
def test_days_that_are_solved_at_once_get_the_plans_that_they_get_alone(rules):
    statuses = set()
    for seed in range(7, 3000, 60):  # nine slots each
        days = np.random.default_rng(seed).gamma(1, 8, (4, 9)).round(1) * [[1], [0], [0.01], [5]]
        prices = {"wait_cost": None, "capacity": None} if "wait_curve" in rules else {}
        problem = replace(random_day(seed), demand=days, **rules, **prices)
        alone = [solve(replace(problem, demand=day), max_labels=64) for day in days]
        assert solve_each_day(problem, "auto", 60, 64) == alone
        statuses |= {plan.status for plan in alone}
    assert statuses == {"optimal", "infeasible"}


def test_a_day_that_needs_more_room_goes_to_the_general_search():
    # Each departure takes one of the 50, and is a little cheaper than leaving them, so no number served is beaten.
    problem = Problem([50] + [0] * 49, capacity=1, departure_cost=100, wait_cost=0, unserved_cost=101)
    assert best_plain_day(build_tables(problem), None) is None
    plan = solve(problem)
    assert (plan.status, len(plan.departures), plan.cost) == ("optimal", 50, 5000)
