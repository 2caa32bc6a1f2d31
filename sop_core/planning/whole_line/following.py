"""What the planned lines look like beyond their terminals: their trips by section, and what their riders rest on."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sop_core.config.day_types import day_in_words
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import some_of
from sop_core.evaluation.queues.kpis import AS_RUN, CURRENT
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.results import Proposal
from sop_core.planning.whole_line.loads import LaterCounts
from sop_core.planning.whole_line.paths import FoundPath
from sop_core.planning.whole_line.sections import TripSection, sections_of_path, sections_of_trips
from sop_core.planning.workings.results import FeedPlan, PoolDay
from sop_core.planning.workings.way_back import RoundTrip
from sop_core.transit.places import Stop
from sop_core.transit.timetable import LineId


class LineSections(NamedTuple):
    """One timetable of a line, trip by trip. Its loads are a mean over so many days."""

    terminal: Terminal
    line_no: int
    day_type: str
    timetable: str
    days: int
    sections: list[TripSection]


@dataclass(frozen=True)
class WholeLines:
    sections: Sequence[LineSections] = ()
    assumptions: Sequence[tuple[str, str]] = ()  # terminal id and message
    warnings: Sequence[str] = ()


def follow_lines(plan: RegionPlan, feed: FeedPlan, paths: Mapping[LineId, FoundPath]) -> WholeLines:
    """Follows every line that has trips in the feed, or riders after its terminal."""
    in_feed = {(line.terminal_id, line.line_id, kind): day for (line, kind), day in feed.workings.usual_days.items()}
    stops = dict(feed.base.in_feed.schedule.stops) if feed.base else {}
    stops |= {stop.id: stop for new in feed.workings.new_routes for stop in (new.terminal_stop, new.far_stop)}
    followed = {terminal_id for terminal_id, *_ in (*in_feed, *paths)}

    sections: list[LineSections] = []
    assumptions, with_riders = [], set()
    for terminal, day_type, proposal in (each for each in each_proposal(plan) if each[0].id in followed):
        names = ChainMap(stops, {terminal.id: Stop(terminal.id, terminal.name or terminal.id)})
        for no, line in enumerate(terminal.lines):
            pool_day, later = in_feed.get((terminal.id, line.id, day_type)), proposal.loads[line.id].later
            sections += _line_sections(terminal, no, day_type, proposal, pool_day, names)
            if found := paths.get((terminal.id, line.id)):
                assumptions += [(terminal.id, text) for text in _assumptions(line, day_type, later, found)]
                with_riders |= {(terminal.id, line.id)} if later else set()
    return WholeLines(sections, list(dict.fromkeys(assumptions)), list(_unused_sources(plan, paths, with_riders)))


def _line_sections(
    terminal: Terminal,
    line_no: int,
    day_type: str,
    proposal: Proposal,
    pool_day: PoolDay | None,
    stops: Mapping[str, Stop],
) -> Iterator[LineSections]:
    line_id = terminal.lines[line_no].id
    loads = proposal.loads[line_id]
    trips: dict[str, Sequence[RoundTrip]] = {}
    # A route that only the config describes has two stops, so a path with riders says more.
    if pool_day and (pool_day.current or not loads.later):
        for name, pool in (("current", pool_day.current), ("proposed", pool_day.proposed)):
            for line, work in pool.lines.items() if pool else ():
                if (line.terminal_id, line.line_id) == (terminal.id, line_id):
                    trips[name] = work.round_trips
    has_delays = any(score.timetable == AS_RUN and score.line_id == line_id for score in proposal.scores)
    today_s = [each.out.time_s for each in trips["current"]] if "current" in trips else None
    for name in (name for name in ("current", "proposed") if name in trips or loads.later):
        mean = loads.current_with(today_s) if name == CURRENT else loads.proposed
        if name in trips:
            sections = list(sections_of_trips(trips[name], mean, stops))
        else:
            sections = list(sections_of_path(mean, stops)) if mean else []
        timetable = AS_RUN if name == CURRENT and name not in trips and has_delays else name
        yield LineSections(terminal, line_no, day_type, timetable, mean.days if mean else 0, sections)


def _assumptions(line: Line, day_type: str, later: LaterCounts | None, found: FoundPath) -> Iterator[str]:
    if not later:
        yield (
            f'No {day_in_words(day_type)} has counts along line "{line.id}", so its {day_type} timetable serves the '
            "terminal alone."
        )
        return
    if later.borrowing_days:
        borrows_always = later.borrowing_days == later.days
        yield (
            f'{later.borrowing_days} of the {later.days} {day_type} days have no counts along line "{line.id}". They '
            f"take the riders of {some_of(later.borrowed_from, 3)}, spread evenly over each hour, so the backtest does "
            "not test how those riders vary from day to day, or how they time their arrival."
            + (" To test on the counted days, set [calendar] first_date and last_date." if borrows_always else "")
        )
    if found.simplifications:
        yield f'For the riders along line "{line.id}", {", and ".join(found.simplifications)}.'
    if any(part.capacity for part in line.parts):
        if later.knows_alightings:
            yield (
                f'The fit of line "{line.id}" knows its busiest section only as an average over twenty minutes. The '
                "published waits and loads apply the capacity to every section of every trip."
            )
        else:
            yield (
                f'Nothing says where the riders of line "{line.id}" get off, so its capacity binds only at the '
                "terminal. Give their destinations or alightings to check the loads along it."
            )


def _unused_sources(plan: RegionPlan, paths: Mapping[LineId, FoundPath], with_riders: set[LineId]) -> Iterator[str]:
    names = [f'"{source.name}"' for source in plan.config.sources if source.role == "along_line"]
    if names and not with_riders:
        remedy = "Check that their stop ids, routes and directions are the lines'."
        if not paths:
            remedy = "Give the lines `later_stops`, or add the agency's GTFS feed as a source of departures."
        yield f"No rider of source {some_of(names)} is on a planned line, so only the terminals count. {remedy}"
