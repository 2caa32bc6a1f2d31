"""A second reading of the feeds, for the final check of a retiming: plain, and one pair of calls at a time.

It shares no code with the `Network` or the optimiser's rules, so that a fault in one of them cannot pass both.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise, product
from typing import NamedTuple

from sop_core.transit.places import distance_m
from sop_core.transit.schedule import Schedule, Transfer, TransferType
from sop_core.transit.trips import Trip

DAY_S = 24 * 3600
PLANNED_SPARE_S = 15 * 60
SAME_PLACE_M = 400
_NAMED_PROMISE_S = 2 * 3600
_MOST_DAYS_APART = 3


class Run(NamedTuple):
    """A trip on one date, and the seconds that put its times on the clock of the date that is being checked."""

    trip: Trip
    offset_s: int

    @property
    def start_s(self) -> float:
        return self.trip.start_s + self.offset_s

    @property
    def end_s(self) -> float:
        return self.trip.end_s + self.offset_s


class Event(NamedTuple):
    """A run's arrival at a stop, or its departure from one."""

    time_s: float
    stop_id: str
    trip: Trip


Around = tuple[frozenset[str], ...]  # the services of a date and of the days around it


def services_around(schedule: Schedule, day: date, in_use: Collection[tuple[str, int]]) -> Around:
    return tuple(
        frozenset(each for each in schedule.services.get(day + timedelta(days), ()) if (each, days) in in_use)
        for days in range(-_MOST_DAYS_APART, _MOST_DAYS_APART + 1)
    )


def services_in_use(times: Iterable[tuple[Trip, float]], first_s: float, last_s: float) -> set[tuple[str, int]]:
    """Each service, with the days after a date on which one of these times of its trips falls within a span."""
    offsets = range(-_MOST_DAYS_APART, _MOST_DAYS_APART + 1)
    return {
        (trip.service_id, days) for trip, at_s in times for days in offsets if first_s <= at_s + days * DAY_S <= last_s
    }


def offsets_s(around: Around) -> defaultdict[str, list[int]]:
    """By service: the seconds that put each of its dates on the clock of the date in the middle."""
    offsets = defaultdict(list)
    for no, running in enumerate(around):
        for service_id in running:
            offsets[service_id].append((no - _MOST_DAYS_APART) * DAY_S)
    return offsets


def trips_by_stop(schedule: Schedule) -> defaultdict[str | None, dict[str, Trip]]:
    """All the trips that call at each stop or station, by their ids."""
    calling = defaultdict[str | None, dict[str, Trip]](dict)
    for trip in (*schedule.trips, *schedule.other_trips):
        for call in trip.calls:
            calling[call.stop_id][trip.id] = trip
    for stop in (stop for stop in schedule.stops.values() if stop.station_id):
        calling[stop.station_id] |= calling[stop.id]
    return calling


def events_at(trips: Iterable[Trip], stop_ids: Collection[str], schedule: Schedule) -> tuple[list[Event], list[Event]]:
    """The arrivals at a terminal from outside, and the departures from it, at the times that the feed lists."""
    inside = {*stop_ids, *(stop.id for stop in schedule.stops.values() if stop.station_id in stop_ids)}
    arrivals, departures = [], []
    for trip in (trip for trip in trips if any(call.stop_id in inside for call in trip.calls)):
        stays = [
            (is_inside, list(calls)) for is_inside, calls in groupby(trip.calls, lambda call: call.stop_id in inside)
        ]
        for no, (is_inside, calls) in enumerate(stays):
            if is_inside and no > 0:
                arrivals += [Event(call.arrival_s, call.stop_id, trip) for call in calls if call.may_alight][:1]
            if is_inside and no < len(stays) - 1:
                departures += [Event(call.departure_s, call.stop_id, trip) for call in calls if call.may_board][-1:]
    return arrivals, departures


