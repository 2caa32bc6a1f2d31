"""Our timetable and its feeders' side by side: where they meet, and which services run together on which dates."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sop_core.config.calendar import Calendar
from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.transit.clock import DAY_S, DateRange
from sop_core.transit.days import Floats
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip
from sop_core.transit.visits import Visit, Visits, each_vehicle_once, terminal_visits

_MOST_DAYS_PLANNED = 1096  # three years
_REACH_S = 3 * 3600  # past the longest wait, lateness, walk and shift together


class SourceSchedule(NamedTuple):
    """A source that is a GTFS feed, and what it holds."""

    source: Source
    schedule: Schedule


class ServicePattern(NamedTuple):
    """The services that run together on some dates.

    `own` holds each of our services with its offset in days: a trip at 24:30 on the day before meets a feeder at 00:20.
    A pattern with no `dates` runs only outside the planned dates. It adds nothing to the score, but its connections
    are kept.
    """

    day_type: str
    dates: tuple[date, ...]
    own: frozenset[tuple[str, int]]
    feeders: tuple[frozenset[str], ...]  # in the order of `Network.feeders`

    def own_visits(self, visits: Iterable[Visit]) -> list[Visit]:
        """Those of our visits that are made, in order, with their times counted from this service day."""
        offsets = defaultdict(list)
        for service_id, days in sorted(self.own):
            offsets[service_id].append(days * DAY_S)
        made = [
            visit._replace(time_s=visit.time_s + offset_s) if offset_s else visit
            for visit in visits
            for offset_s in offsets.get(visit.trip.service_id, ())
        ]
        return sorted(made, key=lambda visit: visit.time_s)


@dataclass(frozen=True)
class Network:
    """Our trips, which may move, and the feeders', which may not, at the config's terminals."""

    config: Config
    own: SourceSchedule
    feeders: tuple[SourceSchedule, ...]
    span: DateRange | None = None  # in place of the dates that the feeds share

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        """Every trip of our feed. A trip's position here is its number in an array of shifts."""
        return (*self.own.schedule.trips, *self.own.schedule.other_trips)

    @cached_property
    def trip_numbers(self) -> dict[str, int]:
        return {trip.id: number for number, trip in enumerate(self.trips)}

    @cached_property
    def own_visits(self) -> dict[str, Visits]:
        """The visits of the trips that our source chooses, by terminal id."""
        return self._visits(self.own, self.own.schedule.trips)

    @cached_property
    def other_visits(self) -> dict[str, Visits]:
        """The visits of our feed's other trips, by terminal id."""
        return self._visits(self.own, self.own.schedule.other_trips)

    @cached_property
    def feeder_visits(self) -> tuple[dict[str, Visits], ...]:
        """For each feeder, its visits by terminal id."""
        return tuple(self._visits(feeder, feeder.schedule.trips) for feeder in self.feeders)

    @cached_property
    def twin_sources(self) -> frozenset[str]:
        """The names of the feeders that are read from our own feed."""
        return frozenset(
            source.name for source, _ in self.feeders if source.address.is_same_as(self.own.source.address)
        )

    @cached_property
    def feeder_trip_ids(self) -> frozenset[str]:
        """Our trips that are feeders too."""
        same_feed = (feeder for feeder in self.feeders if feeder.source.name in self.twin_sources)
        return frozenset(trip.id for feeder in same_feed for trip in feeder.schedule.trips)

    @cached_property
    def shared_span(self) -> DateRange | None:
        """The first and the last of the dates that all the feeds cover. A feed with no trips has no say."""
        if self.span:
            return self.span
        dates = [each for _, schedule in (self.own, *self.feeders) if (each := schedule.dates)]
        if not dates:
            return None
        first, last = max(each[0] for each in dates), min(each[-1] for each in dates)
        return (first, last) if first <= last else None

    @cached_property
    def patterns(self) -> list[ServicePattern]:
        """The patterns of the shared dates. The one with the most planned dates comes first."""
        if self.shared_span is None:
            return []
        (first, last), calendar = self.shared_span, self.config.calendar
        planned = _planned_dates(calendar, first, last)
        spills = {days: self._services_in_reach(days) for days in (-1, 0, 1)}
        dates: dict[ServicePattern, list[date]] = {}
        for day in (first + timedelta(offset) for offset in range((last - first).days + 1)):
            if any(start <= day <= end for start, end in calendar.exclude):
                continue
            own = frozenset(
                (service_id, days)
                for days, in_reach in spills.items()
                for service_id in in_reach.intersection(self.own.schedule.services.get(day + timedelta(days), ()))
            )
            feeders = tuple(feeder.schedule.services.get(day, frozenset()) for feeder in self.feeders)
            own_dates = dates.setdefault(ServicePattern(planned.get(day, ""), (), own, feeders), [])
            if day in planned:
                own_dates.append(day)
        patterns = [pattern._replace(dates=tuple(days)) for pattern, days in dates.items()]
        return sorted(patterns, key=lambda pattern: -len(pattern.dates))

    @cached_property
    def planned_dates(self) -> dict[str, list[date]]:
        """The dates that are scored, by day type in the calendar's order."""
        dates: dict[str, list[date]] = {name: [] for name in self.config.calendar.names}
        for pattern in self.patterns:
            if pattern.dates:
                dates[pattern.day_type] += pattern.dates
        return {name: sorted(days) for name, days in dates.items() if days}

    @cached_property
    def days_run(self) -> Floats:
        """On how many planned dates each of `trips` runs."""
        days: Counter[str] = Counter()
        for pattern in self.patterns:
            days.update({service_id: len(pattern.dates) for service_id, offset in pattern.own if offset == 0})
        return np.array([days[trip.service_id] for trip in self.trips], dtype=float)

    def usual_pattern(self, day_type: str) -> ServicePattern:
        """The pattern that runs on the most planned dates of a day type."""
        return next(pattern for pattern in self.patterns if pattern.day_type == day_type)

    def usual_date(self, day_type: str) -> date:
        return self.usual_pattern(day_type).dates[0]

    def services_of(self, day_type: str) -> frozenset[str]:
        """Our services that take part in any planned date of a day type."""
        return frozenset(each for pattern in self.patterns if pattern.day_type == day_type for each, _ in pattern.own)

    def trips_on(self, day: date) -> list[Trip]:
        """Our chosen trips of one service date, by start time. One that is listed twice is there once."""
        return self.own.schedule.trips_on(day)

    @cached_property
    def own_dates(self) -> list[date]:
        """One date for each set of services that our feed runs, whether it is planned or not."""
        return list({running: day for day, running in sorted(self.own.schedule.services.items())}.values())

    def own_at(self, terminal: Terminal, pattern: ServicePattern) -> Visits:
        """Our visits on a pattern's dates, on one clock. A trip that is listed twice keeps both, as both must move."""
        return Visits(*map(pattern.own_visits, self.own_visits[terminal.id]))

    def feeders_at(self, terminal: Terminal, pattern: ServicePattern) -> list[Visits]:
        """Each feeder's visits on a pattern's dates. A vehicle that is listed twice is there once."""
        return [
            self._made(feeder, terminal, visits[terminal.id], running)
            for feeder, visits, running in zip(self.feeders, self.feeder_visits, pattern.feeders, strict=True)
        ]

    def departures_on(self, terminal: Terminal, day: date) -> list[Visit]:
        """The departures of our chosen trips of one service date. A vehicle that is listed twice is there once."""
        running = self.own.schedule.services.get(day, frozenset())
        return self._made(self.own, terminal, self.own_visits[terminal.id], running).departures

    def change_s(self, terminal: Terminal) -> float:
        """How long riders take to change between two calls at a terminal."""
        return 60 * terminal.transfer_minutes

    def _made(self, feed: SourceSchedule, terminal: Terminal, visits: Visits, running: frozenset[str]) -> Visits:
        made = Visits(*([each for each in side if each.trip.service_id in running] for side in visits))
        return each_vehicle_once(made, feed.schedule.platforms(terminal.stops_in(feed.source.name)), feed.schedule)

    def _visits(self, feed: SourceSchedule, trips: Sequence[Trip]) -> dict[str, Visits]:
        source, schedule = feed
        stops = {each.id: schedule.platforms(each.stops_in(source.name)) for each in self.config.terminals}
        return terminal_visits(trips, stops)

    def _services_in_reach(self, days: int) -> frozenset[str]:
        """Our services whose trips, run so many days later, could meet a feeder."""
        if days == 0:
            return frozenset(trip.service_id for trip in self.trips)
        times_s = [visit.time_s for visits in self.feeder_visits for visit in _every_visit(visits)]
        first_s, last_s = min(times_s, default=0) - _REACH_S, max(times_s, default=0) + _REACH_S
        return frozenset(
            visit.trip.service_id
            for visit in _every_visit(self.own_visits)
            if first_s <= visit.time_s + days * DAY_S <= last_s
        )


def _every_visit(visits: Mapping[str, Visits]) -> Iterable[Visit]:
    return (visit for arrivals, departures in visits.values() for visit in (*arrivals, *departures))


def _planned_dates(calendar: Calendar, first: date, last: date) -> dict[date, str]:
    """The day type of each date to score. A calendar with no end is scored for its first three years."""
    first, last = max(first, calendar.first_date), min(last, calendar.last_date)
    days = (first + timedelta(offset) for offset in range(min((last - first).days + 1, _MOST_DAYS_PLANNED)))
    return {day: name for day in days if not calendar.excludes(day) and (name := calendar.day_type(day))}
