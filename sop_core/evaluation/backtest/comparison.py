"""Compares a timetable with the current one on the scored days: the gain, and how sure it is."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from operator import attrgetter
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.queues.kpis import (
    AS_RUN,
    CURRENT,
    CURRENT_EVENED,
    CURRENT_SCHEDULED,
    Basis,
    DayScore,
    Kpis,
    mean_wait_min,
)
from sop_core.transit.days import Floats

# Judgements. "The interval" in docs/methods/benchmarks/verdicts.md says how often the interval then holds the truth.
_LEAST_DAYS_FOR_AUTOCORRELATION = 8  # an estimate from fewer is mostly noise
_AUTOCORRELATION_MARGIN = 0.07  # added to a positive estimate, since one that is too low does more harm
_MOST_AUTOCORRELATION = 0.88  # towards 1 the interval grows without limit
_LEAST_DEGREES_OF_FREEDOM = 3  # below this, Student's quantile soars

_STUDENT_975 = (12.706, 4.303, 3.182, 2.776, 2.571)  # the 97.5% quantile of Student's t, for 1 to 5 degrees of freedom


class Pair(NamedTuple):
    """The current and the proposed timetable of one line, on one scored day."""

    current: Kpis
    proposed: Kpis
    opening_cost: float = 0.0
    lateness_wait_min: float = math.nan  # what delays and cancellations added to the current timetable's mean wait
    compared_with: str = CURRENT  # or the stand-in that `current` is of

    @property
    def cost_gain(self) -> float:
        """What the proposal saves on operating plus waiting."""
        before, after = self.current, self.proposed
        return before.operating_cost + before.waiting_cost - after.operating_cost - after.waiting_cost


Pairs = dict[date, Pair]
_Days = Sequence[Sequence[Kpis]]  # by day and line


class Interval(NamedTuple):
    """A mean and its 95% confidence interval. NaN where there are too few days."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Gain:
    """What the proposal saves over the current timetable, per scored day. `cost` is operating plus waiting."""

    days: int
    cost: Interval
    wait_min: Interval
    opening_cost: float  # for those who already wait when the window opens; only the next two count it
    net: Interval
    with_unserved: Interval
    current_cost: float
    current_wait_min: float
    extra_unserved: float
    passengers: float
    lateness_wait_min: float = math.nan
    daily_net: Mapping[date, float] = field(default_factory=dict)
    compared_with: str = CURRENT  # or a stand-in, if any of the lines has one


def mean_interval(values: Sequence[float], earlier: Sequence[float] = ()) -> Interval:
    """The mean of successive days' values, with its 95% interval.

    Days that resemble their neighbours tell less than as many separate ones, and the interval is widened for that. A
    few days cannot show it, so `earlier` may give the like values of the days before. Their mean is not used.
    """
    if len(values) < 2 or any(map(math.isnan, values)):
        return Interval(fmean(values) if values else math.nan, math.nan, math.nan)
    mean, autocorrelated_margin = fmean(values), _autocorrelated_margin(values, earlier)
    margin = _student_975(len(values) - 1) * standard_deviation(values) / math.sqrt(len(values))
    low, high = mean - autocorrelated_margin, mean + autocorrelated_margin
    if len(earlier) >= len(values) and not any(map(math.isnan, earlier)):
        # A spell is no reason to expect less than on the worst day of a long history, or more than on the best.
        low, high = max(low, min(*values, *earlier)), min(high, max(*values, *earlier))
    return Interval(mean, min(low, mean - margin), max(high, mean + margin))


def standard_deviation(values: Sequence[float]) -> float:
    """That of a sample. On a few days' values, NumPy's and the standard library's take many times as long."""
    return math.dist(values, [fmean(values)] * len(values)) / math.sqrt(len(values) - 1)


def _autocorrelated_margin(values: Sequence[float], earlier: Sequence[float]) -> float:
    """The margin if each day keeps a fixed part of the day before's deviation: a first-order autoregression."""
    runs = [np.array(each) - fmean(each) for each in (earlier, values) if len(each) > 1 and not math.isnan(sum(each))]
    count, squares = sum(map(len, runs)), sum(float(run @ run) for run in runs)
    if count < _LEAST_DAYS_FOR_AUTOCORRELATION or squares <= 1e-18 * count * max(fmean(values) ** 2, 1):
        return 0.0
    autocorrelation = _lag_one_autocorrelation(runs)
    if autocorrelation <= 0:
        return 0.0

    def variance_inflation(days: int) -> float:
        """The variance of the mean of so many successive days, over that of as many independent ones."""
        return 1 + 2 * sum((1 - lag / days) * autocorrelation**lag for lag in range(1, days))

    # Taking out each run's own mean hides part of the variance.
    variance = squares / (count - sum(variance_inflation(len(run)) for run in runs))
    effective_sample_size = round(count * (1 - autocorrelation**2) / (1 + autocorrelation**2))  # for a variance
    freedom = max(effective_sample_size - len(runs), _LEAST_DEGREES_OF_FREEDOM)
    margin = _student_975(freedom) * math.sqrt(variance * variance_inflation(len(values)) / len(values))
    # However alike the days are, their mean is no less sure than a single one of them.
    return min(margin, _student_975(count - len(runs)) * math.sqrt(squares / (count - len(runs))))


def _lag_one_autocorrelation(runs: Sequence[Floats]) -> float:
    """How much of one day's deviation the next day keeps. Each run holds deviations from its own mean.

    Taking out a mean biases the estimate r from n days downwards by about (1 + 3r) / n (Kendall, 1954). That is added
    back once for each run.
    """
    estimate = sum(float(run[1:] @ run[:-1]) for run in runs) / sum(float(run @ run) for run in runs)
    bias = len(runs) * (1 + 3 * estimate) / sum(map(len, runs))
    return min(estimate + bias + _AUTOCORRELATION_MARGIN * (estimate > 0), _MOST_AUTOCORRELATION)


