"""Cases small enough to work out on paper."""

import subprocess
import sys

import numpy as np
import pytest

from sop_core.solver import Problem, evaluate, solve, tradeoff


def test_second_departure_runs_when_it_saves_more_than_it_costs():
    # One bus: 15 + 30 people x 2 slots = 75. Two buses: 30, and nobody waits.
    plan = solve(Problem([30, 0, 10], 60, 15))
    assert repr((plan.cost, plan.bound, plan.departures, plan.method)) == "(30.0, 30.0, (0, 2), 'labels')"
    assert [(len(plan.departures), plan.cost) for plan in tradeoff(Problem([30, 0, 10], 60, 15))] == [
        (1, 75),
        (2, 30),
        (3, 45),
    ]


@pytest.mark.parametrize("method", ["labels", "lsp"])
def test_a_curve_can_start_at_any_number_of_departures(method):
    line = Problem([30, 0, 10], 60, 15)
    assert [[plan.cost for plan in tradeoff(line, method, min_departures=n)] for n in (2, 3, 4)] == [[30, 45], [45], []]


def test_unserved_passengers_pay_their_wait_until_the_last_slot_and_the_price():
    plan = solve(Problem([4, 0, 0], departure_cost=100, unserved_cost=5))
    assert (plan.departures, plan.unserved, plan.cost) == ((), 4, 4 * (2 + 5))


def test_deadline_inside_the_horizon_cannot_be_bought_off():
    assert solve(Problem([4, 0, 0], departure_cost=100, unserved_cost=0, max_wait=2)).departures == (0,)
    assert solve(Problem([4, 0, 0], departure_cost=100, unserved_cost=0, max_wait=3)).departures == ()


def test_several_vehicles_repeat_their_slot():
    assert solve(Problem([0, 130], 60, 1, per_slot=3)).departures == (1, 1, 1)


def test_fractions_that_just_fill_a_vehicle_need_no_second_one():
    assert solve(Problem([0.1, 0.1, 0.1], 0.3, 50)).departures == (2,)


@pytest.mark.parametrize(
    ("rule", "value", "cost"),
    [
        # In order, both wait one slot, for 10. The newcomer going first makes it 0 + 6.
        ("wait_curve", [0, 5, 6], 6),
        # The newcomer cannot wait at all, so in order there is no timetable.
        ("max_wait", [2, 0, 0], 2),
    ],
)
def test_auto_lets_a_later_arrival_board_first_where_the_search_cannot(rule, value, cost):
    problem = Problem([1, 1, 0], 1, forbidden=[0], **{rule: value})
    plan = solve(problem)
    assert (plan.status, plan.cost, plan.method) == ("optimal", cost, "flp")
    for method in ("labels", "lsp"):
        with pytest.raises(ValueError, match=f'method "{method}" cannot take .*{rule}'):
            solve(problem, method)


@pytest.mark.parametrize(
    ("fields", "named", "innocent"),
    [
        ({"demand": [0, 0, 135], "capacity": 60, "max_headway": 2}, ["135", "slot 2", "only 60"], "max_headway"),
        ({"demand": [50] * 4, "capacity": 60, "departures": 3, "required": [0]}, ["200", "only 180"], "required"),
        (
            {"demand": [1] * 9, "departures": 2, "max_headway": 2, "capacity": 9},
            ["departures 2", "max_headway"],
            "capa",
        ),
        (
            {"demand": [1] * 9, "required": [2, 3], "min_headway": 2, "max_wait": 5},
            ["required", "min_head"],
            "max_wait",
        ),
        ({"demand": [1] * 3, "required": [1], "forbidden": [1]}, ["Slot 1", "required", "forbidden"], "capacity"),
        ({"demand": [[1, 1], [1, 9]], "capacity": 5}, ["On day 1", "only 5"], "day 0"),
    ],
)
def test_reason_names_the_clash_and_no_other_rule(fields, named, innocent):
    plan = solve(Problem(**fields))
    assert plan.status == "infeasible"
    assert [words for words in named if words not in plan.reason] == []
    assert innocent not in plan.reason


def test_evaluate_names_the_rule_that_a_timetable_breaks():
    plan = evaluate(Problem([1] * 6, fleet=1, round_trip=3), [3, 5])
    assert plan.status == "infeasible"
    assert "from slot 3" in plan.reason and "fleet of 1" in plan.reason


@pytest.mark.slow
def test_label_search_does_not_load_pyomo():
    script = "import sys, sop_core.solver as s; s.solve(s.Problem([1, 2], 5, 1)); print('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_huge_numbers_do_not_make_a_timetable_look_short_of_seats():
    # With a price for the unserved and no max_wait, every timetable can run.
    for seed in range(20):
        random = np.random.default_rng(seed)
        demand, curve = random.gamma(1, 5e9, (3, 30)), np.sqrt(np.arange(30))
        problem = Problem(demand, 12e9, wait_curve=curve, unserved_cost=1e12)
        assert evaluate(problem, np.flatnonzero(random.random(30) < 0.7)).status == "feasible"
