"""A network made ready for routing: its places, the dates that are routed, the demand and the lateness."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from sop_core.config.schema import Config
from sop_core.evaluation.connections.model import NO_TRIP, Ints
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.journeys.comparison import TwoTimetables, mean_minutes
from sop_core.evaluation.journeys.demand import Demand, Destinations
from sop_core.evaluation.journeys.places import Places
from sop_core.evaluation.journeys.routed_dates import RoutedDate, routed_dates
from sop_core.evaluation.journeys.routing import Day, Load, Minutes, RunJobs, route_loads, route_minutes
from sop_core.evaluation.journeys.service import Hops, Service, service_on
from sop_core.transit.days import Floats
from sop_core.transit.lateness import Observation, ScheduledCall, fit_lateness

# Demand has no unit, so this only sets what `change_cost_minutes` is weighed against. With more, the public networks
# move more trips and gain no more.
_JOURNEYS_PER_TRIP = 2.0
_WORTH_WORKERS = 5_000_000  # hops times destinations, which take about ten seconds in all
_QUANTILES = (1 / 8, 3 / 8, 5 / 8, 7 / 8)  # of the lateness: the middle of each quarter of the days


@dataclass(frozen=True)
class Journeys:
    """All that is needed to route the riders of a network."""

    network: Network
    places: Places
    services: Mapping[RoutedDate, Service]
    demand: Demand
    lateness: Mapping[tuple[int, ...], float]  # each source's seconds, with the share of days that are like that
    _open_min: dict[RoutedDate, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def destinations(self) -> Destinations:
        return Destinations.of(self.demand, self._hop_count)

    @property
    def is_large(self) -> bool:
        """Whether routing it is worth starting other processes for."""
        return self._hop_count * len(self.destinations.fitted) > _WORTH_WORKERS

    @property
    def _hop_count(self) -> int:
        return sum(len(each.hops.run) for each in self.services.values())

    @property
    def day_types(self) -> list[str]:
        return list(dict.fromkeys(each.day_type for each in self.services))

    def on_time(self, hops: Hops, is_quick: bool = False) -> Day:
        return Day(hops, np.zeros(len(self.network.config.sources), dtype=int), is_quick)

    @cached_property
    def plain_demand(self) -> Demand:
        """What a result is judged by: the counted demand, or else an equal one."""
        return self.demand if self.demand.is_counted else Demand.assumed(self.places)

    def planned_loads(self, routed: RoutedDate, days: Sequence[Day], run_jobs: RunJobs) -> list[Load]:
        """The riders to the fitted destinations, on all the dates that one stands for."""
        return route_loads(days, self.destinations.fitted, self._rates(routed, self.demand, run_jobs), run_jobs)

    def hedged_loads(
        self, routed: RoutedDate, days: Sequence[Day], factors: Floats | float, run_jobs: RunJobs
    ) -> list[Load]:
        """The same, times each pair's factor. The stations' weight is a guess, so only half of the riders follow it."""
        rates = sum(self._rates(routed, demand, run_jobs) for demand in (self.demand, self.plain_demand)) / 2
        return route_loads(days, self.destinations.fitted, np.multiply(rates, factors), run_jobs)

    def _rates(self, routed: RoutedDate, demand: Demand, run_jobs: RunJobs) -> Floats:
        (fitted, stands_for, _), hops = self.destinations, self.services[routed].hops
        if routed not in self._open_min:
            self._open_min[routed] = route_minutes([self.on_time(hops)], fitted, run_jobs)[0].open_min
        weights: Floats = demand.to(fitted) * stands_for[:, None]
        riders = _JOURNEYS_PER_TRIP * routed.days * int((hops.trip_no != NO_TRIP).sum())
        return weights * (riders / (float((weights * self._open_min[routed]).sum()) or 1))

    def timetables(self, day_type: str, shifts_min: Ints) -> list[TwoTimetables]:
        """Each routed date of a day type, without the shifts and with them."""
        services = self.of_day_type(day_type)
        days = sum(routed.days for routed in services)
        return [
            TwoTimetables(each.hops, each.hops.shifted(shifts_min), routed.days / days)
            for routed, each in services.items()
        ]

    def minutes(self, day_type: str, shifts_min: Ints, destinations: Ints, run_jobs: RunJobs) -> Minutes:
        """The journeys of a mean date, with some shifts."""
        dates = self.timetables(day_type, shifts_min)
        return mean_minutes([(each.after, each.share) for each in dates], self.lateness, destinations, run_jobs)

    @cached_property
    def routed_trip_ids(self) -> frozenset[str]:
        """Our trips that run on a routed date."""
        return frozenset(trip.id for routed in self.services for trip in self.network.listed_trips_on(routed.day))

    def of_day_type(self, day_type: str) -> dict[RoutedDate, Service]:
        return {routed: service for routed, service in self.services.items() if routed.day_type == day_type}


def find_journeys(network: Network, recorded: Mapping[str, Sequence[Observation]]) -> Journeys:
    """With assumed demand. `recorded` has the lateness that was recorded, by the name of a feed's source."""
    places = Places.of(network)
    services = {routed: service_on(network, places, routed.day) for routed in routed_dates(network)}
    demand = Demand.assumed(places, network.config.journeys.station_weight)
    return Journeys(network, places, services, demand, usual_lateness(network.config, recorded))


def usual_lateness(config: Config, recorded: Mapping[str, Sequence[Observation]]) -> dict[tuple[int, ...], float]:
    """Four kinds of day, from the most punctual to the least. Nobody counts on a vehicle being early."""
    anywhere = ScheduledCall("", date.min, 0)
    models = (fit_lateness(recorded.get(source.name, ()), source.assumed_late_minutes) for source in config.sources)
    lateness = [model.of(anywhere) for model in models]
    kinds = Counter(tuple(max(round(each.quantile_s(share)), 0) for each in lateness) for share in _QUANTILES)
    return {late_s: count / len(_QUANTILES) for late_s, count in kinds.items()}
