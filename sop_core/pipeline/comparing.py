"""Compares any two feeds: their trips, their connections and their journeys. It needs no config and keeps nothing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sop_core.config.schema import Config
from sop_core.errors import UnreadableFile, UsageError
from sop_core.evaluation.feeds.misfits import feed_dates, feed_misfit
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.evaluation.journeys.feed_comparison import ComparedDates, compare_dates
from sop_core.evaluation.journeys.places import Places
from sop_core.evaluation.journeys.routing import RunJobs, run_here
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest.standards import detect_standard
from sop_core.pipeline.network import read_source
from sop_core.transit.places import stops_within
from sop_core.transit.schedule import Schedule

_OURS = "ours"
_SAME_STOP_M = 25  # a judgement: a stop with a new id is an old one, if one that is gone stood this near


class FeedComparison(NamedTuple):
    """What differs on one date of each day type, and what to know about those dates."""

    by_day_type: dict[str, ComparedDates]
    remarks: list[str]


def compare_feeds(
    old: Path, new: Path, feeders: Sequence[Path] = (), day: date | None = None, run_jobs: RunJobs = run_here
) -> FeedComparison:
    """Raises `UsageError` if a file is no feed, or there is no date to compare."""
    first, second = _schedule(old), _schedule(new)
    before = _network(old, first, feeders)
    after = _network(new, _with_stop_ids_of(first, second), feeders)
    dates, remarks = _on_one_date(before, after, day, (old, new)) if day else _usual_dates(before, after)
    places = Places.of(before, after)
    compared = {name: compare_dates(before, after, places, days, run_jobs) for name, days in dates.items()}
    return FeedComparison(compared, [*remarks, *_stop_remarks(before, after, (old, new))])


def _schedule(path: Path) -> Schedule:
    if not path.exists():
        raise UsageError(f"There is no file or folder {path}. Name a GTFS feed, as a zip or a folder.")
    try:
        if not detect_standard(path):
            raise UnreadableFile("it is no GTFS feed. Name a zip or a folder that holds stop_times.txt")
        if not (schedule := SourceFeed(path).schedule()).dates:
            raise UnreadableFile("none of its trips runs on any date. Check its calendars")
    except UnreadableFile as error:
        raise UsageError(f"{path.name} cannot be compared: {str(error).rstrip('.')}.") from None
    return schedule


def _network(path: Path, schedule: Schedule, feeder_paths: Sequence[Path]) -> Network:
    """Its sources' paths are never opened. They only tell our feed from the others."""
    names = [f"{no}: {each.name}" for no, each in enumerate(feeder_paths, start=1)]
    sources = [
        {"name": _OURS, "role": "departures", "path": _OURS},
        *({"name": name, "path": "theirs"} for name in names),
    ]
    config = Config.model_validate({"timezone": "UTC", "sources": sources, "retime": {"objective": "journeys"}})
    own, feeders = SourceSchedule(config.sources[0], schedule), []
    for name, each in zip(names, feeder_paths, strict=True):
        if not (each.exists() and detect_standard(each)):
            raise UsageError(f"--with {each} is no GTFS feed. Name a zip or a folder that holds stop_times.txt.")
        feeders.append(read_source(config, name, SourceFeed(each), own))
        if not feeders[-1].schedule.dates:
            raise UsageError(f"No trip of {each.name} calls within a walk of a stop of {path.name}. Leave it out.")
    schedules = {path.name: schedule} | {feed.source.name: feed.schedule for feed in feeders}
    if misfit := feed_misfit(schedules):
        raise UsageError(misfit)
    return Network(config, own, tuple(feeders))