def metres_apart(one: Schedule, stop_id: str, other: Schedule, other_id: str) -> float | None:
    first, second = one.stops.get(stop_id), other.stops.get(other_id)
    return (
        distance_m(first.position, second.position) if first and second and first.position and second.position else None
    )


def ends_near_starts(schedule: Schedule) -> dict[str, list[str]]:
    """For each stop where a trip with no block starts, the stops at the same place where such trips end."""
    loose = [trip for trip in (*schedule.trips, *schedule.other_trips) if trip.block_id is None]
    ends = {trip.calls[-1].stop_id for trip in loose}

    def is_near(end: str, start: str) -> bool:
        apart_m = metres_apart(schedule, end, schedule, start)
        return end == start or (apart_m is not None and apart_m <= SAME_PLACE_M)

    return {start: [end for end in ends if is_near(end, start)] for start in {trip.calls[0].stop_id for trip in loose}}


def vehicle_pairs(runs: Sequence[Run], schedule: Schedule, near: Mapping[str, list[str]]) -> Iterator[tuple[Run, Run]]:
    """Each two runs that one vehicle makes in turn: by their block, or else first in, first out."""
    runs = sorted(runs, key=lambda run: (run.start_s, run.end_s, run.trip.id))
    in_block = defaultdict(list)
    for run in (run for run in runs if run.trip.block_id is not None):
        in_block[run.trip.block_id, run.offset_s].append(run)
    for (block_id, offset_s), block in in_block.items():
        yield from pairwise(block)
        if (next_day := in_block.get((block_id, offset_s + DAY_S))) and next_day[0].start_s >= block[-1].end_s:
            yield block[-1], next_day[0]
    if any(run.trip.block_id is None for run in runs):
        yield from _first_in_first_out(runs, schedule, near)


def _first_in_first_out(
    runs: Sequence[Run], schedule: Schedule, near: Mapping[str, list[str]]
) -> Iterator[tuple[Run, Run]]:
    listed = {(run.trip.route_id, run.trip.calls, run.offset_s) for run in runs if run.trip.block_id is not None}
    ids = {run.trip.id for run in runs}
    linked = {
        row.from_trip_id: row.to_trip_id
        for row in sorted(filter(is_link, schedule.transfers), key=_link_ids)
        if row.to_trip_id in ids
    }
    # Each vehicle as its arrival, the position of its first run, and its last run.
    standing = defaultdict[tuple[int, str], list[tuple[float, int, Run]]](list)  # by mode and stop
    promised: dict[str, tuple[float, int, Run]] = {}  # by the trip that it is linked to
    for position, run in enumerate(run for run in runs if run.trip.block_id is None):
        if (listing := (run.trip.route_id, run.trip.calls, run.offset_s)) in listed:
            continue
        listed.add(listing)
        mode, before = schedule.route(run.trip.route_id).route_type, promised.pop(run.trip.id, None)
        free = [
            each for end in near[run.trip.calls[0].stop_id] for each in standing[mode, end] if each[0] <= run.start_s
        ]
        if not before and (before := min(free, default=None)):
            standing[mode, before[2].trip.calls[-1].stop_id].remove(before)
        if before:
            yield before[2], run
        vehicle = (run.end_s, before[1] if before else position, run)
        if run.trip.id in linked:
            promised[linked[run.trip.id] or ""] = vehicle
        else:
            standing[mode, run.trip.calls[-1].stop_id].append(vehicle)


def is_link(row: Transfer) -> bool:
    return row.transfer_type in (TransferType.SEATED, TransferType.SAME_VEHICLE) and all(_link_ids(row))


def _link_ids(row: Transfer) -> tuple[str, str]:
    return row.from_trip_id or "", row.to_trip_id or ""


