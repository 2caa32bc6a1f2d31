"""Where a vehicle that has ended one trip can start its next."""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import pairwise

from sop_core.transit.blocks import SAME_PLACE_M
from sop_core.transit.places import Stop, stops_within
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip

# A vehicle that stands longer than this at the far end is not waiting for its trip back.
LONGEST_LAYOVER_S = 2 * 3600


@dataclass(frozen=True)
class Turns:
    """The stops at which trips start and end: which are one place, and between which today's blocks run empty."""

    near: Mapping[str, frozenset[str]]  # the stop itself, those of its station, and those within 400 m
    empty_runs_s: Mapping[tuple[str, str], float]  # the least time that a block leaves for each
    links: Container[tuple[str, str]] = ()  # the ids of two trips that the feed gives to one vehicle

    def place(self, stop_id: str) -> frozenset[str]:
        return self.near.get(stop_id) or frozenset([stop_id])

    def travel_s(self, from_stop: str, to_stop: str) -> float | None:
        """The time from the end of one trip to the start of another. None if no vehicle is known to get there."""
        return 0.0 if to_stop in self.place(from_stop) else self.empty_runs_s.get((from_stop, to_stop))


def find_turns(schedule: Schedule) -> Turns:
    trips = (*schedule.trips, *schedule.other_trips)
    ends = [schedule.stops.get(stop, Stop(stop)) for stop in {t.calls[no].stop_id for t in trips for no in (0, -1)}]
    stations = defaultdict(set)
    for stop in ends:
        stations[stop.station_id or stop.id].add(stop.id)
    within = stops_within(ends, ends, SAME_PLACE_M)
    near = {stop.id: frozenset(stations[stop.station_id or stop.id]).union(within[stop.id]) for stop in ends}

    empty_runs_s: dict[tuple[str, str], float] = {}
    blocks = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.start_s):
        if trip.block_id is not None:
            blocks[trip.block_id, trip.service_id].append(trip)
    for before, after in (pair for block in blocks.values() for pair in pairwise(block)):
        run = (before.calls[-1].stop_id, after.calls[0].stop_id)
        if run[1] not in near[run[0]] and 0 <= (gap_s := layover_s(before, after)) <= LONGEST_LAYOVER_S:
            empty_runs_s[run] = min(gap_s, empty_runs_s.get(run, gap_s))
    return Turns(near, empty_runs_s, schedule.links)


def layover_s(before: Trip, after: Trip) -> float:
    """The time between two trips in which neither holds the vehicle. Negative if they overlap."""
    return after.calls[0].arrival_s - before.calls[-1].departure_s
