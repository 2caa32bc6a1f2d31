"""A retiming as numbers: the range of each trip's shift, the ties between shifts, and what shifts cost.

Riders who become ready between two consecutive trips of a line wait for the second. So every minute of waiting is paid
exactly if one trip leaves at least so late and another before some time: a `Penalties` entry. A sum of such terms is
minimised by one cut (Ishikawa 2003).
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, Self

import numpy as np
from typing_extensions import TypeVar

from sop_core.config.retime import Retime
from sop_core.evaluation.connections.model import NO_TRIP, Conditions, Connections, Ints, LineCalls, spread
from sop_core.evaluation.connections.waits import last_options, score_connections
from sop_core.evaluation.feeds.network import Network
from sop_core.retiming.clashes import pushed_earlier, pushed_later, within_decisions
from sop_core.retiming.gaps import FEEDER, Gap, Tie, ties_under
from sop_core.transit.days import Floats


class Waiting(Protocol):
    """What shifts cost riders, as a sum of terms that each depend on a few trips."""

    def total(self, shifts_min: Ints) -> float:
        """In minutes, and up to a constant."""

    def involving(self, trip_nos: Iterable[int]) -> Self:
        """Only the terms that depend on any of these trips. It is called for each trip that moves."""

    def trip_nos(self) -> Ints:
        """The trips that the terms depend on. `FEEDER` may be among them."""


class _Entries(NamedTuple):
    late: Ints
    at_least: Ints
    early: Ints
    below: Ints
    minutes: Floats


class Penalties(_Entries):
    """Each entry costs `minutes` if trip `late` moves by at least `at_least`, and trip `early` by less than `below`."""

    def total(self, shifts_min: Ints) -> float:
        late, early = (np.where(trips == FEEDER, 0, shifts_min[trips]) for trips in (self.late, self.early))
        return float(self.minutes[(late >= self.at_least) & (early < self.below)].sum())

    def involving(self, trip_nos: Iterable[int]) -> Self:
        rows = np.unique(np.concatenate([_NO_ROWS, *(self._rows_by_trip.get(no, _NO_ROWS) for no in trip_nos)]))
        return type(self)(*(column[rows] for column in self))

    def trip_nos(self) -> Ints:
        return np.union1d(self.late, self.early)

    @cached_property
    def _rows_by_trip(self) -> dict[int, Ints]:
        trips = np.append(self.late, self.early)
        order = np.argsort(trips)
        numbers, starts = np.unique(trips[order], return_index=True)
        return dict(zip(numbers.tolist(), np.split(order % max(len(self.late), 1), starts)[1:], strict=True))


_NO_ROWS = np.empty(0, dtype=int)
_Kind_co = TypeVar("_Kind_co", covariant=True, default=Penalties)


@dataclass(frozen=True)
class ShiftProblem(Generic[_Kind_co]):
    """Whole-minute shifts to choose, one for each trip number. `FEEDER` may stand for a trip, and never moves.

    Costs are minutes of waiting, summed over the planned dates. Today's timetable is allowed, unless a planner's
    decision puts a trip's range to one side of 0.
    """

    lowest: Ints
    highest: Ints
    ties: Sequence[Tie]
    waiting: _Kind_co
    change_cost: Floats

    def cost(self: "ShiftProblem[Waiting]", shifts_min: Ints) -> float:
        return self.waiting.total(shifts_min) + float(self.change_cost[shifts_min != 0].sum())

    def nearest_to_today(self) -> Ints:
        """The allowed shifts that move each trip least: what the decisions force, and what the ties need beside it."""
        if not (self.lowest > 0).any() and not (self.highest < 0).any():
            return np.zeros_like(self.lowest)
        least = pushed_later(self.lowest, self.highest, self.ties)[0]
        nearest: Ints = np.clip(0, least, pushed_earlier(self.lowest, self.highest, self.ties))
        return nearest

    def penalties(self: "ShiftProblem[Penalties]") -> Penalties:
        """The waiting, and the cost of moving a trip later or earlier."""
        trips = np.arange(len(self.lowest))
        fixed, zero, one = (np.full(len(trips), value) for value in (FEEDER, 0, 1))
        later = Penalties(trips, one, fixed, one, self.change_cost)
        earlier = Penalties(fixed, zero, trips, zero, self.change_cost)
        return Penalties._make(map(np.concatenate, zip(self.waiting, later, earlier, strict=True)))


def shift_problem(
    network: Network,
    limits: Retime,
    gaps: Sequence[Gap],
    held_trips: Mapping[str, str],
    connections: Connections,
    conditions: Conditions,
) -> ShiftProblem:
    is_free = np.array([trip.id not in held_trips for trip in network.trips], dtype=int)
    adopted_min = network.as_minutes(network.adopted_s)
    earlier, later = (is_free * (limits.max_shift_minutes + way * adopted_min).clip(0) for way in (1, -1))
    # GTFS has no times before 00:00:00.
    room = np.array([min(trip.calls[0].arrival_s, trip.start_s) // 60 for trip in network.trips], dtype=int)
    is_timed = score_connections(connections, connections.today, conditions).is_timed
    from_feeders, from_lines = (
        connections.where(is_timed & ((connections.trip_no == NO_TRIP) == side)) for side in (True, False)
    )
    most_min = network.widest_shift_min(limits.max_shift_minutes)
    parts = (
        _waiting(from_feeders, conditions, most_min),
        _waiting_by_own_shift(from_lines, conditions, most_min, len(room)),
    )
    waiting = Penalties._make(map(np.concatenate, zip(*parts, strict=True)))
    ties = ties_under([*gaps, *_order_after_walks(from_feeders.today)], limits, most_min)
    change_cost = limits.change_cost_minutes * network.days_run
    lowest, highest = within_decisions(network, -np.minimum(earlier, room), later, ties, held_trips)
    return ShiftProblem(lowest, highest, ties, waiting, change_cost)


def _order_after_walks(calls: LineCalls) -> Iterator[Gap]:
    """Where a line's trips take different walks, a cut is exact only if riders reach them in today's order."""
    is_pair = (np.diff(calls.meeting_no) == 0) & (calls.trip_no[1:] != NO_TRIP) & (np.diff(calls.trip_no) != 0)
    is_pair &= np.isin(calls.meeting_no[1:], calls.meeting_no[calls.extra_walk_s != 0])
    for at in np.flatnonzero(is_pair).tolist():
        first, second = calls.trip_no[at : at + 2][:: calls.sign[at]].tolist()
        yield Gap("order", first, second, float(calls.clock_s[at + 1] - calls.clock_s[at]))


def _waiting_by_own_shift(
    connections: Connections, conditions: Conditions, most_min: int, trip_count: int
) -> Penalties:
    """The riders of one of our trips take a feeder's call, which never moves. So their wait depends on one shift."""
    trip_nos, position = np.unique(connections.trip_no, return_inverse=True)
    shifts = np.arange(-most_min, most_min + 1)
    minutes = []
    for shift in shifts:
        waits = score_connections(connections, connections.today.shifted(np.full(trip_count, shift)), conditions)
        minutes.append(np.bincount(position, waits.weighted_wait_min * waits.riders * connections.days, len(trip_nos)))
    trip_no, at = np.tile(trip_nos, len(shifts)), np.repeat(shifts, len(trip_nos))
    return Penalties(trip_no, at, trip_no, at + 1, np.concatenate(minutes))


