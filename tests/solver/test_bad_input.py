import math

import numpy as np
import pytest

from sop_core.solver import Problem, solve, tradeoff

LISTS = ["capacity", "departure_cost", "wait_cost", "wait_curve", "max_wait"]


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf])
@pytest.mark.parametrize("name", ["demand", *LISTS])
def test_bad_number_in_a_list_is_named_with_its_place(name, bad):
    with pytest.raises(ValueError, match=rf"{name}\[1\] must be a finite number"):
        Problem(**{"demand": [1, 2, 3], name: [1, bad, 1]})


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf, "3", True])
@pytest.mark.parametrize("name", ["capacity", "departure_cost", "max_wait", "departures", "per_slot", "unserved_cost"])
def test_bad_number_is_named(name, bad):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        Problem([1, 2, 3], **{name: bad})


@pytest.mark.parametrize("name", LISTS)
def test_list_of_the_wrong_length_gives_both_lengths(name):
    with pytest.raises(ValueError, match=f"{name} must have one value for each of the 3 slots, but has 2"):
        Problem([1, 2, 3], **{name: [1, 1]})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"demand": []}, "demand .* not empty"),
        ({"demand": [[1, 2], [1]]}, "demand has lists of different lengths"),
        ({"demand": [1, None]}, "demand must hold only numbers"),
        ({"demand": range(10**9)}, "demand is too large.* 100,000 slots"),
        ({"wait_matrix": [[0]]}, "wait_matrix must have 3 rows"),
        ({"wait_cost": 1, "wait_curve": [0, 1, 2]}, "only one of wait_cost"),
        ({"fleet": 2}, "fleet and round_trip go together"),
        ({"min_headway": 1.5}, "min_headway must be a whole number"),
        ({"required": [3]}, r"required\[0\] is slot 3, but the slots run from 0 to 2"),
        ({"windows": [{"first": 2, "last": 1}]}, r"windows\[0\] starts at slot 2"),
        ({"windows": [{"first": 0, "last": 1, "most": 1}]}, "unknown key 'most'"),
        ({"repeats": [{"first": 0, "last": 2, "every": 0}]}, r"repeats\[0\].every"),
    ],
)
def test_malformed_field_is_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Problem(**{"demand": [1, 2, 3]} | fields)


@pytest.mark.parametrize("function", [solve, tradeoff])
@pytest.mark.parametrize("option", [{"method": "simplex"}, {"time_limit": math.nan}, {"max_labels": 0}])
def test_bad_option_is_named(function, option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must be"):
        function(Problem([1]), **option)


def test_model_or_curve_past_the_stated_size_is_refused():
    with pytest.raises(ValueError, match="limit is 2,000,000"):
        solve(Problem(np.ones(3000)), "flp")
    with pytest.raises(ValueError, match="Set max_departures"):
        tradeoff(Problem(np.ones(6000)))


def test_later_change_to_the_callers_array_does_not_reach_the_problem():
    demand = np.array([1.0, 2.0])
    problem = Problem(demand)
    demand[0] = -5
    assert problem.demand.tolist() == [1, 2]
