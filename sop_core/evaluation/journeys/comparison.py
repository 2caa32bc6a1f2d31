"""What a changed timetable does to the journeys between each pair of places."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Bools, Ints
from sop_core.evaluation.journeys.demand import Demand
from sop_core.evaluation.journeys.routing import Day, Minutes, RunJobs, route_losses, route_minutes
from sop_core.evaluation.journeys.scan import LONGEST_S
from sop_core.evaluation.journeys.service import Hops
from sop_core.transit.days import Floats

_NOTICED_MIN = 1.0  # by which a pair must change to be called faster or slower


class TwoTimetables(NamedTuple):
    """One date before and after a change, and its share of the dates that are compared."""

    before: Hops
    after: Hops
    share: float = 1.0


class JourneyFigures(NamedTuple):
    """The means over some journeys. Each is NaN if there is none."""

    current_min: float  # from setting out, at any moment, to arriving
    saved_min: float
    faster_share: float  # of the journeys: those between a pair of places that gains over a minute on average
    slower_share: float
    lost_per_1000: float  # of today's best journeys: those that end over a quarter of an hour later


@dataclass(frozen=True)
class PairChanges:
    """Sums over a mean date, with a row for each destination and a column for each origin."""

    destinations: Ints
    today: Minutes
    then: Minutes
    best: Floats  # today's best journeys
    lost: Floats

    def figures(self, demand: Demand, rows: slice = slice(None)) -> JourneyFigures:
        """For the journeys to some of the destinations."""
        weights = demand.to(self.destinations[rows])
        today, then = (Minutes(*(each[rows] for each in side)) for side in (self.today, self.then))

        def mean(values: Floats, over: Floats = today.open_min) -> float:
            total = float(np.vdot(weights, over))
            return float(np.vdot(weights, values)) / total if total else math.nan

        return JourneyFigures(
            current_min=LONGEST_S / 60 - mean(today.short_min),
            saved_min=mean(then.short_min - today.short_min),
            faster_share=mean(today.open_min * slower_pairs(then, today)),
            slower_share=mean(today.open_min * slower_pairs(today, then)),
            lost_per_1000=1000 * mean(self.lost[rows], self.best[rows]),
        )


def slower_pairs(before: Minutes, after: Minutes) -> Bools:
    """Whether the journeys of each pair of places take over a minute longer on average."""
    return before.short_min - after.short_min > _NOTICED_MIN * np.maximum(before.open_min, after.open_min) + 1e-6


def mean_minutes(
    dates: Sequence[tuple[Hops, float]], lateness: Mapping[tuple[int, ...], float], destinations: Ints, run_jobs: RunJobs
) -> Minutes:
    """The mean over some dates, each with its share, and over the kinds of lateness."""
    total = np.zeros((2, len(destinations), dates[0][0].place_count))
    for hops, share in dates:
        routed = route_minutes([Day(hops, np.array(late_s)) for late_s in lateness], destinations, run_jobs)
        for minutes, late_share in zip(routed, lateness.values(), strict=True):
            total += share * late_share * np.array(minutes)
    return Minutes(*total)


def compare_pairs(
    dates: Sequence[TwoTimetables],
    lateness: Mapping[tuple[int, ...], float],
    destinations: Ints,
    sooner_s: int,
    run_jobs: RunJobs,
) -> PairChanges:
    """Losses are counted on schedule, for riders who will set out up to `sooner_s` earlier than today."""
    today = mean_minutes([(each.before, each.share) for each in dates], lateness, destinations, run_jobs)
    then = mean_minutes([(each.after, each.share) for each in dates], lateness, destinations, run_jobs)
    on_time_s, losses = np.zeros(len(next(iter(lateness))), dtype=int), np.zeros((2, *today.open_min.shape))
    for before, after, share in dates:
        losses += share * route_losses(Day(before, on_time_s), Day(after, on_time_s), destinations, sooner_s, run_jobs)
    return PairChanges(destinations, today, then, *losses)
