"""The unit of money must not change a timetable or a proof."""

import math

import numpy as np
import pytest

from sop_core.solver import Problem, evaluate, solve
from sop_core.solver.milp import solving
from sop_core.solver.milp.highs import HighsResult
from sop_core.solver.plan import Plan, Status
from sop_core.solver.tables import build_tables

DEMAND = [14, 15, 22, 28, 1, 4, 24, 28, 7, 9, 26, 12]


@pytest.mark.parametrize("method", ["lsp", "flp"])
@pytest.mark.parametrize("unit", [1e-14, 1e-9, 1e-5, 1e9])
def test_the_optimum_is_the_same_in_any_unit(method, unit):
    plan = solve(Problem(DEMAND, 60, departure_cost=40 * unit, wait_cost=unit), method)
    assert plan.status == "optimal"
    assert plan.cost / unit == pytest.approx(294)


@pytest.mark.parametrize("method", ["lsp", "flp"])
@pytest.mark.parametrize("unserved_cost", [1e-3, 1, 1e9])
def test_tiny_costs_beside_a_huge_one_give_no_false_proof(method, unserved_cost):
    plan = solve(Problem(DEMAND, 60, departure_cost=4e-8, wait_cost=1e-9, unserved_cost=unserved_cost), method)
    assert plan.bound <= 294e-9 * (1 + 1e-9)
    assert plan.status == "optimal" or unserved_cost == 1e9


def test_a_tiny_cost_is_not_printed_as_nothing():
    assert "cost 2.94e-07" in str(solve(Problem(DEMAND, 60, departure_cost=4e-8, wait_cost=1e-9)))


def test_passengers_are_seated_in_the_cheapest_way_at_tiny_prices():
    # Each bus has one seat. The later passenger goes first, since waits of 0 and 2 cost less than 1 and 1.
    problem = Problem([1, 1, 0], 1, 0, wait_curve=np.array([0, 10, 11]) * 1e-13)
    assert evaluate(problem, [1, 2]).cost / 1e-13 == pytest.approx(11)


def test_a_proof_that_a_nearby_timetable_refutes_is_not_believed(monkeypatch):
    # One bus costs 15 + 30 people x 2 slots = 75, and two cost 30.
    problem = Problem([30, 0, 10], 60, 15)

    def wrong_proof(model, *_, **__):
        solving.set_departures(model, [2])
        return HighsResult(Status.OPTIMAL, 75, 75)

    monkeypatch.setattr(solving, "run_highs", wrong_proof)
    plan = solving.solve_milp(problem, build_tables(problem), "lsp", math.inf, Plan(Status.UNKNOWN))
    assert (plan.status, plan.cost, plan.bound) == ("feasible", 30, 0)
