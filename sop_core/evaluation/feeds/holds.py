"""Which of our trips may not move, and why."""

from collections import defaultdict

from sop_core.config.retime import Retime
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.trips import Trip


def held_trips(network: Network, limits: Retime) -> dict[str, str]:
    """The reason for each trip that stays where it is, by trip id. It completes "the trip ..."."""
    schedule = network.own.schedule
    named = set(limits.hold_trips)
    ends = _first_and_last(network) if limits.hold_first_and_last else set()

    def reason(trip: Trip) -> str | None:
        route = schedule.route(trip.route_id)
        reasons = {
            "runs on no planned date": not network.days_run[network.trip_numbers[trip.id]],
            "runs at a frequency": trip.template_id is not None,
            "runs on demand": trip.id in schedule.on_demand,
            "has a row that cannot be read": trip.id in schedule.faults,
            "is a feeder too": trip.id in network.feeder_trip_ids,
            "is in hold_trips": trip.id in named,
            "is of a route in hold_routes": route.is_among(limits.hold_routes),
            "is of a route that is not in routes": limits.routes is not None and not route.is_among(limits.routes),
            "is the first or the last of its line": trip.id in ends,
        }
        return next((text for text, applies in reasons.items() if applies), None)

    held = {trip.id: why for trip in schedule.trips if (why := reason(trip))}
    return held | {trip.id: "is left out by the source's where" for trip in schedule.other_trips}


def _first_and_last(network: Network) -> set[str]:
    ends: set[str] = set()
    for day in network.own_dates:
        by_line = defaultdict(list)
        for trip in network.trips_on(day):
            by_line[trip.line].append(trip.id)
        ends.update(trip_id for trip_ids in by_line.values() for trip_id in (trip_ids[0], trip_ids[-1]))
    return ends
