"""The connections between feeders and our lines, as arrays.

Riders from a feeder are ready at its arrival, plus its lateness, plus the walk, and wait for the line's next departure.
Riders to a feeder take the line's last arrival that is in time. That is the same problem with the clock running
backwards, so both directions are scored on one *clock*: the time of day from the feeder, and its negative to it.

A connection has an *anchor*, the call whose riders it follows, and *options*, the other side's calls that they may
take. The anchor is the feeder's call, unless riders are not counted and our line is the less frequent side. It is then
our own call, the options are the feeder's, and the clock runs the other way.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sop_core.config.terminal import WaitWeight
from sop_core.evaluation.feeds.dates import ServicePattern
from sop_core.transit.days import Floats
from sop_core.transit.lateness import Lateness

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Direction = Literal["from_feeder", "to_feeder", "walk_in"]

# Both are judgements: within half an hour a change is worth making, and after an hour riders find another way.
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


class Option(NamedTuple):
    """A call that the riders of a meeting may take."""

    time_s: float
    trip_no: int = NO_TRIP
    feeder_no: int = NO_TRIP
    extra_walk_s: float = 0.0  # beyond the meeting's walk
    waits: bool = False  # for these riders, however late they are
    headway_s: float = math.nan  # if only that is promised, and not its time


class Meeting(NamedTuple):
    """One of our lines at one terminal, for riders in one direction who all have the same options."""

    pattern: ServicePattern  # the commonest that has it
    day_type: str
    terminal_id: str
    direction: Direction
    line_id: str
    route_id: str
    wait_weights: tuple[WaitWeight, ...]
    walk_s: float
    is_walk_stated: bool  # by the feed
    is_from_line: bool  # whether its anchors are our own calls

    @property
    def sign(self) -> int:
        return -clock_sign(self.direction) if self.is_from_line else clock_sign(self.direction)


@dataclass(frozen=True)
class LineCalls:
    """A timetable as the score sees it: every meeting's options, in order of meeting and clock.

    An option's clock is when riders must be ready for it, if they take the meeting's walk.
    """

    meeting_no: Ints
    clock_s: Floats
    sign: Ints
    trip_no: Ints
    feeder_no: Ints
    extra_walk_s: Floats
    waits: Bools
    headway_s: Floats
    shifts_min: Ints | None = None  # by trip number, with a last 0 for `NO_TRIP`

    @classmethod
    def of(cls, meetings: Sequence[Meeting], options: Iterable[Sequence[Option]]) -> "LineCalls":
        """From each meeting's options, in the order in which they are made."""
        parts = [np.empty((0, 2 + len(Option._fields)))]
        for number, (meeting, each) in enumerate(zip(meetings, options, strict=True)):
            rows = np.array(each[:: meeting.sign], dtype=float).reshape(-1, len(Option._fields))
            parts.append(np.column_stack([np.full((len(rows), 2), (number, meeting.sign)), rows]))
        meeting_no, sign, time_s, trip_no, feeder_no, extra_s, waits, headway_s = np.concatenate(parts).T
        meeting_nos, signs, trip_nos, feeder_nos = np.array([meeting_no, sign, trip_no, feeder_no], dtype=int)
        clock_s = sign * time_s - extra_s
        return cls(meeting_nos, clock_s, signs, trip_nos, feeder_nos, extra_s, waits > 0, headway_s)._in_order()

    @property
    def time_s(self) -> Floats:
        return self.sign * (self.clock_s + self.extra_walk_s)

    def shifted(self, shifts_min: Ints) -> "LineCalls":
        """Today's calls once each trip has moved by the minutes at its number."""
        shifts_min = np.append(shifts_min, 0)
        clock_s = self.clock_s + 60 * self.sign * shifts_min[self.trip_no]
        return replace(self, clock_s=clock_s, shifts_min=shifts_min)._in_order()

    def next_that_waits(self, positions: Ints, meeting_no: Ints) -> Ints:
        """From each position on, the first option that riders cannot miss. Past all of them if the meeting has none."""
        waiting = np.append(np.flatnonzero(self.waits), len(self.waits))
        found = waiting[np.searchsorted(waiting, positions)]
        return np.where(self.are_of(found, meeting_no), found, len(self.waits))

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
        by_call = (each.name for each in fields(self) if each.name != "shifts_min")
        return replace(self, **{name: getattr(self, name)[order] for name in by_call})


