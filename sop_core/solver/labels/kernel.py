"""One pass of the label search. Every variant of the problem runs through this function."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sop_core.solver.compiling import Floats, Ints, compiled_inner, compiled_loop
from sop_core.solver.labels.bounds import departures_left
from sop_core.solver.labels.extension import Outlook, branch_on_patterns, extend
from sop_core.solver.labels.selection import Scratch, drop_beaten, group_by_state, keep_promising
from sop_core.solver.labels.state import (
    FIRST_SLOT,
    LABEL,
    LAST_SLOT,
    PATTERNS,
    USED_MASK,
    Counters,
    Goal,
    Labels,
    Menu,
)
from sop_core.solver.tables import Tables

# A pass gives up rather than let its labels, or its trail, take more than about a gigabyte.
MAX_WORDS = 120_000_000
_WORDS_PER_LABEL = 24
# Columns of the trail, which has a row for each departure of each label kept.
PREVIOUS, SLOT = range(2)
Trail = NDArray[np.int32]


def search(
    tables: Tables, counters: Counters, menu: Menu, goal: Goal, stop: Ints
) -> tuple[bool, Floats, Ints, Ints, Floats]:
    """Walk the slots once, extending and pruning the labels in each.

    Returns whether the pass finished; for each number of departures, the best cost; the timetables, end to end, and
    where each starts; and what the beam dropped.

    When departures are not counted there is one entry in all. What was dropped is the least bound, for a guided goal,
    and otherwise the least cost by [slot, departures used]. Another thread may end the pass by setting `stop[0]`.
    """
    slots, days = tables.arrived.shape
    columns, counts = days + tables.fleet, max(goal.most, 0) + 1
    costs, last_steps, starts = np.full(counts, np.inf), np.full(counts, -1), np.zeros(counts + 1, np.int64)
    outlook = Outlook(
        *_look_ahead(tables), goal.most >= 0 and _never_holds_full(tables, counters, menu), costs, last_steps
    )
    dropped = np.full((1, 1) if goal.guided else (slots, counts), np.inf)
    room, size, free, steps, span, slot = 0, 1, 0, 0, 0, 0
    labels, pool = np.zeros(1, LABEL), np.zeros((1, columns))
    labels["cost"], labels["step"], labels["last"] = tables.base_cost, -1, -1
    free_rows, trail = np.empty(0, np.int64), np.empty((0, 2), np.int32)
    needed, branched = 256, False

    # The arrays are grown here and not in compiled code, where that would take longer to compile than the search.
    while slot < slots and size and not stop[0]:
        if needed > room:
            room, rows = 2 * needed, len(pool)
            if room * (columns + _WORDS_PER_LABEL) > MAX_WORDS:
                break
            labels, spare, scratch = _grown(labels, size, room), np.empty(room, LABEL), _scratch(room)
            pool, free_rows = _grown(pool, rows, room), _grown(free_rows, free, room)
            free_rows[free : free + room - rows] = np.arange(room - 1, rows - 1, -1)
            free += room - rows
        if steps + needed > len(trail):
            if steps + needed > MAX_WORDS // 2:
                break
            trail = _grown(trail, steps, 2 * (steps + needed) + 4 * slots)
        slot, span, branched, size, free, steps, needed = _advance(
            tables, counters, menu, goal, outlook, labels, spare, pool, free_rows, trail, scratch, dropped, stop,
            slot, span, branched, size, free, steps,
        )  # fmt: skip

    finished = (slot == slots or size == 0) and not stop[0]
    costs[: goal.fewest if finished else counts], last_steps[: goal.fewest if finished else counts] = np.inf, -1
    _choose_best(tables, labels[: size if finished else 0], trail, costs, last_steps, starts)
    timetables = np.empty(starts[-1], np.int64)
    _trace_back(trail, last_steps, starts, timetables)
    return finished, costs, timetables, starts, dropped


@compiled_loop
def _advance(
    tables: Tables,
    counters: Counters,
    menu: Menu,
    goal: Goal,
    outlook: Outlook,
    labels: Labels,
    spare: Labels,
    pool: Floats,
    free_rows: Ints,
    trail: Trail,
    scratch: Scratch,
    dropped: Floats,
    stop: Ints,
    slot: int,
    span: int,
    branched: bool,
    size: int,
    free: int,
    steps: int,
) -> tuple[int, int, bool, int, int, int, int]:
    """Walk on until the slots end or the arrays may be too small. The last result is the room that is needed."""
    needed = 0
    while slot < len(tables.most) and size and not stop[0]:
        inside = span < len(menu.spans) and slot >= menu.spans[span, FIRST_SLOT]
        most = tables.most[slot]
        needed = size * (menu.spans[span, PATTERNS] + 1 if inside and not branched else 2 + most * (most + 1) // 2)
        if needed > len(labels) or steps + needed > len(trail):
            break
        if inside and not branched:
            size, free = branch_on_patterns(menu, goal, span, labels, size, spare, pool, free_rows, free)
            for index in range(size):
                labels[index] = spare[index]
            branched = True
            continue

        born, free = extend(
            tables, counters, menu, goal, outlook, labels, size, spare, pool, free_rows, free, slot,
            span if inside else -1,
        )  # fmt: skip
        size, start = 0, 0
        for group in range(group_by_state(spare, born, scratch)):
            end = scratch.ends[group]
            kept = drop_beaten(tables, spare, pool, scratch, start, end, slot, stop) if end > start + 1 else end
            if kept - start > goal.width and slot + 1 < len(tables.most):
                keep_promising(spare, scratch, start, kept, goal.width, goal.guided)
                for place in range(start + goal.width, kept):
                    _note_dropped(dropped, spare[scratch.order[place]], slot, goal.guided)
                kept = start + goal.width
            for place in range(start, kept):
                labels[size] = spare[scratch.order[place]]
                for _ in range(labels[size]["vehicles"]):
                    trail[steps, PREVIOUS], trail[steps, SLOT] = labels[size]["step"], slot
                    labels[size]["step"] = steps
                    steps += 1
                size += 1
            for place in range(kept, end):
                free_rows[free] = spare[scratch.order[place]]["row"]
                free += 1
            start = end
        if inside and slot == menu.spans[span, LAST_SLOT]:
            span, branched = span + 1, False
        slot += 1
    return slot, span, branched, size, free, steps, needed


@compiled_inner
def _note_dropped(dropped: Floats, label: Any, slot: int, guided: bool) -> None:
    if guided:
        dropped[0, 0] = min(dropped[0, 0], label["bound"])
    else:
        used = label["state"] & USED_MASK
        dropped[slot, used] = min(dropped[slot, used], label["cost"])


@compiled_loop
def _choose_best(tables: Tables, labels: Labels, trail: Trail, costs: Floats, last_steps: Ints, starts: Ints) -> None:
    """Fill in the last three for each number of departures. `starts` is where its timetable begins among all."""
    for index in range(len(labels)):
        label = labels[index]
        used = label["state"] & USED_MASK
        cost = label["cost"] + tables.unserved_cost * max(tables.mean_arrived[-1] - label["served"], 0.0)
        if cost < costs[used]:
            costs[used], last_steps[used] = cost, label["step"]
    for used in range(len(costs)):
        step, starts[used + 1] = last_steps[used], starts[used]
        while step >= 0:
            step, starts[used + 1] = trail[step, PREVIOUS], starts[used + 1] + 1


@compiled_loop
def _trace_back(trail: Trail, last_steps: Ints, starts: Ints, timetables: Ints) -> None:
    for used in range(len(last_steps)):
        step = last_steps[used]
        for place in range(starts[used + 1] - 1, starts[used] - 1, -1):
            timetables[place], step = trail[step, SLOT], trail[step, PREVIOUS]


def _look_ahead(tables: Tables) -> tuple[Ints, Floats, Floats, Floats]:
    largest, delay, backlog = np.zeros((3, len(tables.most) + 1))
    np.maximum.accumulate(tables.capacity[::-1], out=largest[-2::-1])
    tables.step_cost.cumsum(out=delay[1:])
    (tables.step_cost * tables.mean_arrived).cumsum(out=backlog[1:])
    return departures_left(tables), largest, delay, backlog


def _never_holds_full(tables: Tables, counters: Counters, menu: Menu) -> bool:
    """Whether no price and no rule stands against bringing a departure forward to a slot that allows one."""
    has_rules = (
        len(counters.windows) or len(menu.spans) or tables.max_headway <= len(tables.most) or tables.fewest.any()
    )
    return not (has_rules or tables.age_cost.size or np.ptp(tables.capacity) or np.ptp(tables.departure_cost))


def _scratch(room: int) -> Scratch:
    (order, group, ends, ranked), (keys, scores) = np.empty((4, room), np.int64), np.empty((2, room))
    return Scratch(order, group, ends, ranked, np.empty(2 * room, np.int64), keys, scores)


def _grown(values: NDArray[Any], used: int, length: int) -> NDArray[Any]:
    larger = np.empty((length, *values.shape[1:]), values.dtype)
    larger[:used] = values[:used]
    return larger
