"""What riders know by heart: the even headways of a line, and when its day starts and ends."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from sop_core.transit.trips import Trip

# Judgements: fewer trips are no pattern, riders of a more frequent line look up no time, and a rarer one has no rhythm.
LEAST_CLOCK_FACE_TRIPS = 5
CLOCK_FACE_HEADWAYS_S = (10 * 60, 2 * 3600)


class Span(NamedTuple):
    """The ids of the trips that start a line's day, and of those that end it."""

    first_ids: tuple[str, ...]
    last_ids: tuple[str, ...]

    def is_cut(self, shifts_s: Mapping[str, float]) -> bool:
        starts_later = any(shifts_s.get(trip_id, 0) > 0 for trip_id in self.first_ids)
        return starts_later or any(shifts_s.get(trip_id, 0) < 0 for trip_id in self.last_ids)


class ClockFace(NamedTuple):
    """The ids of some trips of a line that leave one stop at an even headway."""

    trip_ids: tuple[str, ...]

    def is_lost(self, shifts_s: Mapping[str, float]) -> bool:
        return len({shifts_s.get(trip_id, 0) for trip_id in self.trip_ids}) > 1


def lines_of(trips: Iterable[Trip], *, by_way: bool = True) -> list[list[Trip]]:
    """The trips of each line. Without `by_way`, a route that the feed gives no directions is one line."""
    lines = defaultdict(list)
    for trip in trips:
        lines[trip.line if by_way else (trip.route_id, trip.direction_id)].append(trip)
    return list(lines.values())


def span_of(line: Sequence[Trip]) -> Span:
    """Of one line's trips on one date."""
    ends_s = min(trip.start_s for trip in line), max(trip.start_s for trip in line)
    return Span(*(tuple(trip.id for trip in line if trip.start_s == end_s) for end_s in ends_s))


def clock_faces_of(line: Sequence[Trip]) -> Iterator[ClockFace]:
    """Of one line's trips on one date."""
    starting: defaultdict[str, defaultdict[float, list[str]]] = defaultdict(lambda: defaultdict(list))
    for trip in line:
        starting[trip.calls[0].stop_id][trip.start_s].append(trip.id)
    shortest_s, longest_s = CLOCK_FACE_HEADWAYS_S
    for ids_at in starting.values():
        for headway_s, pairs in groupby(pairwise(sorted(ids_at)), lambda pair: pair[1] - pair[0]):
            starts_s = sorted({start_s for pair in pairs for start_s in pair})
            if shortest_s <= headway_s <= longest_s and len(starts_s) >= LEAST_CLOCK_FACE_TRIPS:
                yield ClockFace(tuple(trip_id for start_s in starts_s for trip_id in ids_at[start_s]))