@dataclass(frozen=True)
class Conditions:
    """What riders find at each of `Connections.feeder_calls`. Where `riders` is NaN, each connection counts as one."""

    lateness: Sequence[Lateness]
    riders: Floats
    walk_factor: float = 1.0  # on each walk that the feed does not state
    longer_walk_s: float = 0.0  # on top of every walk


class ReadyTimes(NamedTuple):
    """Each time at which a connection's riders may be ready, with its probability."""

    connection_no: Ints
    meeting_no: Ints
    clock_s: Floats
    probability: Floats


@dataclass(frozen=True)
class Connections:
    """A fixed set of connections, and today's calls. Each array has an entry for each connection."""

    meetings: Sequence[Meeting]
    feeder_calls: Sequence[FeederCall]
    today: LineCalls
    meeting_no: Ints
    feeder_no: Ints  # its anchor, or else the feeder's call that is nearest today
    trip_no: Ints  # the trip of its anchor, if that is ours
    due_s: Floats  # when its anchor is due today
    headway_s: Floats  # if only that is promised of its anchor
    rider_share: Floats  # of the feeder's riders, those who take this line
    days: Floats  # on how many planned dates it is made
    is_usual: Bools  # whether one of those is the day type's usual date
    row_no: Ints  # the same for one anchor and line on dates with other options

    def __len__(self) -> int:
        return len(self.meeting_no)

    def where(self, wanted: Bools) -> "Connections":
        arrays = (each.name for each in fields(self) if isinstance(getattr(self, each.name), np.ndarray))
        return replace(self, **{name: getattr(self, name)[wanted] for name in arrays})

    @cached_property
    def sign(self) -> Ints:
        return np.array([meeting.sign for meeting in self.meetings], dtype=int)[self.meeting_no]

    @cached_property
    def is_walk_stated(self) -> Bools:
        return self.of_meetings(meeting.is_walk_stated for meeting in self.meetings)

    def walk_s(self, conditions: Conditions) -> Floats:
        planned_s = np.array([meeting.walk_s for meeting in self.meetings], dtype=float)[self.meeting_no]
        assumed_s = planned_s * conditions.walk_factor
        return np.where(self.is_walk_stated, planned_s, assumed_s) + conditions.longer_walk_s

    def anchors_s(self, calls: LineCalls) -> Floats:
        """When each connection's anchor is due under a timetable."""
        return self.due_s if calls.shifts_min is None else self.due_s + 60 * calls.shifts_min[self.trip_no]

    def trips_taken(self, calls: LineCalls, positions: Ints) -> Ints:
        """Our trip in each connection, if its riders take the options at these positions."""
        return np.where(self.trip_no == NO_TRIP, np.append(calls.trip_no, NO_TRIP)[positions], self.trip_no)

    def feeders_taken(self, calls: LineCalls, positions: Ints) -> Ints:
        """The same for the feeder's call."""
        taken = np.append(calls.feeder_no, NO_TRIP)[positions]
        return np.where(taken == NO_TRIP, self.feeder_no, taken)

    def of_meetings(self, wanted: Iterable[bool]) -> Bools:
        """For each connection, the answer that is given for its meeting."""
        return np.fromiter(wanted, bool)[self.meeting_no]

    def riders(self, conditions: Conditions) -> Floats:
        """The weight of each connection on one day."""
        return np.nan_to_num(conditions.riders[self.feeder_no] * self.rider_share, nan=1.0)

    def ready_on_schedule_s(self, calls: LineCalls, conditions: Conditions) -> Floats:
        """When each connection's riders are ready if nothing is late."""
        return self.sign * self.anchors_s(calls) + self.walk_s(conditions)

    def ready_times(self, calls: LineCalls, conditions: Conditions) -> ReadyTimes:
        sizes = np.array([len(each.late_s) for each in conditions.lateness], dtype=int)
        late_s = np.concatenate([np.empty(0), *(each.late_s for each in conditions.lateness)])
        probability = np.concatenate([np.empty(0), *(each.shares for each in conditions.lateness)])
        connection_no, within = spread(sizes[self.feeder_no])
        at = (np.cumsum(sizes) - sizes)[self.feeder_no[connection_no]] + within
        clock_s = self.ready_on_schedule_s(calls, conditions)[connection_no] + late_s[at]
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


def spread(sizes: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each member's group, and its position within it."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]
