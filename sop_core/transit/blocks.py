"""Which trips one vehicle runs in turn."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

from sop_core.transit.places import Stop, stops_within
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Block, Trip

SAME_PLACE_M = 400  # the usual reach of a stop in planning, a quarter of a mile


def vehicle_blocks(trips: Iterable[Trip], schedule: Schedule) -> list[Block]:
    """The vehicles that run one service date's trips. The schedule gives the stops' positions and the routes' modes.

    Trips with a `block_id` keep it. The others are chained first in, first out: each takes the vehicle of its mode
    that has stood longest within 400 m of its first stop, or else a new one. One that `transfers.txt` links to
    another takes that trip's vehicle. A trip of an inferred block has no `block_id`, and the block is named after its
    first trip.
    """
    given: defaultdict[str, list[Trip]] = defaultdict(list)
    trips = sorted(trips, key=lambda trip: (trip.start_s, trip.end_s, trip.id))
    loose, repeats = [], schedule.repeats(trips)
    for trip in trips:
        if trip.block_id is not None:
            given[trip.block_id].append(trip)
        elif trip.id not in repeats:
            loose.append(trip)
    ids = {trip.id for trip in trips}
    next_ids = {first: second for first, second in sorted(schedule.links) if second in ids}
    inferred = [Block(f"from {chain[0].id}", tuple(chain)) for chain in _first_in_first_out(loose, next_ids, schedule)]
    return [*(Block(block_id, tuple(chain)) for block_id, chain in given.items()), *inferred]


def _first_in_first_out(trips: list[Trip], next_ids: dict[str, str], schedule: Schedule) -> list[list[Trip]]:
    def stops_at(position: int) -> list[Stop]:
        return [schedule.stops.get(stop, Stop(stop)) for stop in {trip.calls[position].stop_id for trip in trips}]

    near = stops_within(stops_at(0), stops_at(-1), SAME_PLACE_M)
    chains: list[list[Trip]] = []
    # For each mode and stop, a heap of (when a vehicle is free there, its number).
    standing: defaultdict[tuple[int, str], list[tuple[float, int]]] = defaultdict(list)
    promised: dict[str, int] = {}  # by the id of a trip that is still to start: the vehicle that will run it
    for trip in trips:
        mode, first_stop = schedule.route(trip.route_id).route_type, trip.calls[0].stop_id
        queues = (standing[mode, stop] for stop in (first_stop, *near[first_stop]))
        longest = min((queue for queue in queues if queue), key=lambda queue: queue[0], default=None)
        if trip.id in promised:
            vehicle = promised[trip.id]
        elif longest and longest[0][0] <= trip.start_s:
            _, vehicle = heapq.heappop(longest)
        else:
            vehicle = len(chains)
            chains.append([])
        chains[vehicle].append(trip)
        if trip.id in next_ids:
            promised[next_ids[trip.id]] = vehicle
        else:
            heapq.heappush(standing[mode, trip.calls[-1].stop_id], (trip.end_s, vehicle))
    return chains
