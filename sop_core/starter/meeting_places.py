"""Finds the places where our trips meet their feeders: by distance, by station, and by `transfers.txt`."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sop_core.evaluation.connections.model import NEAR_S
from sop_core.transit.changes import WALK_M_PER_MIN, ChangeRules, guessed_walk_min
from sop_core.transit.places import Stop, stops_within
from sop_core.transit.schedule import Schedule, TransferType
from sop_core.transit.trips import RouteDirection, Trip
from sop_core.transit.visits import Visit, terminal_visits

FARTHEST_M = 400
_ALWAYS_NEAR_M = 200
_PAST_THE_NEAREST_M = 120  # such as to the stop across the road
_AT_THE_DOOR_M = 150
_ONE_STATION_M = 150
_SELDOM = 0.1  # of the calls at a place


class Feeder(NamedTuple):
    """A feeder's source. It is `in_our_feed` if its stop ids, stations and transfers are those of our feed."""

    name: str
    schedule: Schedule
    in_our_feed: bool = False


@dataclass(frozen=True)
class MeetingPlace:
    """A station, with each source's stops there."""

    name: str
    own_stops: Sequence[str]
    feeder_stops: Mapping[str, Sequence[str]]
    apart_m: float  # from the feeder to our stops, on average over our calls
    stated_walk_s: float | None  # the feed's usual one, by its transfers or pathways
    is_interchange: bool  # false where our trips only pass by at a distance
    connections: int  # on the surveyed date

    @property
    def walk_minutes(self) -> int:
        """The stated walk, or else half a minute to get off and the distance at a slow pace."""
        if self.stated_walk_s is not None:
            return math.ceil(self.stated_walk_s / 60)
        return guessed_walk_min(self.apart_m)


@dataclass
class _Candidate:
    platforms: list[tuple[str, Stop]]  # each with its feeder's name
    near: dict[str, float]  # metres to each of our stops that may belong
    promised: set[str]  # our stops that a station or a transfer ties to it


def meeting_places(own: Schedule, feeders: Sequence[Feeder], day: date) -> list[MeetingPlace]:
    """The places with a connection on that date, the one with the most first."""
    candidates = [each for feeder in feeders for each in _stations(own, feeder) if each.near or each.promised]
    return _ranked(own, feeders, _merged(candidates), day)


def served_stops(schedule: Schedule) -> list[Stop]:
    stop_ids = {call.stop_id for trip in schedule.trips for call in trip.calls}
    return [schedule.stops.get(stop_id, Stop(stop_id, stop_id)) for stop_id in sorted(stop_ids)]


def _grouped(stops: Sequence[Stop]) -> list[list[Stop]]:
    """The stops in groups that have one station, or lie next to each other."""
    near, by_station = stops_within(stops, stops, _ONE_STATION_M), defaultdict(list)
    for stop in stops:
        by_station[stop.station_id or stop.id].append(stop.id)
    left, groups = {stop.id: stop for stop in stops}, []
    while left:
        group = [left.pop(next(iter(left)))]
        for stop in group:
            group += [
                left.pop(each) for each in {*near[stop.id], *by_station[stop.station_id or stop.id]} if each in left
            ]
        groups.append(sorted(group))
    return groups


def _stations(own: Schedule, feeder: Feeder) -> Iterator[_Candidate]:
    platforms, own_stops = served_stops(feeder.schedule), served_stops(own)
    distances = stops_within(platforms, own_stops, FARTHEST_M)
    bays = defaultdict(list)
    for stop in own_stops:
        bays[stop.id].append(stop.id)
        if stop.station_id:
            bays[stop.station_id].append(stop.id)
    for group in _grouped(platforms):
        metres: dict[str, float] = {}
        for stop_id, apart_m in (pair for platform in group for pair in distances[platform.id].items()):
            metres[stop_id] = min(apart_m, metres.get(stop_id, math.inf))
        radius_m = max(_ALWAYS_NEAR_M, min(metres.values(), default=0) + _PAST_THE_NEAREST_M)
        near = {stop_id: apart_m for stop_id, apart_m in metres.items() if apart_m <= radius_m}
        for stop_id in list(near):
            near |= {bay: metres.get(bay, radius_m) for bay in bays.get(own.stops[stop_id].station_id or "", ())}
        promised: set[str] = set()
        if feeder.in_our_feed:
            names = {name for platform in group for name in (platform.id, platform.station_id) if name}
            promised = {bay for name in sorted(names) for bay in bays.get(name, ())}
            for row in own.transfers:
                for one, other in ((row.from_stop_id, row.to_stop_id), (row.to_stop_id, row.from_stop_id)):
                    for bay in bays.get(other or "", ()) if one in names else ():
                        if row.transfer_type != TransferType.FORBIDDEN:
                            promised.add(bay)
                        elif not any(row[4:]):  # it names no route and no trip, so it holds for all
                            near.pop(bay, None)
                            promised.discard(bay)
        near |= {bay: metres.get(bay, radius_m) for bay in sorted(promised)}
        yield _Candidate([(feeder.name, platform) for platform in group], near, promised)


