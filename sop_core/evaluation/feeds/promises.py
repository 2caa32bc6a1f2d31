"""What a timetable promises between two of its trips: a vehicle's turn, and a timed transfer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from sop_core.config.retime import Retime
from sop_core.transit.blocks import SAME_PLACE_M, vehicle_blocks
from sop_core.transit.places import distance_m
from sop_core.transit.schedule import Schedule, Transfer
from sop_core.transit.trips import Call, Trip

KEPT_SPARE_S = 15 * 60  # a connection with more time to spare than this is not a planned one


class Turn(NamedTuple):
    """Two trips that one vehicle runs in turn, and how far it drives empty between them, in a straight line."""

    first: Trip
    second: Trip
    empty_run_m: float

    @property
    def layover_s(self) -> float:
        return self.second.start_s - self.first.end_s


def least_layover_s(limits: Retime, empty_run_m: float) -> float:
    """The layover that a vehicle keeps, unless today's is shorter."""
    return 60 * limits.min_layover_minutes + (3.6 * empty_run_m / limits.empty_run_kmh if limits.empty_run_kmh else 0)


def vehicle_turns(trips: Sequence[Trip], schedule: Schedule) -> Iterator[Turn]:
    """The turns among one date's trips: those of its blocks, and the in-seat transfers of `transfers.txt`."""
    pairs = [pair for block in vehicle_blocks(trips, schedule) for pair in pairwise(block.trips)]
    by_id: dict[str | None, Trip] = {trip.id: trip for trip in trips}
    pairs += [
        (by_id[transfer.from_trip_id], by_id[transfer.to_trip_id])
        for transfer in schedule.transfers
        if transfer.is_same_vehicle and transfer.from_trip_id in by_id and transfer.to_trip_id in by_id
    ]
    for first, second in pairs:
        end, start = (schedule.stops.get(call.stop_id) for call in (first.calls[-1], second.calls[0]))
        apart_m = distance_m(end.position, start.position) if end and start and end.position and start.position else 0
        yield Turn(first, second, apart_m if apart_m > SAME_PLACE_M else 0.0)


def promised_transfers(trips: Sequence[Trip], schedule: Schedule) -> Iterator[tuple[Trip, Trip, float]]:
    """The timed transfers that work among one date's trips: the arriving trip, the departing one, the time to spare.

    A row that names both trips promises that pair. Any other row promises each pair with up to 15 minutes to spare.
    """
    timed = [transfer for transfer in schedule.transfers if transfer.is_timed]
    named = {stop_id for transfer in timed for stop_id in (transfer.from_stop_id, transfer.to_stop_id)}
    # By stop or station, and again by trip, since a feed may have a row for each pair of trips.
    calls: defaultdict[tuple[str | None, str | None], list[tuple[Trip, Call]]] = defaultdict(list)
    for trip in trips if timed else ():
        for call in trip.calls:
            stop = schedule.stops.get(call.stop_id)
            for place in named.intersection((call.stop_id, stop.station_id if stop else None)) - {None}:
                calls[place, None].append((trip, call))
                calls[place, trip.id].append((trip, call))
    for transfer in timed:
        arrivals = calls.get((transfer.from_stop_id, transfer.from_trip_id), [])
        departures = calls.get((transfer.to_stop_id, transfer.to_trip_id), [])
        yield from _pairs(transfer, arrivals, departures)


def _pairs(
    transfer: Transfer, arrivals: Sequence[tuple[Trip, Call]], departures: Sequence[tuple[Trip, Call]]
) -> Iterator[tuple[Trip, Trip, float]]:
    onward = [
        (trip, call) for trip, call in departures if call.may_board and transfer.to_route_id in (None, trip.route_id)
    ]
    names_both = transfer.from_trip_id is not None and transfer.to_trip_id is not None
    for first, arrival in arrivals:
        if arrival.may_alight and transfer.from_route_id in (None, first.route_id):
            for second, departure in onward:
                gap_s = departure.departure_s - arrival.arrival_s
                if gap_s >= 0 and (names_both or gap_s <= KEPT_SPARE_S) and first is not second:
                    yield first, second, max(0.0, gap_s - (transfer.min_transfer_s or 0))
