"""The static timetable that trip updates refer to, as far as it serves the terminals."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.gtfs.calendars import ServiceCalendar
from sop_core.gtfs.calls import once_per_visit
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest.records import Scope
from sop_core.ingest.standards.reading import places_of
from sop_core.transit.clock import DAY_S


class DueCall(NamedTuple):
    """A trip's call in the timetable. `arrives_at` is the config's name for the stop, if this is an arrival there."""

    sequence: int
    stop_id: str
    arrival_s: int
    departure_s: int
    arrives_at: str | None


class DueTrip(NamedTuple):
    """A trip in the timetable. One that runs at a frequency has the times of its template."""

    route_id: str | None
    route_name: str | None
    direction: str | None
    service_id: str
    calls: tuple[DueCall, ...]
    run_starts_s: frozenset[int] | None  # at a frequency, the runs that have exact times


@dataclass(frozen=True, eq=False)
class StaticFeed:
    """One version of the timetable."""

    trips: Mapping[str, DueTrip]
    trip_ids: Collection[str]  # also of the trips that serve no terminal
    platforms: Mapping[str, str]
    calendar: ServiceCalendar
    zone: ZoneInfo

    def origin_s(self, day: date) -> float:
        """When the service day's clock shows 00:00, in seconds since 1970."""
        return datetime.combine(day, time(12), self.zone).timestamp() - DAY_S / 2

    def runs(self, trip: DueTrip, day: date) -> bool:
        return trip.service_id in _services_on(self.calendar, day)


@lru_cache(maxsize=64)
def _services_on(calendar: ServiceCalendar, day: date) -> frozenset[str]:
    return frozenset(calendar.service_dates(day, day)["service_id"])


@lru_cache(maxsize=1)  # thousands of messages share it
def static_feeds(scope: Scope) -> tuple[StaticFeed, ...]:
    """The scope's feeds, the last by name first. One that is broken is left out: its own source reports it."""
    feeds = []
    for version, _content_hash in reversed(scope.feeds):
        try:
            feeds.append(_static_feed(version, scope))
        except UnreadableFile:
            continue
    return tuple(feeds)


def _static_feed(version: SourceFeed, scope: Scope) -> StaticFeed:
    feed = version.open()
    feed.require_schedule()
    named = feed.stops["stop_id"].drop_nulls() if scope.stops is None else scope.stops
    platforms = feed.platforms(set(named))
    calls = once_per_visit(feed.calls_at(platforms).frame, places_of(platforms, scope))
    calls = calls.filter(pl.col("fault").is_null()).drop_nulls("arrival_s")
    exact_starts = pl.col("run_start_s").filter("is_exact")
    starts_s = dict(feed.runs_of(calls["trip_id"]).group_by("trip_id").agg(exact_starts).rows())
    trips = {}
    for (trip_id,), rows in calls.group_by("trip_id"):
        due = rows.select("sequence", "stop_id", "arrival_s", "departure_s", "can_alight").rows()
        route_id, route_name, direction, service_id = rows.select(
            "route_id", "route_name", "direction", "service_id"
        ).row(0)
        trips[trip_id] = DueTrip(
            route_id,
            route_name,
            direction,
            service_id,
            tuple(DueCall._make((*call[:4], platforms.get(call[1]) if call[4] else None)) for call in due),
            frozenset(starts_s[trip_id]) if trip_id in starts_s else None,
        )
    calendar = feed.calendar(calls["service_id"].drop_nulls())
    return StaticFeed(trips, set(feed.trips["trip_id"]), platforms, calendar, ZoneInfo(feed.timezone or scope.timezone))
