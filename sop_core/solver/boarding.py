"""First come first served boarding, compiled. A queue is known by the running total of passengers served."""

from sop_core.solver.compiling import Floats, Ints, compiled_inner, compiled_loop
from sop_core.solver.tables import Tables


@compiled_inner
def ageing_cost(arrived: Floats, age_cost: Floats, served: Floats, row: int, slot: int) -> float:
    """The mean cost of the queues behind `served[row]` staying on after the slot, when it depends on age."""
    slots, days = arrived.shape
    if slot == slots - 1:
        return 0.0
    prices = min(slot, len(age_cost) - 1)
    cost = 0.0
    for day in range(days):
        gone = served[row, day]
        arrival = slot
        while arrival >= 0 and arrived[arrival, day] > gone:
            earlier = max(arrived[arrival - 1, day], gone) if arrival else gone
            cost += (arrived[arrival, day] - earlier) * age_cost[prices, slot - arrival]
            arrival -= 1
    return float(cost / days)


@compiled_loop
def board_in_order(tables: Tables, departures: Ints, served: Floats, queues: Floats) -> tuple[float, float, float, int]:
    """Run one line's sorted departures through every day, and stop at the first slot that misses a deadline.

    Returns the operating cost, the waiting cost, the passengers left, and that slot or else -1. `served` is one row of
    zeros, and is left holding each day's total. `queues` is filled with the mean queue after each slot.
    """
    slots, days = tables.arrived.shape
    operating, waiting, queue, taken = 0.0, tables.base_cost, 0.0, 0
    for slot in range(slots):
        seats = 0.0
        while taken < len(departures) and departures[taken] == slot:
            seats += tables.capacity[slot]
            operating += tables.departure_cost[slot]
            taken += 1
        queue, overdue = 0.0, False
        for day in range(days):
            gone = min(served[0, day] + seats, tables.arrived[slot, day])
            served[0, day] = gone
            queue += tables.arrived[slot, day] - gone
            overdue |= gone < tables.due[slot, day] - tables.rounding
        queue /= days
        queues[slot] = queue
        if overdue:
            return operating, waiting, queue, slot
        if tables.age_cost.size:
            waiting += ageing_cost(tables.arrived, tables.age_cost, served, 0, slot)
        else:
            waiting += tables.step_cost[slot] * queue
    return operating, waiting, queue if queue > tables.rounding else 0.0, -1