def _with_stop_ids_of(old: Schedule, new: Schedule) -> Schedule:
    """The new schedule, in which a stop that only has a new id gets its old one back."""
    gone, come = (
        [one.stops[key] for key in sorted(_served(one) - _served(other)) if key in one.stops]
        for one, other in ((old, new), (new, old))
    )
    near = stops_within(come, gone, _SAME_STOP_M)
    ids: dict[str | None, str] = {}
    for _, stop_id, old_id in sorted((m, key, other) for key, each in near.items() for other, m in each.items()):
        if stop_id not in ids and old_id not in ids.values():
            ids[stop_id] = old_id
    if not ids:
        return new

    def renamed(stop_id: str) -> str:
        return ids.get(stop_id, stop_id)

    trips = (
        replace(each, calls=tuple(c._replace(stop_id=renamed(c.stop_id)) for c in each.calls)) for each in new.trips
    )
    return replace(
        new,
        trips=tuple(trips),
        stops={**new.stops, **{ids[key]: new.stops[key]._replace(id=ids[key]) for key in new.stops if key in ids}},
        transfers=tuple(
            row._replace(from_stop_id=ids.get(row[0], row[0]), to_stop_id=ids.get(row[1], row[1]))
            for row in new.transfers
        ),
        pathways=tuple(row._replace(from_stop_id=renamed(row[0]), to_stop_id=renamed(row[1])) for row in new.pathways),
    )


def _served(schedule: Schedule) -> set[str]:
    return {call.stop_id for trip in schedule.trips for call in trip.calls}


_Dates = tuple[dict[str, tuple[date, date]], list[str]]


def _on_one_date(before: Network, after: Network, day: date, paths: tuple[Path, Path]) -> _Dates:
    for network, path in zip((before, after), paths, strict=True):
        first, last = network.shared_span or (date.max, date.min)
        if not (first <= day <= last and network.has_trips_on(day)):
            feeds = {path.name: network.own.schedule} | {feed.source.name: feed.schedule for feed in network.feeders}
            raise UsageError(f"Nothing can be compared on {day}: {feed_dates(feeds)}. Choose a date with trips.")
    return {before.config.calendar.day_type(day) or "": (day, day)}, []


def _usual_dates(before: Network, after: Network) -> _Dates:
    """Of each day type, the commonest kind of shared date on which the feeds differ. Failing that, each feed's own."""
    dates, remarks = {}, []
    for day_type in before.config.calendar.names:
        has_trips = [
            day_type in each.usual_dates and each.has_trips_on(each.usual_dates[day_type]) for each in (before, after)
        ]
        if not all(has_trips):
            remarks += [f"{day_type}: only the {'old' if has_trips[0] else 'new'} feed has trips."] * any(has_trips)
            continue
        shared = sorted(set(before.planned_dates[day_type]) & set(after.planned_dates[day_type]))
        kinds = {day: tuple(each.own.schedule.services.get(day) for each in (before, after)) for day in shared}
        samples = {kind: day for day, kind in reversed(kinds.items()) if all(kind)}
        if not samples:
            dates[day_type] = (before.usual_dates[day_type], after.usual_dates[day_type])
            remarks.append(f"{day_type}: the feeds have trips on no such date together, so each has its commonest.")
            continue
        differs = {kind: _timetable(before, day) != _timetable(after, day) for kind, day in samples.items()}
        counts = Counter(kinds.values())
        commonest = max(sorted(samples, key=samples.__getitem__), key=lambda kind: (differs[kind], counts[kind]))
        dates[day_type] = (samples[commonest], samples[commonest])
        differing = [day for day, kind in kinds.items() if differs.get(kind, any(kind))]
        since = f", first on {differing[0]}" if differing else ""
        remarks.append(
            f"{day_type}: the trips differ on {len(differing):,} of the {len(shared):,} shared dates{since}."
        )
    if not dates:
        raise UsageError("The feeds have trips on no day type together, so there is nothing to compare.")
    return dates, remarks


def _timetable(network: Network, day: date) -> Counter[object]:
    schedule = network.own.schedule
    return Counter((schedule.route(trip.route_id).name, trip.calls) for trip in schedule.trips_on(day))


def _stop_remarks(before: Network, after: Network, paths: tuple[Path, Path]) -> Iterator[str]:
    old, new = _served(before.own.schedule), _served(after.own.schedule)
    if old - new:
        yield f"{len(old - new):,} of the {len(old):,} stops of {paths[0]} are gone. Journeys from them count as lost."
    if new - old:
        yield f"{len(new - old):,} stops are only in {paths[1]}. Journeys from and to them are left out."
