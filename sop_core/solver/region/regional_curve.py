"""The least total cost for every total number of departures: the (min, +) convolution of the lines' curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sop_core.solver.compiling import Floats, Ints, compiled_loop
from sop_core.solver.region.knapsack import Curve, lower_hull


@dataclass(frozen=True, eq=False)
class RegionalCurve:
    """The joint curve of some lines. Its arrays run from `fewest` departures up, and a gap costs infinity."""

    fewest: int
    cost: Floats
    operating_cost: Floats
    choice: Ints  # for one line, the index of its point; for more, the first half's departures beyond its fewest
    halves: "tuple[RegionalCurve, RegionalCurve] | None" = None

    @property
    def curve(self) -> Curve:
        reached = np.flatnonzero(np.isfinite(self.cost))
        return Curve(reached + self.fewest, self.operating_cost[reached], self.cost[reached])

    def choices(self, departures: int) -> list[int]:
        """The index of each line's point in the best way to run so many departures in all."""
        choice = int(self.choice[departures - self.fewest])
        if self.halves is None:
            return [choice]
        left, right = self.halves
        return left.choices(left.fewest + choice) + right.choices(departures - left.fewest - choice)


def merge_curves(lines: Sequence[Curve]) -> RegionalCurve:
    """The joint curve of the lines, merged in halves."""
    if len(lines) == 1:
        return _one_line(lines[0])
    middle = len(lines) // 2
    left, right = merge_curves(lines[:middle]), merge_curves(lines[middle:])
    totals = np.arange(len(left.cost) + len(right.cost) - 1)
    cost, split = np.full(len(totals), np.inf), np.zeros(len(totals), np.int64)
    _convolve(left.cost, right.cost, _convex_floor(left.cost), _convex_floor(right.cost), cost, split)
    operating_cost = left.operating_cost[split] + right.operating_cost[totals - split]
    return RegionalCurve(left.fewest + right.fewest, cost, operating_cost, split, (left, right))


def _one_line(line: Curve) -> RegionalCurve:
    order = np.lexsort((line.operating_cost, line.cost, line.departures))
    counts, first = np.unique(line.departures[order], return_index=True)
    fewest = int(counts[0])
    choice = np.full(counts[-1] - fewest + 1, -1)
    choice[counts - fewest] = order[first]
    return RegionalCurve(fewest, np.where(choice >= 0, line.cost[choice], np.inf), line.operating_cost[choice], choice)


def _convex_floor(cost: Floats) -> Floats:
    reached = np.flatnonzero(np.isfinite(cost))
    corners = reached[lower_hull(reached.astype(float), cost[reached])]
    return np.asarray(np.interp(np.arange(len(cost)), corners, cost[corners]))


@compiled_loop
def _convolve(left: Floats, right: Floats, left_floor: Floats, right_floor: Floats, best: Floats, split: Ints) -> None:
    """For each total, try splits outwards from the best one for the convex floors, until the floors rule out more."""
    centre = 0
    for total in range(len(best)):
        low, high = max(0, total - len(right) + 1), min(total, len(left) - 1)
        centre = max(centre, low)
        while centre < high and (
            left_floor[centre + 1] + right_floor[total - centre - 1] < left_floor[centre] + right_floor[total - centre]
        ):
            centre += 1
        split[total] = centre
        for step in (1, -1):
            share = centre if step == 1 else centre - 1
            while low <= share <= high and left_floor[share] + right_floor[total - share] < best[total]:
                if left[share] + right[total - share] < best[total]:
                    best[total] = left[share] + right[total - share]
                    split[total] = share
                share += step
