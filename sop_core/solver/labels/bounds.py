"""Lower bounds on the cost still to come, from a backward pass over a relaxed problem.

The relaxation forgets windows, repeats, the fleet and min_headway. It keeps capacity in part: those who cannot board a
departure, even had the one before it left as few behind as possible, wait for the next. Its cost is a minimum of linear
functions of the mean queue, so it is concave, and a chord between two queue levels never lies above it.
"""

import numpy as np

from sop_core.solver.compiling import Floats, Ints, compiled, compiled_inner
from sop_core.solver.tables import Tables

# Stands for infinity in the tables, where a weight of zero must not make a NaN.
UNREACHABLE = 1e200
LEVELS = 5


@compiled_inner
def chord(levels: Floats, queue: float) -> tuple[int, float]:
    """The level at or below the queue, and the weight of the level above it."""
    level = 0
    while level < LEVELS - 2 and queue > levels[level + 1]:
        level += 1
    return level, min(max((queue - levels[level]) / (levels[level + 1] - levels[level]), 0.0), 1.0)


@compiled
def departures_left(tables: Tables) -> Ints:
    """The most departures that fit from each slot to the end, by placing each as late as the spacing allows."""
    slots = len(tables.most)
    left = np.zeros(slots + 1, np.int64)
    for slot in range(slots - 1, -1, -1):
        fit = left[slot + 1] + tables.most[slot]
        if tables.min_headway > 1:
            fit = min(fit, left[min(slot + tables.min_headway, slots)] + 1)
        if tables.round_trip:
            fit = min(fit, left[min(slot + tables.round_trip, slots)] + tables.fleet)
        left[slot] = fit
    return left


@compiled
def most_served(tables: Tables) -> Floats:
    """[slot, day]: no timetable has served more passengers than this by the start of the slot."""
    slots, days = tables.arrived.shape
    served = np.zeros((slots + 1, days))
    largest = 0.0
    for slot in range(slots):
        largest = max(largest, tables.capacity[slot])
        for day in range(days):
            total = min(served[slot, day] + tables.most[slot] * tables.capacity[slot], tables.arrived[slot, day])
            if tables.min_headway > 1:
                total = min(total, served[max(slot + 1 - tables.min_headway, 0), day] + largest)
            if tables.round_trip:
                total = min(total, served[max(slot + 1 - tables.round_trip, 0), day] + tables.fleet * largest)
            served[slot + 1, day] = total
    return served


@compiled
def cost_to_go(tables: Tables, levels: Floats, counts: int, reach: int, seats: float, stop: Ints) -> Floats:
    """[slot, queue level, departures still to run]: the least cost from the start of the slot.

    With `counts` of 0, departures are not counted and the last axis has one entry. Gaps longer than `reach` slots are
    bounded through the table itself, which is weaker but keeps the work linear. Once `stop[0]` is set, the slots that
    are left get a bound of 0.

    `seats` is infinite, or else the most that a vehicle holds. Then each count is bounded on its own, knowing how few
    the departures before it can have carried. That is slower, and much tighter where vehicles run nearly full.
    """
    slots, days = tables.arrived.shape
    size = max(counts, 1)
    to_go = np.zeros((slots + 1, LEVELS, size))
    for level in range(LEVELS):
        for left in range(size):
            to_go[slots, level, left] = UNREACHABLE if left else tables.unserved_cost * levels[level]
    served, room, onward = most_served(tables), departures_left(tables), np.empty(size)
    gone = np.empty(days)
    for start in range(slots - 1, -1, -1):
        if stop[0]:
            break
        for level in range(LEVELS):
            for left in range(size):
                to_go[start, level, left] = UNREACHABLE
        busiest = 0.0
        for day in range(days):
            gone[day] = served[start, day]
            busiest = max(busiest, gone[day])
        end = min(size, room[start] + 1)
        if seats == np.inf:
            _bound_from(tables, levels, to_go, gone, onward, start, 0, end, counts > 0, reach)
            continue
        for left in range(end):
            short = False
            for day in range(days):
                gone[day] = min(gone[day], (size - 1 - left) * seats)
                short |= gone[day] + left * seats < tables.due[slots - 1, day] - tables.rounding
            if not short:
                _bound_from(tables, levels, to_go, gone, onward, start, left, left + 1, True, reach)
    return to_go


@compiled_inner
def _bound_from(
    tables: Tables,
    levels: Floats,
    to_go: Floats,
    gone: Floats,
    onward: Floats,
    start: int,
    first: int,
    undecided: int,
    counted: bool,
    reach: int,
) -> None:
    """Fill `to_go[start]` by trying each slot for the next departure, until no later one can be better."""
    slots, days = tables.arrived.shape
    earlier = tables.mean_arrived[start - 1] if start else 0.0
    waiting, delay = 0.0, 0.0
    for slot in range(start, slots):
        for vehicles in range(1, tables.most[slot] + 1):
            seats, behind, late = vehicles * tables.capacity[slot], 0.0, False
            for day in range(days):
                behind += max(tables.arrived[slot, day] - gone[day] - seats, 0.0)
                late |= gone[day] + seats < tables.due[slot, day] - tables.rounding
            if not late:
                behind /= days
                cost = waiting + vehicles * tables.departure_cost[slot] + tables.step_cost[slot] * behind
                _offer(
                    to_go, levels, onward, start, slot + 1, cost, delay, behind, vehicles * counted, first, undecided
                )

        late = tables.fewest[slot] > 0 or slot - start + 1 >= tables.max_headway
        for day in range(days):
            late |= gone[day] < tables.due[slot, day] - tables.rounding
        if late:
            return
        queue = tables.mean_arrived[slot] - earlier
        waiting += tables.step_cost[slot] * queue
        delay += tables.step_cost[slot]
        if slot == slots - 1:
            cost = waiting + tables.unserved_cost * queue
            _offer(to_go, levels, onward, start, slots, cost, delay + tables.unserved_cost, 0.0, 0, first, undecided)
        elif slot - start + 1 >= reach:
            _offer(to_go, levels, onward, start, slot + 1, waiting, delay, queue, 0, first, undecided)
            return
        while undecided > first and waiting + to_go[slot + 1, 0, undecided - 1] >= to_go[start, 0, undecided - 1]:
            undecided -= 1
        if undecided == first:
            return


@compiled_inner
def _offer(
    to_go: Floats,
    levels: Floats,
    onward: Floats,
    start: int,
    then: int,
    cost: float,
    delay: float,
    queue: float,
    used: int,
    first: int,
    undecided: int,
) -> None:
    """Lower `to_go[start]` by a move that reaches slot `then` with this queue, and delays the present one."""
    below, weight = chord(levels, queue)
    # Unsigned indices spare the check for negative ones, which would keep these loops from being vectorised.
    shift, low, size = np.uint64(used), np.uint64(max(first - used, 0)), np.uint64(max(undecided - used, 0))
    for left in range(low, size):
        onward[left] = cost + (1 - weight) * to_go[then, below, left] + weight * to_go[then, below + 1, left]
    for level in range(LEVELS):
        held = delay * levels[level]
        for left in range(low, size):
            to_go[start, level, left + shift] = min(to_go[start, level, left + shift], onward[left] + held)
