"""Adds up lines that were each scored on days of their own, and gives the difference between two such totals."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from sop_core.evaluation.backtest.comparison import Interval, mean_interval
from sop_core.evaluation.queues.kpis import Kpis, waiting_minutes

Figure = Callable[[Kpis], float]
_PASSENGERS = attrgetter("passengers")


class Scored(NamedTuple):
    """One timetable of a line, day by day."""

    days: Mapping[date, Kpis]  # those that its figures are of, oldest first
    earlier: Mapping[date, Kpis]  # the fitted ones, which only show how far days come in spells
    is_tested: bool

    def on_days_of(self, other: "Scored") -> "Scored | None":
        """The same timetable on the other's days, unless it lacks one of them."""
        known = {**self.earlier, **self.days}
        if not other.days.keys() <= known.keys():
            return None
        earlier = {day: known[day] for day in other.earlier if day in known}
        return Scored({day: known[day] for day in other.days}, earlier, other.is_tested)


Compared = tuple[Scored, Scored]  # before and after, on the same days


def total(lines: Sequence[Scored], figure: Figure) -> float:
    """The sum of the lines' mean days. NaN without lines."""
    return math.fsum(fmean(map(figure, line.days.values())) for line in lines) if lines else math.nan


def total_wait_min(lines: Sequence[Scored]) -> float:
    """The mean wait of all the lines' passengers."""
    passengers = total(lines, _PASSENGERS)
    return total(lines, waiting_minutes) / passengers if passengers else math.nan


def change_in(lines: Sequence[Compared], figure: Figure, figure_after: Figure | None = None) -> Interval:
    """After less before, in a mean day's total. Where lines have different days, the intervals' ends are added up."""
    of_after, groups = figure_after or figure, defaultdict(list)
    for before, after in lines:
        groups[tuple(after.days)].append((before, after))
    parts = []
    for dates, group in groups.items():
        earlier = sorted(set.intersection(*(set(side.earlier) for pair in group for side in pair)))
        parts.append(
            mean_interval(
                [math.fsum(of_after(new.days[day]) - figure(old.days[day]) for old, new in group) for day in dates],
                [
                    math.fsum(of_after(new.earlier[day]) - figure(old.earlier[day]) for old, new in group)
                    for day in earlier
                ],
            )
        )
    mean, low, high = map(math.fsum, zip(*parts, strict=True)) if parts else (math.nan,) * 3
    return (
        Interval(mean, low, high) if all(after.is_tested for _, after in lines) else Interval(mean, math.nan, math.nan)
    )


def change_in_wait_min(lines: Sequence[Compared]) -> Interval:
    """The change in the mean wait. Each side has its own passengers, since they may have grown."""
    before, after = (total([pair[side] for pair in lines], _PASSENGERS) or math.nan for side in (0, 1))
    return change_in(lines, lambda kpis: waiting_minutes(kpis) / before, lambda kpis: waiting_minutes(kpis) / after)
