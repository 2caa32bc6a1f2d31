"""What our feed and the feeders' run on each date."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sop_core.config.schema import Config
from sop_core.evaluation.feeds.clock import Running, ServiceClock, covered_span, days_later
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.clock import DAY_S, DateRange, days_between
from sop_core.transit.days import Floats
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip

_MOST_PLANNED = timedelta(days=1095)  # three years


class ServicePattern(NamedTuple):
    """The services that run together on some dates, with those of the neighbouring dates that come near.

    A pattern with no `dates` runs only outside the planned dates. It adds nothing to the score, but its connections
    are kept.
    """

    day_type: str
    dates: tuple[date, ...]
    own: Running
    feeders: tuple[Running, ...]  # in the order of `DatedFeeds.feeders`


@dataclass(frozen=True)
class DatedFeeds:
    """Our feed and the feeders' on one clock: what runs on each date, and which dates are scored."""

    config: Config
    own: SourceSchedule
    feeders: tuple[SourceSchedule, ...]  # a source has one for each of its feeds
    span: DateRange | None = None  # in place of the dates that the feeds share
    today: date = field(default_factory=date.today)
    starts_on: date = date.min  # our schedule has no earlier dates, since nothing changes on those

    def starting(self, day: date) -> Self:
        """The same feeds for a timetable that starts on a date. No earlier date is scored, or binds a shift."""
        if day <= self.starts_on:
            return self
        services = {each: running for each, running in self.own.schedule.services.items() if each >= day}
        return replace(self.with_own(replace(self.own.schedule, services=services)), starts_on=day)

    def with_own(self, schedule: Schedule) -> Self:
        return replace(self, own=SourceSchedule(self.own.source, schedule))

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        """Every trip of our feed. A trip's position here is its number in an array of shifts."""
        return (*self.own.schedule.trips, *self.own.schedule.other_trips)

    @cached_property
    def trip_numbers(self) -> dict[str, int]:
        return {trip.id: number for number, trip in enumerate(self.trips)}

    @cached_property
    def twin_sources(self) -> frozenset[str]:
        """The names of the feeders that are read from our own feed."""
        ours, path = self.own.source.address, self.own.schedule.path
        return frozenset(
            source.name
            for source, schedule in self.feeders
            if source.address.is_same_as(ours) or (path and schedule.path == path)
        )

    @cached_property
    def feeder_trip_ids(self) -> frozenset[str]:
        """Our trips that are feeders too."""
        same_feed = (feeder for feeder in self.feeders if feeder.source.name in self.twin_sources)
        return frozenset(trip.id for feeder in same_feed for trip in feeder.schedule.trips)

    @cached_property
    def other_feeds(self) -> list[SourceSchedule]:
        """The feeders that are not read from our own feed."""
        return [feeder for feeder in self.feeders if feeder.source.name not in self.twin_sources]

    def feeder_trips_on(self, feeder: SourceSchedule, day: date) -> list[Trip]:
        """A feeder's trips that count for a date, on its clock."""
        schedule, day_starts_s = feeder.schedule, self.config.day_starts
        return [
            trip.shifted(days * DAY_S) if days else trip
            for days in sorted({days_later(trip, day_starts_s) for trip in schedule.trips})
            for trip in schedule.trips_on(day + timedelta(days))
            if days_later(trip, day_starts_s) == days
        ]

    def has_trips_on(self, day: date) -> bool:
        return bool(self._starting_on(day))

    def trips_on(self, day: date) -> list[Trip]:
        """Our chosen trips that count for a date, on its clock. One that is listed twice is there once."""
        schedule, trips = self.own.schedule, self.listed_trips_on(day)
        left_out = {*schedule.repeats(trips), *(trip.id for trip in schedule.other_trips)}
        return [trip for trip in trips if trip.id not in left_out]

    def listed_trips_on(self, day: date) -> list[Trip]:
        """All the trips of our feed that count for a date, on its clock and by start time."""
        trips = [
            trip.shifted(days * DAY_S) if days else trip
            for service_id, days in self._starting_on(day)
            for trip in self._trips_by_start[service_id, days]
        ]
        return sorted(trips, key=lambda trip: (trip.start_s, trip.id))

    @cached_property
    def own_dates(self) -> list[date]:
        """One date for each way in which our services follow each other, whether it is planned or not."""
        days = sorted({day + timedelta(step) for day in self.own.schedule.services for step in (-1, 0, 1)})
        starting = {day: self._starting_on(day) for day in days}
        pairs = {(starting[day], starting.get(day + timedelta(1))): day for day in days if starting[day]}
        return list(pairs.values())

    def pattern_on(self, day: date) -> ServicePattern:
        """What runs on one date, whether that is planned or not."""
        own, *feeders = (clock.running(day) for clock in self._clocks)
        return ServicePattern(self.config.calendar.day_type(day) or "", (day,), own, tuple(feeders))

    def _starting_on(self, day: date) -> Running:
        return self._clocks[0].running(day).intersection(self._trips_by_start)

    @cached_property
    def _trips_by_start(self) -> dict[tuple[str, int], list[Trip]]:
        trips = defaultdict(list)
        for trip in self.trips:
            trips[trip.service_id, days_later(trip, self.config.day_starts)].append(trip)
        return dict(trips)

    @cached_property
    def _clocks(self) -> list[ServiceClock]:
        return [ServiceClock(schedule, self.config.day_starts) for _, schedule in (self.own, *self.feeders)]

    @cached_property
    def source_spans(self) -> dict[str, list[DateRange]]:
        """The first and the last date of each feed that has trips, by the name of its source."""
        spans = defaultdict(list)
        for source, schedule in (self.own, *self.feeders):
            if span := covered_span(schedule, self.config.day_starts):
                spans[source.name].append(span)
        return dict(spans)

    @cached_property
    def shared_span(self) -> DateRange | None:
        """The first and the last of the dates that all the sources cover."""
        if self.span or not self.source_spans:
            return self.span
        first = max(min(first for first, _ in spans) for spans in self.source_spans.values())
        last = min(max(last for _, last in spans) for spans in self.source_spans.values())
        return (first, last) if first <= last else None

    @cached_property
    def planned_span(self) -> DateRange | None:
        """The shared dates within the config's calendar. Of over three years, those that lie ahead."""
        if self.shared_span is None:
            return None
        calendar = self.config.calendar
        stated = max(calendar.first_date, self.starts_on)
        first, last = max(self.shared_span[0], stated), min(self.shared_span[1], calendar.last_date)
        if last - first > _MOST_PLANNED and stated == date.min:
            first = max(first, min(self.today, last - _MOST_PLANNED))
        return first, first + min(last - first, _MOST_PLANNED)

    @property
    def is_planned_from_today(self) -> bool:
        """Whether a run on a later day may plan other dates."""
        if self.shared_span is None or max(self.config.calendar.first_date, self.starts_on) > date.min:
            return False
        first, last = self.shared_span[0], min(self.shared_span[1], self.config.calendar.last_date)
        return last - max(first, self.today) > _MOST_PLANNED

    @cached_property
    def patterns(self) -> list[ServicePattern]:
        """The patterns of all our dates. The one with the most planned dates comes first."""
        if self.planned_span is None or self.shared_span is None:
            return []
        calendar, listed = self.config.calendar, [*self.own.schedule.services, *self.shared_span]
        first, last = min(listed) - timedelta(1), max(listed) + timedelta(1)
        dates: dict[ServicePattern, list[date]] = {}
        for day in days_between(first, last):
            if not any(start <= day <= end for start, end in calendar.exclude):
                is_planned = self.planned_span[0] <= day <= self.planned_span[1] and not calendar.excludes(day)
                day_type = (calendar.day_type(day) if is_planned else None) or ""
                own, *feeders = (clock.running(day) for clock in self._clocks)
                dates.setdefault(ServicePattern(day_type, (), own, tuple(feeders)), []).extend([day] * bool(day_type))
        return commonest_first(dates)

    @cached_property
    def planned_dates(self) -> dict[str, list[date]]:
        """The dates that are scored, by day type in the calendar's order."""
        dates: dict[str, list[date]] = {name: [] for name in self.config.calendar.names}
        for pattern in self.patterns:
            if pattern.dates:
                dates[pattern.day_type] += pattern.dates
        return {name: sorted(days) for name, days in dates.items() if days}

    @cached_property
    def all_planned_dates(self) -> list[date]:
        """Those of every day type, in order."""
        return sorted(day for days in self.planned_dates.values() for day in days)

    @cached_property
    def days_by_day_type(self) -> dict[str, Floats]:
        """On how many planned dates of each day type each of `trips` runs."""
        days: dict[str, Counter[tuple[str, int]]] = {name: Counter() for name in self.planned_dates}
        for pattern in (each for each in self.patterns if each.dates):
            days[pattern.day_type].update(dict.fromkeys(pattern.own, len(pattern.dates)))
        starts = [(trip.service_id, days_later(trip, self.config.day_starts)) for trip in self.trips]
        return {name: np.array([counted[start] for start in starts], dtype=float) for name, counted in days.items()}

    @cached_property
    def days_run(self) -> Floats:
        """On how many planned dates each of `trips` runs."""
        return sum(self.days_by_day_type.values(), np.zeros(len(self.trips)))

    @cached_property
    def planned_trip_ids(self) -> frozenset[str]:
        """The trips that our source chooses, and that run on a planned date."""
        return frozenset(trip.id for trip in self.own.schedule.trips if self.days_run[self.trip_numbers[trip.id]])

    @cached_property
    def usual_dates(self) -> dict[str, date]:
        """For each day type, the first of its commonest dates, among those on which most sides run at all."""

        def same_day(pattern: ServicePattern) -> tuple[frozenset[str], ...]:
            sides = (pattern.own, *pattern.feeders)
            return tuple(frozenset(service_id for service_id, days in running if days == 0) for running in sides)

        counts: Counter[object] = Counter()
        for pattern in self.patterns:
            counts[pattern.day_type, same_day(pattern)] += len(pattern.dates)

        def rank(pattern: ServicePattern) -> tuple[bool, bool, int]:
            own, *feeders = same_day(pattern)
            return not own, not any(feeders), -counts[pattern.day_type, same_day(pattern)]

        ranked = sorted((pattern for pattern in self.patterns if pattern.dates), key=rank)
        return {pattern.day_type: pattern.dates[0] for pattern in reversed(ranked)}


def commonest_first(dates: dict[ServicePattern, list[date]]) -> list[ServicePattern]:
    patterns = [pattern._replace(dates=tuple(sorted(days))) for pattern, days in dates.items()]
    return sorted(patterns, key=lambda pattern: -len(pattern.dates))
