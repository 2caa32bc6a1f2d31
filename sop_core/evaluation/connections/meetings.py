"""Finds a network's connections: the calls of a feeder and of one of our lines that come near to each other today.

The set is fixed before anything moves, so no gain can come from dropping a connection. What is the same on several
dates is kept once, so memory grows only with what differs between them.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.connections.lines import LineAtTerminal, LinesOf
from sop_core.evaluation.connections.model import (
    NEAR_S,
    NO_TRIP,
    Bools,
    Connections,
    Direction,
    FeederCall,
    Ints,
    LineCalls,
    Meeting,
    Option,
)
from sop_core.evaluation.feeds.clock import REACH_S
from sop_core.evaluation.feeds.dates import ServicePattern
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.changes import Changes
from sop_core.transit.clock import DAY_S
from sop_core.transit.days import Floats
from sop_core.transit.timetable import PlanKey
from sop_core.transit.visits import Visit

IsCounted = Callable[[FeederCall], bool]
_DIRECTIONS: tuple[Direction, ...] = ("from_feeder", "to_feeder")


class _Feeders(NamedTuple):
    """The feeders' calls in one direction at a terminal, on a date and near to it."""

    calls: list[FeederCall]
    headway_s: list[float]
    lines: list[Hashable]  # the source, route and direction of each
    is_scored: Bools  # those of the date itself, within the window
    changes: Callable[[Sequence[Visit]], Changes]  # with a row for each of them, and a column for each of ours


class _Anchor(NamedTuple):
    """A connection, but for its meeting and its dates."""

    feeder_no: int
    trip_no: int
    due_s: float
    headway_s: float  # 0 if it keeps a timetable
    rider_share: float
    row_no: int


def find_connections(
    network: Network, lines_of: LinesOf, walk_ins_s: Mapping[PlanKey, Sequence[float]], is_counted: IsCounted
) -> Connections:
    """The connections on the planned dates. `walk_ins_s` has the times at which people come with no feeder."""
    found = _Finder(network, is_counted)
    for terminal in network.config.terminals:
        for pattern in (each for each in network.patterns_at(terminal) if each.dates):
            for direction in _DIRECTIONS:
                if (feeders := _feeders(network, terminal, pattern, direction)).is_scored.any():
                    found.add(terminal, pattern, feeders, lines_of(terminal, pattern, direction))
            if times_s := walk_ins_s.get((terminal.id, pattern.day_type)):
                people = _walk_ins(terminal, pattern, times_s)
                found.add(terminal, pattern, people, lines_of(terminal, pattern, "walk_in"))
    return found.connections()


def _feeders(network: Network, terminal: Terminal, pattern: ServicePattern, direction: Direction) -> _Feeders:
    sides = (
        visits.arrivals if direction == "from_feeder" else visits.departures
        for visits in network.feeders_at(terminal, pattern)
    )
    by_feed = list(zip(network.feeders, sides, strict=True))
    visits = [(feed.source.name, visit) for feed, side in by_feed for visit in side]

    def changes(ours: Sequence[Visit]) -> Changes:
        if direction == "from_feeder":
            parts = [network.changes(terminal, side, ours, (feed, network.own)) for feed, side in by_feed]
            return Changes._make(map(np.vstack, zip(*parts, strict=True)))
        parts = [network.changes(terminal, ours, side, (network.own, feed)) for feed, side in by_feed]
        return Changes._make(np.hstack(each).T for each in zip(*parts, strict=True))

    place = (terminal.id, pattern.day_type, direction)
    times_s, (first_s, end_s) = np.array([visit.time_s for _, visit in visits]), network.day_span_s(terminal)
    return _Feeders(
        [FeederCall(*place, at_s, name, trip.id, trip.route_id, trip.direction_id) for name, (at_s, trip, _) in visits],
        [visit.trip.headway_s or 0 for _, visit in visits],
        [(name, visit.trip.line) for name, visit in visits],
        _in_window(terminal, times_s) & (times_s >= first_s) & (times_s < end_s),
        changes,
    )


def _walk_ins(terminal: Terminal, pattern: ServicePattern, times_s: Sequence[float]) -> _Feeders:
    def changes(ours: Sequence[Visit]) -> Changes:
        gap_s = np.array([visit.time_s for visit in ours]) - np.array(times_s)[:, np.newaxis]
        never = np.zeros(gap_s.shape, bool)
        return Changes(gap_s, np.full(gap_s.shape, 60.0 * terminal.transfer_minutes), never, never)

    calls = [FeederCall(terminal.id, pattern.day_type, "walk_in", time_s) for time_s in times_s]
    return _Feeders(calls, [0] * len(calls), [None] * len(calls), _in_window(terminal, np.array(times_s)), changes)


def _in_window(terminal: Terminal, times_s: Floats) -> Bools:
    first_s, last_s = terminal.window
    inside: Bools = ((times_s >= first_s) & (times_s <= last_s)) | (last_s - first_s >= DAY_S)
    return inside


