"""The gaps of today's timetable that the rules protect, and how much of each may be given up.

Every rule is about the time between two trips, so it limits the difference of their shifts.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from sop_core.config.retime import Retime
from sop_core.config.terminal import Terminal
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.promises import (
    OwnDay,
    least_layover_s,
    linked_trips,
    own_days,
    timed_transfers,
    vehicle_turns,
)
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.changes import KEPT_SPARE_S
from sop_core.transit.clock import DAY_S
from sop_core.transit.coupling import coupled_trips
from sop_core.transit.trips import RouteDirection, Trip
from sop_core.transit.visits import Visit

Rule = Literal["order", "layover", "headway", "connection", "transfer", "clock_face", "seat", "coupling"]
FEEDER = -1  # in place of a trip's number: something that never moves
_BOTH_WAYS = ("headway", "clock_face", "coupling")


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
    planned = {trip.id for trip, days in zip(network.trips, network.days_run.tolist(), strict=True) if days}
    days = [day for day in own_days(network) if any(trip.id in planned for trip in day.with_tail)]
    gaps = [
        *(gap for trips in _line_days(days) for gap in _line_gaps(network, trips, limits)),
        *(gap for day in days for gap in (*_vehicle_gaps(network, day), *_change_gaps(network, day))),
        *(gap for terminal in network.config.terminals for gap in set(_terminal_gaps(network, terminal))),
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
            for pair in ((first, second), (second, first)) if rule in _BOTH_WAYS else ((first, second),):
                if pair not in strictest or slack_min < strictest[pair].slack_min:
                    strictest[pair] = Tie(rule, *pair, slack_min)
    return list(strictest.values())


def _line_days(days: Sequence[OwnDay]) -> Iterable[list[Trip]]:
    """Each different set of trips that a line runs on one date, by start time."""
    found: dict[object, list[Trip]] = {}
    for day in days:
        by_line: defaultdict[RouteDirection, list[Trip]] = defaultdict(list)
        for trip in day.with_tail:
            by_line[trip.line].append(trip)
        found |= {tuple((trip.id, trip.start_s) for trip in trips): trips for trips in by_line.values()}
    return found.values()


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
        breaks_s = sorted([*limits.clock_face_breaks, network.config.day_starts + DAY_S])
        periods = [bisect_right(breaks_s, trip.start_s) for trip in trips]
        for (period, one), (next_period, other) in pairwise(zip(periods, numbers, strict=True)):
            if period == next_period:
                yield Gap("clock_face", one, other, 0)


def _vehicle_gaps(network: Network, day: OwnDay) -> Iterator[Gap]:
    number, schedule = network.trip_numbers, network.own.schedule
    for turn in vehicle_turns(day, network):
        yield Gap("layover", number[turn.first.id], number[turn.second.id], turn.layover_s, turn.empty_run_m)
    for first, second in linked_trips(day, schedule):
        if schedule.links[first.listed_id, second.listed_id]:  # the riders aboard sit no longer than today
            yield Gap("seat", number[second.id], number[first.id], 0)
    for one, other in coupled_trips(day.with_tail, schedule):
        yield Gap("coupling", number[one.id], number[other.id], 0)


def _change_gaps(network: Network, day: OwnDay) -> Iterator[Gap]:
    """The changes between our own trips."""
    number, visits = network.trip_numbers, network.visits_of(day.with_tail)
    for first, second, spare_s in timed_transfers(day, network):
        yield Gap("transfer", number[first.id], number[second.id], spare_s)
    for terminal in network.config.terminals:
        for arrival, departure, spare_s in _working(network, terminal, *visits[terminal.id]):
            if arrival.route_id != departure.route_id:
                yield Gap("connection", number[arrival.id], number[departure.id], spare_s)


def _terminal_gaps(network: Network, terminal: Terminal) -> Iterator[Gap]:
    """The connections with the feeders, and the order of each line at the terminal."""
    number, own = network.trip_numbers, network.own
    for pattern in network.patterns_at(terminal):
        arrivals, departures = network.own_at(terminal, pattern)
        for visits in (arrivals, departures):
            last: dict[RouteDirection, Visit] = {}
            for visit in visits:
                if before := last.get(visit.trip.line):
                    yield Gap("order", number[before.trip.id], number[visit.trip.id], visit.time_s - before.time_s)
                last[visit.trip.line] = visit
        # The portions of a coupled train may each have a change of their own.
        for feeder, (coming, going) in zip(network.feeders, network.listed_feeders_at(terminal, pattern), strict=True):
            for _, trip, spare_s in _working(network, terminal, coming, departures, (feeder, own)):
                yield Gap("connection", FEEDER, number[trip.id], spare_s)
            for trip, _, spare_s in _working(network, terminal, arrivals, going, (own, feeder)):
                yield Gap("connection", number[trip.id], FEEDER, spare_s)


def _working(
    network: Network,
    terminal: Terminal,
    arrivals: Sequence[Visit],
    departures: Sequence[Visit],
    feeds: tuple[SourceSchedule, SourceSchedule] | None = None,
) -> Iterator[tuple[Trip, Trip, float]]:
    """The pairs of trips that riders can change between on schedule, with little time to spare.

    A run that promises only a headway has no time to be met at.
    """
    coming, going = ([each for each in side if each.trip.headway_s is None] for side in (arrivals, departures))
    changes = network.changes(terminal, coming, going, feeds)
    spare_s = changes.spare_s
    for row, column in zip(*np.nonzero((spare_s >= 0) & ((spare_s <= KEPT_SPARE_S) | changes.waits)), strict=True):
        yield coming[row].trip, going[column].trip, float(spare_s[row, column])
