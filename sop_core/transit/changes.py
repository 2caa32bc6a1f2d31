"""Whether riders can change from one call to another, and how long it takes them."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.transit.days import Floats
from sop_core.transit.places import Stop, distance_m
from sop_core.transit.schedule import Schedule, Transfer, TransferType
from sop_core.transit.turns import LONGEST_LAYOVER_S
from sop_core.transit.visits import Visit

KEPT_SPARE_S = 15 * 60  # a judgement: a connection with more time to spare than this is not a planned one
WALK_M_PER_MIN = 60  # in a straight line; slower than people walk, which allows for the way round
_GETTING_OFF_MIN = 0.5
_Key = tuple[str | None, str | None, str | None]  # a stop or station, a route and a trip; None is any


class Changes(NamedTuple):
    """The change from each of some arrivals, in the rows, to each of some departures."""

    gap_s: Floats
    walk_s: Floats  # infinite where the change is forbidden
    is_stated: NDArray[np.bool_]  # whether the feed gives that time, so that it is no assumption
    waits: NDArray[np.bool_]  # whether the departure waits for the arrival: a timed transfer, or the same vehicle

    @property
    def spare_s(self) -> Floats:
        """Negative where riders cannot make it on schedule."""
        return self.gap_s - self.walk_s

    def usual_stated_s(self, within_s: float) -> float | None:
        """The commonest time that the feed gives for calls so near to each other, if it gives one for most."""
        is_near = (np.abs(self.gap_s) <= within_s) & np.isfinite(self.walk_s) & ~self.waits
        walks_s, counts = np.unique(self.walk_s[is_near & self.is_stated], return_counts=True)
        return float(walks_s[counts.argmax()]) if 2 * counts.sum() > is_near.sum() else None


def guessed_walk_min(apart_m: float) -> int:
    """Half a minute to get off and the distance at a slow pace, in whole minutes."""
    return math.ceil(_GETTING_OFF_MIN + apart_m / WALK_M_PER_MIN)


def guessed_walks_s(origins: Sequence[Stop], destinations: Sequence[Stop]) -> Floats:
    """The walk from each stop to each other, by their distance. It is 0 where one has no position."""
    (firsts, rows), (seconds, columns) = _distinct(origins), _distinct(destinations)
    walks_min = [
        [guessed_walk_min(distance_m(a.position, b.position)) if a.position and b.position else 0 for b in seconds]
        for a in firsts
    ]
    walks_s: Floats = 60 * np.array(walks_min, dtype=float).reshape(len(firsts), len(seconds))
    return walks_s[rows][:, columns]


def _distinct(stops: Sequence[Stop]) -> tuple[list[Stop], list[int]]:
    numbers: dict[Stop, int] = {}
    positions = [numbers.setdefault(stop, len(numbers)) for stop in stops]
    return list(numbers), positions


class ChangeRules:
    """What one feed says about changing between its own trips."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._walks_s: dict[str, Mapping[str, float]] = {}
        self._rows: defaultdict[_Key, list[Transfer]] = defaultdict(list)
        for row in schedule.transfers:
            self._rows[_sides(row)[0]].append(row)

    def between(self, arrivals: Sequence[Visit], departures: Sequence[Visit], usual_s: float | Floats = 0) -> Changes:
        """By the most specific row of `transfers.txt`, or else `pathways.txt`, or else `usual_s`.

        A row that gives no time takes that of the next most specific.
        """
        times_s = [np.array([visit.time_s for visit in side], dtype=float) for side in (arrivals, departures)]
        gap_s = times_s[1] - times_s[0][:, np.newaxis]
        stated_s, kind = self._by_pathways(arrivals, departures), np.zeros(gap_s.shape, np.int8)
        is_named = np.zeros(gap_s.shape, bool)
        for row, cells in self._rows_in_rising_precedence(arrivals, departures):
            kind[cells], is_named[cells] = row.transfer_type, None not in (row.from_trip_id, row.to_trip_id)
            if row.transfer_type == TransferType.SEATED or row.min_transfer_s is not None:
                stated_s[cells] = 0 if row.transfer_type == TransferType.SEATED else row.min_transfer_s
        is_promised = (kind == TransferType.TIMED) | (kind >= TransferType.SEATED)
        waits = is_promised & (gap_s >= 0) & (gap_s <= np.where(is_named, LONGEST_LAYOVER_S, KEPT_SPARE_S))
        walk_s = np.where(np.isnan(stated_s), usual_s, stated_s)
        walk_s = np.where(waits, np.minimum(walk_s, gap_s), walk_s)
        walk_s[kind == TransferType.FORBIDDEN] = np.inf
        return Changes(gap_s, walk_s, ~np.isnan(stated_s), waits)

    def _rows_in_rising_precedence(
        self, arrivals: Sequence[Visit], departures: Sequence[Visit]
    ) -> list[tuple[Transfer, tuple[NDArray[np.intp], ...]]]:
        if not self._rows:
            return []
        coming, going = self._matching(arrivals), self._matching(departures)
        found = []
        for row in (row for key in coming for row in self._rows.get(key, ())):
            first, second = _sides(row)
            rows, columns = coming[first], going.get(second, [])
            if row.is_link:  # its stops say only where the vehicle stands
                rows = [no for no in rows if _is_at(arrivals[no], -1)]
                columns = [no for no in columns if _is_at(departures[no], 0)]
            if rows and columns and (row.is_link or row.transfer_type <= TransferType.FORBIDDEN):
                found.append((row, np.ix_(rows, columns)))
        return sorted(found, key=lambda each: self._precedence(each[0]))

    def _matching(self, visits: Sequence[Visit]) -> dict[_Key, list[int]]:
        """For each way in which one side of a row could name some of the visits, their positions."""
        positions = defaultdict(list)
        for no, (_, trip, stop_id) in enumerate(visits):
            for place in {stop_id, self._stop(stop_id).station_id, None}:
                for route_id, trip_id in ((None, None), (trip.route_id, None), (None, trip.listed_id)):
                    positions[place, route_id, trip_id].append(no)
        return dict(positions)

    def _precedence(self, row: Transfer) -> tuple[float, ...]:
        """As GTFS ranks rows: by their trips, then their routes. Then a stop beats its station, and a ban wins."""
        places, routes, trips = zip(*_sides(row), strict=True)
        named = (2 - trips.count(None), row.is_link, 2 - routes.count(None))
        exactness = sum(2 - (place in self._stations) for place in places if place)
        return (
            *named,
            exactness,
            row.transfer_type == TransferType.FORBIDDEN,
            row.min_transfer_s or 0,
            row.transfer_type,
        )

    def _by_pathways(self, arrivals: Sequence[Visit], departures: Sequence[Visit]) -> Floats:
        """NaN where no pathway leads from the one stop to the other."""
        walks_s = np.full((len(arrivals), len(departures)), np.nan)
        for origin in {visit.stop_id for visit in arrivals} & self._ways.keys():
            reached_s = self._walks_from(origin)
            is_origin = [visit.stop_id == origin for visit in arrivals]
            walks_s[is_origin] = [reached_s.get(visit.stop_id, np.nan) for visit in departures]
        return walks_s

    def _walks_from(self, origin: str) -> Mapping[str, float]:
        """The shortest walk to each other place, by Dijkstra's method."""
        if origin not in self._walks_s:
            reached_s, queue = dict[str, float](), [(0.0, origin)]
            while queue:
                so_far_s, place = heapq.heappop(queue)
                if place not in reached_s:
                    reached_s[place] = so_far_s
                    for onward, walk_s in self._ways.get(place, ()):
                        heapq.heappush(queue, (so_far_s + walk_s, onward))
            self._walks_s[origin] = {place: walk_s for place, walk_s in reached_s.items() if place != origin}
        return self._walks_s[origin]

    @cached_property
    def _ways(self) -> dict[str, list[tuple[str, float]]]:
        """Pathways may end at a boarding area, which stands for its platform: a parent that has a parent itself."""

        def place(stop_id: str) -> str:
            parent = self._stop(stop_id).station_id
            return parent if parent and self._stop(parent).station_id else stop_id

        ways = defaultdict(list)
        for origin, destination, walk_s in self._schedule.pathways:
            ways[place(origin)].append((place(destination), walk_s))
        return dict(ways)

    @cached_property
    def _stations(self) -> set[str | None]:
        return {stop.station_id for stop in self._schedule.stops.values() if not self._stop(stop.station_id).station_id}

    def _stop(self, stop_id: str | None) -> Stop:
        return self._schedule.stops.get(stop_id or "") or Stop("")


