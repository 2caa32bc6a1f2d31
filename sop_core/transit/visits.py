"""When trips arrive at terminals and leave them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from sop_core.transit.clock import DAY_S
from sop_core.transit.listings import first_listings
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip


class Visit(NamedTuple):
    """A trip's arrival at a terminal, or its departure from one."""

    time_s: float
    trip: Trip
    stop_id: str


class Visits(NamedTuple):
    """The arrivals and the departures at one terminal, each in order of time."""

    arrivals: list[Visit]
    departures: list[Visit]


def terminal_visits(trips: Iterable[Trip], stops_by_terminal: Mapping[str, Collection[str]]) -> dict[str, Visits]:
    """The visits of the trips, by terminal id.

    A trip arrives if it comes from outside and riders may alight, and departs if riders may board and it goes on to
    a stop outside. One that calls at several of a terminal's stops in turn arrives at the first of them where riders
    may alight, and departs from the last where they may board.
    """
    terminals_at = defaultdict(list)
    for terminal_id, stop_ids in stops_by_terminal.items():
        for stop_id in stop_ids:
            terminals_at[stop_id].append(terminal_id)
    visits = {terminal_id: Visits([], []) for terminal_id in stops_by_terminal}
    for trip in trips:
        stays: dict[str, list[list[int]]] = {}
        for position in [at for at, call in enumerate(trip.calls) if call.stop_id in terminals_at]:
            for terminal_id in terminals_at[trip.calls[position].stop_id]:
                own = stays.setdefault(terminal_id, [])
                if not own or own[-1][-1] != position - 1:
                    own.append([])
                own[-1].append(position)
        for terminal_id, own in stays.items():
            for positions in own:
                _add_stay(visits[terminal_id], trip, positions)
    for arrivals, departures in visits.values():
        for each in (arrivals, departures):
            each.sort(key=lambda visit: (visit.time_s, visit.trip.start_s, visit.trip.id))
    return visits


def each_vehicle_once(visits: Visits, platforms: Collection[str], schedule: Schedule, *, is_feeder: bool) -> Visits:
    """One date's visits to a terminal, without those of a vehicle that is listed again.

    The parts of a train that divides are one vehicle where they run together, to or from the same stop.
    """

    def once(side: list[Visit], step: int) -> list[Visit]:
        runs = ((each.trip, (each.time_s, _neighbour(each, platforms, step))) for each in side)
        listings = [schedule.listing(trip, run, is_feeder=is_feeder) for trip, run in runs]
        return [side[no] for no, first in enumerate(first_listings(listings)) if first == no]

    return Visits(once(visits.arrivals, -1), once(visits.departures, 1))


def _neighbour(visit: Visit, platforms: Collection[str], step: int) -> str:
    """The stop outside the terminal that an arrival comes from, at a step of -1, or that a departure goes to."""
    calls = visit.trip.calls
    own = (no for no, call in enumerate(calls) if call.stop_id == visit.stop_id)
    at = min(own, key=lambda no: (calls[no].departure_s - visit.time_s) % DAY_S)
    return next((call.stop_id for call in calls[at::step] if call.stop_id not in platforms), "")


def _add_stay(visits: Visits, trip: Trip, positions: list[int]) -> None:
    calls = [trip.calls[position] for position in positions]
    if positions[0] > 0 and (first := next((call for call in calls if call.may_alight), None)):
        visits.arrivals.append(Visit(first.arrival_s, trip, first.stop_id))
    goes_on = positions[-1] < len(trip.calls) - 1
    if goes_on and (last := next((call for call in reversed(calls) if call.may_board), None)):
        visits.departures.append(Visit(last.departure_s, trip, last.stop_id))
