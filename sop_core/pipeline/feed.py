"""The agency's feed in a run: what it says of the lines before they are planned, and their trips and blocks after."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from math import ceil
from zoneinfo import ZoneInfo

from sop_core.config import Project
from sop_core.config.inheritance import apply_scenario
from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import UnreadableFile, UsageError, listing
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.planning.region.plan import PlannedTimetable
from sop_core.planning.whole_line.paths import FoundPath, find_path
from sop_core.planning.workings.at_terminal import pooled_ways, stated_walk_min
from sop_core.planning.workings.feed_plan import plan_in_feed, plan_without_feed
from sop_core.planning.workings.lines import find_lines
from sop_core.planning.workings.results import FeedPlan, InputFeed, Workings
from sop_core.planning.workings.round_trip_time import doubt, round_trip_time
from sop_core.transit.clock import days_between
from sop_core.transit.feed_lines import FeedLine, ProposedDeparture
from sop_core.transit.later_riders import LinePath
from sop_core.transit.night_trips import find_night_trips
from sop_core.transit.schedule import Schedule
from sop_core.transit.timetable import LineId
from sop_core.warehouse.database import Connection
from sop_core.warehouse.source_feeds import source_feeds

_DAYS_OF_A_NEW_FEED = 365


@dataclass(frozen=True)
class FeedSurvey:
    """What the input feed says of the planned lines."""

    project: Project  # with the keys that the feed supplies filled in
    lines: Sequence[FeedLine]  # as the planner described them
    feed: InputFeed | None = None
    fault: str | None = None  # why the feed cannot be used, though there is one
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()

    @cached_property
    def found_paths(self) -> dict[LineId, FoundPath]:
        """The stops after the terminal of each line that has any, if a source counts riders there."""
        config, in_feed = self.project.config, self.feed.in_feed if self.feed else None
        found = {
            (terminal.id, line.id): find_path(terminal, line, in_feed)
            for terminal in config.terminals
            for line in terminal.lines
            if any(source.role == "along_line" for source in config.sources)
        }
        return {key: each for key, each in found.items() if each}

    @property
    def line_names(self) -> dict[LineId, str]:
        return self.feed.in_feed.names if self.feed else {}

    @property
    def paths(self) -> dict[LineId, LinePath]:
        return {key: each.path for key, each in self.found_paths.items()}


def survey_feed(connection: Connection, project: Project) -> FeedSurvey:
    """Reads the feed of the first source of departures, and of several files the last by name."""
    config, feeds = project.config, source_feeds(connection, project, "departures")
    survey = FeedSurvey(project, feed_lines(config))
    if feeds:
        name, feed = next(iter(feeds.items()))
        try:
            survey = find_in_feed(project, config.source(name), feed)
        except UnreadableFile as error:
            survey = replace(survey, fault=f'"{feed.path.name}" cannot be used: {error}')
        if (count := sum(len(each.versions) for each in feeds.values())) > 1:
            note = f"Of {count} input feeds, gtfs.zip is built from {feed.path.name}."
            survey = replace(survey, warnings=[*survey.warnings, note])
    _require_round_trips(survey.project.config)
    return survey


def find_in_feed(project: Project, source: Source, feed: SourceFeed) -> FeedSurvey:
    """Finds the lines in a feed, and gives those without a round trip the feed's. Raises `UnreadableFile`."""
    config, lines = project.config, feed_lines(project.config, source)
    schedule = feed.schedule()
    _require_same_clock(schedule, config.timezone)
    if config.starts_on > (last := max(schedule.services)):
        raise UnreadableFile(f"it ends on {last}, before starts_on. Set an earlier date, or use a feed that covers it")
    night_trips = find_night_trips(schedule, lines, config.day_starts)
    schedule, days_later = night_trips.redate(schedule)
    in_feed = find_lines(schedule, lines)
    warnings, taken = list(dict.fromkeys(in_feed.refusals.values())), []

    def completed(terminal: Terminal, line: Line) -> Line:
        found = in_feed.lines[terminal.id, line.id]
        if (measured := round_trip_time(found, in_feed)) is None:
            return line
        if line.round_trip_minutes is not None:
            warnings.extend(filter(None, [doubt(line.round_trip_minutes, measured, found.line.label)]))
            return line
        # A limit on the fleet must hold for the slowest trip too.
        minutes = ceil(measured.longest if line.fleet or terminal.shared_fleet else measured.usual)
        taken.append(f"{minutes} minutes for {found.line.label}")
        return line.model_copy(update={"round_trip_minutes": float(minutes)})

    walks_min = {each.id: stated_walk_min(config, each, source, in_feed) for each in config.terminals}
    terminals = tuple(
        terminal.model_copy(
            update={"lines": tuple(completed(terminal, line) for line in terminal.lines)}
            | ({} if walks_min[terminal.id] is None else {"transfer_minutes": walks_min[terminal.id]})
        )
        for terminal in config.terminals
    )
    project = replace(project, config=config.model_copy(update={"terminals": terminals}))
    assumptions = [f"The round trip is taken from the feed, with its layovers: {', '.join(taken)}."] if taken else []
    if stated := [f'{minutes:g} minutes at "{key}"' for key, minutes in walks_min.items() if minutes is not None]:
        assumptions.append(f"The walk is the feed's usual one, in place of `transfer_minutes`: {', '.join(stated)}.")
    if config.starts_on > min(schedule.services):
        assumptions.append(f"The proposal starts on {config.starts_on}. Before that, gtfs.zip keeps today's trips.")
    warnings += pooled_ways(in_feed)
    return FeedSurvey(project, lines, InputFeed(feed, in_feed, night_trips, days_later), None, warnings, assumptions)


