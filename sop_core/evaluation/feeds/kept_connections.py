"""The part of the final check of a retiming that is about connections and timed transfers."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import pairwise

from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.evaluation.feeds.plain_reading import (
    DAY_S,
    PLANNED_SPARE_S,
    Around,
    Event,
    FeedsWord,
    Run,
    events_at,
    is_link,
    metres_apart,
    offsets_s,
    services_around,
    services_in_use,
    trips_by_stop,
)
from sop_core.transit.schedule import Schedule, TransferType

OVERLAP_S = 2 * 3600  # how far past a day's last trip the next day is looked at, and how far a change may reach
_NEAR_DATE_S = 3 * 3600  # how far before and after a date its calls at a terminal are looked at
Feed = tuple[Source, Schedule]
Fault = tuple[str, tuple[str, ...]]  # a rule, and the ids of the trips that break it


@dataclass(frozen=True)
class ConnectionCheck:
    """Our feed with some shifts, beside the feeders'."""

    config: Config
    source: Source
    schedule: Schedule
    feeders: Sequence[Feed]
    shifts: Mapping[str, float]  # in seconds, for every trip id
    word: FeedsWord
    _needs_found: dict[Hashable, tuple[float, bool]] = field(default_factory=dict)

    @property
    def dates(self) -> list[date]:
        return sorted({day + timedelta(days) for day in self.schedule.services for days in (-1, 0, 1)})

    @cached_property
    def shared_dates(self) -> list[date]:
        calendar, by_source = self.config.calendar, defaultdict[str, set[date]](set)
        for source, feed in ((self.source, self.schedule), *self.feeders):
            starts = {(trip.service_id, (trip.start_s - self.config.day_starts) // DAY_S) for trip in feed.trips}
            for day, running in feed.services.items():
                by_source[source.name].update(day + timedelta(days) for each, days in starts if each in running)
        spans = [(min(days), max(days)) for days in by_source.values() if days]
        shared = (day for day in self.dates if all(first <= day <= last for first, last in spans))
        return [day for day in shared if calendar.day_type(day) and not calendar.excludes(day)]

    @cached_property
    def feeder_trip_ids(self) -> set[str]:
        return {trip.id for source, feed in self.feeders if self._is_ours(source) for trip in feed.trips}

    @cached_property
    def _listed_events(self) -> dict[str, list[tuple[list[Event], list[Event]]]]:
        """By terminal id: the arrivals and the departures of each feed, ours first, whatever their dates."""
        events = defaultdict(list)
        for no, (source, feed) in enumerate(((self.source, self.schedule), *self.feeders)):
            calling, left_out = trips_by_stop(feed), {trip.id for trip in feed.other_trips if no}
            for terminal in self.config.terminals:
                stop_ids = terminal.stops_in(source.name)
                trips = {
                    name: trip for each in stop_ids for name, trip in calling[each].items() if name not in left_out
                }
                events[terminal.id].append(events_at(trips.values(), stop_ids, feed))
        return events

    def _is_ours(self, feeder: Source) -> bool:
        paths = {schedule.path for source, schedule in self.feeders if source.name == feeder.name} - {None}
        return self.schedule.path in paths or feeder.address.is_same_as(self.source.address)

    def own_changes(self, runs: Sequence[Run]) -> Iterator[Fault]:
        """At the terminals, and at the feed's timed transfers."""
        offsets = defaultdict(list)
        for trip, offset_s in runs:
            offsets[trip.id].append(offset_s)
        for terminal in self.config.terminals:
            arrivals, departures = (
                [Event(at_s + each, stop_id, trip) for at_s, stop_id, trip in side for each in offsets[trip.id]]
                for side in self._listed_events[terminal.id][0]
            )
            yield from (fault for events in (arrivals, departures) for fault in self._overtaking(events))
            needs = self._at(terminal, self.schedule, self.schedule, is_one_feed=True)
            if self.config.limits.protected_share:
                needs = partial(self._between_ours, terminal)
            for first, second, _ in self._lost(arrivals, departures, self._remembering(terminal, needs)):
                if first.trip.route_id != second.trip.route_id:
                    yield "connection", (first.trip.id, second.trip.id)
        yield from self._broken_promises(runs)

    def _remembering(self, terminal: Terminal, needs: "_Needs") -> "_Needs":
        """Many dates have the same change."""

        def needs_s(arrival: Event, departure: Event) -> tuple[float, bool]:
            trips, gap_s = (arrival.trip.id, departure.trip.id), departure.time_s - arrival.time_s
            if (key := (terminal.id, trips, arrival.stop_id, departure.stop_id, gap_s)) not in self._needs_found:
                self._needs_found[key] = needs(arrival, departure)
            return self._needs_found[key]

        return needs_s

    def _between_ours(self, terminal: Terminal, arrival: Event, departure: Event) -> tuple[float, bool]:
        """A change that works keeps `change_minutes` and the walk between its two stops, or else today's gap."""
        if any(each.trip.headway_s or each.trip.id in self.feeder_trip_ids for each in (arrival, departure)):
            return math.inf, False
        gap_s, (stated_s, waits) = departure.time_s - arrival.time_s, self.word.needs_s(arrival, departure, -1)
        if waits:
            return max(stated_s, 0), True
        metres = metres_apart(self.schedule, arrival.stop_id, self.schedule, departure.stop_id) or 0
        walk_s = metres if stated_s < 0 else stated_s  # a metre a second
        has_given_time = "transfer_minutes" in terminal.model_fields_set and gap_s >= 60 * terminal.transfer_minutes
        if gap_s < stated_s or (gap_s + 60 <= walk_s and not has_given_time):
            return math.inf, False
        return min(gap_s, max(walk_s, 60 * self.config.journeys.change_minutes)), False

    def _broken_promises(self, runs: Sequence[Run]) -> Iterator[Fault]:
        rows, stops = self.schedule.transfers, self.schedule.stops
        joined = {row[:2] for row in rows if row.transfer_type == TransferType.TIMED and all(row[:2])}
        links = {row[-2:] for row in rows if is_link(row)}
        arrivals, departures = (defaultdict[str | None, list[Event]](list) for _ in range(2))
        places = {place for pair in joined for place in pair}
        for trip, offset_s in runs if joined else ():
            for call in trip.calls:
                for place in {call.stop_id, stops[call.stop_id].station_id if call.stop_id in stops else None} & places:
                    arrivals[place] += [Event(call.arrival_s + offset_s, call.stop_id, trip)] * call.may_alight
                    departures[place] += [Event(call.departure_s + offset_s, call.stop_id, trip)] * call.may_board
        needs = partial(self.word.needs_s, otherwise_s=0)
        for origin, destination in joined:
            for first, second, waits in self._lost(arrivals[origin], departures[destination], needs):
                if waits and (first.trip.id, second.trip.id) not in links:
                    yield "transfer", (first.trip.id, second.trip.id)

    def _overtaking(self, events: Sequence[Event]) -> Iterator[Fault]:
        """At a terminal a line keeps its order over all the bays."""
        by_line, left_out = defaultdict(list), {trip.id for trip in self.schedule.other_trips}
        for time_s, _, trip in sorted(events, key=lambda event: (event.time_s, event.trip.start_s, event.trip.id)):
            if trip.id not in left_out:
                by_line[trip.route_id, trip.direction_id or trip.way].append((time_s + self.shifts[trip.id], trip.id))
        for (first_s, one), (second_s, other) in (pair for line in by_line.values() for pair in pairwise(line)):
            if second_s < first_s:
                yield "order", (one, other)

    def feeder_changes(self, terminal: Terminal, planned: Collection[date]) -> Iterator[Fault]:
        """No call may lose a connection on a tenth of its planned days. With no `protected_share`, not on any date."""
        is_by_days, excluded = self.config.limits.protected_share > 0, self.config.calendar.exclude
        every_date = (day for day in self.dates if not any(first <= day <= last for first, last in excluded))
        days_made, days_lost = Counter[_OurCall](), Counter[_OurCall]()
        faults = defaultdict[_OurCall, set[Fault]](set)
        for days, ((ours_in, ours_out), *theirs) in self._days_at(terminal, planned if is_by_days else every_date):
            lost = []
            for (source, feed), (coming, going) in zip(self.feeders, theirs, strict=True):
                needs = partial(self._at, terminal, is_one_feed=self._is_ours(source))
                for one, other, _ in self._lost(coming, ours_out, needs(feed, self.schedule), moves=(False, True)):
                    lost.append((other, one.trip.id, other.trip.id))
                for one, other, _ in self._lost(ours_in, going, needs(self.schedule, feed), moves=(True, False)):
                    lost.append((one, one.trip.id, other.trip.id))
            for ours, *trip_ids in lost:
                faults[ours.trip.id, ours.time_s].add(("connection", tuple(trip_ids)))
            days_made.update({(each.trip.id, each.time_s): days for each in (*ours_in, *ours_out)})
            days_lost.update({(each.trip.id, each.time_s): days for each, _, _ in lost})
        for call, broken in faults.items():
            if not is_by_days or 10 * days_lost[call] >= days_made[call]:
                yield from broken

    def _days_at(self, terminal: Terminal, dates: Iterable[date]) -> Iterator[tuple[int, list[list[list[Event]]]]]:
        """For each different date: how many are like it, and the arrivals and departures of each feed, ours first."""
        starts_s = min(terminal.window[0], max(self.config.day_starts, terminal.window[1] + 1 - DAY_S))
        span_s = (starts_s - _NEAR_DATE_S, starts_s + DAY_S + _NEAR_DATE_S)
        feeds = ((self.source, self.schedule), *self.feeders)
        (ours, *theirs), chosen = self._listed_events[terminal.id], {trip.id for trip in self.schedule.trips}
        listed = [[[each for each in side if each.trip.id in chosen] for side in ours], *map(list, theirs)]
        in_use = [
            services_in_use(((each.trip, each.time_s) for side in sides for each in side), *span_s) for sides in listed
        ]
        alike = Counter(
            tuple(services_around(feed, day, used) for (_, feed), used in zip(feeds, in_use, strict=True))
            for day in dates
        )
        for day, count in alike.items():
            each_feed = zip(listed, day, strict=True)
            yield count, [[_on_clock(side, around, span_s) for side in sides] for sides, around in each_feed]

    def _at(self, terminal: Terminal, coming: Schedule, going: Schedule, *, is_one_feed: bool) -> "_Needs":
        def needs_s(arrival: Event, departure: Event) -> tuple[float, bool]:
            if arrival.trip.headway_s or departure.trip.headway_s:
                return math.inf, False
            walk_min = terminal.transfer_minutes
            if "transfer_minutes" not in terminal.model_fields_set:
                apart_m = metres_apart(coming, arrival.stop_id, going, departure.stop_id)
                walk_min = 0 if apart_m is None else math.ceil((apart_m + 30) / 60)
            return self.word.needs_s(arrival, departure, 60 * walk_min) if is_one_feed else (60 * walk_min, False)

        return needs_s

    def _lost(
        self,
        arrivals: Sequence[Event],
        departures: Sequence[Event],
        needs: "_Needs",
        moves: tuple[bool, bool] = (True, True),
    ) -> Iterator[tuple[Event, Event, bool]]:
        """The changes that riders can make today and could not make any more, and whether each is a promised one."""
        departures = sorted(departures, key=lambda event: event.time_s)
        times_s = [event.time_s for event in departures]
        for arrival in arrivals:
            later_s = self.shifts[arrival.trip.id] * moves[0]
            for departure in departures[
                bisect_left(times_s, arrival.time_s) : bisect_right(times_s, arrival.time_s + OVERLAP_S)
            ]:
                if (closer_s := later_s - self.shifts[departure.trip.id] * moves[1]) > 0:
                    needs_s, waits = needs(arrival, departure)
                    spare_s = departure.time_s - arrival.time_s - needs_s
                    if 0 <= spare_s < closer_s and (waits or spare_s <= PLANNED_SPARE_S):
                        yield arrival, departure, waits


_OurCall = tuple[str, float]  # a trip's id, and its time on a date's clock
_Needs = Callable[[Event, Event], tuple[float, bool]]


def _on_clock(events: Sequence[Event], around: Around, span_s: tuple[float, float]) -> list[Event]:
    offsets = offsets_s(around)
    made = (Event(at_s + each, stop_id, trip) for at_s, stop_id, trip in events for each in offsets[trip.service_id])
    return [event for event in made if span_s[0] <= event.time_s <= span_s[1]]
