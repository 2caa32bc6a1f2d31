"""Runs HiGHS on the joint model, with the settings that suit a good warm start and an optional cap on its work."""

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo

from sop_core.solver.milp.highs import _Matrix

# From an annealed start HiGHS has little left to find, and its searches for timetables take most of its time.
_ONLY_PROVE = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
_STATUS = highspy.HighsModelStatus


class Outcome(NamedTuple):
    finished: bool = False  # proved optimal or infeasible
    has_solution: bool = False
    bound: float = 0.0


def run_joint(model: Any, deadline: float, *, warm: bool, nodes: int | None, integrality_tolerance: float) -> Outcome:
    """Loads the best solution into the integer variables. With `nodes` 0, it only bounds, by the linear relaxation."""
    matrix = _Matrix()
    for constraint in model.component_data_objects(pyo.Constraint):
        if time.monotonic() >= deadline:
            return Outcome()
        matrix.add_row(constraint)
    lp = matrix.to_lp(model.cost.expr, model.component_data_objects(pyo.Var))
    whole = {column: variable for column, variable in enumerate(matrix.variables) if variable.is_integer()}

    highs = highspy.Highs()
    options: dict[str, Any] = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    options |= {"mip_feasibility_tolerance": integrality_tolerance, "solve_relaxation": nodes == 0}
    options |= (_ONLY_PROVE if warm else {}) | ({"mip_max_nodes": min(nodes, 2**31 - 1)} if nodes else {})
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    if warm and nodes != 0:
        start = np.array([variable.value for variable in whole.values()], np.float64)
        highs.setSolution(len(whole), np.array(list(whole), np.int32), start)
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
        return Outcome(finished=True, bound=math.inf)
    if nodes == 0:
        return Outcome(bound=info.objective_function_value if status == _STATUS.kOptimal else 0.0)
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
        return Outcome()
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if has_solution:
        values = highs.getSolution().col_value
        for column, variable in whole.items():
            variable.set_value(round(values[column]), skip_validation=True)
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else 0.0
    return Outcome(status == _STATUS.kOptimal, has_solution, bound)