def plan_feed(survey: FeedSurvey, timetables: Sequence[PlannedTimetable]) -> FeedPlan:
    """The trips and blocks that run the timetables: in the input feed, or else in a new one for the next year."""
    config = survey.project.config
    by_terminal = defaultdict(list)
    for timetable in timetables:
        by_terminal[timetable.terminal.id].append(timetable)
    lines = [_with_departures(line, by_terminal[line.terminal_id]) for line in survey.lines]
    dates = dates_of_a_new_feed(config)
    if survey.fault:
        workings, reason = Workings(), survey.fault
    elif survey.feed:
        workings = plan_in_feed(survey.feed.in_feed, lines, config.calendar, config.starts_on)
        reason = "none of the proposals can go in the input feed"
    else:
        workings, reason = plan_without_feed(lines, config.calendar, dates), "no line can go in it"
        if config.agency is None:
            left_out = [] if workings.days else workings.warnings
            workings, reason = (
                Workings(warnings=left_out),
                "add `[agency]` with a `name` and a `url` that starts with https://",
            )

    warnings, assumptions = [*survey.warnings, *workings.warnings], [*survey.assumptions, *workings.assumptions]
    if not workings.days:
        warnings.insert(len(survey.warnings), f"No GTFS feed was written: {reason}.")
        if not (survey.feed or survey.fault):  # nothing shows that the planner wants one
            warnings, assumptions = [], [*warnings, *assumptions]
    return FeedPlan(
        replace(workings, warnings=warnings, assumptions=assumptions), survey.feed, (dates[0], dates[-1]), survey.fault
    )


def dates_of_a_new_feed(config: Config) -> list[date]:
    """The year from `starts_on`, or else from today."""
    today = datetime.now(ZoneInfo(config.timezone)).date()
    first = config.planning.starts_on or today
    return days_between(first, first + timedelta(_DAYS_OF_A_NEW_FEED))


def feed_lines(config: Config, source: Source | None = None) -> list[FeedLine]:
    """The config's lines, with the stop ids that the source knows their terminals by."""
    return [
        FeedLine(
            terminal_id=terminal.id,
            terminal_name=terminal.name or terminal.id,
            line_id=line.id,
            stops=terminal.stops_in(source.name) if source else terminal.stop_ids,
            routes=line.routes or (),
            window_s=terminal.window,
            direction_id=line.direction,
            round_trip_s=line.round_trip_minutes and round(line.round_trip_minutes * 60, 3),
            fleet=line.fleet,
            shared_fleet=terminal.shared_fleet,
            terminal_position=terminal.coordinates,
            destination_name=line.destination_name,
            destination_position=line.destination_coordinates,
            running_s=None if line.running_minutes is None else round(line.running_minutes * 60),
            route_type=line.route_type,
        )
        for terminal in config.terminals
        for line in terminal.lines
    ]


def _with_departures(line: FeedLine, timetables: Sequence[PlannedTimetable]) -> FeedLine:
    departures = {
        each.day_type: tuple(map(ProposedDeparture, each.departures_s[line.line_id], each.vehicles[line.line_id]))
        for each in timetables
        if line.line_id in each.departures_s
    }
    return replace(line, departures=departures)


def _require_same_clock(schedule: Schedule, timezone: str) -> None:
    if not schedule.services:
        raise UnreadableFile("its calendar has no dates")
    if schedule.timezone in (None, timezone):
        return
    zones = [ZoneInfo(name) for name in (schedule.timezone or timezone, timezone)]
    if any(len({datetime.combine(day, time(12), zone).utcoffset() for zone in zones}) > 1 for day in schedule.services):
        raise UnreadableFile(
            f'its times are in {schedule.timezone}, not {timezone}. Set timezone = "{schedule.timezone}"'
        )


def _require_round_trips(config: Config) -> None:
    configs = [config, *(apply_scenario(config, scenario) for scenario in config.scenarios)]
    faults = {
        f'terminals["{terminal.id}"].lines["{line.id}"].round_trip_minutes: it is missing, and no feed shows the '
        "line's way back. A fleet limit needs to know when each vehicle is back."
        for each in configs
        for terminal in each.terminals
        for line in terminal.lines
        if line.round_trip_minutes is None and (line.fleet or terminal.shared_fleet)
    }
    if faults:
        raise UsageError(listing("The config does not fit its files", sorted(faults)))
