"""Works out the schedule behind a record of departures as run.

Departures as run suffer delays and cancellations, and a proposal on paper suffers none. So the backtest compares the
proposal with the schedule, and reports what lateness costs as a figure of its own.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.backtest.pattern_change import latest_change, profile_of
from sop_core.evaluation.backtest.placing import TimeRanges
from sop_core.transit.days import Floats

# Judgements. The worlds with departures as run in benchmarks/verdicts.py measure them together.
_LISTED_SHARE = 0.85  # of the days; if so many repeat exactly, the record is itself a timetable
_REPEATS_ONE_DAY_IN = 10  # a rarer list of times is an odd day, and no timetable of its own
_SPREAD_QUANTILES = (0.1, 0.5, 0.9)  # a trip's early, median and late time, clear of the odd day
_OUTLIER_SPREAD_DIVISOR = 3  # a time that is over a third of the spread before the early one is an outlier
_DOUBT_SPREADS = 10  # divided by a trip's days: the fewer they are, the later its earliest departure may be
_LEAST_DOUBT_S = 60.0  # schedules are in whole minutes
_PUNCTUAL_S = 90.0  # a trip whose times lie this close is due at their middle, and any other at their start
_TRIP_GAP_SPACINGS = 3  # a gap parts two trips if it is so many times the mean spacing of all the days' departures
_LEAST_TRIP_GAP_S = 90.0  # so that times which are recorded to the minute stay together
_LONE_HEADWAY_S = 7200.0  # where no day has two departures; long, so that the one trip is not split


class InferredSchedule(NamedTuple):
    """The schedule that held on some dates. `doubt_s` is how much earlier still a trip may have been due."""

    dates: list[date]
    ranges: TimeRanges
    doubt_s: Floats


def infer_schedules(due_s: Mapping[date, Floats]) -> list[InferredSchedule]:
    """The schedules behind one line's departures on several dates: one, or more if the timetable changed."""
    dates = sorted(due_s)
    if listed := listed_schedules(due_s):
        return listed
    return [
        _schedule_of(period, [due_s[day] for day in period])
        for period in _periods(dates, [due_s[day] for day in dates])
    ]


def listed_schedules(due_s: Mapping[date, Floats]) -> list[InferredSchedule]:
    """The schedules of a record whose days repeat exactly, but for the odd cancellation. Empty for any other."""
    lists = {day: tuple(times_s.tolist()) for day, times_s in due_s.items()}
    counts = Counter(lists.values())
    least_days = min(max(2, len(lists) / _REPEATS_ONE_DAY_IN), len(lists))
    repeated = [each for each, count in counts.most_common() if count >= least_days]
    if sum(counts[each] for each in repeated) < _LISTED_SHARE * len(lists):
        return []
    dates: dict[tuple[float, ...], list[date]] = {}
    for day, listed in lists.items():
        whole = listed if listed in repeated else next((each for each in repeated if set(listed) <= set(each)), listed)
        dates.setdefault(whole, []).append(day)
    return [
        InferredSchedule(days, TimeRanges(*[np.array(each)] * 3), np.zeros(len(each))) for each, days in dates.items()
    ]


def _periods(dates: list[date], runs: Sequence[Floats]) -> Iterator[list[date]]:
    """The dates, split wherever the pattern of departures changed."""
    profiles = np.array([profile_of(times_s) for times_s in runs])
    end = len(dates)
    while end:
        start = latest_change(profiles[:end]) or 0
        yield dates[start:end]
        end = start


def _schedule_of(dates: list[date], runs: Sequence[Floats]) -> InferredSchedule:
    rows = []
    for times_s, is_one_trip in _trips(runs):
        early_s, median_s, late_s = np.quantile(times_s, _SPREAD_QUANTILES)
        spread_s = late_s - early_s
        if times_s[0] == times_s[-1] or (is_one_trip and not spread_s and times_s[0] == median_s):
            rows.append((median_s, median_s, median_s, 0.0))
            continue
        # Vehicles seldom leave a terminal early, so a trip was due about when it left earliest.
        earliest_s = max(times_s[0], early_s - spread_s / _OUTLIER_SPREAD_DIVISOR) // 60 * 60
        latest_s = round(median_s / 60) * 60
        likeliest_s = earliest_s if is_one_trip and spread_s > _PUNCTUAL_S else latest_s
        rows.append((earliest_s, latest_s, likeliest_s, max(_LEAST_DOUBT_S, _DOUBT_SPREADS * spread_s / len(times_s))))
    earliest, latest, likeliest, doubt = np.array(sorted(rows, key=lambda row: row[2]), dtype=float).T
    return InferredSchedule(dates, TimeRanges(earliest, latest, likeliest), doubt)


def _trips(runs: Sequence[Floats]) -> Iterator[tuple[Floats, bool]]:
    """All the days' departures, grouped into trips. The flag says that a group stands apart from its neighbours."""
    days, pooled_s = len(runs), np.sort(np.concatenate(runs))
    gaps_s = np.concatenate([np.diff(times_s) for times_s in runs])
    headway_s = float(np.median(gaps_s)) if len(gaps_s) else _LONE_HEADWAY_S
    apart_s = min(max(_TRIP_GAP_SPACINGS * headway_s / days, _LEAST_TRIP_GAP_S), headway_s / 2)
    clusters = np.split(pooled_s, np.flatnonzero(np.diff(pooled_s) > apart_s) + 1)
    lone = [len(each) for each in clusters if days / 2 < len(each) <= days]
    if sum(lone) < len(pooled_s) / 2:  # no fixed times show, so the usual number of trips shares out the day
        count = int(np.median([len(times_s) for times_s in runs]) + 0.5)
        yield from ((group, False) for group in np.array_split(pooled_s, count))
        return
    for cluster in clusters:
        if count := int(len(cluster) / np.mean(lone) + 0.5):
            yield from ((group, count == 1) for group in np.array_split(cluster, count))
