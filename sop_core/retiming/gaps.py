"""The gaps of today's timetable that the rules protect, and how much of each may be given up.

Every rule is about the time between two trips, so it limits the difference of their shifts.
"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from sop_core.config.retime import Retime
from sop_core.config.terminal import Terminal
from sop_core.evaluation.connections.model import Bools
from sop_core.evaluation.feeds.habits import clock_faces_of, lines_of, span_of
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.promises import (
    OwnDay,
    least_layover_s,
    linked_trips,
    own_days,
    timed_transfers,
    vehicle_turns,
)
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.transit.changes import KEPT_SPARE_S, WALK_M_PER_MIN
from sop_core.transit.clock import DAY_S
from sop_core.transit.coupling import coupled_trips
from sop_core.transit.days import Floats
from sop_core.transit.places import distance_m
from sop_core.transit.schedule import RAIL_TYPES
from sop_core.transit.trips import RouteDirection, Trip
from sop_core.transit.visits import Visit, Visits

Rule = Literal[
    "order",
    "layover",
    "empty_run",
    "headway",
    "connection",
    "rare_connection",  # priced, and never held
    "transfer",
    "clock_face",  # of `clock_face_routes`
    "even_headway",  # of `keep_clock_faces`
    "span",
    "seat",
    "coupling",
]
FEEDER = -1  # in place of a trip's number: something that never moves
# Of a trip's planned days. A judgement: one day in each week is above it, and a holiday in a month is below.
HELD_SHARE_OF_DAYS = 0.1
_BOTH_WAYS = ("headway", "clock_face", "even_headway", "coupling")


class Gap(NamedTuple):
    """The time from one trip to another. It grows if the second moves later, or the first earlier."""

    rule: Rule
    first: int
    second: int
    gap_s: float
    empty_run_m: float = 0.0
    running_s: float = 0.0  # of the first trip, before a layover
    adopted_s: float = 0.0  # of a headway: by how much adoptions have widened it already


class Tie(NamedTuple):
    """A rule between two trips: the first may move at most `slack_min` minutes further on than the second."""

    rule: Rule
    first: int
    second: int
    slack_min: int


def find_gaps(network: Network, limits: Retime) -> list[Gap]:
    """The gaps on every date on which a planned trip runs, whether that date is planned or not.

    They include those of `keep_clock_faces` and `keep_span`, which `ties_under` leaves out if they are off.
    """
    planned = {trip.id for trip, days in zip(network.trips, network.days_run.tolist(), strict=True) if days}
    days = [day for day in own_days(network) if any(trip.id in planned for trip in day.with_tail)]
    calling = {each.trip.id for sides in network.visits_of(network.trips).values() for side in sides for each in side}
    gaps = [
        *(gap for trips in _each_day(days, lambda trip: trip.line) for gap in _line_gaps(network, trips, limits)),
        *_coupling_gaps(network, days),
        *_habit_gaps(network, days),
        *_vehicle_gaps(network, days),
        *{gap for day in days for gap in _change_gaps(network, day, calling)},
        *(gap for terminal in network.config.terminals for gap in set(_terminal_gaps(network, terminal))),
    ]
    return sorted({gap for gap in gaps if gap.first != gap.second})


def ties_under(gaps: Iterable[Gap], limits: Retime, widest_shift_min: int | None = None) -> list[Tie]:
    """The ties that can bind under these limits. Where two rules tie the same trips, the stricter stands."""
    strictest: dict[tuple[int, int], Tie] = {}
    is_held = {"even_headway": limits.keep_clock_faces, "span": limits.keep_span, "rare_connection": False}
    reach_min = 2 * (widest_shift_min or limits.max_shift_minutes)
    for rule, first, second, gap_s, empty_run_m, running_s, adopted_s in (
        gap for gap in gaps if is_held.get(gap.rule, True)
    ):
        slack_s = gap_s
        if rule in ("layover", "empty_run"):
            slack_s = max(0.0, gap_s - least_layover_s(limits, empty_run_m, running_s))
        elif rule == "headway":
            slack_s = max(gap_s - adopted_s, 0) * limits.max_headway_change
        ways = (((first, second), slack_s + adopted_s), ((second, first), slack_s - adopted_s))
        for pair, left_s in ways[: 1 + (rule in _BOTH_WAYS)]:
            slack_min = math.floor((max(left_s, 0) if adopted_s else left_s) / 60 + 1e-9)
            if slack_min < (strictest[pair].slack_min if pair in strictest else reach_min):
                strictest[pair] = Tie(rule, *pair, slack_min)
    return list(strictest.values())


def given_up(gaps: Iterable[Gap], shifts_min: Sequence[int]) -> list[Gap]:
    """The gaps that some shifts break, of the rules that may be off or are only priced."""
    shifts_s = [*(60 * minutes for minutes in shifts_min), 0]

    def is_broken(gap: Gap) -> bool:
        closer_s = shifts_s[gap.first] - shifts_s[gap.second]
        return (abs(closer_s) if gap.rule in _BOTH_WAYS else closer_s) > gap.gap_s

    return [gap for gap in gaps if gap.rule in ("even_headway", "span", "rare_connection") and is_broken(gap)]


def _each_day(days: Sequence[OwnDay], group_of: Callable[[Trip], Hashable]) -> Iterable[list[Trip]]:
    """Each different set of trips that a group, such as a line, runs on one date, by start time."""
    found: dict[object, list[Trip]] = {}
    for day in days:
        groups: defaultdict[Hashable, list[Trip]] = defaultdict(list)
        for trip in day.with_tail:
            groups[group_of(trip)].append(trip)
        found |= {tuple((trip.id, trip.start_s) for trip in trips): trips for trips in groups.values()}
    return found.values()


def _line_gaps(network: Network, trips: Sequence[Trip], limits: Retime) -> Iterator[Gap]:
    numbers = [network.trip_numbers[trip.id] for trip in trips]
    from_stop, at_stop = defaultdict(list), defaultdict(list)
    for rank, trip in enumerate(trips):
        from_stop[trip.calls[0].stop_id].append((trip.start_s, numbers[rank], network.adopted_s.get(trip.id, 0)))
        for stop_id, _, departure_s, may_board, _, is_timed in trip.calls:
            if is_timed:
                at_stop[stop_id, may_board].append((departure_s, rank))
    for starts in from_stop.values():
        for (now_s, one, moved_s), (then_s, other, other_moved_s) in pairwise(starts):
            yield Gap("headway", one, other, then_s - now_s, adopted_s=other_moved_s - moved_s)
    closest: dict[tuple[int, int], float] = {}
    for calls in at_stop.values():
        for (now_s, one), (then_s, other) in pairwise(sorted(calls)):
            if then_s - now_s < closest.get((one, other), math.inf):
                closest[one, other] = then_s - now_s
    yield from (Gap("order", numbers[one], numbers[other], gap_s) for (one, other), gap_s in closest.items())
    if trips and network.own.schedule.route(trips[0].route_id).is_among(limits.clock_face_routes):
        breaks_s = sorted([*limits.clock_face_breaks, network.config.day_starts + DAY_S])
        periods = [bisect_right(breaks_s, trip.start_s) for trip in trips]
        for (period, one), (next_period, other) in pairwise(zip(periods, numbers, strict=True)):
            if period == next_period:
                yield Gap("clock_face", one, other, 0)


def _habit_gaps(network: Network, days: Sequence[OwnDay]) -> Iterator[Gap]:
    """The clock faces and the spans, both of the config's days and of the feed's own service dates."""
    number, services = network.trip_numbers, set(network.own.schedule.services.values())
    as_listed = ([trip for trip in network.trips if trip.service_id in running] for running in services)
    lines = {
        tuple(trip.id for trip in line): line
        for trips in (*(day.trips for day in days), *as_listed)
        for by_way in (True, False)
        for line in lines_of(trips, by_way=by_way)
    }
    for line in lines.values():
        first_ids, last_ids = span_of(line)
        yield from (Gap("span", number[trip_id], FEEDER, 0) for trip_id in first_ids)
        yield from (Gap("span", FEEDER, number[trip_id], 0) for trip_id in last_ids)
        for face in clock_faces_of(line):
            yield from (Gap("even_headway", number[one], number[other], 0) for one, other in pairwise(face.trip_ids))


def _vehicle_gaps(network: Network, days: Sequence[OwnDay]) -> Iterator[Gap]:
    number, schedule = network.trip_numbers, network.own.schedule
    for turn in vehicle_turns(days, network):
        rule: Rule = "empty_run" if turn.empty_run_m else "layover"
        yield Gap(rule, number[turn.first.id], number[turn.second.id], turn.layover_s, turn.empty_run_m, turn.running_s)
    for first, second in (pair for day in days for pair in linked_trips(day, schedule)):
        if schedule.links[first.listed_id, second.listed_id]:  # the riders aboard sit no longer than today
            yield Gap("seat", number[second.id], number[first.id], 0)


def _coupling_gaps(network: Network, days: Sequence[OwnDay]) -> Iterator[Gap]:
    number, schedule = network.trip_numbers, network.own.schedule
    for trips in _each_day(days, lambda trip: schedule.route(trip.route_id).route_type in RAIL_TYPES or trip.route_id):
        yield from (
            Gap("coupling", number[one.id], number[other.id], 0) for one, other in coupled_trips(trips, schedule)
        )


def _change_gaps(network: Network, day: OwnDay, calling: set[str]) -> Iterator[Gap]:
    """The changes between our own trips. `calling` has the ids of those that call at a terminal."""
    number = network.trip_numbers
    visits = network.visits_of(trip for trip in day.with_tail if trip.id in calling)
    for first, second, spare_s in timed_transfers(day, network):
        yield Gap("transfer", number[first.id], number[second.id], spare_s)
    for terminal in network.config.terminals:
        if network.config.limits.protected_share:
            working = _working_by_own_stops(network, terminal, visits[terminal.id])
        else:
            working = _working(network, terminal, *visits[terminal.id])
        for arrival, departure, spare_s in working:
            if arrival.trip.route_id != departure.trip.route_id:
                yield Gap("connection", number[arrival.trip.id], number[departure.trip.id], spare_s)


def _terminal_gaps(network: Network, terminal: Terminal) -> Iterator[Gap]:
    """The connections with the feeders, and the order of each line at the terminal."""
    number, own = network.trip_numbers, network.own
    # For each of our calls, by its gap's two ends and its time: its planned days, and those of each least spare time.
    days_made = Counter[tuple[int, int, float]]()
    days_by_spare_s = defaultdict[tuple[int, int, float], Counter[float]](Counter)
    for pattern in network.patterns_at(terminal):
        arrivals, departures = network.own_at(terminal, pattern)
        for visits in (arrivals, departures):
            last: dict[RouteDirection, Visit] = {}
            for visit in visits:
                if before := last.get(visit.trip.line):
                    yield Gap("order", number[before.trip.id], number[visit.trip.id], visit.time_s - before.time_s)
                last[visit.trip.line] = visit
        spares_s: dict[tuple[int, int, float], list[float]] = {
            **{(FEEDER, number[visit.trip.id], visit.time_s): [] for visit in departures},
            **{(number[visit.trip.id], FEEDER, visit.time_s): [] for visit in arrivals},
        }
        # The portions of a coupled train may each have a change of their own.
        for feeder, (coming, going) in zip(network.feeders, network.listed_feeders_at(terminal, pattern), strict=True):
            for _, visit, spare_s in _working(network, terminal, coming, departures, (feeder, own)):
                spares_s[FEEDER, number[visit.trip.id], visit.time_s].append(spare_s)
            for visit, _, spare_s in _working(network, terminal, arrivals, going, (own, feeder)):
                spares_s[number[visit.trip.id], FEEDER, visit.time_s].append(spare_s)
        for call, each in spares_s.items():
            days_made[call] += len(pattern.dates)
            if each:
                days_by_spare_s[call][min(each)] += len(pattern.dates)
    for call, days in days_by_spare_s.items():
        days_lost = 0
        for spare_s in sorted(days):
            days_lost += days[spare_s]
            is_usual = days_lost > 0 and days_lost / days_made[call] >= HELD_SHARE_OF_DAYS
            is_held = is_usual or not network.config.limits.protected_share
            yield Gap("connection" if is_held else "rare_connection", *call[:2], spare_s)


def _working(
    network: Network,
    terminal: Terminal,
    arrivals: Sequence[Visit],
    departures: Sequence[Visit],
    feeds: tuple[SourceSchedule, SourceSchedule] | None = None,
) -> Iterator[tuple[Visit, Visit, float]]:
    """The pairs of calls that riders can change between on schedule, with little time to spare.

    A run that promises only a headway has no time to be met at.
    """
    coming, going = ([each for each in side if each.trip.headway_s is None] for side in (arrivals, departures))
    changes = network.changes(terminal, coming, going, feeds)
    return _with_little_to_spare(coming, going, changes.spare_s, changes.spare_s >= 0, changes.waits)


def _working_by_own_stops(network: Network, terminal: Terminal, visits: Visits) -> Iterator[tuple[Visit, Visit, float]]:
    """The same between two of our trips, whose walk is that between their stops, and not that to the feeders.

    Timetables are in whole minutes, so a change works if it lacks less than a minute of a walk that we only guess.
    It works too if it has the terminal's `transfer_minutes`, where those are given.
    """
    coming, going = (
        [each for each in side if each.trip.headway_s is None and each.trip.id not in network.feeder_trip_ids]
        for side in visits
    )
    changes, guessed_s = network.changes(None, coming, going), _walks_s(network, coming, going)
    is_guessed = ~changes.is_stated & ~changes.waits
    enough_s = 60 * terminal.transfer_minutes if "transfer_minutes" in terminal.model_fields_set else math.inf
    works = (changes.spare_s >= 0) & (~is_guessed | (changes.gap_s > guessed_s - 60) | (changes.gap_s >= enough_s))
    walk_s = np.where(is_guessed, guessed_s, changes.walk_s)
    needs_s = np.where(changes.waits, walk_s, walk_s.clip(60 * network.config.journeys.change_minutes))
    return _with_little_to_spare(coming, going, (changes.gap_s - needs_s).clip(0), works, changes.waits)


def _with_little_to_spare(
    coming: Sequence[Visit], going: Sequence[Visit], spare_s: Floats, works: Bools, waits: Bools
) -> Iterator[tuple[Visit, Visit, float]]:
    rows, columns = np.nonzero(works & ((spare_s <= KEPT_SPARE_S) | waits))
    for row, column, each_s in zip(rows.tolist(), columns.tolist(), spare_s[rows, columns].tolist(), strict=True):
        yield coming[row], going[column], each_s


def _walks_s(network: Network, arrivals: Sequence[Visit], departures: Sequence[Visit]) -> Floats:
    """From the stop of each arrival to that of each departure, by their distance. It is 0 where that is unknown."""
    stop_ids, stop_nos = np.unique([visit.stop_id for visit in (*arrivals, *departures)], return_inverse=True)
    positions = [(stop := network.own.schedule.stops.get(each)) and stop.position for each in stop_ids.tolist()]
    apart_m = np.array([distance_m(one, other) if one and other else 0.0 for one in positions for other in positions])
    walks_s: Floats = 60 * apart_m.reshape(len(positions), len(positions)) / WALK_M_PER_MIN
    return walks_s[np.ix_(stop_nos[: len(arrivals)], stop_nos[len(arrivals) :])]
