"""A `ShiftProblem` as a linear programme in Pyomo, which HiGHS solves. It cross-checks the cut, and is slower.

Every constraint is about a difference of two variables, so the programme has an optimum in whole numbers.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from sop_core.evaluation.connections.model import Ints
from sop_core.retiming.problem import ShiftProblem
from sop_core.solver.milp.highs import run_highs
from sop_core.solver.plan import Status


def shift_model(problem: ShiftProblem) -> Any:
    """The model. `moves[trip, minutes]` is 1 if the trip moves by at least so many minutes."""
    lowest, highest = [*problem.lowest.tolist(), 0], [*problem.highest.tolist(), 0]
    thresholds = [
        (trip, at) for trip in range(len(problem.lowest)) for at in range(lowest[trip] + 1, highest[trip] + 1)
    ]
    model = pyo.ConcreteModel()
    model.moves = pyo.Var(thresholds, bounds=(0, 1))
    model.paid = pyo.VarList(bounds=(0, 1))
    model.rules = pyo.ConstraintList()

    def moves(trip: int, at_least: int) -> Any:
        return 1 if at_least <= lowest[trip] else 0 if at_least > highest[trip] else model.moves[trip, at_least]

    def require(one: tuple[int, int], implied: tuple[int, int]) -> None:
        if one[1] <= highest[one[0]] and implied[1] > lowest[implied[0]]:
            model.rules.add(moves(*one) <= moves(*implied))

    for trip, at_least in thresholds:
        require((trip, at_least), (trip, at_least - 1))
    for _, first, second, slack_min in problem.ties:
        for at_least in range(lowest[first], highest[first] + 1):
            require((first, at_least), (second, at_least - slack_min))

    costs = []
    for late, at_least, early, below, minutes in zip(*(column.tolist() for column in problem.penalties()), strict=True):
        if at_least > highest[late] or below <= lowest[early]:
            continue
        if at_least <= lowest[late] or below > highest[early]:
            costs.append(minutes * (moves(late, at_least) - moves(early, below)))
        else:
            paid = model.paid.add()
            model.rules.add(paid >= moves(late, at_least) - moves(early, below))
            costs.append(minutes * paid)
    model.cost = pyo.Objective(expr=pyo.quicksum(costs))
    return model


def best_shifts_by_highs(problem: ShiftProblem, time_limit_s: float = 600) -> Ints:
    """The shifts of least cost. Raises `RuntimeError` if HiGHS does not prove them in time."""
    shifts = problem.lowest.copy()
    if np.array_equal(problem.lowest, problem.highest):
        return shifts
    model = shift_model(problem)
    if (status := run_highs(model, time_limit_s).status) != Status.OPTIMAL:
        raise RuntimeError(f"HiGHS ended with the status {status}")
    for (trip, _), variable in model.moves.items():
        shifts[trip] += variable.value > 0.5
    return shifts
