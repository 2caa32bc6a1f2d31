"""Published single-item lot-sizing optima. With time reversed, and per-unit costs left out, they are our problem."""

import pytest

from sop_core.solver import METHODS, Problem, solve

CASES = [
    (
        "Wagner and Whitin 1958, 12 months",
        864,
        {
            "demand": [56, 79, 67, 45, 67, 34, 26, 61, 61, 36, 29, 69],
            "departure_cost": [114, 98, 110, 119, 86, 105, 114, 98, 101, 102, 102, 85],
            "capacity": None,
        },
    ),
    (
        "stockpyl tests, Example 3.9",
        1380,
        {"demand": [70, 80, 120, 90], "departure_cost": 500, "wait_cost": 2, "capacity": None},
    ),
    (
        "stockpyl tests, Problem 3.29",
        423,
        {"demand": [880, 650, 445, 580, 730], "departure_cost": 100, "wait_cost": 0.1, "capacity": None},
    ),
    (
        "stockpyl tests, zero demands",
        131,
        {"demand": [7, 0, 0, 0, 0, 0], "departure_cost": [134, 125, 120, 110, 108, 110], "capacity": None},
    ),
    ("inventoryanalytics tests, capacitated", 180, {"demand": [40, 30, 20, 10], "departure_cost": 40, "capacity": 30}),
    (
        "Winston 2004, production planning",
        10,
        {"demand": [4, 2, 3, 1], "departure_cost": 3, "wait_cost": 0.5, "capacity": 5},
    ),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("source", "cost", "fields"), CASES, ids=[case[0] for case in CASES])
def test_every_method_reaches_the_published_optimum(method, source, cost, fields):
    plan = solve(Problem(**fields), method)
    assert (plan.status, plan.cost, plan.bound) == ("optimal", pytest.approx(cost), pytest.approx(cost)), source
