"""The connections of a rebuild that has a feeder feed: today's, and those of its proposed timetables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sop_core.config.addresses import Address
from sop_core.config.fields import for_day_type
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import SopError
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.interchanges import (
    CURRENT,
    PROPOSED,
    ScoredConnections,
    find_interchanges,
    score_timetables,
)
from sop_core.evaluation.connections.lines import LineAtTerminal, own_visits
from sop_core.evaluation.connections.model import NO_TRIP, Direction, LineCalls, Meeting, Option
from sop_core.evaluation.feeds.dates import ServicePattern
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.notes import Note
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.feeder_changes import changes_to_tell, feeder_history
from sop_core.pipeline.network import misfits, read_network, starts_too_late, with_records
from sop_core.planning.region.plan import PlannedTimetable, RegionPlan
from sop_core.planning.workings.results import FeedPlan, Workings
from sop_core.publish.feeder_change_rows import feeder_change_notes
from sop_core.transit.schedule import Schedule
from sop_core.transit.timetable import PlanKey, Timetable
from sop_core.transit.trips import Trip
from sop_core.transit.visits import Visit
from sop_core.warehouse.source_feeds import source_feeds

Calls = list[Visit]
_NO_TRIP = Trip("", "", ())  # of a call that no feed has yet


def rebuilt_connections(
    run: RunContext, plan: RegionPlan, timetables: Sequence[PlannedTimetable], feed: FeedPlan
) -> tuple[ScoredConnections | None, list[FeederChange], list[Note]]:
    """The scored connections and the feeders' changes that break some, or a note on why there are none."""
    connection, project, config = run.connection, run.project, run.project.config
    if not (feeders := source_feeds(connection, project, "arrivals")):
        return None, [], []
    own_feeds = source_feeds(connection, project, "departures")
    if feed.base and own_feeds:
        own = SourceSchedule(config.source(next(iter(own_feeds))), feed.base.in_feed.schedule)
    else:
        no_source = config.source(next(iter(feeders))).model_copy(update={"name": "", "path": Address("")})
        own = SourceSchedule(no_source, Schedule((), {}))
    try:
        network = replace(read_network(config, own, feeders), guesses_walks=False)  # as the riders were planned for
    except SopError as error:
        return None, [], [Note("warning", f"Connections are not scored. {error}")]
    if faults := misfits(network) or starts_too_late(network, config.starts_on):
        return None, [], [Note("warning", f"Connections are not scored. {fault}") for fault in faults]
    proposals = {(each.terminal.id, each.day_type): each.departures_s for each in timetables}
    today = _ConfigLines(network, plan, {}, feed.workings).lines_of
    changes = changes_to_tell(feeder_history(connection, network, today)) if network.planned_dates else []
    network, records = with_records(connection, network.starting(config.starts_on))
    lines = _ConfigLines(network, plan, proposals, feed.workings)
    interchanges = find_interchanges(network, replace(records, walk_ins=()), lines.lines_of, all_counted=True)

    meetings = interchanges.connections.meetings
    known = {CURRENT: list(map(lines.current_of, meetings)), PROPOSED: list(map(lines.proposed_of, meetings))}
    numbers = network.trip_numbers
    options = (
        [Option(at_s, numbers.get(trip.id, NO_TRIP)) for at_s, trip, _ in each or ()] for each in known[PROPOSED]
    )
    scored = score_timetables(interchanges, LineCalls.of(meetings, options))
    marked = {
        name: each._replace(is_known=interchanges.connections.of_meetings(calls is not None for calls in known[name]))
        for name, each in scored.timetables.items()
    }
    return ScoredConnections(interchanges, marked), changes, list(feeder_change_notes(network, changes))


@dataclass(frozen=True)
class _ConfigLines:
    """The calls of the config's lines under each timetable. None stands for calls that are not known."""

    network: Network
    plan: RegionPlan
    proposals: Mapping[PlanKey, Timetable]
    workings: Workings

    @cached_property
    def _lines(self) -> dict[tuple[str, str], tuple[Terminal, Line]]:
        return {(each.id, line.id): (each, line) for each in self.network.config.terminals for line in each.lines}

    def lines_of(self, terminal: Terminal, pattern: ServicePattern, direction: Direction) -> list[LineAtTerminal]:
        """Today's calls say which connections exist. For a new line, the proposal's do."""
        found = []
        for line in terminal.lines:
            calls = self._current(terminal, line, pattern, direction) or self._proposed(
                terminal, line, pattern, direction
            )
            if calls:
                found.append(LineAtTerminal(line.id, (line.routes or (line.id,))[0], calls, line))
        return found

    def current_of(self, meeting: Meeting) -> Calls | None:
        terminal, line = self._lines[meeting.terminal_id, meeting.line_id]
        return self._current(terminal, line, meeting.pattern, meeting.direction)

    def proposed_of(self, meeting: Meeting) -> Calls | None:
        terminal, line = self._lines[meeting.terminal_id, meeting.line_id]
        return self._proposed(terminal, line, meeting.pattern, meeting.direction)

    def _current(self, terminal: Terminal, line: Line, pattern: ServicePattern, direction: Direction) -> Calls | None:
        """From the config's `current`, or else the feed, or else the latest day of recorded departures."""
        listed_s = for_day_type(line.current, pattern.day_type)
        if direction == "from_feeder" and listed_s is not None:
            return [Visit(time_s, _NO_TRIP, "") for time_s in sorted(listed_s)]
        visits = own_visits(self.network, terminal, pattern, direction)
        if calls := [each for each in visits if self._runs(line, each.trip, direction)]:
            return calls
        history = self.plan.histories.get((terminal.id, pattern.day_type))
        if direction == "to_feeder" or not history or not history.final:
            return None
        [day] = self.plan.demand.source.days([(terminal.id, history.final[-1])]).values()
        line_no = terminal.lines.index(line)
        times_s = day.due_s.get(line_no, day.current_s[line_no])
        return None if times_s is None else [Visit(time_s, _NO_TRIP, "") for time_s in sorted(times_s.tolist())]

    def _proposed(self, terminal: Terminal, line: Line, pattern: ServicePattern, direction: Direction) -> Calls | None:
        """The proposed departures with today's outside the window, or the arrivals of the trips that run them."""
        proposal = self.proposals.get((terminal.id, pattern.day_type), Timetable())
        if line.id not in proposal:
            return None
        if direction == "from_feeder":
            first_s, last_s = terminal.window
            today = self._current(terminal, line, pattern, direction) or []
            kept = [call for call in today if not first_s <= call.time_s <= last_s]
            return sorted(
                [*kept, *(Visit(at_s, _NO_TRIP, "") for at_s in proposal[line.id])], key=lambda each: each.time_s
            )
        trips = [
            trip
            for day in self.workings.days
            if day.current and not day.dates.isdisjoint(pattern.dates[:1])
            for trip in day.proposed.trips
            if self._runs(line, trip, direction)
        ]
        return [visit._replace(trip=_NO_TRIP) for visit in self.network.visits_of(trips)[terminal.id].arrivals] or None

    def _runs(self, line: Line, trip: Trip, direction: Direction) -> bool:
        is_its_way = direction == "to_feeder" or line.direction in (None, trip.direction_id)
        return is_its_way and (
            line.routes is None or self.network.own.schedule.route(trip.route_id).is_among(line.routes)
        )
