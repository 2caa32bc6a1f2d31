"""What a timetable promises between two of its trips: a vehicle's turn, and a timed transfer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sop_core.config.retime import Retime
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.blocks import SAME_PLACE_M, vehicle_blocks
from sop_core.transit.changes import timed_places
from sop_core.transit.clock import DAY_S
from sop_core.transit.places import distance_m
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip
from sop_core.transit.visits import Visit

EMPTY_RUN_KMH = 30  # in a straight line; a judgement of a brisk drive in town
_TAIL_S = 2 * 3600  # past the widest shifts, a walk and the most time to spare that is kept


class OwnDay(NamedTuple):
    """All our trips of one date, and the next date's that start soon after the last has ended, on one clock."""

    trips: Sequence[Trip]
    tail: Sequence[Trip]

    @classmethod
    def of(cls, network: Network, day: date) -> "OwnDay":
        trips = network.listed_trips_on(day)
        until_s = max((trip.end_s for trip in trips), default=0) + _TAIL_S - DAY_S
        following = network.listed_trips_on(day + timedelta(1)) if until_s >= network.config.day_starts else []
        return cls(trips, [trip.shifted(DAY_S) for trip in following if trip.start_s <= until_s])

    @property
    def with_tail(self) -> list[Trip]:
        return [*self.trips, *self.tail]


def own_days(network: Network) -> list[OwnDay]:
    """Each different day of our feed, whether it is planned or not."""
    days = (OwnDay.of(network, day) for day in network.own_dates)
    return list({tuple((trip.id, trip.start_s) for trip in day.with_tail): day for day in days}.values())


class Turn(NamedTuple):
    """Two trips that one vehicle runs in turn, and how far it drives empty between them, in a straight line."""

    first: Trip
    second: Trip
    empty_run_m: float

    @property
    def layover_s(self) -> float:
        return self.second.start_s - self.first.end_s

    @property
    def running_s(self) -> float:
        """The running time of the first trip."""
        return self.first.end_s - self.first.start_s


def least_layover_s(limits: Retime, empty_run_m: float, running_s: float) -> float:
    """The time that a vehicle keeps after a trip of `running_s`, unless today's is shorter.

    At the config's own speed an empty run comes on top of the layover. At ours, which is a guess, it only has to fit.
    """
    layover_s = max(60 * limits.min_layover_minutes, limits.min_layover_share * running_s)
    drive_s = 3.6 * empty_run_m / (limits.empty_run_kmh or EMPTY_RUN_KMH)
    return layover_s + drive_s if limits.empty_run_kmh else max(layover_s, drive_s)


def vehicle_turns(days: Iterable[OwnDay], network: Network) -> Iterator[Turn]:
    """Each different turn that begins on one of the days: those of the blocks, and the links of `transfers.txt`."""
    stops, ends_s = network.own.schedule.stops, network.config.day_starts + DAY_S
    pairs = (pair for day in days for pair in _in_turn(day, network) if pair[0].start_s < ends_s)
    for first, second in {(one.id, other.id, other.start_s - one.end_s): (one, other) for one, other in pairs}.values():
        end, start = (stops.get(call.stop_id) for call in (first.calls[-1], second.calls[0]))
        apart_m = distance_m(end.position, start.position) if end and start and end.position and start.position else 0
        yield Turn(first, second, apart_m if apart_m > SAME_PLACE_M else 0.0)


def _in_turn(day: OwnDay, network: Network) -> Iterator[tuple[Trip, Trip]]:
    schedule, trips = network.own.schedule, day.with_tail
    for block in vehicle_blocks(trips, schedule) if any(trip.block_id is None for trip in trips) else ():
        yield from pairwise(block.trips) if block.trips[0].block_id is None else ()
    yield from _in_blocks(trips, network)
    yield from linked_trips(day, schedule)


def _in_blocks(trips: Sequence[Trip], network: Network) -> Iterator[tuple[Trip, Trip]]:
    """A block_id holds for one service date. Its next date's trips are the same vehicle's if they start afterwards."""
    chains: defaultdict[str, defaultdict[float, list[Trip]]] = defaultdict(lambda: defaultdict(list))
    for trip in sorted(trips, key=lambda trip: (trip.start_s, trip.end_s, trip.id)):
        if trip.block_id is not None:
            chains[trip.block_id][trip.start_s - network.trips[network.trip_numbers[trip.id]].start_s].append(trip)
    for by_date in chains.values():
        parts = [by_date[offset_s] for offset_s in sorted(by_date)]
        yield from (pair for part in parts for pair in pairwise(part))
        yield from ((one[-1], other[0]) for one, other in pairwise(parts) if one[-1].end_s <= other[0].start_s)


def linked_trips(day: OwnDay, schedule: Schedule) -> Iterator[tuple[Trip, Trip]]:
    """Each of a day's trips that `transfers.txt` links to another, with the next run of that other."""
    runs = defaultdict(list)
    for trip in day.with_tail if schedule.links else ():
        runs[trip.listed_id].append(trip)
    for first_id, second_id in schedule.links:
        for first in runs.get(first_id, ()):
            if second := next((each for each in runs.get(second_id, ()) if each.start_s > first.start_s), None):
                yield first, second


def timed_transfers(day: OwnDay, network: Network) -> Iterator[tuple[Trip, Trip, float]]:
    """The timed transfers among a day's trips, anywhere: the arriving trip, the departing one, the time to spare."""
    places = timed_places(network.own.schedule)
    arrivals, departures = defaultdict[str, list[Visit]](list), defaultdict[str, list[Visit]](list)
    stop_ids = {stop_id for pair in places for side in pair for stop_id in side}
    for trip in day.with_tail if places else ():
        for call in (call for call in trip.calls if call.stop_id in stop_ids):
            arrivals[call.stop_id] += [Visit(call.arrival_s, trip, call.stop_id)] * call.may_alight
            departures[call.stop_id] += [Visit(call.departure_s, trip, call.stop_id)] * call.may_board
    for origins, destinations in places:
        coming = [visit for stop_id in origins for visit in arrivals[stop_id]]
        going = [visit for stop_id in destinations for visit in departures[stop_id]]
        changes = network.changes(None, coming, going)
        spare_s = changes.spare_s
        for row, column in zip(*np.nonzero(changes.waits), strict=True):
            yield coming[row].trip, going[column].trip, float(spare_s[row, column])