NO_RULES = ChangeRules(Schedule((), {}))  # between two feeds


def timed_places(schedule: Schedule) -> Iterable[tuple[frozenset[str], frozenset[str]]]:
    """The stops that each timed transfer leads from, and those that it leads to."""
    timed = (row for row in schedule.transfers if row.transfer_type == TransferType.TIMED)
    pairs = {(row.from_stop_id, row.to_stop_id) for row in timed if row.from_stop_id and row.to_stop_id}
    platforms = defaultdict(set)
    for stop in schedule.stops.values():
        platforms[stop.station_id].add(stop.id)
    return [(frozenset({one, *platforms[one]}), frozenset({other, *platforms[other]})) for one, other in sorted(pairs)]


def _sides(row: Transfer) -> tuple[_Key, _Key]:
    """What a row names of the arrival and of the departure. A trip makes its route needless, and a link its stops."""
    places = (None, None) if row.is_link else (row.from_stop_id, row.to_stop_id)
    first = (places[0], None if row.from_trip_id else row.from_route_id, row.from_trip_id)
    return first, (places[1], None if row.to_trip_id else row.to_route_id, row.to_trip_id)


def _is_at(visit: Visit, end: int) -> bool:
    """Whether a visit is at the start of its trip, at 0, or at its end, at -1. It may be at a neighbouring bay."""
    return visit.stop_id in {call.stop_id for call in (visit.trip.calls[:2] if end == 0 else visit.trip.calls[-2:])}
