"""The connections between feeders and our lines, and what riders wait at them.

Riders from a feeder are ready at its arrival, plus its lateness, plus the walk, and wait for the line's next departure.
Riders to a feeder take the line's last arrival that is in time. That is the same problem with the clock running
backwards, so both directions are scored on one *clock*: the time of day from the feeder, and its negative to it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.config.terminal import WaitWeight
from sop_core.transit.days import Floats
from sop_core.transit.lateness import Lateness

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Direction = Literal["from_feeder", "to_feeder", "walk_in"]

NEAR_S = 30 * 60  # a line that calls this near to the ready time makes a connection
LONGEST_WAIT_S = 60 * 60
NO_TRIP = -1
# Times are put in one sorted array for all meetings, each this far from the next.
_MEETING_SPACING_S = 2.0**21


def clock_sign(direction: Direction) -> int:
    return -1 if direction == "to_feeder" else 1


class FeederCall(NamedTuple):
    """A feeder's arrival at a terminal or its departure. With no trip, it is a minute in which people walk in."""

    terminal_id: str
    day_type: str
    direction: Direction
    time_s: float
    source: str | None = None
    trip_id: str | None = None
    route_id: str | None = None
    direction_id: str | None = None


class Meeting(NamedTuple):
    """One of our lines at one terminal, for riders in one direction, on the dates of one service pattern."""

    pattern_no: int
    days: int
    day_type: str
    terminal_id: str
    direction: Direction
    line_id: str
    route_id: str
    wait_weights: tuple[WaitWeight, ...] = ()


@dataclass(frozen=True)
class LineCalls:
    """When our trips call: a timetable, as the score sees it. The calls are in order of meeting and clock."""

    meeting_no: Ints
    clock_s: Floats
    sign: Ints
    trip_no: Ints

    @classmethod
    def of(cls, meetings: Sequence[Meeting], calls: Iterable[Sequence[tuple[float, int]]]) -> "LineCalls":
        """From the time and the trip number of each meeting's calls, in the order in which they are made."""
        rows = []
        for number, (meeting, own) in enumerate(zip(meetings, calls, strict=True)):
            sign = clock_sign(meeting.direction)
            rows += [(number, sign * time_s, sign, trip_no) for time_s, trip_no in own[::sign]]
        meeting_no, clock_s, signs, trip_no = np.array(rows, dtype=float).reshape(-1, 4).T
        return cls(meeting_no.astype(int), clock_s, signs.astype(int), trip_no.astype(int))._in_order()

    def shifted(self, shifts_min: Ints) -> "LineCalls":
        """The calls once each trip has moved by the minutes at its number."""
        return replace(self, clock_s=self.clock_s + 60 * self.sign * shifts_min[self.trip_no])._in_order()

    def first_from(self, meeting_no: Ints, clock_s: Floats) -> Ints:
        """The position of the first call at or after each time. It is of a later meeting if there is none."""
        return np.searchsorted(self._keys, meeting_no * _MEETING_SPACING_S + clock_s)

    def are_of(self, positions: Ints, meeting_no: Ints) -> Bools:
        """Whether each position is that of a call of the meeting."""
        found: Bools = np.append(self.meeting_no, -1)[positions] == meeting_no
        return found

    def seconds_to(self, positions: Ints, meeting_no: Ints, clock_s: Floats) -> Floats:
        """From each time to the call at its position; infinite where the meeting has no such call."""
        return np.where(self.are_of(positions, meeting_no), np.append(self.clock_s, 0)[positions] - clock_s, np.inf)

    @cached_property
    def _keys(self) -> Floats:
        return self.meeting_no * _MEETING_SPACING_S + self.clock_s

    def _in_order(self) -> "LineCalls":
        order = np.argsort(self._keys, kind="stable")
        return LineCalls(self.meeting_no[order], self.clock_s[order], self.sign[order], self.trip_no[order])


@dataclass(frozen=True)
class Conditions:
    """What riders find at each of `Connections.feeder_calls`. Where `riders` is NaN, each connection counts as one."""

    walk_s: Floats
    lateness: Sequence[Lateness]
    riders: Floats


class ReadyTimes(NamedTuple):
    """Each time at which a connection's riders may be ready, with its probability."""

    connection_no: Ints
    meeting_no: Ints
    clock_s: Floats
    probability: Floats


