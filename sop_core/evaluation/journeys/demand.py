"""Who is taken to travel between which places, and which destinations are held back from the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Bools, Ints
from sop_core.evaluation.journeys.places import Places
from sop_core.ingest.stop_counts import StopCounts
from sop_core.transit.days import Floats

# All are judgements. The first two bound the work, and with fewer places than the last the fit needs them all.
_MOST_HOPS_SCANNED = 36_000_000  # for the fitted destinations together, and so again for the unseen ones
_FEWEST, _MOST = 100, 500  # of each kind, whatever that costs
_FEWEST_TO_SPLIT = 60
_HELD_BACK_SHARE = 1 / 3
_MAIN_WEIGHT = 5  # times the mean: a destination that the fit must know of


@dataclass(frozen=True)
class Demand:
    """The weight of each pair of places. It is in no unit, and a pair with neither end at our stops has none."""

    weights: Floats  # by place: a pair weighs the product of its two
    is_ours: Bools
    pairs: Mapping[int, Mapping[int, float]] = field(default_factory=dict)  # by destination and origin, as factors
    counts: StopCounts = field(default_factory=dict)  # what it was made from, if anything

    @classmethod
    def assumed(cls, places: Places, station_weight: float = 1.0) -> "Demand":
        weights = [station_weight if place.is_station else 1.0 for place in places.places]
        return cls(np.array(weights, dtype=float), places.is_ours)

    @classmethod
    def counted(cls, places: Places, counts: StopCounts, station_weight: float) -> "Demand":
        """From the riders of stops, or of stops and destinations. A name that fits several places is shared by them.

        Counts by stop seldom cover another operator's stations, so one that has none weighs as in assumed demand.
        """
        weights, pairs = np.zeros(len(places)), dict[int, dict[int, float]]()
        for (stop, destination), riders in counts.items():
            origins, ends = places.named(stop), places.named(destination or "")
            weights[origins] += riders / max(len(origins), 1)
            for origin, end in product(origins, ends):
                own = pairs.setdefault(end, {})
                own[origin] = own.get(origin, 0) + riders / len(origins) / len(ends)
        if any(destination for _, destination in counts):
            return cls(np.full(len(places), float(bool(pairs))), places.is_ours, pairs, counts)
        is_uncounted = np.array([place.is_station for place in places.places]) & (weights == 0)
        weights[is_uncounted] = station_weight * weights.sum() / max(np.count_nonzero(weights), 1)
        return cls(weights, places.is_ours, counts=counts)

    @property
    def is_counted(self) -> bool:
        return bool(self.counts)

    def to(self, destinations: Ints) -> Floats:
        """[destination, origin]."""
        weights = np.outer(self.weights[destinations], self.weights) * (self.is_ours[destinations, None] | self.is_ours)
        for row, destination in enumerate(destinations.tolist() if self.pairs else ()):
            factors, origins = np.zeros(len(self.weights)), self.pairs.get(destination, {})
            factors[list(origins)] = list(origins.values())
            weights[row] *= factors
        return weights

    def reweighted(self, seed: int) -> "Demand":
        """With each place's weight times a random factor, which lies between a third and three for most places."""
        return replace(self, weights=self.weights * np.random.default_rng(seed).lognormal(size=len(self.weights)))

    @property
    def arriving(self) -> Floats:
        """Each place's weight as a destination, to a common factor."""
        if not self.pairs:
            return self.weights
        return np.array([sum(self.pairs.get(place, {}).values()) for place in range(len(self.weights))], dtype=float)


class Destinations(NamedTuple):
    """The places that journeys are routed to."""

    fitted: Ints
    stands_for: Floats  # for each of those: how many destinations, itself among them
    unseen: Ints  # none in a small network

    @property
    def judged(self) -> Ints:
        """All of them, the unseen first."""
        return np.append(self.unseen, self.fitted)

    @property
    def tested(self) -> Ints:
        """Those that a gain is measured on."""
        return self.unseen if len(self.unseen) else self.fitted

    @classmethod
    def of(cls, demand: Demand, hops: int) -> "Destinations":
        """`hops` are those of all the dates that are routed."""
        most = min(max(_MOST_HOPS_SCANNED // max(hops, 1), _FEWEST), _MOST)
        weights = demand.arriving
        places = np.random.default_rng(0).permutation(np.flatnonzero(weights > 0))
        if len(places) < _FEWEST_TO_SPLIT:
            return cls(places, np.ones(len(places)), places[:0])
        ranks = np.argsort(np.argsort(-weights[places], kind="stable"))
        is_main = (weights[places] >= _MAIN_WEIGHT * weights[places].mean()) & (ranks < most // 4)
        main, others = places[is_main], places[~is_main]
        count = min(round(len(others) * (1 - _HELD_BACK_SHARE)), most - len(main))
        fitted, unseen = np.append(main, others[:count]), others[count:][:most]
        stands_for = np.repeat([1, len(others) / count], [len(main), count])
        return cls(fitted, stands_for, unseen)