@dataclass
class _Finder:
    """Gathers the connections of one date after another."""

    network: Network
    is_counted: IsCounted
    meetings: dict[Hashable, int] = field(default_factory=dict)
    options: list[tuple[Meeting, Sequence[Option]]] = field(default_factory=list)
    feeder_nos: dict[FeederCall, int] = field(default_factory=dict)
    row_nos: dict[Hashable, int] = field(default_factory=dict)
    days: defaultdict[tuple[int, _Anchor], int] = field(default_factory=lambda: defaultdict(int))
    usual: set[tuple[int, _Anchor]] = field(default_factory=set)
    from_line: dict[Hashable, bool] = field(default_factory=dict)

    def add(self, terminal: Terminal, pattern: ServicePattern, feeders: _Feeders, lines: list[LineAtTerminal]) -> None:
        tables = [feeders.changes(line.calls) for line in lines]
        near = [np.abs(table.spare_s) <= NEAR_S for table in tables]
        for line, is_near in zip(lines, near, strict=True):
            # Where one feed is both sources, nobody changes to the route that they came by.
            twins = self.network.twin_sources
            is_near[[call.source in twins and call.route_id == line.route_id for call in feeders.calls]] = False
        shares = _rider_shares(terminal, lines, [each.sum(axis=1) > 0 for each in near])
        by_line = defaultdict(list)
        for no, feeder_line in enumerate(feeders.lines):
            by_line[feeder_line].append(no)
        for line, table, is_near, share in zip(lines, tables, near, shares, strict=True):
            pair = _Pair(self, terminal, pattern, feeders, line, table)
            is_anchor = is_near.any(axis=1) & feeders.is_scored
            for feeder_line, nos in by_line.items():
                if is_anchor[nos].any() and self._starts_from_line(pair, feeder_line, nos, is_near):
                    pair.add_from_line(feeder_line, np.array(nos), is_near)
                    is_anchor[nos] = False
            pair.add_from_feeders(np.flatnonzero(is_anchor), share)

    def _starts_from_line(self, pair: "_Pair", feeder_line: Hashable, nos: list[int], is_near: Bools) -> bool:
        """Whether our line is the less frequent side where the two run. The commonest dates decide for all."""
        call = pair.feeders.calls[nos[0]]
        if (key := (*call[:3], pair.line.line_id, feeder_line)) not in self.from_line:
            meeting = is_near[nos] & pair.feeders.is_scored[nos, np.newaxis]
            our_calls = len(
                {visit.time_s for visit, met in zip(pair.line.calls, meeting.sum(axis=0), strict=True) if met}
            )
            self.from_line[key] = not self.is_counted(call) and our_calls < meeting.any(axis=1).sum()
        return self.from_line[key]

    def feeder_no(self, call: FeederCall) -> int:
        return self.feeder_nos.setdefault(call, len(self.feeder_nos))

    def keep(self, meeting: Meeting, options: tuple[Option, ...], anchors: Sequence[_Anchor]) -> None:
        if (key := (meeting[1:], options)) not in self.meetings:
            self.meetings[key] = len(self.options)
            self.options.append((meeting, options))
        number, dates = self.meetings[key], meeting.pattern.dates
        for anchor in anchors:
            self.days[number, anchor] += len(dates)
        if self.network.usual_dates[meeting.day_type] in dates:
            self.usual.update((number, anchor) for anchor in anchors)

    def connections(self) -> Connections:
        meetings = [meeting for meeting, _ in self.options]
        rows = np.array([(number, *anchor) for number, anchor in self.days], dtype=float)
        meeting_no, feeder_no, trip_no, due_s, headway_s, share, row_no = rows.reshape(-1, 1 + len(_Anchor._fields)).T
        return Connections(
            meetings=meetings,
            feeder_calls=list(self.feeder_nos),
            today=LineCalls.of(meetings, (options for _, options in self.options)),
            meeting_no=meeting_no.astype(int),
            feeder_no=feeder_no.astype(int),
            trip_no=trip_no.astype(int),
            due_s=due_s,
            headway_s=np.where(headway_s > 0, headway_s, np.nan),
            rider_share=share,
            days=np.array(list(self.days.values()), dtype=float),
            is_usual=np.array([key in self.usual for key in self.days], dtype=bool),
            row_no=row_no.astype(int),
        )


