"""Whether vehicles could run a rebuilt feed. It compares two schedules, and knows nothing of how the second was made.

Only what is new can fail: a fault that today's feed has too is left to its agency.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from sop_core.errors import some_of
from sop_core.evaluation.feeds.service_span import span_changes
from sop_core.transit.clock import format_clock
from sop_core.transit.feed_lines import (
    Departure,
    FeedLine,
    is_usable,
    leads_back,
    leads_out,
    line_departures,
    starts_at,
)
from sop_core.transit.passing import shared_stretches, stop_ids
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip
from sop_core.transit.turns import LONGEST_LAYOVER_S, Turns, find_turns, layover_s


class Promise(NamedTuple):
    """What a feed is meant to hold: a line's departures inside its window, on some dates."""

    line: FeedLine
    dates: frozenset[date]
    departures_s: Sequence[int]
    route_ids: frozenset[str]  # that may change for it: its own, and those that it comes back by


class Fault(NamedTuple):
    check: str
    day: date  # the first that has it
    detail: str


@dataclass(frozen=True)
class _Trips:
    """One schedule's trips on a date. It finds those of a few routes without going through all."""

    all: Sequence[Trip]
    schedule: Schedule

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        """By route id, and by the route's name."""
        positions = defaultdict(list)
        for no, trip in enumerate(self.all):
            for key in {trip.route_id, self.schedule.route(trip.route_id).name}:
                positions[key].append(no)
        return positions

    def named(self, routes: Iterable[str]) -> list[Trip]:
        """The trips whose route has one of these ids or names."""
        return [self.all[no] for no in sorted({no for route in routes for no in self._positions.get(route, ())})]

    def of_routes(self, route_ids: Collection[str]) -> list[Trip]:
        return [trip for trip in self.named(route_ids) if trip.route_id in route_ids]

    def departures(self, line: FeedLine) -> list[Departure]:
        return line_departures(line, self.named(line.routes) if line.routes else self.all, self.schedule)


@dataclass(frozen=True)
class _Day:
    """The trips of dates that are alike in both schedules."""

    date: date
    before: _Trips
    after: _Trips
    promises: Sequence[Promise]
    old: Schedule
    new: Schedule
    turns: Turns

    def name(self, stop_id: str) -> str:
        return self.new.stop_name(stop_id)


def find_faults(old: Schedule, new: Schedule, promises: Sequence[Promise]) -> list[Fault]:
    """Every reason why the new schedule cannot be run in place of the old one."""
    # A vehicle may run empty only where today's blocks do.
    turns = Turns(find_turns(new).near, find_turns(old).empty_runs_s)
    first_dates: dict[Hashable, date] = {}
    for day in sorted({*old.services, *new.services, *(day for promise in promises for day in promise.dates)}):
        kept = tuple(day in promise.dates for promise in promises)
        first_dates.setdefault((old.services.get(day), new.services.get(day), kept), day)
    faults: dict[tuple[str, str], Fault] = {}
    for day in first_dates.values():
        own = [promise for promise in promises if day in promise.dates]
        both = _Day(
            day, _Trips(old.listed_trips_on(day), old), _Trips(new.listed_trips_on(day), new), own, old, new, turns
        )
        for name, check in CHECKS.items():
            for detail in check(both):
                faults.setdefault((name, detail), Fault(name, day, detail))
    return list(faults.values())


def _departures(day: _Day) -> Iterator[str]:
    """Each line leaves as proposed, and no other route has changed."""
    excluded = {trip.id for trip in day.old.other_trips}
    for line, _, departures_s, _ in day.promises:
        platforms = day.new.platforms(line.stops)
        found = Counter(each.time_s for each in day.after.departures(line) if line.covers(each.time_s))
        immovable = Counter(
            each.time_s
            for each in day.before.departures(line)
            if not starts_at(each, platforms) or not is_usable(each.trip, day.old) or each.trip.id in excluded
        )
        proposed = Counter[float](departures_s)
        for what, times in (
            ("lacks its departure(s)", proposed - found),
            ("also leaves", found - proposed - immovable),
        ):
            if times:
                yield f"{line.label} {what} at {some_of(map(format_clock, sorted(times)), 3)}"
    allowed = {route_id for promise in day.promises for route_id in promise.route_ids}
    before, after = (
        Counter(_run(trip) for trip in trips.all if trip.route_id not in allowed) for trips in (day.before, day.after)
    )
    if changed := sorted({route_id for route_id, _ in (before - after) + (after - before)}):
        yield f"the trips of route(s) {some_of(changed)} have changed, though no proposal is for them"


def _balance(day: _Day) -> Iterator[str]:
    """At each far end that has a way back, no more vehicles are stranded or missing than today."""
    for promise in day.promises:
        platforms = day.new.platforms(promise.line.stops)
        before, after = (trips.of_routes(promise.route_ids) for trips in (day.before, day.after))
        ends = {
            each.trip.calls[-1].stop_id
            for trips in (before, after)
            for each in line_departures(promise.line, trips, day.new)
        }
        for end in sorted(ends - platforms):
            place = day.turns.place(end)
            place |= {stop for start, stop in day.turns.empty_runs_s if start in place} - platforms
            was, now = (_turnround(trips, place, platforms) for trips in (before, after))
            growth = (now.out - now.back) - (was.out - was.back)
            is_worse = (growth > 0 and now.stranded > was.stranded) or (growth < 0 and now.missing > was.missing)
            if is_worse and (was.back or now.back):
                yield (
                    f"{promise.line.label} has {now.out} trips out to {day.name(end)} and {now.back} back, where today "
                    f"it has {was.out} and {was.back}"
                )


