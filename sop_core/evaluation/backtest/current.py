"""Where the current timetable needs care before another is compared with it."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import product

import numpy as np

from sop_core.config.by_time import values_at
from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.transit.days import Day, Floats
from sop_core.transit.timetable import Timetable

# Judgements, wide enough that a day with cancellations or a thinner timetable still counts as recorded.
_FULL_DAY_QUANTILE = 0.9  # faults only ever lose departures, so a full day is near the top
_LEAST_COVERAGE = 0.45  # of a full day's departures
_LEAST_MISSING_DEPARTURES = 4  # on a thin line, a few cancellations are a large share
_LONGEST_HOLE_SHARE = 0.25  # of the window, beyond the usual longest gap

_LONE_HEADWAY_S = 3600.0  # a judgement: a line with one departure shows no headway, and is taken to be hourly


def partly_recorded(terminal: Terminal, days: Sequence[Day], adopted_on: Mapping[int, date]) -> dict[Day, list[int]]:
    """For each day, the numbers of the lines that lack many of their departures beside the other days.

    Comparing with such a record would invent a gain. The days since a line's adoption are judged among themselves.
    """
    lacking: dict[Day, list[int]] = {day: [] for day in days}
    start_s, end_s = terminal.window
    for line_no, is_since in product(range(len(terminal.lines)), (False, True)):
        alike = (day for day in lacking if (day.service_date >= adopted_on.get(line_no, date.max)) == is_since)
        known = {day: times_s for day in alike if (times_s := day.current_s[line_no]) is not None}
        if not known:
            continue
        distinct = {times_s.tobytes(): times_s for times_s in known.values()}  # most days have the same
        coverage = {key: _coverage(times_s, start_s, end_s) for key, times_s in distinct.items()}
        counts, gaps_s = np.array([coverage[times_s.tobytes()] for times_s in known.values()]).T
        full = np.quantile(counts, _FULL_DAY_QUANTILE, method="higher")
        has_hole = gaps_s > np.quantile(gaps_s, 0.5, method="lower") + _LONGEST_HOLE_SHARE * (end_s - start_s)
        is_partial = (full - counts >= _LEAST_MISSING_DEPARTURES) & ((counts < _LEAST_COVERAGE * full) | has_hole)
        for day, partial in zip(known, is_partial, strict=True):
            if partial:
                lacking[day].append(line_no)
    return lacking


def _coverage(times_s: Floats, start_s: int, end_s: int) -> tuple[int, float]:
    """The departures inside the window, and its longest stretch without one."""
    inside_s = times_s[(times_s >= start_s) & (times_s <= end_s)]
    return len(inside_s), np.diff(np.concatenate([[start_s], inside_s, [end_s]])).max()


def opening_cost(simulator: Simulator, day: Day, line_no: int, timetable: Timetable) -> float:
    """What a later first departure costs those who already wait when the window opens, and so are in no KPI."""
    terminal, current_s = simulator.terminal, day.current_s[line_no]
    line, (start_s, end_s) = terminal.lines[line_no], terminal.window
    if current_s is None or (first := int(current_s.searchsorted(start_s))) == len(current_s):
        return 0.0
    since_s = _departure_before_s(current_s, first)
    if since_s >= start_s or not (delay_s := min(timetable[line.id], default=end_s) - min(current_s[first], end_s)):
        return 0.0
    # Whoever is ready at the very second of a departure takes it, and at the window's start is in the simulation.
    waiting = day.arrivals.passengers_within((since_s + 1e-3, start_s - 1e-3))
    streams = simulator.streams
    people = (waiting @ streams.shares[day.arrivals.destination_key]) @ streams.line_parts[line_no]
    if line_no in day.later:
        people += day.later[line_no].boarding_within((since_s + 1e-3, start_s - 1e-3))
    per_hour = values_at(terminal, line, "wait_cost_per_hour", np.array([start_s]))[0]
    return float(people * delay_s / 3600 * per_hour)


def _departure_before_s(current_s: Floats, first: int) -> float:
    """The departure before the window's first. If none is known, it is taken to be one headway earlier."""
    if first:
        return float(current_s[first - 1])
    return float(current_s[0] - (current_s[1] - current_s[0] if len(current_s) > 1 else _LONE_HEADWAY_S))
