"""A source's schedules, each with the dates on which it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.transit.schedule import Schedule
from sop_core.transit.versions import FeedVersion
from sop_core.transit.visits import terminal_visits


class SourceSchedule(NamedTuple):
    """One feed of a source, and what it holds."""

    source: Source
    schedule: Schedule


def each_on_its_dates(
    source: Source, schedules: Mapping[str, Schedule], terminals: Sequence[Terminal]
) -> list[SourceSchedule]:
    """A source's feeds, by their files' names, without the dates on which a later version holds."""
    serving = {file: _routes(source, each, terminals) for file, each in schedules.items()}
    versions = {
        file: FeedVersion(source.name, file, span, each.vouched_span, _routes_it_stands_for(file, schedules, serving))
        for file, each in schedules.items()
        if (span := each.calendar_span or (each.dates and (each.dates[0], each.dates[-1])))
    }
    held = []
    for file, version in versions.items():
        services = {
            day: each for day, each in schedules[file].services.items() if version.holds_on(day, versions.values())
        }
        held.append(SourceSchedule(source, replace(schedules[file], services=services)))
    return [each for each in held if each.schedule.dates] or [SourceSchedule(source, schedules[max(schedules)])]


def _routes(source: Source, schedule: Schedule, terminals: Sequence[Terminal]) -> frozenset[str]:
    if not terminals:
        return frozenset(schedule.route(trip.route_id).name for trip in schedule.trips)
    stops = {each.id: schedule.platforms(each.stops_in(source.name)) for each in terminals}
    return frozenset(
        f"{terminal_id} | {schedule.route(visit.trip.route_id).name}"
        for terminal_id, visits in terminal_visits(schedule.trips, stops).items()
        for visit in (*visits.arrivals, *visits.departures)
    )


def _routes_it_stands_for(
    file: str, schedules: Mapping[str, Schedule], serving: Mapping[str, frozenset[str]]
) -> frozenset[str]:
    """A feed that serves no terminal, as during a closure, is a version of those whose stops it mostly has."""
    stops = {(stop.id, stop.name) for stop in schedules[file].stops.values()}
    alike = (
        serving[name]
        for name, other in schedules.items()
        if 2 * sum((stop.id, stop.name) in stops for stop in other.stops.values()) > len(other.stops)
    )
    return serving[file] or frozenset().union(*alike)
