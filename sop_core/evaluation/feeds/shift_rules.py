"""Checks shifted trips against the rules of a retiming. It reads the feeds for itself, with `plain_reading.py`."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.evaluation.feeds.kept_connections import OVERLAP_S, ConnectionCheck, Feed
from sop_core.evaluation.feeds.plain_reading import (
    DAY_S,
    SAME_PLACE_M,
    FeedsWord,
    Run,
    ends_near_starts,
    is_link,
    metres_apart,
    offsets_s,
    services_around,
    services_in_use,
    vehicle_pairs,
)
from sop_core.transit.schedule import BUS_TYPES, RAIL_TYPES, Schedule, TransferType
from sop_core.transit.trips import Trip

_ROUNDING_S = 1e-6
_USUAL_EMPTY_RUN_KMH = 30
ShiftsS = Mapping[str, float]  # by trip id; a trip that is not named stays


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
    shifts = defaultdict(float, shifts_s)
    connections = ConnectionCheck(config, *own, feeders, shifts, FeedsWord(own[1]))
    check = _Check(config, own[1], shifts, defaultdict(float, adopted_s or {}), connections)
    broken = set(check.limits())
    for runs in check.days():
        broken.update(
            check.lines(runs), check.vehicles(runs), map(BrokenShiftRule._make, connections.own_changes(runs))
        )
        broken.update(check.habits([run for run in runs if run.start_s < config.day_starts + DAY_S]))
    for running in set(own[1].services.values()):
        broken.update(check.habits([Run(trip, 0) for trip in check.trips if trip.service_id in running]))
    broken = {each for each in broken if len(set(each.trip_ids)) == len(each.trip_ids)}  # a trip and its next day's run
    for terminal in config.terminals if feeders else ():
        lost = connections.feeder_changes(terminal, connections.shared_dates if planned is None else planned)
        broken.update(map(BrokenShiftRule._make, lost))
    return sorted(broken)


@dataclass(frozen=True)
class _Check:
    config: Config
    schedule: Schedule
    shifts: ShiftsS
    adopted: ShiftsS
    connections: ConnectionCheck
    _checked: set[Hashable] = field(default_factory=set)

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        return (*self.schedule.trips, *self.schedule.other_trips)

    @cached_property
    def _ends_near_starts(self) -> dict[str, list[str]]:
        return ends_near_starts(self.schedule)

    def _unchecked(self, rule: str, groups: Iterable[list[Run]]) -> Iterator[list[Run]]:
        """The groups in which a trip moves, apart from those that an earlier date had too."""
        for runs in groups:
            key = (rule, *((run.trip.id, run.offset_s) for run in runs))
            if key not in self._checked and any(self.shifts[run.trip.id] for run in runs):
                self._checked.add(key)
                yield runs

    def days(self) -> Iterator[list[Run]]:
        """For each different date on which a trip moves: its runs, and the next date's that follow closely."""
        first_s = self.config.day_starts
        in_use = services_in_use(((trip, trip.start_s) for trip in self.trips), first_s, first_s + 2 * DAY_S)
        for around in {services_around(self.schedule, day, in_use) for day in self.connections.dates}:
            offsets = offsets_s(around)
            runs = [Run(trip, offset_s) for trip in self.trips for offset_s in offsets[trip.service_id]]
            if ends_s := [run.end_s for run in runs if first_s <= run.start_s < first_s + DAY_S]:
                until_s = min(max(max(ends_s) + OVERLAP_S, first_s + DAY_S - 1), first_s + 2 * DAY_S - 1)
                runs = [run for run in runs if first_s <= run.start_s <= until_s]
                yield from self._unchecked("day", [sorted(runs, key=lambda run: (run.start_s, run.trip.id))])

    def limits(self) -> Iterator[BrokenShiftRule]:
        limits, schedule = self.config.limits, self.schedule
        held = {*limits.hold_trips, *schedule.on_demand, *schedule.faults, *(each.id for each in schedule.other_trips)}
        held |= self.connections.feeder_trip_ids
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


def _stops(trip: Trip) -> list[str]:
    return [call.stop_id for call in trip.calls]
