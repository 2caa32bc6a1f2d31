"""Each trip of a line from stop to stop, with its load: in today's timetable and in the proposal."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise
from math import isnan
from typing import NamedTuple

import numpy as np

from sop_core.planning.whole_line.loads import MeanLoads
from sop_core.planning.workings.way_back import RoundTrip
from sop_core.transit.places import Stop, distance_m


class TripSection(NamedTuple):
    """One trip between two stops. A figure that is not known is None."""

    trip_no: int
    departure_s: float  # from the terminal, also for a section of the way back
    is_back: bool
    from_stop: Stop
    to_stop: Stop | None  # None after the last stop that the config lists
    leave_s: float
    arrive_s: float | None
    from_km: float | None  # along the line from the terminal
    to_km: float | None
    boardings: float | None  # at `from_stop`
    load: float | None


class _Way(NamedTuple):
    """The stops of a trip out or back, with the kilometre of each and its column in the mean loads."""

    stops: list[Stop]
    km: Sequence[float | None]
    columns: list[int | None]


def sections_of_path(mean: MeanLoads, stops: Mapping[str, Stop]) -> Iterator[TripSection]:
    """The sections of a line that no feed has trips for, at the minutes that the config gives."""
    for no, departure_s in enumerate(mean.departures_s):
        for stop_no, stop in enumerate(mean.stops):
            after = next((each for each in mean.stops[stop_no + 1 :][:1] if each.is_back == stop.is_back), None)
            boardings, load = (_known(figures[no][stop_no]) for figures in (mean.boardings, mean.loads))
            if after or boardings or load:
                yield TripSection(
                    no + 1,
                    departure_s,
                    stop.is_back,
                    _stop(stop.stop_id, stops),
                    _stop(after.stop_id, stops) if after else None,
                    departure_s + stop.offset_s,
                    departure_s + after.offset_s if after else None,
                    None,
                    None,
                    boardings,
                    load,
                )


def sections_of_trips(
    round_trips: Sequence[RoundTrip], mean: MeanLoads | None, stops: Mapping[str, Stop]
) -> Iterator[TripSection]:
    """The sections of a feed's trips, each with the load that the simulation gave its departure."""
    rows: dict[float, list[int]] = {}
    for no, departure_s in enumerate(mean.departures_s if mean else ()):
        rows.setdefault(departure_s, []).append(no)
    columns = (
        {key: no for no, key in enumerate(_visits([(each.stop_id, each.is_back) for each in mean.stops[1:]]), 1)}
        if mean
        else {}
    )
    follows_riders = mean is not None and len(mean.stops) > 0 and not np.isnan(mean.loads).any()

    @cache  # a line's trips share a few ways
    def way(stop_ids: tuple[str, ...], out_ids: tuple[str, ...] | None) -> _Way:
        way_stops, is_back = [_stop(each, stops) for each in stop_ids], out_ids is not None
        km = (
            _kilometres(way_stops)
            if out_ids is None
            else _coming_back(_kilometres(way_stops), way(out_ids, None).km[-1])
        )
        later = _visits([(each, is_back) for each in stop_ids[0 if is_back else 1 :]])
        return _Way(way_stops, km, [*([] if is_back else [0]), *map(columns.get, later)])

    for trip_no, (out, back) in enumerate(round_trips, start=1):
        row = rows[out.time_s].pop(0) if rows.get(out.time_s) else None
        out_calls = out.trip.calls[out.call_no :]
        out_ids = tuple(call.stop_id for call in out_calls)
        ways = [(False, out_calls, way(out_ids, None))]
        if back:
            ways.append((True, back.calls, way(tuple(call.stop_id for call in back.calls), out_ids)))
        for is_back, calls, (way_stops, km, stop_nos) in ways:
            load = None
            for no, (first, second) in enumerate(pairwise(calls)):
                boardings = None
                if mean and row is not None and (stop_no := stop_nos[no]) is not None:
                    boardings, load = _known(mean.boardings[row][stop_no]), _known(mean.loads[row][stop_no])
                elif not follows_riders:
                    load = None  # else nobody is known to board or alight here, and the load stays
                ends = (way_stops[no], way_stops[no + 1], first.departure_s, second.arrival_s, km[no], km[no + 1])
                yield TripSection(trip_no, out.time_s, is_back, *ends, boardings, load)


def _visits(stops: Sequence[tuple[str, bool]]) -> list[tuple[str, bool, int]]:
    """Each stop with the number of its visit, since a loop may pass one twice."""
    seen: Counter[tuple[str, bool]] = Counter()
    visits = []
    for stop in stops:
        seen[stop] += 1
        visits.append((*stop, seen[stop]))
    return visits


def _kilometres(stops: Sequence[Stop]) -> Sequence[float | None]:
    """From the first stop to each, in straight lines. None if a stop has no position."""
    positions = [stop.position for stop in stops if stop.position]
    if len(positions) < len(stops):
        return [None] * len(stops)
    return list(accumulate((distance_m(*pair) / 1000 for pair in pairwise(positions)), initial=0.0))


def _coming_back(km: Sequence[float | None], far_km: float | None) -> Sequence[float | None]:
    """The way back, on the scale of the way out."""
    if far_km is None or not (total_km := km[-1]):
        return [None] * len(km)
    return [far_km * (1 - (each or 0) / total_km) for each in km]


def _stop(stop_id: str, stops: Mapping[str, Stop]) -> Stop:
    return stops.get(stop_id) or Stop(stop_id, stop_id)


def _known(figure: float) -> float | None:
    return None if isnan(figure) else figure
