"""Plans the trips and blocks of every line, for every date of a feed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from sop_core.config.calendar import Calendar
from sop_core.planning.workings import notes
from sop_core.planning.workings.lines import LineInFeed, LinesInFeed
from sop_core.planning.workings.new_routes import describe_routes, missing_keys, run_new_routes
from sop_core.planning.workings.notes import DatesByType
from sop_core.planning.workings.pools import find_pools, rebuild_day
from sop_core.planning.workings.results import PoolDay, Workings
from sop_core.transit.feed_lines import Departure, FeedLine
from sop_core.transit.schedule import Schedule


def plan_in_feed(in_feed: LinesInFeed, lines: Sequence[FeedLine], calendar: Calendar, starts_on: date) -> Workings:
    """The workings of the lines' proposals in an agency's feed, over its own dates from `starts_on`."""
    schedule = in_feed.schedule
    dates_by_type = by_day_type((day for day in schedule.services if day >= starts_on), calendar)
    warnings, placed, absent = [], {}, []
    for line in _with_proposals(lines):
        found = replace(in_feed.lines[line.terminal_id, line.line_id], line=line)
        if (line.terminal_id, line.line_id) in in_feed.refusals:
            warnings.append(f"Not in the feed: the proposal for {line.label}, which cannot be run as it is.")
        elif found.is_absent:
            absent.append(line)
        else:
            placed[line] = (
                found,
                {kind: _dates_to_rebuild(found, schedule, dates_by_type, kind) for kind in line.departures},
            )
            warnings += notes.line_notes(found, schedule, dates_by_type, placed[line][1], calendar)

    days = []
    for route_ids in find_pools(schedule, [found for found, _ in placed.values()]):
        days += _rebuild_pool(in_feed, route_ids, [each for each in placed.values() if each[0].route_ids & route_ids])
    warnings += [notes.absence_note(line, missing_keys(line, schedule)) for line in absent]
    added = _plan_new_routes([line for line in absent if not missing_keys(line, schedule)], schedule, dates_by_type)
    return Workings(
        [*days, *added.days],
        added.new_routes,
        [*warnings, *notes.way_back_warnings(days), *notes.vehicle_warnings(days), *added.warnings],
        [*notes.block_notes(days), *added.assumptions],
    )


def plan_without_feed(lines: Sequence[FeedLine], calendar: Calendar, dates: Iterable[date]) -> Workings:
    """The workings of the lines' proposals as routes of two stops, on these dates."""
    nothing, lines = Schedule((), {}), _with_proposals(lines)
    complete = [line for line in lines if not missing_keys(line, nothing)]
    added = _plan_new_routes(complete, nothing, by_day_type(dates, calendar))
    left_out = notes.left_out_notes({line: missing_keys(line, nothing) for line in lines})
    return replace(added, warnings=[*left_out, *added.warnings])


def _with_proposals(lines: Sequence[FeedLine]) -> list[FeedLine]:
    return sorted((line for line in lines if line.departures), key=lambda line: (line.terminal_id, line.line_id))


def by_day_type(dates: Iterable[date], calendar: Calendar) -> DatesByType:
    """The dates of each day type that has any."""
    grouped = defaultdict(list)
    for day in dates:
        if (day_type := calendar.day_type(day)) is not None:
            grouped[day_type].append(day)
    return {day_type: frozenset(days) for day_type, days in grouped.items()}


def _dates_to_rebuild(
    found: LineInFeed, schedule: Schedule, dates_by_type: DatesByType, day_type: str
) -> frozenset[date]:
    """The dates on which the line has a trip to replace. If it has none on any, it is new on all of them."""
    dates = dates_by_type.get(day_type, frozenset())

    def running(departures: Iterable[Departure]) -> frozenset[date]:
        services = {each.trip.service_id for each in departures if found.line.covers(each.time_s)}
        return frozenset(day for day in dates if not services.isdisjoint(schedule.services[day]))

    has_example = found.usual_date(schedule, schedule.dates) is not None
    return running(found.movable) or (dates if has_example and not running(found.through) else frozenset())


def _rebuild_pool(
    in_feed: LinesInFeed, route_ids: frozenset[str], lines: Sequence[tuple[LineInFeed, DatesByType]]
) -> list[PoolDay]:
    schedule = in_feed.schedule
    services = {trip.service_id for trip in (*schedule.trips, *schedule.other_trips) if trip.route_id in route_ids}
    line_nos = defaultdict(list)
    for no, (_, dates_by_type) in enumerate(lines):
        for day_type, dates in dates_by_type.items():
            for day in dates:
                line_nos[day, day_type].append(no)
    alike = defaultdict(list)
    for (day, day_type), nos in sorted(line_nos.items()):
        alike[day_type, tuple(nos), schedule.services[day] & services].append(day)

    routes = [schedule.route(route_id) for route_id in sorted(route_ids)]
    days, block_of = [], dict[str, str | None]()
    # The commonest dates choose first. The others follow their blocks where they can, so that few trips are split.
    for (day_type, own_nos, _), own_dates in sorted(alike.items(), key=lambda item: -len(item[1])):
        rebuilt = rebuild_day(in_feed, route_ids, [lines[no][0] for no in own_nos], day_type, own_dates[0], block_of)
        block_of = {trip.id: trip.block_id for trip in rebuilt.proposed.trips} | block_of
        days.append(PoolDay(day_type, frozenset(own_dates), routes, *rebuilt))
    return days


def _plan_new_routes(lines: Sequence[FeedLine], schedule: Schedule, dates_by_type: DatesByType) -> Workings:
    warnings = [
        notes.no_dates_note(line, day_type)
        for line in lines
        for day_type in sorted(line.departures.keys() - dates_by_type.keys())
    ]
    routes = describe_routes([line for line in lines if any(map(line.departures.get, dates_by_type))], schedule)
    taken = {trip.block_id or "" for trip in (*schedule.trips, *schedule.other_trips)}
    days = run_new_routes(routes, dates_by_type, taken)
    warnings += [*notes.new_route_warnings(routes), *notes.vehicle_warnings(days)]
    return Workings(days, routes, warnings, notes.new_route_assumptions(routes))
