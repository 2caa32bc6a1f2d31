"""Our timetable and its feeders' side by side: where they meet on each date, and how riders change."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sop_core.config.schema import Config
from sop_core.config.terminal import Terminal
from sop_core.evaluation.feeds.clock import days_in_reach, made
from sop_core.evaluation.feeds.dates import DatedFeeds, ServicePattern, commonest_first
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.changes import NO_RULES, ChangeRules, Changes, guessed_walks_s
from sop_core.transit.clock import DAY_S
from sop_core.transit.days import Floats
from sop_core.transit.decisions import Decision
from sop_core.transit.places import Stop
from sop_core.transit.trips import Trip
from sop_core.transit.visits import Visit, Visits, each_vehicle_once, terminal_visits


@dataclass(frozen=True)
class Network(DatedFeeds):
    """Our trips, which may move, and the feeders', which may not, at the config's terminals."""

    guesses_walks: bool = True  # from the distance, at a terminal that has no `transfer_minutes`
    decisions: tuple[Decision, ...] = ()  # the planner's, on how our trips may move
    adopted_s: Mapping[str, int] = field(default_factory=dict)  # by trip id: how far adoptions have moved it already

    def as_minutes(self, shifts_s: Mapping[str, int]) -> NDArray[np.int64]:
        """Shifts by trip id, as an array by trip number."""
        return np.array([shifts_s.get(trip.id, 0) // 60 for trip in self.trips], dtype=int)

    def as_seconds(self, shifts_min: NDArray[np.int64]) -> dict[str, int]:
        """An array of shifts, by the id of each trip that moves."""
        return {trip.id: 60 * minutes for trip, minutes in zip(self.trips, shifts_min.tolist(), strict=True) if minutes}

    def widest_shift_min(self, max_shift_minutes: int) -> int:
        """How far a trip may move from today, if it may lie so far from the timetable before any adoption."""
        return max_shift_minutes + max(map(abs, self.adopted_s.values()), default=0) // 60

    @cached_property
    def own_visits(self) -> dict[str, Visits]:
        """The visits of the trips that our source chooses, by terminal id."""
        return self.visits_of(self.own.schedule.trips)

    @cached_property
    def feeder_visits(self) -> tuple[dict[str, Visits], ...]:
        """For each feeder, its visits by terminal id."""
        return tuple(self.visits_of(feeder.schedule.trips, feeder) for feeder in self.feeders)

    def visits_of(self, trips: Iterable[Trip], feed: SourceSchedule | None = None) -> dict[str, Visits]:
        """The visits of some trips of a feeder, or else of ours, by terminal id."""
        return terminal_visits(trips, self._platforms[(feed or self.own).source.name])

    def patterns_at(self, terminal: Terminal) -> list[ServicePattern]:
        """The patterns as one terminal sees them. Dates that differ only elsewhere are one."""
        starts_s = _day_starts_s(self.config, terminal)
        own, *feeders = (
            {
                (visit.trip.service_id, days)
                for visit in _both(visits[terminal.id])
                for days in days_in_reach(visit.time_s, visit.time_s, starts_s)
            }
            for visits in (self.own_visits, *self.feeder_visits)
        )
        dates = defaultdict[ServicePattern, list[date]](list)
        for pattern in self.patterns:
            calling = tuple(running & there for running, there in zip(pattern.feeders, feeders, strict=True))
            dates[ServicePattern(pattern.day_type, (), pattern.own & own, calling)] += pattern.dates
        return commonest_first(dates)

    def day_span_s(self, terminal: Terminal) -> tuple[float, float]:
        """The 24 hours whose calls at a terminal count for a date. They hold its window."""
        return (starts_s := _day_starts_s(self.config, terminal)), starts_s + DAY_S

    def own_at(self, terminal: Terminal, pattern: ServicePattern) -> Visits:
        """Our visits on a pattern's dates and near to them. A trip that is listed twice has both, as both must move."""
        starts_s = _day_starts_s(self.config, terminal)
        return Visits(*(made(side, pattern.own, starts_s) for side in self.own_visits[terminal.id]))

    def listed_feeders_at(self, terminal: Terminal, pattern: ServicePattern) -> list[Visits]:
        """Each feeder's visits on a pattern's dates and near to them."""
        starts_s = _day_starts_s(self.config, terminal)
        return [
            Visits(*(made(side, running, starts_s) for side in visits[terminal.id]))
            for visits, running in zip(self.feeder_visits, pattern.feeders, strict=True)
        ]

    def feeders_at(self, terminal: Terminal, pattern: ServicePattern) -> list[Visits]:
        """The same, with a vehicle that is listed twice there once."""
        listed = zip(self.listed_feeders_at(terminal, pattern), self.feeders, strict=True)
        return [self.once(terminal, visits, feeder) for visits, feeder in listed]

    def once(self, terminal: Terminal, visits: Visits, feeder: SourceSchedule | None = None) -> Visits:
        """One date's visits of a feeder, or else ours, with each vehicle once."""
        source, schedule = feeder or self.own
        return each_vehicle_once(visits, self._platforms[source.name][terminal.id], schedule, is_feeder=bool(feeder))

    def line_id(self, terminal_id: str, trip: Trip) -> str:
        """How the published tables name a line: its route, and its direction where it has one or needs one there."""
        way = trip.direction_id or (trip.way if (terminal_id, trip.route_id) in self._passing_both_ways else None)
        return trip.route_id if way is None else f"{trip.route_id}/{way}"

    @cached_property
    def _passing_both_ways(self) -> set[tuple[str, str]]:
        ways = defaultdict(set)
        for terminal_id, visits in self.own_visits.items():
            for side_no, side in enumerate(visits):
                for visit in side:
                    ways[terminal_id, visit.trip.route_id, side_no].add(visit.trip.way)
        return {key[:2] for key, seen in ways.items() if len(seen - {None}) > 1}

    @cached_property
    def _platforms(self) -> dict[str, dict[str, frozenset[str]]]:
        """By source and terminal id, over all the source's feeds."""
        platforms: dict[str, dict[str, frozenset[str]]] = {}
        for source, schedule in (self.own, *self.feeders):
            known = platforms.setdefault(source.name, {})
            for each in self.config.terminals:
                known[each.id] = schedule.platforms(each.stops_in(source.name)).union(known.get(each.id, ()))
        return platforms

    def changes(
        self,
        terminal: Terminal | None,
        arrivals: Sequence[Visit],
        departures: Sequence[Visit],
        feeds: tuple[SourceSchedule, SourceSchedule] | None = None,
    ) -> Changes:
        """Whether riders can change from each arrival to each departure, and how long it takes them.

        `feeds` are those of the arrivals and of the departures, and by default ours. Our feed's word holds among its
        own trips, then the terminal's `transfer_minutes`, then the distance. Away from the terminals only the feed's.
        """
        feeds = feeds or (self.own, self.own)
        is_one_feed = all(feed is self.own or feed.source.name in self.twin_sources for feed in feeds)
        usual_s: float | Floats = 60 * terminal.transfer_minutes if terminal else 0
        if terminal and self.guesses_walks and "transfer_minutes" not in terminal.model_fields_set:
            usual_s = guessed_walks_s(_stops(arrivals, feeds[0]), _stops(departures, feeds[1]))
        return (self._change_rules if is_one_feed else NO_RULES).between(arrivals, departures, usual_s)

    @cached_property
    def _change_rules(self) -> ChangeRules:
        return ChangeRules(self.own.schedule)


def _day_starts_s(config: Config, terminal: Terminal) -> float:
    opens_s, closes_s = terminal.window
    return min(opens_s, max(config.day_starts, closes_s + 1 - DAY_S))


def _both(visits: Visits) -> list[Visit]:
    return [*visits.arrivals, *visits.departures]


def _stops(visits: Sequence[Visit], feed: SourceSchedule) -> list[Stop]:
    return [feed.schedule.stops.get(visit.stop_id) or Stop(visit.stop_id) for visit in visits]
