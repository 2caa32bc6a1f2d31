"""Runs the joint model on HiGHS, from the best timetables so far if there are any."""

import time

import numpy as np

from sop_core.region.incumbent import Incumbent
from sop_core.region.milp.model import JointModel
from sop_core.solver import Status
from sop_core.solver.milp.highs import HIGHS_TOLERANCE, run_highs

_REACH_WITHOUT_A_START = 12


def improve_by_milp(best: Incumbent, deadline: float, reach: int | None = None) -> None:
    try:
        joint = JointModel(best.terminal, reach or longest_wait(best), deadline)
    except TimeoutError:
        return
    # A nearly whole departure can carry a few people for nearly nothing. If that spoils the proof, ask again, strictly.
    for tolerance in (1e-6, 1e-9):
        if best.vehicles is not None:
            joint.start_from(best.vehicles)
        seconds = deadline - time.monotonic()
        result = run_highs(joint.model, seconds, warm_start=best.vehicles is not None, integrality_tolerance=tolerance)
        if result.status in (Status.OPTIMAL, Status.FEASIBLE):
            best.offer(joint.vehicles())
        best.raise_bound(result.bound, HIGHS_TOLERANCE)
        if best.is_settled or result.status in (Status.FEASIBLE, Status.UNKNOWN):
            return


def longest_wait(best: Incumbent) -> int:
    """A little over the usual longest gap between departures, in slots."""
    if best.vehicles is None:
        return _REACH_WITHOUT_A_START
    gaps = [np.diff(np.flatnonzero(row), prepend=-1, append=len(row)) for row in best.vehicles]
    return int(np.percentile(np.concatenate(gaps), 90)) + 2