def _waiting(connections: Connections, conditions: Conditions, most_min: int) -> Penalties:
    """Riders take a call if the one before it has gone when they are ready, and wait longer the later it is."""
    calls, ready = connections.today, connections.ready_times(connections.today, conditions)
    riders = (connections.riders(conditions) * connections.days)[ready.connection_no] * ready.probability
    surest = last_options(connections, calls, conditions)[ready.connection_no]
    first, last = (
        np.minimum(calls.first_from(ready.meeting_no, ready.clock_s + 60 * step), surest)
        for step in (-most_min, most_min)
    )
    # A row for each ready time and each call that it may wait for. One past the last call stands for "no trip".
    time_no, within = spread(np.where(riders > 0, last - first + 1, 0))
    meeting_no, ready_s, position = ready.meeting_no[time_no], ready.clock_s[time_no], first[time_no] + within
    wait_s = calls.seconds_to(position, meeting_no, ready_s)
    # The shift along the clock with which the call before would still be there.
    ahead_s = calls.seconds_to(position - 1, meeting_no, ready_s)
    stays = np.where(np.isinf(ahead_s), np.inf, np.ceil(-ahead_s / 60)).clip(-most_min, most_min + 1).astype(int)

    _, sample, group = np.unique(
        (position + meeting_no) * (2 * most_min + 2) + stays + most_min, return_index=True, return_inverse=True
    )
    shifts = np.arange(-most_min, most_min + 1)
    minutes = [
        np.bincount(
            group, riders[time_no] * connections.weighted_wait_min(meeting_no, wait_s + 60 * shift), len(sample)
        )
        for shift in shifts
    ]
    steps = np.diff(minutes, axis=0, prepend=0.0)
    shift_no, row = np.nonzero(steps > 1e-12)
    meeting_no, position, stays = (column[sample][row] for column in (meeting_no, position, stays))
    trip_no = np.append(calls.trip_no, FEEDER)
    taken, before = (np.where(calls.are_of(at, meeting_no), trip_no[at], FEEDER) for at in (position, position - 1))
    # On the way to a feeder the clock runs backwards, so "at least" and "below" change places.
    is_mirrored = np.array([each.sign < 0 for each in connections.meetings], dtype=bool)[meeting_no]
    return Penalties(
        late=np.where(is_mirrored, before, taken),
        at_least=np.where(is_mirrored, 1 - stays, shifts[shift_no]),
        early=np.where(is_mirrored, taken, before),
        below=np.where(is_mirrored, 1 - shifts[shift_no], stays),
        minutes=steps[shift_no, row],
    )