def _merged(candidates: Iterable[_Candidate]) -> list[_Candidate]:
    """A stop of ours belongs to one place. Two feeders' stations that share one are one place."""
    merged: list[_Candidate] = []
    for candidate in candidates:
        for other in [each for each in merged if each.near.keys() & candidate.near.keys()]:
            own, theirs = ({name for name, _ in each.platforms} for each in (candidate, other))
            if own == theirs:
                for stop_id in candidate.near.keys() & other.near.keys():
                    (candidate if candidate.near[stop_id] > other.near[stop_id] else other).near.pop(stop_id)
                continue
            merged.remove(other)
            near = {each: min(candidate.near.get(each, math.inf), metres) for each, metres in other.near.items()}
            candidate = _Candidate(
                other.platforms + candidate.platforms, candidate.near | near, other.promised | candidate.promised
            )
        merged.append(candidate)
    return merged


def _ranked(
    own: Schedule, feeders: Sequence[Feeder], candidates: Sequence[_Candidate], day: date
) -> list[MeetingPlace]:
    calls = _calls_by_place(own.trips, candidates)
    own_visits = terminal_visits(own.trips_on(day), {str(no): list(each) for no, each in enumerate(calls)})
    ends = {call.stop_id for trip in own.trips for call in (trip.calls[0], trip.calls[-1])}
    stops = [
        {feeder.name: [stop.id for name, stop in each.platforms if name == feeder.name] for feeder in feeders}
        for each in candidates
    ]
    connections, stated_s, rules = Counter[str](), dict[str, float | None](), ChangeRules(own)
    for feeder in feeders:
        platforms = {str(no): each[feeder.name] for no, each in enumerate(stops)}
        for key, visits in terminal_visits(feeder.schedule.trips_on(day), platforms).items():
            connections[key] += _count_near(visits.arrivals, own_visits[key].departures)
            connections[key] += _count_near(visits.departures, own_visits[key].arrivals)
            if feeder.in_our_feed and stated_s.get(key) is None:
                pairs = ((visits.arrivals, own_visits[key].departures), (own_visits[key].arrivals, visits.departures))
                walks_s = (rules.between(*pair).usual_stated_s(NEAR_S) for pair in pairs)
                stated_s[key] = next((walk_s for walk_s in walks_s if walk_s is not None), None)
    schedules, places = {feeder.name: feeder.schedule for feeder in feeders}, []
    for number, (candidate, counted) in enumerate(zip(candidates, calls, strict=True)):
        if connections[str(number)]:
            source, platform = candidate.platforms[0]
            is_close = min(candidate.near[stop_id] for stop_id in counted) <= _AT_THE_DOOR_M
            place = MeetingPlace(
                name=schedules[source].stops.get(platform.station_id or "", platform).name,
                own_stops=sorted(counted),
                feeder_stops={name: ids for name, ids in stops[number].items() if ids},
                apart_m=sum(candidate.near[stop_id] * count for stop_id, count in counted.items()) / counted.total(),
                stated_walk_s=stated_s.get(str(number)),
                is_interchange=is_close or any(each in ends or each in candidate.promised for each in counted),
                connections=connections[str(number)],
            )
            places.append(place)
    return sorted(places, key=lambda place: (not place.is_interchange, -place.connections, place.name))


def _calls_by_place(trips: Iterable[Trip], candidates: Sequence[_Candidate]) -> list[Counter[str]]:
    """How many trips use each stop of each place: those that start or end there, or come no nearer to the feeder."""
    place_of = {stop_id: number for number, each in enumerate(candidates) for stop_id in each.near}
    counts: list[Counter[str]] = [Counter() for _ in candidates]
    ends_of_trips: set[str] = set()
    for trip in trips:
        visited = defaultdict(list)
        for call in trip.calls:
            if call.stop_id in place_of and (call.may_board or call.may_alight):
                visited[place_of[call.stop_id]].append(call.stop_id)
        ends = {trip.calls[0].stop_id, trip.calls[-1].stop_id}
        ends_of_trips |= ends
        for number, stop_ids in visited.items():
            counts[number].update(
                {min(stop_ids, key=candidates[number].near.__getitem__), *ends.intersection(stop_ids)}
            )
    return [_without_strays(own, candidate, ends_of_trips) for own, candidate in zip(counts, candidates, strict=True)]


def _without_strays(counts: Counter[str], candidate: _Candidate, ends: set[str]) -> Counter[str]:
    """A terminal has one walk, which would be wrong for a stop that is much farther than the rest and seldom used."""
    mean_m = sum(candidate.near[stop_id] * count for stop_id, count in counts.items()) / max(counts.total(), 1)
    strays = {
        stop_id
        for stop_id, count in counts.items()
        if count < _SELDOM * counts.total() and candidate.near[stop_id] > mean_m + WALK_M_PER_MIN / 2
    }
    return Counter({key: count for key, count in counts.items() if key not in strays - ends - candidate.promised})


def _count_near(feeder_visits: Sequence[Visit], own_visits: Sequence[Visit]) -> int:
    times_s: defaultdict[RouteDirection, list[float]] = defaultdict(list)
    for visit in own_visits:
        times_s[visit.trip.line].append(visit.time_s)
    return sum(
        bisect_left(own_s, visit.time_s - NEAR_S) < bisect_left(own_s, visit.time_s + NEAR_S + 1)
        for visit in feeder_visits
        for own_s in times_s.values()
    )
