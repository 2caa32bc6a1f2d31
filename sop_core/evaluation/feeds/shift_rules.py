"""Checks shifted trips against the rules of a retiming, with no help from the optimiser."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sop_core.config.retime import Retime
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.promises import KEPT_SPARE_S, least_layover_s, promised_transfers, vehicle_turns
from sop_core.transit.trips import RouteDirection, Trip
from sop_core.transit.visits import Visit

_ROUNDING_S = 1e-6
ShiftsS = Mapping[str, float]  # by trip id; a trip that is not named stays


class BrokenShiftRule(NamedTuple):
    """A rule that some shifts do not keep, and the trips that it is about."""

    rule: str
    trip_ids: tuple[str, ...]


def broken_shift_rules(network: Network, limits: Retime, shifts_s: ShiftsS) -> list[BrokenShiftRule]:
    """Every rule that the shifts break, on any date of our feed."""
    shifts = defaultdict(float, shifts_s)
    moved = [trip for trip in network.trips if shifts[trip.id]]
    services = {trip.service_id for trip in moved}
    broken = list(_limits(network, limits, moved, shifts))
    for running in set(network.own.schedule.services.values()):
        if running & services:
            trips = sorted((trip for trip in network.trips if trip.service_id in running), key=_start_and_id)
            broken += _between_lines(network, limits, trips, shifts)
            by_line: defaultdict[RouteDirection, list[Trip]] = defaultdict(list)
            for trip in trips:
                by_line[trip.line].append(trip)
            for line in {trip.line for trip in moved if trip.service_id in running}:
                broken += _within_line(network, limits, by_line[line], shifts)
    return sorted({*broken, *_at_terminals(network, shifts)})


def _start_and_id(trip: Trip) -> tuple[float, str]:
    return trip.start_s, trip.id


def _limits(network: Network, limits: Retime, moved: Iterable[Trip], shifts: ShiftsS) -> Iterator[BrokenShiftRule]:
    held = held_trips(network, limits)
    for trip in moved:
        shift_s = shifts[trip.id]
        if trip.id in held:
            yield BrokenShiftRule("hold", (trip.id,))
        if shift_s % 60 or abs(shift_s) > 60 * limits.max_shift_minutes or trip.calls[0].arrival_s + shift_s < 0:
            yield BrokenShiftRule("shift", (trip.id,))


def _within_line(network: Network, limits: Retime, trips: Sequence[Trip], shifts: ShiftsS) -> Iterator[BrokenShiftRule]:
    at_stop, from_stop = defaultdict(list), defaultdict(list)
    for rank, trip in enumerate(trips):
        from_stop[trip.calls[0].stop_id].append(trip)
        shift_s = shifts[trip.id]
        for call in trip.calls:
            if call.is_timed:
                at_stop[call.stop_id, call.may_board].append((call.departure_s, rank, call.departure_s + shift_s))
    for calls in at_stop.values():
        for (_, one, first_s), (_, other, second_s) in pairwise(sorted(calls)):
            if second_s < first_s:
                yield BrokenShiftRule("order", (trips[one].id, trips[other].id))
    for first, second in (pair for starting in from_stop.values() for pair in pairwise(starting)):
        allowed_s = limits.max_headway_change * (second.start_s - first.start_s)
        if abs(shifts[second.id] - shifts[first.id]) > allowed_s + _ROUNDING_S:
            yield BrokenShiftRule("headway", (first.id, second.id))
    if network.own.schedule.route(trips[0].route_id).is_among(limits.clock_face_routes):
        for first, second in pairwise(trips):
            is_apart = any(first.start_s < break_s <= second.start_s for break_s in limits.clock_face_breaks)
            if not is_apart and shifts[first.id] != shifts[second.id]:
                yield BrokenShiftRule("clock_face", (first.id, second.id))


def _between_lines(
    network: Network, limits: Retime, trips: Sequence[Trip], shifts: ShiftsS
) -> Iterator[BrokenShiftRule]:
    for turn in vehicle_turns(trips, network.own.schedule):
        layover_s = turn.layover_s + shifts[turn.second.id] - shifts[turn.first.id]
        if layover_s < min(turn.layover_s, least_layover_s(limits, turn.empty_run_m)) - _ROUNDING_S:
            yield BrokenShiftRule("layover", (turn.first.id, turn.second.id))
    for first, second, spare_s in promised_transfers(trips, network.own.schedule):
        if shifts[first.id] - shifts[second.id] > spare_s:
            yield BrokenShiftRule("transfer", (first.id, second.id))
    running = {trip.service_id for trip in trips}
    for terminal in network.config.terminals:
        own, other = network.own_visits[terminal.id], network.other_visits[terminal.id]
        arrivals = _made(own.arrivals + other.arrivals, running, shifts)
        departures = _made(own.departures + other.departures, running, shifts)
        for first, second in _lost(arrivals, departures, 60 * terminal.transfer_minutes):
            if first.route_id != second.route_id:
                yield BrokenShiftRule("connection", (first.id, second.id))


def _at_terminals(network: Network, shifts: ShiftsS) -> Iterator[BrokenShiftRule]:
    for pattern in network.patterns:
        for terminal in network.config.terminals:
            arrivals, departures = (
                [_Moved(visit.time_s, visit.time_s + shifts[visit.trip.id], visit.trip) for visit in made]
                for made in map(pattern.own_visits, network.own_visits[terminal.id])
            )
            for visits in (arrivals, departures):
                for first, second in pairwise(sorted(visits, key=lambda visit: str(visit.trip.line))):
                    if first.trip.line == second.trip.line and second.then_s < first.then_s:
                        yield BrokenShiftRule("order", (first.trip.id, second.trip.id))
            for feeder, running in zip(network.feeder_visits, pattern.feeders, strict=True):
                coming, going = (_made(side, running, {}) for side in feeder[terminal.id])
                walk_s = 60 * terminal.transfer_minutes
                for lost in (*_lost(coming, departures, walk_s), *_lost(arrivals, going, walk_s)):
                    yield BrokenShiftRule("connection", (lost[0].id, lost[1].id))


class _Moved(NamedTuple):
    now_s: float
    then_s: float
    trip: Trip


def _made(visits: Iterable[Visit], running: Iterable[str], shifts: ShiftsS) -> list[_Moved]:
    services = set(running)
    made = (
        _Moved(at_s, at_s + shifts.get(trip.id, 0), trip) for at_s, trip, _ in visits if trip.service_id in services
    )
    return sorted(made, key=lambda visit: visit.now_s)


def _lost(arrivals: Iterable[_Moved], departures: Sequence[_Moved], walk_s: float) -> Iterator[tuple[Trip, Trip]]:
    """The changes that riders can make today and could not make any more."""
    times_s = [departure.now_s for departure in departures]
    for arrival in arrivals:
        for position in range(bisect_left(times_s, arrival.now_s + walk_s), len(departures)):
            if (departure := departures[position]).now_s - arrival.now_s - walk_s > KEPT_SPARE_S:
                break
            if departure.then_s < arrival.then_s + walk_s:
                yield arrival.trip, departure.trip
