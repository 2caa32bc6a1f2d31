"""Carries each label through one slot, once for every number of vehicles that the rules let leave."""

from typing import NamedTuple

import numpy as np

from sop_core.solver.boarding import ageing_cost
from sop_core.solver.compiling import Floats, Ints, compiled_inner
from sop_core.solver.labels.bounds import chord
from sop_core.solver.labels.state import (
    CAP,
    FEWEST,
    FIRST_PATTERN,
    FIRST_SLOT,
    FREE,
    LAST,
    LAST_SLOT,
    MASK,
    MOST,
    PATTERN_MASK,
    PATTERNS,
    SHIFT,
    USED_BITS,
    USED_MASK,
    Counters,
    Goal,
    Labels,
    Menu,
)
from sop_core.solver.tables import Tables


class Outlook(NamedTuple):
    """What lies ahead of each slot. The first four have one more entry than there are slots."""

    departures_left: Ints
    largest_capacity: Floats
    delay: Floats  # running total of the cost of one passenger's wait
    backlog: Floats  # running total of the waiting cost if nobody ever left
    # Whether a departure that would be full on every day is always better now than later. A label that lets such a
    # slot go by has then run its last, and only the best of those is kept, by number of departures.
    never_holds_full: bool
    ended_costs: Floats
    ended_steps: Ints


@compiled_inner
def extend(
    tables: Tables,
    counters: Counters,
    menu: Menu,
    goal: Goal,
    outlook: Outlook,
    parents: Labels,
    size: int,
    children: Labels,
    pool: Floats,
    free_rows: Ints,
    free: int,
    slot: int,
    span: int,
) -> tuple[int, int]:
    """Write the children of `parents[:size]`. Returns their number and the new number of free rows.

    `span` is the menu's span that holds the slot, or -1. A child that stays takes over its parent's row.
    """
    days = tables.arrived.shape[1]
    counted = goal.most >= 0
    has_due, needs_shortfall = False, goal.guided
    for day in range(days):
        has_due |= tables.due[slot, day] > 0
        needs_shortfall |= tables.due[-1, day] > 0
    # More vehicles than the queue needs can only serve to meet a count.
    extras_help = counted or len(counters.windows) > 0 or span >= 0
    emptied_state, born = -1, 0

    for index in range(size):
        parent = parents[index]
        # Adding 0 widens the row to 64 bits, like the rows that replace it.
        row, used = parent["row"] + 0, parent["state"] & USED_MASK
        fewest, most = tables.fewest[slot], tables.most[slot]
        if slot - parent["last"] >= tables.max_headway:
            fewest = 1
        if parent["last"] >= 0 and slot - parent["last"] < tables.min_headway:
            most = 0
        while tables.fleet and most and pool[row, days + most - 1] > slot:
            most -= 1
        if counted:
            fewest = max(fewest, goal.fewest - used - outlook.departures_left[slot + 1])
            most = min(most, goal.most - used)
        if span >= 0:
            pattern = menu.spans[span, FIRST_PATTERN] + (parent["state"] >> USED_BITS & PATTERN_MASK)
            fixed = menu.vehicles[pattern, slot - menu.spans[span, FIRST_SLOT]]
            if fixed != FREE:
                fewest, most = max(fewest, fixed), min(most, fixed)
        # Parents come cheapest first. Once one has cleared the queue, dearer ones of its state cannot do better.
        if parent["state"] == emptied_state:
            most = 0

        row_taken = False
        for vehicles in range(fewest, most + 1):
            state = parent["state"] + vehicles * counted
            if len(counters.windows):
                state = _count_in_windows(counters, state, slot, vehicles)
                if state < 0:
                    continue
            if span >= 0 and slot == menu.spans[span, LAST_SLOT]:
                state &= ~(PATTERN_MASK << USED_BITS)

            new_row, served, shortfall, last, queue = row, parent["served"], parent["shortfall"], parent["last"], 0.0
            if vehicles:
                new_row, last = free_rows[free - 1], slot
                seats = vehicles * tables.capacity[slot]
                for day in range(days):
                    gone = min(pool[row, day] + seats, tables.arrived[slot, day])
                    pool[new_row, day] = gone
                    queue += tables.arrived[slot, day] - gone
                queue /= days
                served = tables.mean_arrived[slot] - queue
                for place in range(tables.fleet):
                    out = place + vehicles >= tables.fleet
                    pool[new_row, days + place] = (
                        slot + tables.round_trip if out else pool[row, days + place + vehicles]
                    )
                ready = _ready(tables, pool, new_row, last, slot)
                if needs_shortfall:
                    to_come = outlook.departures_left[ready]
                    if counted:
                        to_come = min(to_come, goal.most - used - vehicles)
                    shortfall = _shortfall(tables, pool, new_row, to_come * outlook.largest_capacity[slot + 1])
                if queue == 0 and vehicles == 1 and tables.most[slot] == 1 and not tables.fleet:
                    emptied_state = parent["state"]
            else:
                ready = _ready(tables, pool, new_row, last, slot)
                queue = max(tables.mean_arrived[slot] - served, 0.0)

            late = False
            if has_due or ready > slot + 1:
                for day in range(days):
                    late |= pool[new_row, day] < tables.due[ready - 1, day] - tables.rounding
            if late or shortfall == np.inf:
                continue

            cost = parent["cost"] + vehicles * tables.departure_cost[slot]
            if tables.age_cost.size:
                cost += ageing_cost(tables.arrived, tables.age_cost, pool, new_row, slot)
            else:
                cost += tables.step_cost[slot] * queue
            bound = cost + tables.unserved_cost * shortfall
            if len(goal.to_go):
                onward = _to_go(tables, goal, outlook, slot + 1, ready, served, state & USED_MASK)
                bound = max(bound, cost + onward, parent["bound"]) if goal.guided else cost + onward

            if outlook.never_holds_full and most > vehicles == 0 and _is_full(tables, pool, row, queue, slot):
                _end(tables, outlook, pool, row, slot, cost, served, used, parent["step"])
            elif bound < goal.ceiling:
                child = children[born]
                child["cost"], child["served"], child["bound"], child["shortfall"] = cost, served, bound, shortfall
                child["state"], child["row"], child["step"] = state, new_row, parent["step"]
                child["last"], child["vehicles"] = last, vehicles
                born += 1
                free -= vehicles > 0
                row_taken |= vehicles == 0
            if vehicles and queue == 0 and not extras_help:
                break
        if not row_taken:
            free_rows[free] = row
            free += 1
    return born, free


