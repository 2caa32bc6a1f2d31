"""Checks shifted trips against the rules of a retiming. It reads the feeds for itself, with `plain_reading.py`."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import combinations, pairwise
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.evaluation.feeds.plain_reading import (
    DAY_S,
    PLANNED_SPARE_S,
    SAME_PLACE_M,
    Around,
    Event,
    FeedsWord,
    Run,
    ends_near_starts,
    events_at,
    is_link,
    metres_apart,
    offsets_s,
    services_around,
    services_in_use,
    trips_by_stop,
    vehicle_pairs,
)
from sop_core.transit.schedule import BUS_TYPES, RAIL_TYPES, Schedule, TransferType
from sop_core.transit.trips import Trip

_ROUNDING_S = 1e-6
_OVERLAP_S = 2 * 3600  # how far past a day's last trip the next day is looked at, and how far a change may reach
_NEAR_DATE_S = 3 * 3600  # how far before and after a date its calls at a terminal are looked at
_USUAL_EMPTY_RUN_KMH = 30
ShiftsS = Mapping[str, float]  # by trip id; a trip that is not named stays
Feed = tuple[Source, Schedule]


class BrokenShiftRule(NamedTuple):
    """A rule that some shifts do not keep, and the trips that it is about."""

    rule: str
    trip_ids: tuple[str, ...]


def broken_shift_rules(
    config: Config,
    own: Feed,
    feeders: Sequence[Feed],
    shifts_s: ShiftsS,
    planned: Collection[date] | None = None,
    adopted_s: ShiftsS | None = None,
) -> list[BrokenShiftRule]:
    """Every rule that the shifts break, on any date of our feed.

    A connection with a feeder counts by its `planned` dates, by default those of the calendar that all sources cover.
    `adopted_s` are the shifts that our trips have had already, which count against the limits of shifts and headways.
    """
    check = _Check(
        config, *own, feeders, defaultdict(float, shifts_s), FeedsWord(own[1]), defaultdict(float, adopted_s or {})
    )
    broken = set(check.limits())
    for runs in check.days():
        broken.update(check.lines(runs), check.vehicles(runs), check.own_changes(runs))
        broken.update(check.habits([run for run in runs if run.start_s < config.day_starts + DAY_S]))
    for running in set(own[1].services.values()):
        broken.update(check.habits([Run(trip, 0) for trip in check.trips if trip.service_id in running]))
    broken = {each for each in broken if len(set(each.trip_ids)) == len(each.trip_ids)}  # a trip and its next day's run
    for terminal in config.terminals if feeders else ():
        broken.update(check.feeder_changes(terminal, check.shared_dates if planned is None else planned))
    return sorted(broken)


@dataclass(frozen=True)
class _Check:
    config: Config
    source: Source
    schedule: Schedule
    feeders: Sequence[Feed]
    shifts: ShiftsS
    word: FeedsWord
    adopted: ShiftsS
    _checked: set[Hashable] = field(default_factory=set)
    _needs_found: dict[Hashable, tuple[float, bool]] = field(default_factory=dict)

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        return (*self.schedule.trips, *self.schedule.other_trips)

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
    def _feeder_trip_ids(self) -> set[str]:
        return {trip.id for source, feed in self.feeders if self._is_ours(source) for trip in feed.trips}

    @cached_property
    def _ends_near_starts(self) -> dict[str, list[str]]:
        return ends_near_starts(self.schedule)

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

    def _unchecked(self, rule: str, groups: Iterable[list[Run]]) -> Iterator[list[Run]]:
        """The groups in which a trip moves, apart from those that an earlier date had too."""
        for runs in groups:
            key = (rule, *((run.trip.id, run.offset_s) for run in runs))
            if key not in self._checked and any(self.shifts[run.trip.id] for run in runs):
                self._checked.add(key)
                yield runs

    def _is_ours(self, feeder: Source) -> bool:
        paths = {schedule.path for source, schedule in self.feeders if source.name == feeder.name} - {None}
        return self.schedule.path in paths or feeder.address.is_same_as(self.source.address)

    def days(self) -> Iterator[list[Run]]:
        """For each different date on which a trip moves: its runs, and the next date's that follow closely."""
        first_s = self.config.day_starts
        in_use = services_in_use(((trip, trip.start_s) for trip in self.trips), first_s, first_s + 2 * DAY_S)
        for around in {services_around(self.schedule, day, in_use) for day in self.dates}:
            offsets = offsets_s(around)
            runs = [Run(trip, offset_s) for trip in self.trips for offset_s in offsets[trip.service_id]]
            if ends_s := [run.end_s for run in runs if first_s <= run.start_s < first_s + DAY_S]:
                until_s = min(max(max(ends_s) + _OVERLAP_S, first_s + DAY_S - 1), first_s + 2 * DAY_S - 1)
                runs = [run for run in runs if first_s <= run.start_s <= until_s]
                yield from self._unchecked("day", [sorted(runs, key=lambda run: (run.start_s, run.trip.id))])

    def limits(self) -> Iterator[BrokenShiftRule]:
        limits, schedule = self.config.limits, self.schedule
        held = {*limits.hold_trips, *schedule.on_demand, *schedule.faults, *(each.id for each in schedule.other_trips)}
        held |= self._feeder_trip_ids
        for trip in (trip for trip in self.trips if self.shifts[trip.id]):
            shift_s, names = self.shifts[trip.id], {trip.route_id, schedule.route(trip.route_id).name}
            is_free = limits.routes is None or names & {*limits.routes}
            if trip.id in held or trip.template_id or names & {*limits.hold_routes} or not is_free:
                yield BrokenShiftRule("hold", (trip.id,))
            most_s = max(60 * limits.max_shift_minutes, abs(self.adopted[trip.id]))
            if shift_s % 60 or abs(shift_s + self.adopted[trip.id]) > most_s or trip.calls[0].arrival_s + shift_s < 0:
                yield BrokenShiftRule("shift", (trip.id,))

    def lines(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
        by_line = defaultdict(list)
        for run in runs:
            by_line[run.trip.route_id, run.trip.direction_id or run.trip.way].append(run)
        for line in self._unchecked("line", by_line.values()):
            yield from self._within_line(line)

    def _within_line(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
        limits, shifts, day_ends_s = self.config.limits, self.shifts, self.config.day_starts + DAY_S
        at_stop, from_stop = defaultdict(list), defaultdict(list)
        for rank, (trip, offset_s) in enumerate(runs):
            from_stop[trip.calls[0].stop_id].append(runs[rank])
            for call in (call for call in trip.calls if call.is_timed):
                at_stop[call.stop_id, call.may_board].append((call.departure_s + offset_s, rank, trip.id))
        for (now_s, _, one), (then_s, _, other) in (
            pair for calls in at_stop.values() for pair in pairwise(sorted(calls))
        ):
            if then_s + shifts[other] < now_s + shifts[one]:
                yield BrokenShiftRule("order", (one, other))
        for first, second in (pair for starting in from_stop.values() for pair in pairwise(starting)):
            wider_s = self.adopted[second.trip.id] - self.adopted[first.trip.id]
            allowed_s = max(limits.max_headway_change * (second.start_s - first.start_s - wider_s), abs(wider_s))
            if abs(wider_s + shifts[second.trip.id] - shifts[first.trip.id]) > allowed_s + _ROUNDING_S:
                yield BrokenShiftRule("headway", (first.trip.id, second.trip.id))
        route = self.schedule.route(runs[0].trip.route_id)
        for first, second in pairwise(runs) if {route.id, route.name} & {*limits.clock_face_routes} else ():
            is_apart = any(first.start_s < at_s <= second.start_s for at_s in (*limits.clock_face_breaks, day_ends_s))
            if not is_apart and shifts[first.trip.id] != shifts[second.trip.id]:
                yield BrokenShiftRule("clock_face", (first.trip.id, second.trip.id))
        chosen = {trip.id for trip in self.schedule.trips} if limits.hold_first_and_last else ()
        today = [run.trip.id for run in runs if run.start_s < day_ends_s and run.trip.id in chosen]
        yield from (BrokenShiftRule("hold", (trip_id,)) for trip_id in (*today[:1], *today[-1:]) if shifts[trip_id])

    def habits(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
        """The spans and the even headways of one date's runs, where the config keeps them."""
        limits, shifts, by_line = self.config.limits, self.shifts, defaultdict(list)
        for run in runs if limits.keep_span or limits.keep_clock_faces else ():
            for way in {run.trip.direction_id, run.trip.direction_id or run.trip.way}:
                by_line[run.trip.route_id, way].append(run)
        for line_runs in self._unchecked("habits", by_line.values()):
            line = [(run.start_s, run.trip) for run in line_runs]
            first_s, last_s = min(at_s for at_s, _ in line), max(at_s for at_s, _ in line)
            for at_s, trip in line if limits.keep_span else ():
                if (at_s == first_s and shifts[trip.id] > 0) or (at_s == last_s and shifts[trip.id] < 0):
                    yield BrokenShiftRule("span", (trip.id,))
            for stop_id in {trip.calls[0].stop_id for _, trip in line} if limits.keep_clock_faces else ():
                yield from self._uneven([(at_s, trip.id) for at_s, trip in line if trip.calls[0].stop_id == stop_id])

    def _uneven(self, starts: list[tuple[float, str]]) -> Iterator[BrokenShiftRule]:
        """Any five starts in a row with one gap, of ten minutes to two hours, must move alike."""
        times_s = sorted({at_s for at_s, _ in starts})
        for five_s in (times_s[no : no + 5] for no in range(len(times_s) - 4)):
            gaps_s = {then_s - now_s for now_s, then_s in pairwise(five_s)}
            if len(gaps_s) == 1 and 600 <= gaps_s.pop() <= 7200:
                for (_, one), (_, other) in pairwise(sorted(each for each in starts if each[0] in five_s)):
                    if self.shifts[one] != self.shifts[other]:
                        yield BrokenShiftRule("even_headway", (one, other))

    def vehicles(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
        limits, shifts, schedule = self.config.limits, self.shifts, self.schedule
        pairs, by_id = list(vehicle_pairs(runs, schedule, self._ends_near_starts)), defaultdict(list)
        for run in runs:
            by_id[run.trip.template_id or run.trip.id].append(run)
        for row in filter(is_link, schedule.transfers):
            for first in by_id[row.from_trip_id or ""]:
                for second in [run for run in by_id[row.to_trip_id or ""] if run.start_s > first.start_s][:1]:
                    pairs.append((first, second))
                    if row.transfer_type == TransferType.SEATED and shifts[second.trip.id] > shifts[first.trip.id]:
                        yield BrokenShiftRule("seat", (first.trip.id, second.trip.id))
        for first, second in pairs:
            if shifts[first.trip.id] == shifts[second.trip.id] or first.start_s >= self.config.day_starts + DAY_S:
                continue
            apart_m = metres_apart(schedule, first.trip.calls[-1].stop_id, schedule, second.trip.calls[0].stop_id) or 0
            drive_s = 3.6 * apart_m / (limits.empty_run_kmh or _USUAL_EMPTY_RUN_KMH) if apart_m > SAME_PLACE_M else 0
            rest_s = max(60 * limits.min_layover_minutes, limits.min_layover_share * (first.end_s - first.start_s))
            today_s = second.start_s - first.end_s
            left_s = today_s + shifts[second.trip.id] - shifts[first.trip.id] + _ROUNDING_S
            if drive_s and left_s < min(today_s, drive_s):
                yield BrokenShiftRule("empty_run", (first.trip.id, second.trip.id))
            elif left_s < min(today_s, rest_s + (drive_s if limits.empty_run_kmh else 0)):
                yield BrokenShiftRule("layover", (first.trip.id, second.trip.id))
        by_route = defaultdict(list)
        for run in runs:
            is_train = schedule.route(run.trip.route_id).route_type in RAIL_TYPES
            by_route[None if is_train else run.trip.route_id].append(run)
        for family in self._unchecked("coupling", by_route.values()):
            yield from self._pulled_apart(family)

    def _pulled_apart(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
        """Among the runs of all trains, or of one other route."""
        on_hop = defaultdict(list)
        for trip, offset_s in runs:
            mode = self.schedule.route(trip.route_id).route_type
            times_s = tuple(call.departure_s + offset_s for call in trip.calls) if mode in BUS_TYPES else None
            for here, there in [*pairwise(trip.calls)][: 1 if times_s else None]:
                if here.is_timed and there.is_timed:
                    hop = (here.stop_id, here.departure_s + offset_s, there.stop_id, there.arrival_s + offset_s)
                    on_hop[times_s, hop].append((trip, times_s))
        for (one, as_bus), (other, _) in (pair for trips in on_hop.values() for pair in combinations(trips, 2)):
            has_blocks = one.block_id and other.block_id and one.block_id != other.block_id
            is_apart = as_bus and ((has_blocks and one.service_id == other.service_id) or _stops(one) != _stops(other))
            if not is_apart and self.shifts[one.id] != self.shifts[other.id]:
                yield BrokenShiftRule("coupling", (one.id, other.id))

    def own_changes(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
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
                    yield BrokenShiftRule("connection", (first.trip.id, second.trip.id))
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
        if any(each.trip.headway_s or each.trip.id in self._feeder_trip_ids for each in (arrival, departure)):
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

    def _broken_promises(self, runs: Sequence[Run]) -> Iterator[BrokenShiftRule]:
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
                    yield BrokenShiftRule("transfer", (first.trip.id, second.trip.id))

    def _overtaking(self, events: Sequence[Event]) -> Iterator[BrokenShiftRule]:
        """At a terminal a line keeps its order over all the bays."""
        by_line, left_out = defaultdict(list), {trip.id for trip in self.schedule.other_trips}
        for time_s, _, trip in sorted(events, key=lambda event: (event.time_s, event.trip.start_s, event.trip.id)):
            if trip.id not in left_out:
                by_line[trip.route_id, trip.direction_id or trip.way].append((time_s + self.shifts[trip.id], trip.id))
        for (first_s, one), (second_s, other) in (pair for line in by_line.values() for pair in pairwise(line)):
            if second_s < first_s:
                yield BrokenShiftRule("order", (one, other))

    def feeder_changes(self, terminal: Terminal, planned: Collection[date]) -> Iterator[BrokenShiftRule]:
        """No call may lose a connection on a tenth of its planned days. With no `protected_share`, not on any date."""
        is_by_days, excluded = self.config.limits.protected_share > 0, self.config.calendar.exclude
        every_date = (day for day in self.dates if not any(first <= day <= last for first, last in excluded))
        days_made, days_lost = Counter[_OurCall](), Counter[_OurCall]()
        faults = defaultdict[_OurCall, set[BrokenShiftRule]](set)
        for days, ((ours_in, ours_out), *theirs) in self._days_at(terminal, planned if is_by_days else every_date):
            lost = []
            for (source, feed), (coming, going) in zip(self.feeders, theirs, strict=True):
                needs = partial(self._at, terminal, is_one_feed=self._is_ours(source))
                for one, other, _ in self._lost(coming, ours_out, needs(feed, self.schedule), moves=(False, True)):
                    lost.append((other, one.trip.id, other.trip.id))
                for one, other, _ in self._lost(ours_in, going, needs(self.schedule, feed), moves=(True, False)):
                    lost.append((one, one.trip.id, other.trip.id))
            for ours, *trip_ids in lost:
                faults[ours.trip.id, ours.time_s].add(BrokenShiftRule("connection", tuple(trip_ids)))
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
                bisect_left(times_s, arrival.time_s) : bisect_right(times_s, arrival.time_s + _OVERLAP_S)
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


def _stops(trip: Trip) -> list[str]:
    return [call.stop_id for call in trip.calls]
