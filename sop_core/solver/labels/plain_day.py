"""The label search for the commonest problem: one day, and no rule that makes a label remember its departures.

A label is then only a cost and a number served, and the search takes a fraction of the time that `kernel.py` needs.
A test holds the two equal.
"""

import numpy as np

from sop_core.solver.compiling import Ints, compiled
from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables

_MOST_LABELS = 128
_STEPS_PER_SLOT = 8  # room in the trail; where vehicles seldom fill up, it takes one


def is_plain_day(problem: Problem, tables: Tables) -> bool:
    return tables.arrived.shape[1] == 1 and has_plain_rules(problem, tables)


def has_plain_rules(problem: Problem, tables: Tables) -> bool:
    has_memory = problem.departures is not None or problem.windows or problem.repeats or tables.fleet
    has_headways = tables.min_headway > 1 or tables.max_headway <= problem.slots
    return problem.per_slot == 1 and not (has_memory or has_headways or tables.age_cost.size)


def best_plain_day(tables: Tables, max_labels: int | None) -> Ints | None:
    """An optimal timetable. None if there is none, or if it takes more labels or steps than this search keeps."""
    departures, count = _search(tables, min(max_labels or _MOST_LABELS, _MOST_LABELS))
    return departures[len(departures) - count :] if count >= 0 else None


@compiled
def _search(tables: Tables, width: int) -> tuple[Ints, int]:
    """The departures, at the end of an array, and their number or else -1."""
    slots = len(tables.most)
    departures = np.empty(slots, np.int64)
    # The labels, cheapest first, and then their children. A step is a departure's place in the trail, or -1.
    cost, served, step = np.empty(3 * width), np.empty(3 * width), np.empty(3 * width, np.int64)
    room, steps = slots * _STEPS_PER_SLOT + width, 0
    step_before, step_slot = np.empty(room, np.int32), np.empty(room, np.int32)
    departs = np.empty(3 * width, np.int64)
    cost[0], served[0], step[0], size = tables.base_cost, 0.0, -1, 1
    for slot in range(slots):
        arrived, end, most = tables.arrived[slot, 0], width, tables.most[slot]
        for parent in range(size):
            for vehicles in range(tables.fewest[slot], most + 1):
                gone = min(served[parent] + vehicles * tables.capacity[slot], arrived)
                if gone < tables.due[slot, 0] - tables.rounding:
                    continue
                if vehicles and gone == arrived:
                    most = 0  # dearer labels cannot do better than one that has cleared the queue
                so_far = (
                    cost[parent] + vehicles * tables.departure_cost[slot] + tables.step_cost[slot] * (arrived - gone)
                )
                place, end = end, end + 1
                while place > width and cost[place - 1] > so_far:
                    cost[place], served[place] = cost[place - 1], served[place - 1]
                    step[place], departs[place] = step[place - 1], departs[place - 1]
                    place -= 1
                cost[place], served[place], step[place], departs[place] = so_far, gone, step[parent], vehicles
        size = 0
        for child in range(width, end):
            if size and served[child] - tables.rounding <= served[size - 1]:
                continue
            if size and cost[child] == cost[size - 1]:
                size -= 1
            if size == width:
                return departures, -1
            cost[size], served[size], step[size], departs[size] = (
                cost[child],
                served[child],
                step[child],
                departs[child],
            )
            size += 1
        if steps + size > room:
            return departures, -1
        for label in range(size):
            if departs[label]:
                step_before[steps], step_slot[steps], step[label] = step[label], slot, steps
                steps += 1

    least, last, count = np.inf, -1, 0
    for label in range(size):
        total = cost[label] + tables.unserved_cost * (tables.arrived[slots - 1, 0] - served[label])
        if total < least:
            least, last = total, step[label]
    while last >= 0:
        count += 1
        departures[slots - count], last = step_slot[last], step_before[last]
    return departures, count if size else -1
