"""One day's passengers in each of the paper's formulations. Both add to a block and return that day's cost."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables


def add_queue_flow(block: Any, departs: Any, problem: Problem, tables: Tables, day: int) -> Iterator[Any]:
    """The lot-sizing formulation (eq. 7-14). Yields the cost slot by slot, so that the caller can watch the time.

    `queue` is x_j and `boarding` is q_j. Eq. 10 and max_wait are upper bounds on the queue.
    """
    slots, demand = problem.slots, problem.days[day].tolist()
    longest = (tables.arrived[:, day] - tables.due[:, day]).tolist()
    block.queue = pyo.Var(range(slots), bounds=lambda _, slot: (0, longest[slot]))
    block.boarding = pyo.Var(range(slots), domain=pyo.NonNegativeReals)
    block.conservation = pyo.ConstraintList()
    block.vehicle_capacity = pyo.ConstraintList()
    block.no_departure = pyo.ConstraintList()
    for slot in range(slots):
        before, most_before = (block.queue[slot - 1], longest[slot - 1]) if slot else (0.0, 0.0)
        block.conservation.add(before + demand[slot] == block.queue[slot] + block.boarding[slot])
        # The smallest valid M of eq. 14 is the most who can be waiting.
        seats = min(float(tables.capacity[slot]), most_before + demand[slot])
        block.vehicle_capacity.add(block.boarding[slot] <= seats * departs[slot])
        # Implied for whole y, but it tightens the relaxation: without a departure, the slot's arrivals all stay.
        if 0 < demand[slot] < seats:
            block.no_departure.add(block.queue[slot] + demand[slot] * departs[slot] >= demand[slot])
        yield float(tables.step_cost[slot]) * block.queue[slot]
    yield tables.unserved_cost * block.queue[slots - 1]


def add_holdover_arcs(block: Any, departs: Any, problem: Problem, tables: Tables, day: int) -> Iterator[Any]:
    """The facility location formulation (eq. 1-6). Yields the cost of each slot's arrivals in turn.

    `flow` holds x_ij, only for slots with arrivals and for departures that those can use.
    """
    demand, capacity, deadlines = problem.days[day].tolist(), tables.capacity.tolist(), problem.deadlines().tolist()
    open_slots = np.flatnonzero((tables.most > 0) & (tables.capacity > 0))
    block.flow = pyo.VarList(domain=pyo.NonNegativeReals)
    block.everyone_leaves = pyo.ConstraintList()
    block.needs_departure = pyo.ConstraintList()
    block.vehicle_capacity = pyo.ConstraintList()
    boarding: dict[int, list[Any]] = defaultdict(list)
    most_boarding: dict[int, float] = defaultdict(float)
    for arrival in np.flatnonzero(demand).tolist():
        passengers, waits = demand[arrival], problem.wait_costs_from(arrival).tolist()
        flows, costs = [], []
        for slot in open_slots[(open_slots >= arrival) & (open_slots <= deadlines[arrival])].tolist():
            flow = block.flow.add()
            # Eq. 6 arc by arc, which has the smallest valid M.
            block.needs_departure.add(flow <= min(passengers, capacity[slot]) * departs[slot])
            boarding[slot].append(flow)
            most_boarding[slot] += passengers
            flows.append(flow)
            costs.append(waits[slot - arrival] * flow)
        unserved = block.flow.add()
        unserved.setub(passengers if deadlines[arrival] == problem.slots else 0.0)
        block.everyone_leaves.add(pyo.quicksum(flows) + unserved == passengers)
        yield pyo.quicksum(costs) + (waits[-1] + tables.unserved_cost) * unserved
    for slot, flows in boarding.items():
        if most_boarding[slot] > capacity[slot]:
            block.vehicle_capacity.add(pyo.quicksum(flows) <= capacity[slot] * departs[slot])
