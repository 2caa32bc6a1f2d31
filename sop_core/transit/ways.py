"""Tells the two directions of a route apart where its trips have no `direction_id`."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from sop_core.transit.passing import stop_ids
from sop_core.transit.places import Stop
from sop_core.transit.trips import Trip


def with_ways(trips: Sequence[Trip], stops: Mapping[str, Stop]) -> list[Trip]:
    """The trips, with a `way` for each that has no direction. Way "a" is that of the route's longest pattern."""
    patterns = defaultdict(set)
    for trip in trips:
        if trip.direction_id is None:
            patterns[trip.route_id].add(stop_ids(trip))
    ways: dict[tuple[str, tuple[str, ...]], str] = {}
    for route_id, of_route in patterns.items():
        longest = min(of_route, key=lambda pattern: (-len(pattern), pattern))
        ways |= {(route_id, each): "b" if _agreement(each, longest, stops) < 0 else "a" for each in of_route}
    return [trip if trip.direction_id else replace(trip, way=ways[trip.route_id, stop_ids(trip)]) for trip in trips]


def _agreement(pattern: Sequence[str], other: Sequence[str], stops: Mapping[str, Stop]) -> float:
    """Negative if two patterns run against each other: by the order of their shared stops, or else on the map."""
    passed_once = {stop_id for stop_id, count in Counter(other).items() if count == 1}
    places = [other.index(stop_id) for stop_id in pattern if stop_id in passed_once]
    if by_order := sum((after > before) - (after < before) for before, after in pairwise(places)):
        return by_order
    return sum(a * b for a, b in zip(_heading(pattern, stops), _heading(other, stops), strict=True))


def _heading(pattern: Sequence[str], stops: Mapping[str, Stop]) -> tuple[float, float]:
    """Degrees north and east from the first stop to the last, on the same scale."""
    first, last = (stops.get(pattern[no], Stop("")).position for no in (0, -1))
    if not (first and last):
        return 0, 0
    return last[0] - first[0], (last[1] - first[1]) * math.cos(math.radians(first[0]))