@dataclass(frozen=True)
class _Pair:
    """One of our lines and the feeders in one direction, on one pattern's dates."""

    finder: _Finder
    terminal: Terminal
    pattern: ServicePattern
    feeders: _Feeders
    line: LineAtTerminal
    table: Changes

    def add_from_feeders(self, nos: Ints, shares: Floats) -> None:
        numbers, calls = self.finder.network.trip_numbers, self.feeders.calls
        options = [
            Option(time_s, numbers.get(trip.id, NO_TRIP), headway_s=trip.headway_s or math.nan)
            for time_s, trip, _ in self.line.calls
        ]
        anchors = []
        for no in nos.tolist():
            feeder_no = self.finder.feeder_no(calls[no])
            values = (calls[no].time_s, self.feeders.headway_s[no], float(shares[no]), self._row_no(feeder_no))
            anchors.append(_Anchor(feeder_no, NO_TRIP, *values))
        self._keep(anchors, options, Changes._make(each[nos] for each in self.table), is_from_line=False)

    def add_from_line(self, feeder_line: Hashable, nos: Ints, is_near: Bools) -> None:
        nos = nos[np.argsort([self.feeders.calls[no].time_s for no in nos], kind="stable")]
        network, feeders = self.finder.network, self.feeders
        options = [
            Option(call.time_s, feeder_no=self.finder.feeder_no(call), headway_s=feeders.headway_s[no] or math.nan)
            for no in nos.tolist()
            for call in [feeders.calls[no]]
        ]
        off_s = np.where(is_near[nos], np.abs(self.table.spare_s[nos]), np.inf)
        in_window = _in_window(self.terminal, np.array([option.time_s for option in options]))
        (first_s, end_s), anchors, columns = network.day_span_s(self.terminal), [], []
        repeats = network.own.schedule.repeats({visit.trip.id: visit.trip for visit in self.line.calls}.values())
        for column, (time_s, trip, _) in enumerate(self.line.calls):
            is_met = np.isfinite(off_s[in_window, column]).any()
            if is_met and first_s <= time_s < end_s and trip.id not in repeats:
                nearest, trip_no = options[int(off_s[:, column].argmin())], network.trip_numbers[trip.id]
                row_no = self._row_no((feeder_line, trip_no, time_s))
                anchors.append(_Anchor(nearest.feeder_no, trip_no, time_s, trip.headway_s or 0, 1.0, row_no))
                columns.append(column)
        self._keep(anchors, options, Changes._make(each[nos][:, columns].T for each in self.table), is_from_line=True)

    def _row_no(self, anchor: Hashable) -> int:
        key = (*self.feeders.calls[0][:3], self.line.line_id, anchor)
        return self.finder.row_nos.setdefault(key, len(self.finder.row_nos))

    def _keep(self, anchors: list[_Anchor], options: list[Option], table: Changes, *, is_from_line: bool) -> None:
        """The table has a row for each anchor. Those whose rows are the same share a meeting."""
        if not anchors:
            return
        times_s = np.array([option.time_s for option in options])
        line, (terminal_id, day_type, direction) = self.line, self.feeders.calls[0][:3]
        for nos in _same_rows(table):
            walks_s, is_stated, waits = (each[nos[0]] for each in table[1:])
            due_s = [anchors[no].due_s for no in nos]
            in_reach = (times_s >= min(due_s) - REACH_S) & (times_s <= max(due_s) + REACH_S)
            [open_nos] = np.nonzero(in_reach & np.isfinite(walks_s))
            nearest = open_nos[np.abs(table.gap_s[nos[0], open_nos]).argmin()]
            walk_s = float(walks_s[nearest])
            seen = tuple(
                options[no]._replace(extra_walk_s=float(walks_s[no]) - walk_s, waits=bool(waits[no]))
                if walks_s[no] != walk_s or waits[no]
                else options[no]
                for no in open_nos.tolist()
            )
            meeting = Meeting(
                pattern=self.pattern,
                day_type=day_type,
                terminal_id=terminal_id,
                direction=direction,
                line_id=line.line_id,
                route_id=line.route_id,
                wait_weights=line.keys.wait_weights,
                walk_s=walk_s,
                is_walk_stated=bool(is_stated[nearest]),
                is_from_line=is_from_line,
            )
            self.finder.keep(meeting, seen, [anchors[no] for no in nos])


def _same_rows(table: Changes) -> Iterator[list[int]]:
    alike = defaultdict(list)
    for no, rows in enumerate(zip(*table[1:], strict=True)):
        alike[b"".join(row.tobytes() for row in rows)].append(no)
    return iter(alike.values())


def _rider_shares(terminal: Terminal, lines: Sequence[LineAtTerminal], near: Sequence[Bools]) -> list[Floats]:
    """A line of the config with a `share` takes that. The other riders spread evenly over the lines that are near."""
    given = {line.id: line.share for line in terminal.lines if line.share is not None}
    groups = [line.keys.id if isinstance(line.keys, Line) and line.keys.id in given else None for line in lines]
    rivals = {group: np.array(near)[[each == group for each in groups]].sum(axis=0) for group in set(groups)}
    rest = 1 - sum(given.values())
    return [(rest if group is None else given[group]) / np.maximum(rivals[group], 1) for group in groups]
