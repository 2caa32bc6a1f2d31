"""What a changed timetable does to the journeys between each pair of places."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Bools, Ints
from sop_core.evaluation.journeys.demand import Demand
from sop_core.evaluation.journeys.routing import Day, Minutes, RunJobs, route_losses, route_minutes
from sop_core.evaluation.journeys.scan import LONGEST_S
from sop_core.evaluation.journeys.service import Hops
from sop_core.transit.days import Floats

SOONER_S = 5 * 60  # a judgement: riders take a trip that leaves this much earlier for the same one
_NOTICED_MIN = 1.0  # by which a pair must change to be called faster or slower
_SERVICE_SPAN = (0.02, 0.98)  # of the departures, so that one night bus does not make the day longer


class TwoTimetables(NamedTuple):
    """One date before and after a change, and its share of the dates that are compared."""

    before: Hops
    after: Hops
    share: float = 1.0


class JourneyFigures(NamedTuple):
    """The means over some journeys. One that cannot be made counts as the longest."""

    current_min: float  # from setting out, at any moment, to arriving
    saved_min: float
    faster_share: float  # of the journeys: those between a pair of places that gains over a minute on average
    slower_share: float
    lost_per_1000: float  # of today's best journeys: those that end over a quarter of an hour later


class PlaceChanges(NamedTuple):
    """For each place, the means over the journeys from it and to it. NaN where none was routed."""

    saved_from_min: Floats
    saved_to_min: Floats
    lost_from_per_1000: Floats
    lost_to_per_1000: Floats


@dataclass(frozen=True)
class PairChanges:
    """Sums over a mean date, with a row for each destination and a column for each origin."""

    destinations: Ints
    today: Minutes
    then: Minutes
    best: Floats  # today's best journeys
    lost: Floats

    def to_first(self, count: int) -> "PairChanges":
        """To only so many of the destinations."""
        today, then = (Minutes(one[:count], other[:count], day_min) for one, other, day_min in (self.today, self.then))
        return PairChanges(self.destinations[:count], today, then, self.best[:count], self.lost[:count])

    def figures(self, demand: Demand) -> JourneyFigures:
        weights, today, then = demand.to(self.destinations), self.today, self.then
        return JourneyFigures(
            current_min=LONGEST_S / 60 - _mean(weights, today.short_min, today.open_min),
            saved_min=saved_min(weights, today, then),
            faster_share=share_of(weights, today, slower_pairs(then, today)),
            slower_share=share_of(weights, today, slower_pairs(today, then)),
            lost_per_1000=1000 * _mean(weights, self.lost, self.best),
        )

    def by_place(self, demand: Demand) -> PlaceChanges:
        weights, means = demand.to(self.destinations), np.full((2, 2, len(demand.weights)), np.nan)
        sums = ((self.then.short_min - self.today.short_min, self.today.open_min), (1000 * self.lost, self.best))
        for (amounts, counts), (from_place, to_place) in zip(sums, means, strict=True):
            with np.errstate(invalid="ignore", divide="ignore"):
                from_place[:], to_place[self.destinations] = (
                    (weights * amounts).sum(axis) / (weights * counts).sum(axis) for axis in (0, 1)
                )
        return PlaceChanges(*np.where(np.isfinite(means), means, np.nan).reshape(4, -1))


def saved_min(weights: Floats, before: Minutes, after: Minutes) -> float:
    """For each journey that can be made before, or else after."""
    counts = before.open_min if (weights * before.open_min).any() else after.open_min
    return _mean(weights, after.short_min - before.short_min, counts)


def share_of(weights: Floats, journeys: Minutes, pairs: Bools) -> float:
    """Of all the journeys, the share that is between some pairs of places."""
    return _mean(weights, journeys.open_min * pairs, journeys.open_min)


def _mean(weights: Floats, amounts: Floats, counts: Floats) -> float:
    total = float((weights * counts).sum())
    return float((weights * amounts).sum()) / total if total else 0.0


def slower_pairs(before: Minutes, after: Minutes) -> Bools:
    """Whether the journeys of each pair of places take over a minute longer, on average over the hours of service."""
    day_min = np.maximum(np.maximum(before.open_min, after.open_min), max(before.service_min, after.service_min))
    is_slower: Bools = before.short_min - after.short_min > _NOTICED_MIN * day_min + 1e-6
    return is_slower


def mean_minutes(
    dates: Sequence[tuple[Hops, float]],
    lateness: Mapping[tuple[int, ...], float],
    destinations: Ints,
    run_jobs: RunJobs,
) -> Minutes:
    """The mean over some dates, each with its share, and over the kinds of lateness."""
    total = np.zeros((2, len(destinations), dates[0][0].place_count))
    for hops, share in dates:
        routed = route_minutes([Day(hops, np.array(late_s)) for late_s in lateness], destinations, run_jobs)
        for minutes, late_share in zip(routed, lateness.values(), strict=True):
            total += share * late_share * np.array(minutes[:2])
    spans_s = (share * np.ptp(np.quantile(hops.departure_s, _SERVICE_SPAN)) for hops, share in dates)
    return Minutes(total[0], total[1], float(sum(spans_s)) / 60)


def compare_pairs(
    dates: Sequence[TwoTimetables],
    lateness: Mapping[tuple[int, ...], float],
    destinations: Ints,
    sooner_s: int,
    run_jobs: RunJobs,
) -> PairChanges:
    """Losses are counted on schedule, for riders who will set out up to `sooner_s` earlier than today.

    Half of those need no more for a change than the walk, so that a lost meet at one pole counts.
    """
    today = mean_minutes([(each.before, each.share) for each in dates], lateness, destinations, run_jobs)
    then = today
    if any(each.after is not each.before for each in dates):
        then = mean_minutes([(each.after, each.share) for each in dates], lateness, destinations, run_jobs)
    on_time_s, losses = np.zeros(len(next(iter(lateness))), dtype=int), np.zeros((2, *today.open_min.shape))
    for (before, after, share), is_quick in product(dates, (False, True)):
        days = (Day(before, on_time_s, is_quick), Day(after, on_time_s, is_quick))
        losses += share / 2 * route_losses(*days, destinations, sooner_s, run_jobs)
    return PairChanges(destinations, today, then, *losses)
