"""Which trips run as one vehicle for a part of their way."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, pairwise

from sop_core.transit.schedule import BUS_TYPES, RAIL_TYPES, Schedule
from sop_core.transit.trips import Trip


def coupled_trips(trips: Iterable[Trip], schedule: Schedule) -> list[tuple[Trip, Trip]]:
    """The pairs of one date's trips that go from one stop to the next at the same times, and are one vehicle.

    Trains are, whatever their routes, and other modes if they have one route. Buses cannot be coupled, so they are
    one only if the whole trip is listed twice, and one service does not have them in different blocks.
    """
    together = defaultdict(list)
    for trip in trips:
        route_id = None if schedule.route(trip.route_id).route_type in RAIL_TYPES else trip.route_id
        for call, following in pairwise(trip.calls):
            if call.is_timed and following.is_timed:
                together[route_id, call.stop_id, call.departure_s, following.stop_id, following.arrival_s].append(trip)
    pairs = {(one.id, other.id): (one, other) for on_hop in together.values() for one, other in combinations(on_hop, 2)}
    return [(one, other) for one, other in pairs.values() if not _are_two_buses(one, other, schedule)]


def _are_two_buses(one: Trip, other: Trip, schedule: Schedule) -> bool:
    has_own_block = one.service_id == other.service_id and len({one.block_id, other.block_id} - {None}) > 1
    return schedule.route(one.route_id).route_type in BUS_TYPES and (has_own_block or one.calls != other.calls)
