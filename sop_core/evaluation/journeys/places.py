"""The stops that riders travel between, over all the feeds, and which of them are a walk apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Bools
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.places import Stop, distance_m, stops_within
from sop_core.transit.schedule import BUS_TYPES, Schedule


class Place(NamedTuple):
    """A stop of one source's feed at which a trip calls."""

    source: str
    stop: Stop
    terminal_id: str | None
    is_ours: bool  # whether a trip that may be retimed calls there
    is_station: bool  # whether it is a feeder's alone, and the feeder is no bus


@dataclass(frozen=True)
class Places:
    """The places of one network, or of two that are compared. A place's position here is its number."""

    places: Sequence[Place]
    near_m: Sequence[dict[int, float]]  # for each: the places that riders may walk to, itself among them

    @classmethod
    def of(cls, *networks: Network) -> "Places":
        places = {(each.source, each.stop.id): each for network in networks for each in _served(network)}
        numbers = {key: number for number, key in enumerate(sorted(places))}
        ordered = [places[key] for key in numbers]
        stops = [place.stop._replace(id=str(number)) for number, place in enumerate(ordered)]
        within = stops_within(stops, stops, networks[0].config.journeys.reach_m)
        near_m = [{int(other): metres for other, metres in within[stop.id].items()} for stop in stops]
        joined = [*_of_one_site(ordered), *(pair for each in networks for pair in _by_transfers(each, numbers))]
        for one, other in joined:
            here, there = stops[one].position, stops[other].position
            near_m[one][other] = distance_m(here, there) if here and there else 0.0
        return cls(ordered, near_m)

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, number: int) -> Place:
        return self.places[number]

    @cached_property
    def numbers(self) -> dict[tuple[str, str], int]:
        """By the source's name and the stop's id."""
        return {(place.source, place.stop.id): number for number, place in enumerate(self.places)}

    def named(self, name: str) -> list[int]:
        """The places with this id, or else in the station with this id, or else with this name. Ours come first."""
        return self._by_name.get(name) or self._by_name.get(name.casefold(), [])

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, dict[tuple[int, bool], list[int]]] = {}
        for number, place in enumerate(self.places):
            for rank, name in enumerate((place.stop.id, place.stop.station_id, place.stop.name.casefold())):
                if name:
                    found.setdefault(name, {}).setdefault((rank, not place.is_ours), []).append(number)
        return {name: ranks[min(ranks)] for name, ranks in found.items()}

    @cached_property
    def is_ours(self) -> Bools:
        return np.array([place.is_ours for place in self.places], dtype=bool)


def _served(network: Network) -> Iterator[Place]:
    own = network.own.schedule
    ours = {call.stop_id for trip in own.trips if trip.id not in network.feeder_trip_ids for call in trip.calls}
    for feed in (network.own, *network.other_feeds):
        source, schedule = feed
        trips = network.trips if feed is network.own else schedule.trips
        served = {call.stop_id for trip in trips for call in trip.calls}
        guided = (trip for trip in trips if schedule.route(trip.route_id).route_type not in BUS_TYPES)
        stations = {call.stop_id for trip in guided for call in trip.calls} if schedule.stops else served
        names = (source.name, *network.twin_sources) if feed is network.own else (source.name,)
        terminal_ids = {
            stop_id: terminal.id
            for terminal, name in product(network.config.terminals, sorted(names))
            for stop_id in schedule.platforms(terminal.stops_in(name))
        }
        for stop_id in served:
            is_ours = feed is network.own and stop_id in ours
            stop = schedule.stops.get(stop_id) or Stop(stop_id, stop_id)
            yield Place(source.name, stop, terminal_ids.get(stop_id), is_ours, stop_id in stations and not is_ours)


def _of_one_site(places: Sequence[Place]) -> Iterator[tuple[int, int]]:
    """The stops of one station or terminal are joined, however far apart they are."""
    sites = defaultdict[object, list[int]](list)
    for number, place in enumerate(places):
        sites[place.source, place.stop.station_id or place.stop.id].append(number)
        if place.terminal_id is not None:
            sites[place.terminal_id].append(number)
    return (pair for numbers in sites.values() for pair in product(numbers, numbers))


def _by_transfers(network: Network, numbers: dict[tuple[str, str], int]) -> Iterator[tuple[int, int]]:
    source, schedule = network.own
    inside = defaultdict(list)
    for stop in schedule.stops.values():
        if (number := numbers.get((source.name, stop.id))) is not None:
            for name in {stop.id, stop.station_id} - {None}:
                inside[name].append(number)
    for one, other in _transfer_stops(schedule):
        yield from product(inside[one], inside[other])


def _transfer_stops(schedule: Schedule) -> set[tuple[str | None, str | None]]:
    pairs = {(row.from_stop_id, row.to_stop_id) for row in schedule.transfers}
    if schedule.links:
        trips = {trip.listed_id: trip for trip in (*schedule.trips, *schedule.other_trips)}
        linked = ((trips[one], trips[other]) for one, other in schedule.links if one in trips and other in trips)
        pairs |= {(first.calls[-1].stop_id, second.calls[0].stop_id) for first, second in linked}
    return pairs
