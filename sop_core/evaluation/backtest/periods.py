"""Counts over periods, and boardings: records that say how many people came, but not at which minute.

They are spread evenly, which makes any even timetable look best. The real passengers may all come just before the
current departures. So such records support a number of departures, and not their minutes. Where a line is frequent,
people do come at random.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sop_core.evaluation.backtest.placing import TimeRanges
from sop_core.transit.days import Arrivals, Day, Floats
from sop_core.transit.later_riders import LaterRiders

# Judgements. The minute is the step of a timetable, so nothing finer matters.
_LONGEST_EXACT_S = 60  # a count over a longer time is one over a period
_LEAST_PERIOD_SHARE = 0.2  # of the passengers; with fewer in periods, the others' minutes decide the gain
_EDGE_S = 60  # a departure this close to a period may belong to it
_USUAL_LEAD_S = 60  # how long before a departure someone comes who is just in time
# People stop looking at the timetable at about ten minutes. The minute more allows for uneven gaps and for delays.
_LONGEST_FREQUENT_HEADWAY_S = 660
_GAPS_OF_A_HEADWAY = 4  # an even number, so that buses which come in pairs have their mean headway


def usual_period_s(days: Sequence[Arrivals]) -> float | None:
    """The length of the periods that passengers are counted in, or None if nearly all have their own minute."""
    lengths_s = np.concatenate([each.end_s - each.start_s for each in days])
    people = np.concatenate([each.passengers for each in days])
    is_period = lengths_s > _LONGEST_EXACT_S
    if people[is_period].sum() <= _LEAST_PERIOD_SHARE * people.sum():
        return None
    return float(np.average(lengths_s[is_period], weights=people[is_period]))


def counting_period_s(days: Sequence[Day]) -> float | None:
    """The length of the periods that these days' riders are counted in, or None if their minutes are known."""
    return usual_period_s(counted_riders(days))


def counted_riders(days: Sequence[Day]) -> list[Arrivals]:
    """Each day's passengers whose records decide what is known of the minutes. Only their times are of use.

    They are the terminal's. The riders of later stops join them, unless the terminal has many with their own minute.
    """
    at_terminal = [day.arrivals for day in days]
    everyone = [sum(map(later_arrivals, day.later.values()), day.arrivals) for day in days]
    has_many = _total(at_terminal) > _LEAST_PERIOD_SHARE * _total(everyone)
    return at_terminal if has_many and usual_period_s(at_terminal) is None else everyone


def later_arrivals(riders: LaterRiders) -> Arrivals:
    """The groups of a line's later riders. Those at the terminal, which only give destinations, are left empty."""
    keys = np.zeros(len(riders.start_s), np.int16)
    return Arrivals(riders.start_s, riders.end_s, riders.passengers * (riders.stop_no > 0), keys, keys - 1)


def _total(days: Sequence[Arrivals]) -> float:
    return float(sum(each.passengers.sum() for each in days))


def are_frequent(departures_s: Floats) -> NDArray[np.bool_]:
    """For each departure, whether the line then runs so often that people come at random."""
    if (gaps := min(_GAPS_OF_A_HEADWAY, len(departures_s) - 1)) < 1:
        return np.zeros(len(departures_s), bool)
    headways_s = (departures_s[gaps:] - departures_s[:-gaps]) / gaps
    # Either side will do, so that a frequent spell includes its first and its last departure.
    is_short = np.pad(headways_s <= _LONGEST_FREQUENT_HEADWAY_S, gaps)
    frequent: NDArray[np.bool_] = is_short[:-gaps] | is_short[gaps:]
    return frequent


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
    groups, shares, start_s, end_s = _in_time(arrivals.start_s, arrivals.end_s, departures_s, window_s)
    return replace(
        arrivals.where(groups), start_s=start_s, end_s=end_s, passengers=arrivals.passengers[groups] * shares
    )


def later_just_in_time(riders: LaterRiders, departures_s: Floats, window_s: tuple[int, int]) -> LaterRiders:
    """The same for a line's riders after the terminal."""
    groups, shares, start_s, end_s = _in_time(riders.start_s, riders.end_s, departures_s, window_s)
    return replace(
        riders,
        stop_no=riders.stop_no[groups],
        start_s=start_s,
        end_s=end_s,
        passengers=riders.passengers[groups] * shares,
        destination_no=riders.destination_no[groups],
        alighted=riders.alighted[groups] * shares,
    )


def _in_time(
    start_s: Floats, end_s: Floats, departures_s: Floats, window_s: tuple[int, int]
) -> tuple[NDArray[np.intp], Floats, Floats, Floats]:
    """Splits each period among its departures. Returns each part's group, its share of that, its start and its end.

    The part of a frequent departure stays spread over the period.
    """
    is_inside = (start_s >= window_s[0]) & (end_s <= window_s[1])
    firsts = departures_s.searchsorted(start_s, "right")
    counts = (departures_s.searchsorted(end_s, "right") - firsts) * (is_inside & (end_s - start_s > _LONGEST_EXACT_S))
    parts = counts.clip(1)
    groups = np.arange(len(parts)).repeat(parts)
    taken = firsts[groups] + np.arange(len(groups)) - (parts.cumsum() - parts)[groups]
    moves = counts[groups] > 0
    moves[moves] = ~are_frequent(departures_s)[taken[moves]]
    start_s, end_s = start_s[groups], end_s[groups]
    start_s[moves] = end_s[moves] = np.maximum(departures_s[taken[moves]] - _USUAL_LEAD_S, start_s[moves])
    return groups, 1 / parts[groups], start_s, end_s


def _periods_s(arrivals: Arrivals) -> Floats:
    wanted = (arrivals.end_s - arrivals.start_s > _LONGEST_EXACT_S) & (arrivals.passengers > 0)
    return np.array([arrivals.start_s[wanted], arrivals.end_s[wanted]])


def in_time_for_the_last(arrivals: Arrivals, departures_s: Floats) -> Arrivals:
    """The passengers, with those of the period in which the last departure leaves all there by then."""
    last_s = departures_s.max(initial=-np.inf)
    return replace(arrivals, end_s=np.where(arrivals.start_s < last_s, arrivals.end_s.clip(max=last_s), arrivals.end_s))
