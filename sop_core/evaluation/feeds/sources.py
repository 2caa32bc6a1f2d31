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
    versions = {file: _version(source, file, each, terminals) for file, each in schedules.items() if each.dates}
    if len(versions) < 2:
        return [SourceSchedule(source, schedules[next(iter(versions), max(schedules))])]
    held = []
    for file, version in versions.items():
        services = {
            day: each for day, each in schedules[file].services.items() if version.holds_on(day, versions.values())
        }
        held += [SourceSchedule(source, replace(schedules[file], services=services))] if services else []
    return held


def _version(source: Source, file: str, schedule: Schedule, terminals: Sequence[Terminal]) -> FeedVersion:
    stops = {each.id: schedule.platforms(each.stops_in(source.name)) for each in terminals}
    routes = {
        f"{terminal_id} | {schedule.route(visit.trip.route_id).name}"
        for terminal_id, visits in terminal_visits(schedule.trips, stops).items()
        for visit in (*visits.arrivals, *visits.departures)
    }
    dates = schedule.dates
    return FeedVersion(source.name, file, (dates[0], dates[-1]), schedule.vouched_span, frozenset(routes))
