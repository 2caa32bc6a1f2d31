"""Counts over periods, and boardings: records that say how many people came, but not at which minute.

They are spread evenly, which makes any even timetable look best. The real passengers may all come just before the
current departures. So such records support a number of departures, and not their minutes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sop_core.evaluation.backtest.placing import TimeRanges
from sop_core.transit.days import Arrivals, Floats

# Judgements. The minute is the step of a timetable, so nothing finer matters.
_LONGEST_EXACT_S = 60  # a count over a longer time is one over a period
_LEAST_PERIOD_SHARE = 0.2  # of the passengers; with fewer in periods, the others' minutes decide the gain
_EDGE_S = 60  # a departure this close to a period may belong to it
_USUAL_LEAD_S = 60  # how long before a departure someone comes who is just in time


def usual_period_s(days: Sequence[Arrivals]) -> float | None:
    """The length of the periods that passengers are counted in, or None if nearly all have their own minute."""
    lengths_s = np.concatenate([each.end_s - each.start_s for each in days])
    people = np.concatenate([each.passengers for each in days])
    is_period = lengths_s > _LONGEST_EXACT_S
    if people[is_period].sum() <= _LEAST_PERIOD_SHARE * people.sum():
        return None
    return float(np.average(lengths_s[is_period], weights=people[is_period]))


def ranges_within_periods(departures_s: Floats, days: Sequence[Arrivals], window_s: tuple[int, int]) -> TimeRanges:
    """For each departure inside the window, the extent of the periods with passengers that it falls in."""
    starts_s, ends_s = np.unique(np.concatenate([_periods_s(each) for each in days], axis=1), axis=1)
    times_s = departures_s[:, None]
    covers = (starts_s <= times_s + _EDGE_S) & (ends_s >= times_s - _EDGE_S)
    covers &= (times_s >= window_s[0]) & (times_s <= window_s[1])
    earliest_s = np.where(covers, np.maximum(starts_s, window_s[0]), np.inf).min(axis=1, initial=np.inf)
    latest_s = np.where(covers, np.minimum(ends_s, window_s[1]), -np.inf).max(axis=1, initial=-np.inf)
    return TimeRanges(np.minimum(earliest_s, departures_s), np.maximum(latest_s, departures_s), departures_s)


def comes_in_pulses(days: Sequence[Arrivals], window_s: tuple[int, int]) -> bool:
    """Whether the mean count jumps up and down from one period to the next, as it does where feeders bring people."""
    step_s = usual_period_s(days) or _LONGEST_EXACT_S
    middles_s = np.concatenate([(each.start_s + each.end_s) / 2 for each in days])
    inside = (middles_s >= window_s[0]) & (middles_s < window_s[1])
    people = np.concatenate([each.passengers for each in days])[inside]
    counts = np.bincount(((middles_s[inside] - window_s[0]) // step_s).astype(int), people, 3)
    return bool(abs(np.diff(counts, 2)).sum() > counts.sum())


def just_in_time(arrivals: Arrivals, departures_s: Floats, window_s: tuple[int, int]) -> Arrivals:
    """The passengers as they would suit these departures best: each period's come just before those within it."""
    is_inside = (arrivals.start_s >= window_s[0]) & (arrivals.end_s <= window_s[1])
    firsts = departures_s.searchsorted(arrivals.start_s, "right")
    counts = departures_s.searchsorted(arrivals.end_s, "right") - firsts
    counts *= is_inside & (arrivals.end_s - arrivals.start_s > _LONGEST_EXACT_S)
    groups = np.arange(len(counts)).repeat(counts)
    taken = firsts[groups] + np.arange(len(groups)) - (counts.cumsum() - counts)[groups]
    moved = arrivals.where(groups)
    times_s = np.maximum(departures_s[taken] - _USUAL_LEAD_S, moved.start_s)
    moved = replace(moved, start_s=times_s, end_s=times_s, passengers=moved.passengers / counts[groups])
    return arrivals.where(counts == 0) + moved


def _periods_s(arrivals: Arrivals) -> Floats:
    wanted = (arrivals.end_s - arrivals.start_s > _LONGEST_EXACT_S) & (arrivals.passengers > 0)
    return np.array([arrivals.start_s[wanted], arrivals.end_s[wanted]])


def in_time_for_the_last(arrivals: Arrivals, departures_s: Floats) -> Arrivals:
    """The passengers, with those of the period in which the last departure leaves all there by then."""
    last_s = departures_s.max(initial=-np.inf)
    return replace(arrivals, end_s=np.where(arrivals.start_s < last_s, arrivals.end_s.clip(max=last_s), arrivals.end_s))