class FeedsWord:
    """What a feed says of the change between two of its own calls."""

    def __init__(self, schedule: Schedule) -> None:
        self._stops = schedule.stops
        self._rows = defaultdict(list)
        for row in schedule.transfers:
            self._rows[row.from_trip_id, row.to_trip_id, None if is_link(row) else row.from_stop_id].append(row)
        self._pathways = [(self._platform(a), self._platform(b), walk_s) for a, b, walk_s in schedule.pathways]
        self._walks_s: dict[str, dict[str, float]] = {}

    def needs_s(self, arrival: Event, departure: Event, otherwise_s: float) -> tuple[float, bool]:
        """The seconds that the change takes, which are infinite if it is forbidden, and whether the departure waits."""
        ids = [(None, event.trip.template_id or event.trip.id) for event in (arrival, departure)]
        keys = product(ids[0], ids[1], {None, arrival.stop_id, self._parent(arrival.stop_id)})
        rows = [row for key in keys for row in self._rows.get(key, ()) if self._is_about(row, arrival, departure)]
        rows.sort(key=lambda row: self._rank(row, arrival, departure), reverse=True)
        if rows and rows[0].transfer_type == TransferType.FORBIDDEN:
            return math.inf, False
        times_s = [0 if row.transfer_type == TransferType.SEATED else row.min_transfer_s for row in rows]
        times = (*times_s, self._walk_s(arrival.stop_id, departure.stop_id), otherwise_s)
        needs_s, gap_s = next(each for each in times if each is not None), departure.time_s - arrival.time_s
        is_promise = bool(rows) and (rows[0].transfer_type == TransferType.TIMED or is_link(rows[0]))
        if is_promise and 0 <= gap_s <= (_NAMED_PROMISE_S if all(_link_ids(rows[0])) else PLANNED_SPARE_S):
            return min(needs_s, gap_s), True
        return needs_s, False

    def _is_about(self, row: Transfer, arrival: Event, departure: Event) -> bool:
        if is_link(row):
            ends = (arrival.trip.calls[-2:], arrival.stop_id), (departure.trip.calls[:2], departure.stop_id)
            return all(any(call.stop_id == stop_id for call in calls) for calls, stop_id in ends)
        return (
            row.transfer_type <= TransferType.FORBIDDEN
            and row.to_stop_id in (None, departure.stop_id, self._parent(departure.stop_id))
            and (row.from_trip_id is not None or row.from_route_id in (None, arrival.trip.route_id))
            and (row.to_trip_id is not None or row.to_route_id in (None, departure.trip.route_id))
        )

    def _rank(self, row: Transfer, arrival: Event, departure: Event) -> tuple[float, ...]:
        sides = ((row.from_trip_id, row.from_route_id), (row.to_trip_id, row.to_route_id))
        trips, routes = sum(bool(trip) for trip, _ in sides), sum(bool(route and not trip) for trip, route in sides)
        places = ((row.from_stop_id, arrival.stop_id), (row.to_stop_id, departure.stop_id))
        exactness = 0 if is_link(row) else sum((named is not None) + (named == stop_id) for named, stop_id in places)
        strictness = (row.transfer_type == TransferType.FORBIDDEN, row.min_transfer_s or 0, row.transfer_type)
        return trips, is_link(row), routes, exactness, *strictness

    def _walk_s(self, origin: str, destination: str) -> float | None:
        """Along the pathways, by relaxing them until no walk gets shorter."""
        if origin not in self._walks_s:
            reached_s = self._walks_s[origin] = {origin: 0.0}
            while shorter := [
                (reached_s[a] + walk_s, b)
                for a, b, walk_s in self._pathways
                if a in reached_s and reached_s[a] + walk_s < reached_s.get(b, math.inf)
            ]:
                reached_s.update((place, walk_s) for walk_s, place in sorted(shorter, reverse=True))
        return None if origin == destination else self._walks_s[origin].get(destination)

    def _parent(self, stop_id: str | None) -> str | None:
        return self._stops[stop_id].station_id if stop_id and stop_id in self._stops else None

    def _platform(self, stop_id: str) -> str:
        """A boarding area is its platform."""
        return (self._parent(stop_id) or stop_id) if self._parent(self._parent(stop_id)) else stop_id
