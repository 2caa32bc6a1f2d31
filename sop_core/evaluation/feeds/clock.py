"""One clock across service days. Friday's 24:21 and Saturday's 00:21 are one moment, and both count for Friday."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta

from sop_core.transit.clock import DAY_S, DateRange
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip
from sop_core.transit.visits import Visit

REACH_S = 3 * 3600  # past the longest wait, lateness, walk and shift together
Running = frozenset[tuple[str, int]]  # service ids, each with how many days after a date its own service date is


def days_in_reach(first_s: float, last_s: float, day_starts_s: float) -> range:
    """The days after a date on which something that lasts so long may be listed, and still come near to that date."""
    earliest, latest = day_starts_s - REACH_S - last_s, day_starts_s + DAY_S + REACH_S - first_s
    return range(-int(-earliest // DAY_S), int(latest // DAY_S) + 1)


def days_later(trip: Trip, day_starts_s: float) -> int:
    """How many days after the date that a trip counts for its feed lists it."""
    return -int((trip.start_s - day_starts_s) // DAY_S)


def covered_span(schedule: Schedule, day_starts_s: float) -> DateRange | None:
    """The first and the last date that a chosen trip counts for."""
    services = defaultdict(set)
    for trip in schedule.trips:
        services[days_later(trip, day_starts_s)].add(trip.service_id)
    dates = [
        day - timedelta(days)
        for days, service_ids in services.items()
        for day, running in schedule.services.items()
        if not running.isdisjoint(service_ids)
    ]
    return (min(dates), max(dates)) if dates else None


class ServiceClock:
    """Which of a feed's services come near to each date."""

    def __init__(self, schedule: Schedule, day_starts_s: float) -> None:
        self._services = schedule.services
        self._in_reach: defaultdict[int, set[str]] = defaultdict(set)
        for trip in (*schedule.trips, *schedule.other_trips):
            for days in days_in_reach(trip.start_s, trip.end_s, day_starts_s):
                self._in_reach[days].add(trip.service_id)

    def running(self, day: date) -> Running:
        return frozenset(
            (service_id, days)
            for days, in_reach in self._in_reach.items()
            for service_id in in_reach.intersection(self._services.get(day + timedelta(days), ()))
        )


def made(visits: Iterable[Visit], running: Running, day_starts_s: float) -> list[Visit]:
    """Those of the visits that are made on a date or near to it, in order, with their times on that date's clock."""
    offsets = defaultdict(list)
    for service_id, days in sorted(running):
        offsets[service_id].append(days * DAY_S)
    on_clock = [
        (visit.time_s + offset_s, visit.trip.start_s + offset_s, visit.trip.id, visit)
        for visit in visits
        for offset_s in offsets.get(visit.trip.service_id, ())
        if -REACH_S <= visit.time_s + offset_s - day_starts_s <= DAY_S + REACH_S
    ]
    return [visit._replace(time_s=time_s) for time_s, _, _, visit in sorted(on_clock, key=lambda each: each[:3])]
