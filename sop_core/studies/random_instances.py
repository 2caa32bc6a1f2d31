"""Section 5.2: the paper's generator, and the time to solve one instance of each size."""

import time
from collections import Counter

import numpy as np

from sop_core.solver import Problem, Status, solve
from sop_core.solver.compiling import Floats
from sop_core.studies.output import Study, Table

CAPACITY = 50
MOST_PER_FEEDER = 60


def random_demand(slots: int, seed: int, feeders: int | None = None) -> Floats:
    """Up to a feeder for every four slots, each with 0 to 60 passengers.

    The paper does not say when feeders arrive. Here every slot is equally likely.
    """
    random = np.random.default_rng([seed, slots])
    if feeders is None:
        feeders = int(random.integers(0, -(-slots // 4), endpoint=True))
    demand = np.zeros(slots)
    np.add.at(demand, random.integers(0, slots, feeders), random.integers(0, MOST_PER_FEEDER, feeders, endpoint=True))
    return demand


def run_study(
    instances: int = 1000, departure_cost: float = 100, seed: int = 0, method: str = "auto", time_limit: float = 60
) -> Study:
    # Loading the solver is not part of any instance's time.
    solve(Problem([1.0]), method)
    rows, statuses, total_s = [], Counter[Status](), 0.0
    for slots in range(1, instances + 1):
        demand = random_demand(slots, seed)
        started = time.perf_counter()
        plan = solve(Problem(demand, CAPACITY, departure_cost), method, time_limit)
        seconds = time.perf_counter() - started
        statuses[plan.status] += 1
        total_s += seconds
        rows.append(
            {
                "slots": slots,
                "passengers": int(demand.sum()),
                "status": plan.status.value,
                "method": plan.method,
                "cost": plan.cost if plan.has_timetable else None,
                "departures": len(plan.departures) if plan.has_timetable else None,
                "solve_ms": round(1000 * seconds, 3),
                "reason": plan.reason,
            }
        )
    counts = ", ".join(f"{statuses[status]:,} {status}" for status in Status if statuses[status])
    summary = (
        f"Section 5.2: {instances:,} synthetic instances of 1 to {instances:,} slots, {CAPACITY} seats, "
        f"departure cost {departure_cost:g}, seed {seed}.\n{counts}, in {total_s:.2f} s with the method {method}."
    )
    if statuses[Status.INFEASIBLE]:
        summary += (
            "\nThe infeasible ones follow from the generator as printed: more passengers arrive in the last slots "
            "than one vehicle a slot can take."
        )
    axes = {"slots": "Slots", "solve_ms": "Time to solve (ms)"}
    return Study(summary, (Table("random-instances", f"Time by size ({method}, synthetic)", rows, axes, scatter=True),))
