"""The gaps of today's timetable that the rules protect, and how much of each may be given up.

Every rule is about the time between two trips, so it limits the difference of their shifts.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from sop_core.config.retime import Retime
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.promises import KEPT_SPARE_S, least_layover_s, promised_transfers, vehicle_turns
from sop_core.transit.trips import RouteDirection, Trip
from sop_core.transit.visits import Visit

Rule = Literal["order", "layover", "headway", "connection", "transfer", "clock_face"]
FEEDER = -1  # in place of a trip's number: something that never moves


class Gap(NamedTuple):
    """The time from one trip to another. It grows if the second moves later, or the first earlier."""

    rule: Rule
    first: int
    second: int
    gap_s: float
    empty_run_m: float = 0.0


class Tie(NamedTuple):
    """A rule between two trips: the first may move at most `slack_min` minutes further on than the second."""

    rule: Rule
    first: int
    second: int
    slack_min: int


def find_gaps(network: Network, limits: Retime) -> list[Gap]:
    """The gaps on every date on which a planned trip runs, whether that date is planned or not."""
    planned = {service for pattern in network.patterns if pattern.dates for service, _ in pattern.own}
    days = [running for running in set(network.own.schedule.services.values()) if running & planned]
    gaps = [
        *(gap for trips in _line_days(network, days) for gap in _line_gaps(network, trips, limits)),
        *(gap for running in days for gap in _day_gaps(network, running)),
        *_terminal_gaps(network),
    ]
    return sorted({gap for gap in gaps if gap.first != gap.second})


def ties_under(gaps: Iterable[Gap], limits: Retime) -> list[Tie]:
    """The ties that can bind under these limits. Where two rules tie the same trips, the stricter stands."""
    strictest: dict[tuple[int, int], Tie] = {}
    for rule, first, second, gap_s, empty_run_m in gaps:
        slack_s = gap_s
        if rule == "layover":
            slack_s = max(0.0, gap_s - least_layover_s(limits, empty_run_m))
        elif rule == "headway":
            slack_s = gap_s * limits.max_headway_change
        slack_min = math.floor(slack_s / 60 + 1e-9)
        if slack_min < 2 * limits.max_shift_minutes:
            for pair in ((first, second), (second, first)) if rule in ("headway", "clock_face") else ((first, second),):
                if pair not in strictest or slack_min < strictest[pair].slack_min:
                    strictest[pair] = Tie(rule, *pair, slack_min)
    return list(strictest.values())


def _line_days(network: Network, days: Sequence[frozenset[str]]) -> Iterator[list[Trip]]:
    """Each different set of trips that a line runs on one date, by start time."""
    by_line: defaultdict[RouteDirection, list[Trip]] = defaultdict(list)
    for trip in sorted(network.trips, key=lambda trip: (trip.start_s, trip.id)):
        by_line[trip.line].append(trip)
    for trips in by_line.values():
        services = {trip.service_id for trip in trips}
        for running in {running & services for running in days}:
            yield [trip for trip in trips if trip.service_id in running]


def _line_gaps(network: Network, trips: Sequence[Trip], limits: Retime) -> Iterator[Gap]:
    numbers = [network.trip_numbers[trip.id] for trip in trips]
    from_stop, at_stop = defaultdict(list), defaultdict(list)
    for rank, trip in enumerate(trips):
        from_stop[trip.calls[0].stop_id].append((trip.start_s, numbers[rank]))
        for stop_id, _, departure_s, may_board, _, is_timed in trip.calls:
            if is_timed:
                at_stop[stop_id, may_board].append((departure_s, rank))
    for starts in from_stop.values():
        yield from (Gap("headway", one, other, then_s - now_s) for (now_s, one), (then_s, other) in pairwise(starts))
    closest: dict[tuple[int, int], float] = {}
    for calls in at_stop.values():
        for (now_s, one), (then_s, other) in pairwise(sorted(calls)):
            if then_s - now_s < closest.get((one, other), math.inf):
                closest[one, other] = then_s - now_s
    yield from (Gap("order", numbers[one], numbers[other], gap_s) for (one, other), gap_s in closest.items())
    if trips and network.own.schedule.route(trips[0].route_id).is_among(limits.clock_face_routes):
        periods = [bisect_right(sorted(limits.clock_face_breaks), trip.start_s) for trip in trips]
        for (period, one), (next_period, other) in pairwise(zip(periods, numbers, strict=True)):
            if period == next_period:
                yield Gap("clock_face", one, other, 0)


def _day_gaps(network: Network, running: frozenset[str]) -> Iterator[Gap]:
    """The gaps between our own trips of different lines, on a date with these services."""
    number = network.trip_numbers
    trips = [trip for trip in network.trips if trip.service_id in running]
    for turn in vehicle_turns(trips, network.own.schedule):
        yield Gap("layover", number[turn.first.id], number[turn.second.id], turn.layover_s, turn.empty_run_m)
    for first, second, spare_s in promised_transfers(trips, network.own.schedule):
        yield Gap("transfer", number[first.id], number[second.id], spare_s)
    for terminal in network.config.terminals:
        sides = zip(network.own_visits[terminal.id], network.other_visits[terminal.id], strict=True)
        arrivals, departures = (
            [visit for visit in (*own, *other) if visit.trip.service_id in running] for own, other in sides
        )
        for arrival, departure, spare_s in _working(arrivals, departures, network.change_s(terminal)):
            if arrival.route_id != departure.route_id:
                yield Gap("connection", number[arrival.id], number[departure.id], spare_s)


def _terminal_gaps(network: Network) -> Iterator[Gap]:
    """The connections with the feeders, and the order of each line at each terminal, also across midnight."""
    number = network.trip_numbers
    for pattern in network.patterns:
        for terminal in network.config.terminals:
            walk_s = network.change_s(terminal)
            arrivals, departures = network.own_at(terminal, pattern)
            for visits in (arrivals, departures):
                last: dict[RouteDirection, Visit] = {}
                for visit in visits:
                    if before := last.get(visit.trip.line):
                        yield Gap("order", number[before.trip.id], number[visit.trip.id], visit.time_s - before.time_s)
                    last[visit.trip.line] = visit
            for coming, going in network.feeders_at(terminal, pattern):
                for _, trip, spare_s in _working(coming, departures, walk_s):
                    yield Gap("connection", FEEDER, number[trip.id], spare_s)
                for trip, _, spare_s in _working(arrivals, going, walk_s):
                    yield Gap("connection", number[trip.id], FEEDER, spare_s)


def _working(
    arrivals: Iterable[Visit], departures: Iterable[Visit], walk_s: float
) -> Iterator[tuple[Trip, Trip, float]]:
    """The pairs of trips that riders can change between on schedule, with little time to spare."""
    departures = sorted(departures, key=lambda visit: visit.time_s)
    times_s = [visit.time_s for visit in departures]
    for arrival in arrivals:
        ready_s = arrival.time_s + walk_s
        for departure in departures[bisect_left(times_s, ready_s) : bisect_right(times_s, ready_s + KEPT_SPARE_S)]:
            yield arrival.trip, departure.trip, departure.time_s - ready_s
