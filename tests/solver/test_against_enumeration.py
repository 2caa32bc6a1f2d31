"""Seeded mixes of every rule, against enumeration."""

import functools
import math
import random

import pytest

from sop_core.solver import Problem, evaluate, solve, tradeoff
from tests.solver import brute_force

SEEDS = range(250)


@functools.cache
def case(seed):
    """The fields, the least cost for each number of departures, and the optimum."""
    fields = brute_force.random_fields(seed, most_slots=7)
    curve = brute_force.best_by_count({name: value for name, value in fields.items() if name != "departures"})
    best = (
        curve.get(fields["departures"], math.inf) if "departures" in fields else min(curve.values(), default=math.inf)
    )
    return fields, curve, best


def unless_refused(function, fields, method, **options):
    try:
        return function(Problem(**fields), method, **options)
    except ValueError as error:
        assert method in ("labels", "lsp")
        assert any(name in str(error) and name in fields for name in ("wait_curve", "wait_matrix", "max_wait"))
        return None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "seeds"), [("labels", SEEDS), ("auto", SEEDS[:125]), ("lsp", SEEDS[:150]), ("flp", SEEDS[125:])]
)
def test_method_finds_the_optimum_or_says_why_there_is_none(method, seeds):
    statuses = []
    for seed in seeds:
        fields, _, best = case(seed)
        if plan := unless_refused(solve, fields, method):
            statuses.append(plan.status)
            assert (plan.cost, plan.bound) == pytest.approx((best, best)), seed
            if best < math.inf:
                assert plan.status == "optimal", seed
                assert brute_force.cost_of(fields, plan.departures) == pytest.approx(best), seed
            else:
                assert plan.status == "infeasible", seed
                assert any(name in plan.reason for name in [*fields, "unserved_cost"]), seed
    assert min(statuses.count("optimal"), statuses.count("infeasible")) > 15


@pytest.mark.slow
@pytest.mark.parametrize(("method", "seeds"), [("labels", SEEDS), ("auto", range(40)), ("lsp", range(20))])
def test_tradeoff_gives_the_optimum_for_every_feasible_number(method, seeds):
    for seed in seeds:
        fields, curve, _ = case(seed)
        if (plans := unless_refused(tradeoff, fields, method)) is not None:
            assert {len(plan.departures): plan.cost for plan in plans} == pytest.approx(curve), seed
            assert all(plan.status == "optimal" for plan in plans), seed


@pytest.mark.parametrize("seed", range(30))
def test_tradeoff_is_exact_where_departures_of_one_price_and_size_leave_full(seed):
    rng = random.Random(seed)
    fields = {
        "demand": [[rng.randint(0, 9) for _ in range(7)] for _ in range(rng.randint(1, 3))],
        "capacity": rng.randint(4, 9),
        "departure_cost": rng.randint(0, 9),
        "wait_cost": [rng.randint(0, 3) for _ in range(7)],
        "unserved_cost": rng.choice([0, 3, 100]),
    }
    fields |= rng.choice(
        [{}, {"fleet": 2, "round_trip": 3}, {"min_headway": 2}, {"forbidden": [1, 4]}, {"max_wait": 5}]
    )
    plans = tradeoff(Problem(**fields), "labels")
    assert {len(plan.departures): plan.cost for plan in plans} == pytest.approx(brute_force.best_by_count(fields))
    assert all(plan.status == "optimal" for plan in plans)


@pytest.mark.slow
def test_narrowest_beam_keeps_true_costs_and_bounds():
    unproved = 0
    for seed in SEEDS:
        fields, curve, best = case(seed)
        if plan := unless_refused(solve, fields, "labels", max_labels=1):
            assert plan.bound <= best + 1e-6 and best <= plan.cost + 1e-6, seed
            for point in tradeoff(Problem(**fields), "labels", max_labels=1):
                assert point.bound - 1e-6 <= curve[len(point.departures)] <= point.cost + 1e-6, seed
                unproved += point.status == "feasible"
    assert unproved > 10


def test_evaluate_prices_any_timetable_or_refuses_it():
    priced = 0
    for seed in SEEDS:
        fields, rng = case(seed)[0], random.Random(seed)
        problem = Problem(**fields)
        for _ in range(4):
            departures = [slot for slot in range(problem.slots) if rng.random() < 0.6]
            plan = evaluate(problem, departures)
            assert plan.cost == pytest.approx(brute_force.cost_of(fields, departures)), (seed, departures)
            priced += plan.has_timetable
    assert priced > 100
