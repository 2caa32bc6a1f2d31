"""What a label holds, and the inputs of one pass of the search."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.solver.compiling import Floats, Ints
from sop_core.solver.problem import Problem

# A label is a partial timetable. Its row in the pool holds the passengers served on each day, then the slots at which
# the vehicles are back, earliest first. Only labels of the same `state` have the same choices left.
LABEL = np.dtype(
    [
        ("cost", np.float64),  # so far, including the wait into the next slot
        ("served", np.float64),  # mean over the days
        ("bound", np.float64),  # on the cost of any whole timetable that starts this way
        ("shortfall", np.float64),  # passengers for whom the departures still to come have no seat
        ("state", np.int64),  # bit fields: departures used, pattern followed, departures in each open window
        ("row", np.int32),
        ("step", np.int32),  # its latest entry in the trail
        ("last", np.int32),  # slot of its latest departure
        ("vehicles", np.int32),  # leaving in the current slot
    ]
)
Labels = NDArray[Any]

USED_BITS = 24
USED_MASK = (1 << USED_BITS) - 1
PATTERN_BITS = 16
PATTERN_MASK = (1 << PATTERN_BITS) - 1
_STATE_BITS = 62
FREE = -1

# Columns of `Counters.windows`.
LAST, FEWEST, MOST, SHIFT, MASK, CAP = range(6)
# Columns of `Menu.spans`.
FIRST_SLOT, LAST_SLOT, FIRST_PATTERN, PATTERNS = range(4)


class Counters(NamedTuple):
    """Where in a label's state each open window keeps its count."""

    windows: Ints
    open_at: Ints  # [slot, lane]: a window, or -1


class Menu(NamedTuple):
    """For each span of repeating slots, the patterns of departures that a label may follow through it."""

    spans: Ints
    vehicles: NDArray[np.int8]  # [pattern, slot - first slot], or FREE
    least_cost: Floats  # of the span's slots under the pattern


class Goal(NamedTuple):
    """What a pass looks for, and what it may leave out."""

    to_go: Floats  # [slot, queue level, departures used]: least cost from the start of the slot; may be empty
    levels: Floats  # the mean queues at which `to_go` is known
    fewest: int  # departures in all
    most: int  # -1 when departures are not counted
    ceiling: float  # labels whose bound reaches this are of no interest
    width: int  # labels kept per slot and state
    guided: bool  # whether bounds are comparable enough to rank labels


NO_MENU = Menu(np.zeros((0, 4), np.int64), np.zeros((0, 0), np.int8), np.zeros(0))
_NO_COUNTERS = Counters(np.zeros((0, 6), np.int64), np.zeros((0, 0), np.int64))


def assign_counters(problem: Problem) -> Counters | None:
    """Give each window a bit field, shared among windows that do not overlap. None if they do not fit."""
    if not problem.windows:
        return _NO_COUNTERS
    windows = sorted(problem.windows, key=lambda window: window.first)
    rows, lanes = np.zeros((len(windows), 6), np.int64), np.zeros(len(windows), np.int64)
    lane_ends: list[int] = []
    for index, (first, last, fewest, most) in enumerate(windows):
        lane = next((lane for lane, end in enumerate(lane_ends) if end < first), len(lane_ends))
        if lane == _STATE_BITS:
            return None
        lane_ends[lane : lane + 1] = [last]
        lanes[index] = lane
        room = (last - first + 1) * problem.per_slot
        # With no upper limit, counts beyond the lower one need not be told apart.
        cap = min(fewest or 0, room) if most is None or most >= room else most
        rows[index, [LAST, FEWEST, MOST, CAP]] = last, fewest or 0, room if most is None else most, cap

    shift = USED_BITS + (PATTERN_BITS if problem.repeats else 0)
    for lane in range(len(lane_ends)):
        bits = int(rows[lanes == lane, CAP].max()).bit_length()
        rows[lanes == lane, SHIFT], rows[lanes == lane, MASK] = shift, (1 << bits) - 1
        shift += bits
    if shift > _STATE_BITS:
        return None
    open_at = np.full((problem.slots, len(lane_ends)), -1, np.int64)
    for index, window in enumerate(windows):
        open_at[window.first : window.last + 1, lanes[index]] = index
    return Counters(rows, open_at)