@compiled_inner
def branch_on_patterns(
    menu: Menu,
    goal: Goal,
    span: int,
    parents: Labels,
    size: int,
    children: Labels,
    pool: Floats,
    free_rows: Ints,
    free: int,
) -> tuple[int, int]:
    """At the start of a span, copy each label once for every pattern that might still pay."""
    first, last = menu.spans[span, FIRST_SLOT], menu.spans[span, LAST_SLOT]
    born = 0
    for choice in range(menu.spans[span, PATTERNS]):
        pattern = menu.spans[span, FIRST_PATTERN] + choice
        departures, known = 0, True
        for offset in range(last - first + 1):
            departures += max(menu.vehicles[pattern, offset], 0)
            known &= menu.vehicles[pattern, offset] != FREE
        for index in range(size):
            parent = parents[index]
            used = (parent["state"] & USED_MASK) + departures if goal.most >= 0 else 0
            if used > max(goal.most, 0):
                continue
            if known and len(goal.to_go):
                onward = goal.to_go[last + 1, 0, min(used, goal.to_go.shape[2] - 1)]
                if parent["cost"] + menu.least_cost[pattern] + onward >= goal.ceiling:
                    continue
            free -= 1
            children[born] = parent
            children[born]["state"] += choice << USED_BITS
            children[born]["row"] = free_rows[free]
            for column in range(pool.shape[1]):
                pool[free_rows[free], column] = pool[parent["row"], column]
            born += 1
    for index in range(size):
        free_rows[free + index] = parents[index]["row"]
    return born, free + size


@compiled_inner
def _count_in_windows(counters: Counters, state: int, slot: int, vehicles: int) -> int:
    """The state after these departures, or -1 if they break a window. A window that ends here frees its bits."""
    for lane in range(counters.open_at.shape[1]):
        window = counters.open_at[slot, lane]
        if window < 0:
            continue
        shift, ends = counters.windows[window, SHIFT], slot == counters.windows[window, LAST]
        before = state >> shift & counters.windows[window, MASK]
        count = before + vehicles
        if count > counters.windows[window, MOST] or (ends and count < counters.windows[window, FEWEST]):
            return -1
        state += ((0 if ends else min(count, counters.windows[window, CAP])) - before) << shift
    return state


@compiled_inner
def _ready(tables: Tables, pool: Floats, row: int, last: int, slot: int) -> int:
    """The first slot after this one in which the headway and the fleet allow a departure, or else the horizon's end."""
    slots, days = tables.arrived.shape
    ready = max(slot + 1, last + tables.min_headway if last >= 0 else 0)
    if tables.fleet:
        ready = max(ready, int(pool[row, days]))
    return int(min(ready, slots))


@compiled_inner
def _is_full(tables: Tables, pool: Floats, row: int, queue: float, slot: int) -> bool:
    """Whether a departure in this slot would be full on every day."""
    if queue < tables.capacity[slot]:
        return False
    has_room = False
    for day in range(tables.arrived.shape[1]):
        has_room |= tables.arrived[slot, day] - pool[row, day] < tables.capacity[slot]
    return not has_room


@compiled_inner
def _end(
    tables: Tables,
    outlook: Outlook,
    pool: Floats,
    row: int,
    slot: int,
    cost: float,
    served: float,
    used: int,
    step: int,
) -> None:
    """Prices a label with no further departure, and notes it if it is the best with so many."""
    cost += outlook.backlog[-1] - outlook.backlog[slot + 1] - served * (outlook.delay[-1] - outlook.delay[slot + 1])
    cost += tables.unserved_cost * _shortfall(tables, pool, row, 0.0)
    if cost < outlook.ended_costs[used]:  # never if it leaves anyone who must go, which makes it infinite or NaN
        outlook.ended_costs[used], outlook.ended_steps[used] = cost, step


@compiled_inner
def _shortfall(tables: Tables, pool: Floats, row: int, seats: float) -> float:
    """The mean number whom so many further seats leave behind; infinite if any of them must leave."""
    slots, days = tables.arrived.shape
    left, late = 0.0, False
    for day in range(days):
        reached = pool[row, day] + seats
        left += max(tables.arrived[slots - 1, day] - reached, 0.0)
        late |= reached < tables.due[slots - 1, day] - tables.rounding
    return np.inf if late else left / days


@compiled_inner
def _to_go(tables: Tables, goal: Goal, outlook: Outlook, slot: int, ready: int, served: float, used: int) -> float:
    """The least cost from the start of `slot` for a label that cannot depart before `ready`."""
    waiting = outlook.backlog[ready] - outlook.backlog[slot] - served * (outlook.delay[ready] - outlook.delay[slot])
    level, weight = chord(goal.levels, tables.mean_arrived[ready - 1] - served)
    column = min(used, goal.to_go.shape[2] - 1)
    onward = (1 - weight) * goal.to_go[ready, level, column] + weight * goal.to_go[ready, level + 1, column]
    return float(waiting + onward)
