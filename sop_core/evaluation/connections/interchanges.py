"""A network's connections with all that is needed to score them, and their scores under each timetable."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.backtest.hold_out import HoldOut, has_enough_days
from sop_core.evaluation.connections.lines import LinesOf
from sop_core.evaluation.connections.meetings import find_connections
from sop_core.evaluation.connections.model import Bools, Conditions, Connections, FeederCall, LineCalls
from sop_core.evaluation.connections.recorded import Records, expected_conditions
from sop_core.evaluation.connections.waits import Waits, score_connections
from sop_core.evaluation.feeds.network import Network
from sop_core.transit.days import Floats

CURRENT, PROPOSED = "current", "proposed"


@dataclass(frozen=True)
class Interchanges:
    """The connections of a network, and the conditions that its records and its config give."""

    network: Network
    records: Records
    connections: Connections
    conditions: Conditions

    def score(self, calls: LineCalls) -> Waits:
        return score_connections(self.connections, calls, self.conditions)

    def on_day_type(self, day_type: str) -> Bools:
        return self.connections.of_meetings(meeting.day_type == day_type for meeting in self.connections.meetings)

    def conditions_from(self, dates: Collection[date]) -> Conditions:
        """The conditions to expect if only these dates had been recorded."""
        return expected_conditions(self.network, self.connections, self.records.on(dates))

    def hold_out(self) -> HoldOut | None:
        """The latest recorded dates of each day type that has enough. Trips serve several, so one fit has the rest."""
        config, by_day_type = self.network.config, defaultdict(list)
        for day in self.records.dates:
            by_day_type[config.calendar.day_type(day)].append(day)
        splits = (HoldOut.of(dates, config.planning.scored_share) for dates in by_day_type.values())
        scored = [day for each in splits if has_enough_days(*map(len, each)) for day in each.scored]
        return HoldOut([day for day in self.records.dates if day not in scored], scored) if scored else None


class ScoredTimetable(NamedTuple):
    """One timetable's calls, and what riders wait under it."""

    calls: LineCalls
    waits: Waits
    is_known: Bools | None = None  # for each connection, if the timetable of some lines is unknown


@dataclass(frozen=True)
class ScoredConnections:
    """The same connections under today's timetable and, if there is one, under the proposal."""

    interchanges: Interchanges
    timetables: Mapping[str, ScoredTimetable]
    line_names: Mapping[tuple[str, str, bool], str] = field(default_factory=dict)  # where the lines are a feed's
    moved_trip_ids: Collection[str] | None = None  # where the proposal is a retiming


def find_interchanges(
    network: Network, records: Records, lines_of: LinesOf, *, all_counted: bool = False
) -> Interchanges:
    """With `all_counted`, every feeder brings riders, as it does to a rebuild, and so anchors its connections."""
    counted = {(each.terminal_id, each.day_type) for each in records.on_feeders}
    per_trip = {source.name for source, _ in network.feeders if source.riders_per_trip not in (None, 1)}

    def is_counted(call: FeederCall) -> bool:
        return all_counted or call.source in (None, *per_trip) or (call.terminal_id, call.day_type) in counted

    connections = find_connections(network, lines_of, records.walk_in_times_s(), is_counted)
    return Interchanges(network, records, connections, expected_conditions(network, connections, records))


def score_timetables(interchanges: Interchanges, proposed: LineCalls | None) -> ScoredConnections:
    timetables = {CURRENT: interchanges.connections.today} | ({PROPOSED: proposed} if proposed else {})
    scored = {name: ScoredTimetable(calls, interchanges.score(calls)) for name, calls in timetables.items()}
    return ScoredConnections(interchanges, scored)


def mean_over(values: Floats, weights: Floats) -> float:
    """The weighted mean, or NaN if nothing has any weight."""
    total = float(weights.sum())
    return float(np.dot(values, weights)) / total if total > 0 else math.nan
