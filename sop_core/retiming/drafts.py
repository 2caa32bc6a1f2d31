"""A planner's own draft of a retiming, as a shift for each trip: from the rows of a table, or from a changed feed."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.feeds.network import Network
from sop_core.retiming.decided import decided_bounds
from sop_core.transit.decisions import Decision
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip


def shifts_of_rows(network: Network, rows: Sequence[Decision]) -> tuple[Ints, list[str]]:
    """The shifts that the rows fix, or else propose, and a fault for each trip that they give two."""
    fixed = [row for row in rows if row.min_shift_min is not None and row.min_shift_min == row.max_shift_min]
    proposed = [
        row._replace(min_shift_min=row.proposed_shift_min, max_shift_min=row.proposed_shift_min)
        for row in rows
        if row.proposed_shift_min is not None
    ]
    as_proposed, as_fixed = (
        decided_bounds(network, [row._replace(not_before_s=None, not_after_s=None) for row in each])
        for each in (proposed, fixed)
    )
    shifts_min, faults = np.zeros(len(network.trips), dtype=int), []
    for trip_no, (lowest, highest, *by) in (as_proposed | as_fixed).items():
        places = list(dict.fromkeys(row.place for row in by if row))
        if lowest == highest:
            shifts_min[trip_no] = lowest
        elif len(places) > 1:
            faults.append(f'{" and ".join(places)} give trip "{network.trips[trip_no].id}" different shifts. Keep one.')
        else:
            faults.append(f"{places[0]}: its current_start_time is not whole minutes from the feed's. Correct it.")
    return shifts_min, faults


def shifts_of_feed(network: Network, draft: Schedule) -> tuple[Ints, list[str]]:
    """How far a feed has moved each of our trips, and a fault for each trip that it changes in another way.

    A trip is looked for on the last date that it runs, since a feed may hold today's timetable before some date.
    """
    ours = network.own.schedule
    last_dates = {service: day for day, running in sorted(ours.services.items()) for service in running}
    shifts_min, faults = np.zeros(len(network.trips), dtype=int), dict[str, str]()
    for day in sorted({last_dates[trip.service_id] for trip in network.trips if trip.service_id in last_dates}):
        for trip, drafted in _paired(ours, draft, day):
            if trip is None or drafted is None:
                fault = f"is {'missing' if trip else 'added'} on {day}"
                faults |= {each.id: fault for each in (trip, drafted) if each}
            elif _pattern(trip) != _pattern(drafted):
                faults[trip.id] = "has other stops or running times"
            elif (shift_s := drafted.start_s - trip.start_s) % 60:
                faults[trip.id] = f"moves by {shift_s:g} seconds, and not by whole minutes"
            elif last_dates[trip.service_id] == day:
                shifts_min[network.trip_numbers[trip.id]] = shift_s // 60
    return shifts_min, [f'trip "{trip_id}" {fault}.' for trip_id, fault in faults.items()]


def _paired(ours: Schedule, draft: Schedule, day: date) -> Iterator[tuple[Trip | None, Trip | None]]:
    """One date's trips in both feeds: by their ids, and then those that are alike in the order of their starts."""
    drafted = {trip.id: trip for trip in draft.listed_trips_on(day)}
    renamed = []
    for trip in ours.listed_trips_on(day):
        if trip.id in drafted:
            yield trip, drafted.pop(trip.id)
        else:
            renamed.append(trip)
    alike = _by_pattern(drafted.values())
    for pattern, trips in _by_pattern(renamed).items():
        yield from ((trip, alike[pattern].pop(0) if alike[pattern] else None) for trip in trips)
    yield from ((None, trip) for trips in alike.values() for trip in trips)


def _by_pattern(trips: Iterable[Trip]) -> defaultdict[Hashable, list[Trip]]:
    found = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.start_s):
        found[_pattern(trip)].append(trip)
    return found


def _pattern(trip: Trip) -> Hashable:
    """What a shift leaves as it is. Times that the feed leaves blank are estimates, and do not count."""
    calls = (
        (call.stop_id, *((call.arrival_s - trip.start_s, call.departure_s - trip.start_s) if call.is_timed else ()))
        for call in trip.calls
    )
    return trip.route_id, *calls


def immovable(network: Network, shifts_min: Ints) -> Iterator[str]:
    """A fault for each shift that no feed can hold. Any other shift can be written, whatever rule it breaks."""
    for trip_no in np.flatnonzero(shifts_min).tolist():
        trip = network.trips[trip_no]
        if trip.template_id:
            yield f'trip "{trip.template_id}" runs at a frequency, and cannot be shifted.'
        elif min(trip.calls[0].arrival_s, trip.start_s) + 60 * shifts_min[trip_no] < 0:
            yield f'trip "{trip.id}" would start before 00:00:00, which GTFS cannot say.'