class _Turnround(NamedTuple):
    """The trips between the terminal and one far end."""

    out: int
    back: int
    stranded: int  # trips out that no trip back follows
    missing: int  # trips back that no trip out has brought a vehicle for


def _turnround(trips: Sequence[Trip], place: Collection[str], platforms: Collection[str]) -> _Turnround:
    """Through trips are left out: they go on beyond the terminal, so no proposal can change them."""
    arrivals_s = [trip.end_s for trip in trips if trip.calls[-1].stop_id in place and leads_out(trip, platforms)]
    starts_s = [trip.start_s for trip in trips if trip.calls[0].stop_id in place and leads_back(trip, platforms)]
    standing, turned = sorted(arrivals_s), 0
    for start_s in sorted(starts_s):
        standing = [arrival_s for arrival_s in standing if arrival_s >= start_s - LONGEST_LAYOVER_S]
        if standing and standing[0] <= start_s:
            standing, turned = standing[1:], turned + 1
    return _Turnround(len(arrivals_s), len(starts_s), len(arrivals_s) - turned, len(starts_s) - turned)


def _blocks(day: _Day) -> Iterator[str]:
    """In a block, each trip starts where and after the one before it has ended."""
    as_today = {(_run(first), _run(second)) for first, second in _links(day.before.all)}
    for first, second in _links(day.after.all):
        end, start = first.calls[-1].stop_id, second.calls[0].stop_id
        travel_s = day.turns.travel_s(end, start)
        if (travel_s is None or layover_s(first, second) < travel_s) and (_run(first), _run(second)) not in as_today:
            yield (
                f"in block {first.block_id}, trip {first.id} ends at {day.name(end)} at {format_clock(first.end_s)}, "
                f"but trip {second.id} leaves {day.name(start)} at {format_clock(second.start_s)}"
            )


def _links(trips: Iterable[Trip]) -> Iterator[tuple[Trip, Trip]]:
    ordered = sorted((trip for trip in trips if trip.block_id), key=lambda t: (t.block_id, t.start_s, t.end_s))
    return (pair for pair in pairwise(ordered) if pair[0].block_id == pair[1].block_id)


def _order(day: _Day) -> Iterator[str]:
    """Time runs forward along each new trip, and none passes another of its route, unless such trips do today."""
    for route_id in sorted({route_id for promise in day.promises for route_id in promise.route_ids}):
        before, after = (trips.of_routes([route_id]) for trips in (day.before, day.after))
        old_runs = set(map(_run, before))
        for trip in after:
            times_s = [time_s for call in trip.calls for time_s in (call.arrival_s, call.departure_s)]
            if times_s != sorted(times_s) and _run(trip) not in old_runs:
                yield f"the times of trip {trip.id} run backwards"
        if passes := list(_passes(after)):
            as_today = {frozenset([stop_ids(first), stop_ids(second)]) for first, second, _ in _passes(before)}
            for first, second, stop_id in passes:
                if frozenset([stop_ids(first), stop_ids(second)]) not in as_today:
                    yield f"trips {first.id} and {second.id} pass each other by {day.name(stop_id)}"


def _passes(trips: Sequence[Trip]) -> Iterator[tuple[Trip, Trip, str]]:
    """Pairs of trips that change places on a road that both take, with the stop at which they have."""
    stops = {trip.id: stop_ids(trip) for trip in trips}
    for first, second in _under_way_together(trips):
        for stretch in shared_stretches(stops[first.id], stops[second.id]):
            calls = [(first.calls[own], second.calls[its]) for own, its in stretch]
            leads = [
                (lead_s > 0, own.stop_id)
                for no, (own, its) in enumerate(calls)
                for side, lead_s in enumerate((own.arrival_s - its.arrival_s, own.departure_s - its.departure_s))
                if lead_s and own.is_timed and its.is_timed and 0 < 2 * no + side < 2 * len(calls) - 1
            ]
            if changed := [stop_id for is_behind, stop_id in leads if is_behind != leads[0][0]]:
                yield first, second, changed[0]


def _under_way_together(trips: Sequence[Trip]) -> list[tuple[Trip, Trip]]:
    """The pairs of trips whose times overlap, in the order of the trips."""
    under_way: list[int] = []
    pairs = []
    for no, trip in sorted(enumerate(trips), key=lambda each: each[1].start_s):
        under_way = [other for other in under_way if trips[other].end_s > trip.start_s]
        pairs += [sorted((other, no)) for other in under_way if trips[other].start_s < trip.end_s]
        under_way.append(no)
    return [(trips[first], trips[second]) for first, second in sorted(pairs)]


def _stops_served(day: _Day) -> Iterator[str]:
    """A line that still runs calls at every stop that it does today, in each direction."""
    for promise in (promise for promise in day.promises if day.before.of_routes(promise.route_ids)):
        changes = span_changes(day.old, day.new, day.date, promise.route_ids, promise.line.stops)
        lost = sorted({day.name(change.side.stop_id) for change in changes if change.proposed is None})
        if lost and promise.departures_s:
            yield (
                f"{promise.line.label} has too few departures for all its branches, so none calls at {some_of(lost, 3)}"
                ". Raise its min_departures, or make each route a line of its own"
            )


def _run(trip: Trip) -> tuple[str, Hashable]:
    """What riders see of a trip, whatever its id and block."""
    return trip.route_id, trip.calls


CHECKS: dict[str, Callable[[_Day], Iterator[str]]] = {
    "departures": _departures,
    "balance": _balance,
    "blocks": _blocks,
    "order": _order,
    "stops_served": _stops_served,
}
