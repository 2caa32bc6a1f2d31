"""The static timetable that records of lateness refer to, as far as it serves the terminals."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from functools import cached_property, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.gtfs.calendars import ServiceCalendar
from sop_core.gtfs.calls import once_per_visit
from sop_core.gtfs.feed import Feed
from sop_core.gtfs.values import is_among, seconds, whole
from sop_core.ingest.records import Scope
from sop_core.transit.clock import DAY_S


class DueCall(NamedTuple):
    """A trip's call in the timetable. `arrives_at` is the config's name for the stop, if this is an arrival there."""

    sequence: int
    stop_id: str
    arrival_s: int
    departure_s: int
    arrives_at: str | None


class ListedTrip(NamedTuple):
    """A row of `trips.txt`."""

    route_id: str | None
    route_name: str | None
    direction: str | None
    service_id: str


class StaticFeed:
    """One version of the timetable. A trip that runs at a frequency has the times of its template."""

    def __init__(self, feed: Feed, scope: Scope) -> None:
        feed.require_schedule()
        self._feed = feed
        self.zone = ZoneInfo(feed.timezone or scope.timezone)
        self.platforms = feed.platforms(set(feed.stops["stop_id"].drop_nulls() if scope.stops is None else scope.stops))
        self._places = scope.places(self.platforms)
        self._stations = dict(feed.stops.select("stop_id", "parent_station").drop_nulls().rows())
        listed = feed.trips.select("trip_id", *ListedTrip._fields)
        self.trips = {trip_id: ListedTrip(*row) for trip_id, *row in listed.rows()}
        self.route_ids = frozenset(listed["route_id"])

        calls = once_per_visit(feed.calls_at(self.platforms).frame, self._places)
        calls = calls.filter(pl.col("fault").is_null()).drop_nulls("arrival_s")
        self.calls: dict[str, list[DueCall]] = {}  # only of the trips that serve a terminal
        for trip_id, *call, can_alight in calls.select("trip_id", *DueCall._fields[:4], "can_alight").rows():
            arrives_at = self.platforms.get(call[1]) if can_alight else None
            self.calls.setdefault(trip_id, []).append(DueCall._make((*call, arrives_at)))
        exact_starts = feed.runs_of(calls["trip_id"]).group_by("trip_id").agg(pl.col("run_start_s").filter("is_exact"))
        self.run_starts_s: dict[str, list[int]] = dict(exact_starts.rows())  # of a frequency's runs with exact times

        self.terminal_route_ids = frozenset(calls["route_id"].drop_nulls())
        self._route_trips = listed.filter(is_among("route_id", self.terminal_route_ids))
        self._calendar = feed.calendar(pl.concat([self._route_trips["service_id"], calls["service_id"]]).drop_nulls())
        self.span = feed.calendar(calls["service_id"].drop_nulls()).span
        self.vouched_span = feed.validity
        self.version: str | None = next(
            iter(feed.tables.scan("feed_info", ["feed_version"]).frame["feed_version"]), None
        )

    def origin_s(self, day: date) -> float:
        """When the service day's clock shows 00:00, in seconds since 1970."""
        return datetime.combine(day, time(12), self.zone).timestamp() - DAY_S / 2

    def covers(self, day: date) -> bool:
        return self.span is not None and self.span[0] <= day <= self.span[1]

    def runs(self, trip_id: str, day: date) -> bool:
        """For a trip of a route that serves a terminal."""
        return self.trips[trip_id].service_id in _services_on(self._calendar, day)

    def is_same_place(self, stop_id: str, other: str) -> bool:
        """Whether two stops belong to one station or one terminal."""
        is_one_station = self._stations.get(stop_id, stop_id) == self._stations.get(other, other)
        return is_one_station or self._places.get(stop_id, stop_id) == self._places.get(other, other)

    def trips_starting(self, route_id: str, start_s: int) -> set[str]:
        """The trips of a route that start at this time of day. Those that pass no terminal are among them."""
        return self._starts.get((route_id, start_s % DAY_S), set())

    @cached_property
    def _starts(self) -> Mapping[tuple[str | None, int], set[str]]:
        times = ["arrival_time", "departure_time"]
        keep = is_among("trip_id", self._route_trips["trip_id"])
        calls = self._feed.tables.scan("stop_times", ["trip_id", "stop_sequence", *times], keep=keep).frame
        first = calls.filter(whole("stop_sequence") == whole("stop_sequence").min().over("trip_id"))
        starts = defaultdict(set)
        for trip_id, *times_s in zip(first["trip_id"], *(seconds(first[column]) for column in times), strict=True):
            for start_s in set(self.run_starts_s.get(trip_id, times_s)) - {None}:
                starts[self.trips[trip_id].route_id, start_s % DAY_S].add(trip_id)
        return starts


def in_force(feeds: Iterable[StaticFeed], day: date, version: str = "") -> StaticFeed | None:
    """Of feeds in the order of their names, the one that holds on a date. None if no calendar covers it.

    One that has the named `version` comes first, and then one whose `feed_info.txt` vouches for the date.
    """
    return max(
        reversed([feed for feed in feeds if feed.covers(day)]),
        key=lambda feed: (feed.version == version, feed.vouched_span[0] <= day <= feed.vouched_span[1]),
        default=None,
    )


@lru_cache(maxsize=64)
def _services_on(calendar: ServiceCalendar, day: date) -> frozenset[str]:
    return frozenset(calendar.service_dates(day, day)["service_id"])


@lru_cache(maxsize=1)  # thousands of messages share it
def static_feeds(scope: Scope) -> tuple[StaticFeed, ...]:
    """The scope's feeds in the order of their names. One that is broken is left out: its own source reports it."""
    feeds = []
    for version, _content_hash in scope.feeds:
        try:
            feeds.append(StaticFeed(version.open(), scope))
        except UnreadableFile:
            continue
    return tuple(feeds)
