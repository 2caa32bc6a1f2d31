"""Bounds for problems that are short of seats, where the backward pass, which mostly forgets capacity, is weak."""

from collections.abc import Iterator

import numpy as np

from sop_core.solver.compiling import Floats
from sop_core.solver.labels.bounds import most_served
from sop_core.solver.tables import ROUNDING, Tables

# Below this gap, a wider pass is likely to close it sooner than these bounds would.
WIDE_GAP = 0.05


def cost_of_too_few_seats(tables: Tables, most: int) -> Floats:
    """A bound for each number of departures, from those who find no seat even if every vehicle leaves full."""
    counts = np.arange(most + 1)
    served = np.minimum(counts[:, None] * tables.capacity.max(), most_served(tables)[-1])
    unserved = np.maximum(tables.arrived[-1] - served - tables.rounding, 0.0).mean(axis=1)
    cost = counts * tables.departure_cost.min() + tables.unserved_cost * unserved
    return np.where((served < tables.due[-1] - tables.rounding).any(axis=1), np.inf, cost)


def each_day_alone(tables: Tables) -> Iterator[Tables]:
    """The problem once for each day. The mean of their optima is a bound, since the days need no longer agree."""
    arrived, due = tables.arrived.T.copy(), tables.due.T.copy()
    for own, own_due, total in zip(arrived, due, arrived[:, -1].tolist(), strict=True):
        yield tables._replace(
            arrived=own[:, np.newaxis],
            due=own_due[:, np.newaxis],
            mean_arrived=own,
            capacity=np.minimum(tables.capacity, total),
            rounding=ROUNDING * total,
        )
