"""Gives the current timetable the benefit of the doubt, where each of its departures is known only within a range."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.timeline import Timeline, ready_by
from sop_core.transit.days import Floats

# The wait that being left after the last departure counts as. A judgement: longer than any usual headway.
_STRANDED_MIN = 240


class TimeRanges(NamedTuple):
    """The earliest, the latest and the likeliest time of each of a line's departures, in order."""

    earliest_s: Floats
    latest_s: Floats
    likeliest_s: Floats


def best_times_s(
    simulator: Simulator,
    line_no: int,
    timelines: Sequence[Timeline],
    ranges: TimeRanges,
    reluctance: float = 0.0,
    gaps_s: tuple[float, float] = (0.0, np.inf),
) -> Floats:
    """The times within the ranges that give these days' passengers the least waiting. Full vehicles are ignored.

    A departure takes its likeliest time or a whole minute. Each minute away from the likeliest time must save
    `reluctance` minutes for each passenger of a mean departure, which keeps it from chasing chance. `gaps_s` is
    the least and the most time between neighbours, unless their likeliest times already lie closer or further apart.
    """
    choices = [
        np.unique(np.append(np.arange(np.ceil(earliest / 60), latest // 60 + 1) * 60, likeliest))
        for earliest, latest, likeliest in zip(*ranges, strict=True)
    ]
    if not timelines or all(len(each) == 1 for each in choices):
        return ranges.likeliest_s
    close_s = simulator.terminal.window[1]
    times_s = np.unique(np.concatenate([*choices, [close_s]]))
    ready = simulator.streams.line_parts[line_no] @ np.mean([ready_by(each, times_s) for each in timelines], axis=0)
    price = (reluctance + 1e-6) * ready[-1] / len(choices)

    # The sum of everyone's time of leaving differs from the total wait by a constant.
    costs, before_s, gone = np.zeros(1), np.full(1, -np.inf), np.zeros(1)
    came_from = []
    likeliest_gaps_s = np.diff(ranges.likeliest_s, prepend=-np.inf)
    for choices_s, likeliest_s, likeliest_gap_s in zip(choices, ranges.likeliest_s, likeliest_gaps_s, strict=True):
        now = ready[times_s.searchsorted(choices_s)]
        gap_s = choices_s[:, None] - before_s
        may_follow = (gap_s >= min(gaps_s[0], likeliest_gap_s)) & (gap_s <= max(gaps_s[1], likeliest_gap_s))
        totals = np.where(may_follow, costs + (now[:, None] - gone) * choices_s[:, None], np.inf)
        came_from.append(totals.argmin(axis=1))
        costs, before_s, gone = totals.min(axis=1) + price * abs(choices_s - likeliest_s), choices_s, now
    choice = int((costs + (ready[-1] - gone) * (close_s + 60 * _STRANDED_MIN)).argmin())
    best_s = []
    for choices_s, earlier in zip(reversed(choices), reversed(came_from), strict=True):
        best_s.append(choices_s[choice])
        choice = earlier[choice]
    return np.sort(best_s)
