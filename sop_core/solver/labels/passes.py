"""What the searches for one timetable and for a trade-off curve share: the clock, the bounds and the beam widths."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from sop_core.solver.compiling import Floats, Ints
from sop_core.solver.labels.bounds import LEVELS, cost_to_go
from sop_core.solver.labels.kernel import search
from sop_core.solver.labels.state import Counters, Goal, Menu
from sop_core.solver.tables import Tables

Result = TypeVar("Result")

MAX_WIDTH = 65_536
NO_BOUNDS = np.zeros((0, 0, 0))
NO_LEVELS = np.zeros(0)
# Larger tables of bounds take longer to fill than a time limit may allow.
_MAX_BOUND_CELLS = 4_000_000
_MAX_BOUND_WORK = 1_000_000_000
# A pass of fewer steps than this ends within milliseconds, so it is not worth a timer's thread.
_UNTIMED_STEPS = 15_000_000
_LEVELS_PER_LOAD = np.array([0.0, 0.25, 1.0, 3.0, 9.0])


class Pass(NamedTuple):
    """The results of `kernel.search`."""

    finished: bool
    costs: Floats
    timetables: Ints
    starts: Ints
    dropped: Floats

    def timetable(self, index: int) -> Ints:
        return self.timetables[self.starts[index] : self.starts[index + 1]]


def run_pass(tables: Tables, counters: Counters, menu: Menu, goal: Goal, deadline: float) -> Pass:
    steps = tables.arrived.size * (max(goal.most, 0) + 1) * goal.width * (1 + tables.fleet)
    brief = steps < _UNTIMED_STEPS and not len(menu.spans) and not len(counters.windows)
    return Pass(*_until(math.inf if brief else deadline, search, tables, counters, menu, goal))


def _until(deadline: float, kernel: Callable[..., Result], *arguments: object) -> Result:
    """Call compiled code, which cannot read the clock, with a flag that a timer sets at the deadline."""
    stop = np.zeros(1, np.int64)
    if deadline == math.inf:
        return kernel(*arguments, stop)
    timer = threading.Timer(min(deadline - time.monotonic(), threading.TIMEOUT_MAX), stop.fill, (1,))
    timer.daemon = True
    timer.start()
    try:
        return kernel(*arguments, stop)
    finally:
        timer.cancel()


def widths(first: int, max_labels: int | None) -> Iterator[int]:
    """Ever wider beams. Each pass starts from the timetable of the one before, which prunes most of its labels."""
    last = max_labels or MAX_WIDTH
    while first < last:
        yield first
        first *= 4
    yield last


def usual_reach(tables: Tables, departures: int | None) -> int:
    """The longest gap that a bound follows exactly: a few times the mean gap between so many departures."""
    slots = len(tables.most)
    return 3 * slots // departures + 4 if departures else slots


def relaxed_costs(
    tables: Tables, most: int | None, reach: int, deadline: float, *, is_exact_count: bool = False
) -> tuple[Floats, Floats]:
    """The table of `bounds.cost_to_go` for up to `most` departures, and its queue levels.

    If that would be too large, departures are not counted, and the table's last axis has one entry.
    With `is_exact_count` it is slower and tighter, and holds only for exactly `most` departures in all.
    """
    slots, days = tables.arrived.shape
    counts = 0 if most is None or (most + 1) * slots > _MAX_BOUND_CELLS else most + 1
    seats = float(tables.capacity.max()) if is_exact_count and counts else math.inf
    steps_per_move = days + counts + 20 if seats == math.inf else (days + 20) * counts
    steps_per_reach = slots * steps_per_move * max(int(tables.most.max()), 1)
    reach = max(min(reach, _MAX_BOUND_WORK // steps_per_reach), 1)
    passengers = float(tables.mean_arrived[-1])
    if most:
        load = passengers / most
    else:
        # The square-root rule of lot sizing gives a typical load.
        load = math.sqrt(2 * tables.departure_cost.sum() * passengers / slots / max(tables.step_cost.sum(), 1e-9))
    levels = _LEVELS_PER_LOAD * (min(load, float(tables.capacity.max())) or 1.0)
    levels[LEVELS - 1] += passengers
    brief = steps_per_reach * reach < _UNTIMED_STEPS
    return _until(math.inf if brief else deadline, cost_to_go, tables, levels, counts, reach, seats), levels
