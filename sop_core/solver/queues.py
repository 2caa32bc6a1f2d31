"""The queue at the end of each slot, for many timetables at once, and how short any timetable could make it.

This is quicker than the evaluation's simulation, but knows nothing of when passengers arrive within a slot.
"""

import math
from collections.abc import Sequence

import numpy as np

from sop_core.solver.boarding import board_in_order
from sop_core.solver.compiling import Floats
from sop_core.solver.labels.passes import relaxed_costs, usual_reach
from sop_core.solver.problem import Problem
from sop_core.solver.tables import build_tables


def mean_queues(demand: Floats, capacity: float | Floats | None, timetables: Sequence[Sequence[int]]) -> Floats:
    """Passengers left after each slot as [timetable, slot], averaged over the days of `demand` [day, slot]."""
    # With a price for the unserved nobody has a deadline, so boarding runs to the last slot.
    tables = build_tables(Problem(demand, capacity, unserved_cost=0))
    queues = np.zeros((len(timetables), demand.shape[1]))
    for departures, queue in zip(timetables, queues, strict=True):
        board_in_order(tables, np.array(sorted(departures), np.int64), np.zeros((1, len(demand))), queue)
    return queues


def least_waiting(demand: Floats, per_slot: int, most: int) -> Floats:
    """For 0 to `most` departures, a bound on the slots that a mean day's passengers wait in all. It knows no rule."""
    tables = build_tables(Problem(demand.mean(axis=0), unserved_cost=0, per_slot=per_slot))
    to_go, _ = relaxed_costs(tables, most, usual_reach(tables, most), math.inf)
    return np.broadcast_to(to_go[0, 0], most + 1)
