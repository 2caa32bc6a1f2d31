"""An agency's published timetable: its trips, the dates on which they run, and its stops and routes."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sop_core.transit.clock import DateRange, format_clock
from sop_core.transit.listings import Listing, first_listings
from sop_core.transit.places import Stop
from sop_core.transit.trips import Trip

BUS = 3  # its route_type in GTFS
BUS_TYPES = frozenset([BUS, 11, *range(200, 300), *range(700, 900)])  # with trolleybuses and the extended types
RAIL_TYPES = frozenset([2, *range(100, 200)])  # of which no two use one track at one time


class Route(NamedTuple):
    """A route, with the name that riders know it by and its GTFS route_type."""

    id: str
    name: str
    route_type: int = BUS

    def is_among(self, names: Collection[str] | None) -> bool:
        """Whether a list in the config names the route, by its id or by its name."""
        return names is not None and (self.id in names or self.name in names)


class TransferType(IntEnum):
    """The values of `transfer_type` in GTFS."""

    RECOMMENDED = 0
    TIMED = 1  # the departing vehicle waits for the arriving one
    MINIMUM_TIME = 2
    FORBIDDEN = 3
    SEATED = 4  # one vehicle runs both trips, and riders stay aboard
    SAME_VEHICLE = 5  # the same, but riders must get off and on again


class Transfer(NamedTuple):
    """A row of `transfers.txt`. An id that is None matches anything."""

    from_stop_id: str | None
    to_stop_id: str | None
    transfer_type: int = 0
    min_transfer_s: int | None = None
    from_route_id: str | None = None
    to_route_id: str | None = None
    from_trip_id: str | None = None
    to_trip_id: str | None = None

    @property
    def is_link(self) -> bool:
        """Whether it says that one vehicle runs two trips in turn."""
        return self.transfer_type >= TransferType.SEATED and None not in (self.from_trip_id, self.to_trip_id)


class Pathway(NamedTuple):
    """One direction of a row of `pathways.txt`."""

    from_stop_id: str
    to_stop_id: str
    walk_s: float


@dataclass(frozen=True)
class Schedule:
    """The trips of one feed, with what is needed to place and date them.

    A trip in `frequencies.txt` appears once for each run. An on-demand trip appears only if it has two timed calls.
    """

    trips: tuple[Trip, ...]  # those that the source's `where` chooses, by start time
    services: Mapping[date, frozenset[str]]  # the service ids that run, for each date that has any
    stops: Mapping[str, Stop] = field(default_factory=dict)
    routes: Mapping[str, Route] = field(default_factory=dict)
    other_trips: tuple[Trip, ...] = ()  # those that `where` leaves out, which may share vehicles with the others
    transfers: tuple[Transfer, ...] = ()
    timezone: str | None = None
    on_demand: frozenset[str] = frozenset()  # ids of trips that serve a zone or a span of time
    faults: Mapping[str, str] = field(default_factory=dict)  # by trip id: why some or all of its calls are missing
    pathways: tuple[Pathway, ...] = ()
    vouched_span: DateRange = (date.min, date.max)  # the dates of `feed_info.txt`
    calendar_span: DateRange | None = None  # that of the trips' services, or of the whole feed if there is no trip
    path: Path | None = field(default=None, compare=False)  # where it was read, with links resolved

    def shifted(self, shifts_s: Mapping[str, int]) -> "Schedule":
        """The same schedule with some chosen trips, by their ids, so many seconds later."""
        trips = (trip.shifted(shifts_s[trip.id]) if shifts_s.get(trip.id) else trip for trip in self.trips)
        return replace(self, trips=tuple(sorted(trips, key=lambda trip: trip.start_s))) if shifts_s else self

    def trips_on(self, day: date) -> list[Trip]:
        """The chosen trips of one service date, by start time. One that is listed twice is there once."""
        return self._once(self._running(self.trips, day))

    def all_trips_on(self, day: date) -> list[Trip]:
        """The same, whether `where` chooses them or not."""
        return self._once(self.listed_trips_on(day))

    def listed_trips_on(self, day: date) -> list[Trip]:
        """All the trips of one service date as the feed lists them, for those who write it or check it."""
        return self._running((*self.trips, *self.other_trips), day)

    def repeats(self, trips: Iterable[Trip]) -> dict[str, str]:
        """Of one date's trips, the id of each that only lists another again, with the id of that other."""
        twins = sorted((trip for trip in trips if trip.id in self._twin_ids), key=lambda trip: trip.block_id is None)
        firsts = first_listings([self.listing(trip, trip.calls) for trip in twins])
        return {trip.id: twins[first].id for trip, first in zip(twins, firsts, strict=True) if twins[first] is not trip}

    def listing(self, trip: Trip, place_and_time: Hashable, *, is_feeder: bool = False) -> Listing:
        """To a feeder's riders, trains of several routes that run coupled are one. Our own keep each route's trips."""
        route_type = self.route(trip.route_id).route_type
        route_id = None if is_feeder and route_type in RAIL_TYPES else trip.route_id
        return Listing((route_id, place_and_time), trip.service_id, trip.block_id if route_type in BUS_TYPES else None)

    @cached_property
    def links(self) -> dict[tuple[str, str], bool]:
        """The ids of each two trips that one vehicle runs in turn, and whether riders stay aboard."""
        rows = (row for row in self.transfers if row.is_link)
        return {
            (row.from_trip_id or "", row.to_trip_id or ""): row.transfer_type == TransferType.SEATED for row in rows
        }

    def _running(self, trips: Iterable[Trip], day: date) -> list[Trip]:
        running = self.services.get(day, frozenset())
        return [trip for trip in trips if trip.service_id in running]

    def _once(self, trips: list[Trip]) -> list[Trip]:
        repeats = self.repeats(trips)
        return [trip for trip in trips if trip.id not in repeats]

    @cached_property
    def _twin_ids(self) -> frozenset[str]:
        """The trips that have the route and the calls of another, on whatever dates."""
        alike = defaultdict(list)
        for trip in (*self.trips, *self.other_trips):
            alike[trip.route_id, trip.calls].append(trip.id)
        return frozenset(trip_id for trip_ids in alike.values() if len(trip_ids) > 1 for trip_id in trip_ids)

    @property
    def dates(self) -> list[date]:
        """The dates on which any chosen trip runs, in order."""
        used = {trip.service_id for trip in self.trips}
        return sorted(day for day, running in self.services.items() if not used.isdisjoint(running))

    def platforms(self, stop_ids: Collection[str]) -> frozenset[str]:
        """These stops, and the platforms of those that are stations."""
        return frozenset(stop_ids).union(stop.id for stop in self.stops.values() if stop.station_id in stop_ids)

    def destination(self, trip: Trip) -> str:
        """What the trip's sign says, or else the name of its last stop."""
        return trip.headsign or self.stop_name(trip.calls[-1].stop_id)

    def stop_name(self, stop_id: str) -> str:
        """Its id stands in for a stop that `stops.txt` lacks."""
        return self.stops[stop_id].name if stop_id in self.stops else stop_id

    def trip_in_words(self, trip: Trip, remark: str = "") -> str:
        """As a planner knows it: "the 08:15 of route 12 (trip A1)". A remark follows the id."""
        aside = f"trip {trip.id}, {remark}" if remark else f"trip {trip.id}"
        return f"the {format_clock(trip.start_s)} of route {self.route(trip.route_id).name} ({aside})"

    def route(self, route_id: str) -> Route:
        """The route, or a stand-in for one that `routes.txt` lacks."""
        return self.routes.get(route_id) or Route(route_id, route_id)