@cache
def _student_975(freedom: int) -> float:
    if freedom <= len(_STUDENT_975):
        return _STUDENT_975[freedom - 1]
    z = NormalDist().inv_cdf(0.975)  # Fisher's expansion, within 0.1% from here on
    terms = ((z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96, (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384)
    return z + sum(term / freedom**power for power, term in enumerate(terms, start=1))


def day_pairs(scores: Iterable[DayScore], basis: Basis) -> dict[str, Pairs]:
    """The days of one basis on which both timetables are known, by line id."""
    found = {(each.line_id, each.service_date, each.timetable): each for each in scores if each.basis == basis}
    pairs: dict[str, Pairs] = defaultdict(dict)
    for (line_id, day, timetable), current in found.items():
        if timetable == CURRENT:
            proposed, as_run = found[line_id, day, "proposed"], found.get((line_id, day, AS_RUN))
            lateness_min = as_run.kpis.mean_wait_min - current.kpis.mean_wait_min if as_run else math.nan
            compared = found.get((line_id, day, CURRENT_EVENED), current)
            name = CURRENT_SCHEDULED if as_run and compared is current else compared.timetable
            pairs[line_id][day] = Pair(compared.kpis, proposed.kpis, proposed.opening_cost, lateness_min, name)
    return pairs


def measure_gain(lines: Sequence[Pairs], earlier: Sequence[Pairs] = ()) -> Gain | None:
    """The gain of lines taken together, on the days that all of them have.

    `earlier` holds the same lines' fitted days. They show how far days come in spells, and add nothing to the gain.
    """
    dates = _shared_dates(lines)
    if not dates:
        return None
    current, proposed = _sides(lines, dates)
    opening = _totals([[line[day] for line in lines] for day in dates], "opening_cost")

    def saved(*names: str) -> Floats:
        return _totals(current, *names) - _totals(proposed, *names)

    cost, dates_before = saved("operating_cost", "waiting_cost"), _shared_dates(earlier)
    cost_before = [math.fsum([line[day].cost_gain for line in earlier]) for day in dates_before]
    late = [
        (pair.lateness_wait_min, pair.current.passengers) for line in lines for pair in map(line.__getitem__, dates)
    ]
    late = [(minutes, people) for minutes, people in late if not math.isnan(minutes) and people]
    compared = {line[day].compared_with for line in lines for day in dates}
    cost_gain = mean_interval(cost.tolist(), cost_before)
    return Gain(
        days=len(dates),
        cost=cost_gain,
        wait_min=mean_interval(_wait_gains_min(current, proposed), _wait_gains_min(*_sides(earlier, dates_before))),
        opening_cost=fmean(opening),
        net=mean_interval((cost - opening).tolist(), cost_before) if opening.any() else cost_gain,
        with_unserved=mean_interval((saved("total_cost") - opening).tolist()),
        current_cost=fmean(_totals(current, "operating_cost", "waiting_cost")),
        current_wait_min=mean_wait_min([kpis for day in current for kpis in day]),
        extra_unserved=-fmean(saved("unserved")),
        passengers=fmean(_totals(current, "passengers")),
        lateness_wait_min=fmean(*zip(*late, strict=True)) if late else math.nan,
        daily_net=dict(zip(dates, (cost - opening).tolist(), strict=True)),
        compared_with=next(each for each in (CURRENT_EVENED, CURRENT_SCHEDULED, CURRENT) if each in compared),
    )


def added_up(lines: Sequence[Pairs], earlier: Sequence[Pairs]) -> Interval:
    """The sum of the lines' savings, each on its own days. If their days differ, the ends are added up too."""
    groups = [range(len(lines))] if all(each.keys() == lines[0].keys() for each in lines) else None
    gains = [
        measure_gain([lines[no] for no in group], [earlier[no] for no in group])
        for group in groups or [range(no, no + 1) for no in range(len(lines))]
    ]
    return Interval(*map(math.fsum, zip(*(gain.cost for gain in gains if gain), strict=True)))


def _shared_dates(lines: Sequence[Pairs]) -> list[date]:
    return sorted(set.intersection(*map(set, lines))) if lines else []


def _sides(lines: Sequence[Pairs], dates: Sequence[date]) -> tuple[_Days, _Days]:
    """The KPIs of the current timetable, and of the proposed one."""
    days = list(zip(*([line[day] for day in dates] for line in lines), strict=True))
    return [[pair.current for pair in day] for day in days], [[pair.proposed for pair in day] for day in days]


def _wait_gains_min(current: _Days, proposed: _Days) -> list[float]:
    gains: list[float] = (_weighted_waits_min(current) - _weighted_waits_min(proposed)).tolist()
    return gains


def _weighted_waits_min(days: _Days) -> Floats:
    """Each day's mean wait, weighted by its passengers, so that the days' mean is the backtest's mean wait."""
    if (passengers := sum(kpis.passengers for day in days for kpis in day)) <= 1e-6:
        return np.full(len(days), np.nan)
    waits_min = np.array([[kpis.mean_wait_min * kpis.passengers for kpis in day] for day in days])
    weighted: Floats = waits_min.sum(axis=1, where=~np.isnan(waits_min)) / (passengers / len(days))
    return weighted


def _totals(days: Sequence[Sequence[object]], *names: str) -> Floats:
    """For each day, the sum of these figures over its lines."""
    by_name = [[math.fsum(map(figure, day)) for day in days] for figure in map(attrgetter, names)]
    totals: Floats = np.array(by_name).sum(axis=0)
    return totals