@dataclass(frozen=True)
class Connections:
    """A fixed set of connections, and today's calls. The three arrays have an entry for each connection."""

    meetings: Sequence[Meeting]
    feeder_calls: Sequence[FeederCall]
    today: LineCalls
    meeting_no: Ints
    feeder_no: Ints
    rider_share: Floats  # of the feeder's riders, those who take this line

    def __len__(self) -> int:
        return len(self.meeting_no)

    @cached_property
    def days(self) -> Floats:
        """On how many planned dates each connection is made."""
        return np.array([meeting.days for meeting in self.meetings], dtype=float)[self.meeting_no]

    @cached_property
    def _due_s(self) -> Floats:
        due_s = [clock_sign(call.direction) * call.time_s for call in self.feeder_calls]
        return np.array(due_s, dtype=float)[self.feeder_no]

    def where(self, wanted: Bools) -> "Connections":
        return replace(
            self,
            meeting_no=self.meeting_no[wanted],
            feeder_no=self.feeder_no[wanted],
            rider_share=self.rider_share[wanted],
        )

    def of_meetings(self, wanted: Iterable[bool]) -> Bools:
        """For each connection, the answer that is given for its meeting."""
        return np.fromiter(wanted, bool)[self.meeting_no]

    def riders(self, conditions: Conditions) -> Floats:
        """The weight of each connection on one day."""
        return np.nan_to_num(conditions.riders[self.feeder_no] * self.rider_share, nan=1.0)

    def ready_on_schedule_s(self, conditions: Conditions) -> Floats:
        """When each connection's riders are ready if nothing is late."""
        return self._due_s + conditions.walk_s[self.feeder_no]

    def ready_times(self, conditions: Conditions) -> ReadyTimes:
        sizes = np.array([len(each.late_s) for each in conditions.lateness], dtype=int)
        late_s = np.concatenate([np.empty(0), *(each.late_s for each in conditions.lateness)])
        probability = np.concatenate([np.empty(0), *(each.shares for each in conditions.lateness)])
        connection_no, within = spread(sizes[self.feeder_no])
        at = (np.cumsum(sizes) - sizes)[self.feeder_no[connection_no]] + within
        clock_s = self.ready_on_schedule_s(conditions)[connection_no] + late_s[at]
        return ReadyTimes(connection_no, self.meeting_no[connection_no], clock_s, probability[at])

    def weighted_wait_min(self, meeting_no: Ints, wait_s: Floats) -> Floats:
        """What each wait counts for: at most an hour, under its line's `wait_weights`, and nothing if negative."""
        wait_min = wait_s.clip(0, LONGEST_WAIT_S) / 60
        weighted: Floats = wait_min.copy()
        for weights in {meeting.wait_weights for meeting in self.meetings} - {()}:
            applies = np.array([meeting.wait_weights == weights for meeting in self.meetings])[meeting_no]
            before = 1.0
            for step in weights:
                weighted[applies] += (step.weight - before) * (wait_min[applies] - step.after_minutes).clip(0)
                before = step.weight
        return weighted


@dataclass(frozen=True)
class Waits:
    """The score of one timetable, with an entry for each connection."""

    riders: Floats
    wait_min: Floats  # expected over the lateness
    weighted_wait_min: Floats
    miss_share: Floats  # how often the trip that is caught on schedule has gone; 1 if there is none within the hour
    call_no: Ints  # that trip's position in the timetable's calls, or NO_TRIP
    spare_s: Floats  # the wait for it on schedule; infinite if the line has no later trip
    gone_s: Floats  # how long before the riders were ready the trip before it left; infinite if there is none


def score_connections(connections: Connections, calls: LineCalls, conditions: Conditions) -> Waits:
    """What the connections' riders wait under a timetable."""
    meeting_no, on_schedule_s = connections.meeting_no, connections.ready_on_schedule_s(conditions)
    planned = calls.first_from(meeting_no, on_schedule_s)
    spare_s = calls.seconds_to(planned, meeting_no, on_schedule_s)
    has_trip = spare_s <= LONGEST_WAIT_S

    ready = connections.ready_times(conditions)
    caught = calls.first_from(ready.meeting_no, ready.clock_s)
    wait_s = calls.seconds_to(caught, ready.meeting_no, ready.clock_s)

    def expected(values: Floats | Bools) -> Floats:
        return np.bincount(ready.connection_no, ready.probability * values, len(connections)).astype(float)

    return Waits(
        riders=connections.riders(conditions),
        wait_min=expected(wait_s.clip(max=LONGEST_WAIT_S) / 60),
        weighted_wait_min=expected(connections.weighted_wait_min(ready.meeting_no, wait_s)),
        miss_share=np.where(has_trip, expected(caught > planned[ready.connection_no]), 1.0),
        call_no=np.where(has_trip, planned, NO_TRIP),
        spare_s=spare_s,
        gone_s=np.abs(calls.seconds_to(planned - 1, meeting_no, on_schedule_s)),
    )


def spread(sizes: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each member's group, and its position within it."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]
