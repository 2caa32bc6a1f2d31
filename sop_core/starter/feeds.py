"""Drafts a config from GTFS feeds alone: whose trips may move, what feeds them, and where they meet."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from sop_core.config.retime import Retime
from sop_core.config.source import DEFAULT_LATE_MINUTES
from sop_core.errors import SopError, UnreadableFile, UsageError, some_of
from sop_core.evaluation.feeds.misfits import feed_misfit
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.starter.draft import Draft, comment
from sop_core.starter.meeting_places import FARTHEST_M, Feeder, MeetingPlace, meeting_places, served_stops
from sop_core.starter.tables import slug
from sop_core.starter.terminals import unused_name
from sop_core.transit.places import distance_m
from sop_core.transit.schedule import Schedule

_MOST_PLANNED, _MOST_OFFERED = 5, 5  # terminals: a judgement of how many a planner will look at closely
_LAST_DAYS = timedelta(days=14)  # a service that runs in these last days of its feed is one that lasts
_FEW_TRIPS = 0.05  # a judgement: so many may be of special days, and more are of another season
_DATES_SURVEYED = 60
_STOPS_COMPARED = 500
# By GTFS route_type, plain and extended. The first mode here that the feeds have is taken to be ours.
_MODES = {
    "buses": (3, 11, *range(200, 300), *range(700, 900), *range(1500, 1600)),
    "trams": (0, 5, *range(900, 1000)),
    "metro": (1, 12, *range(400, 700)),
    "ferries": (4, *range(1000, 1100), *range(1200, 1300)),
    "trains": (2, *range(100, 200), *range(300, 400)),
}
_OTHER_MODE = "feeders"


class FeedPart(NamedTuple):
    """The trips of a feed that become one source."""

    name: str
    path: Path
    schedule: Schedule
    route_types: Sequence[int] | None  # None for the whole feed
    modes: frozenset[str]


@dataclass(frozen=True)
class FeedDraft:
    """A config's lines, and what to tell its reader."""

    lines: Sequence[str]
    places: Sequence[MeetingPlace]
    planned: int
    warnings: Sequence[str]
    summary: str  # which trips are ours


def draft_from_feeds(paths: Mapping[Path, str | None], folder: Path, timezone: str | None) -> FeedDraft:
    """A config in `folder` for the feeds, each with its address if it was fetched.

    Raises `SopError` if they share no date, no place or no time zone.
    """
    schedules = {path: _read(path) for path in paths}
    if misfit := feed_misfit({path.name: schedule for path, schedule in schedules.items()}):
        raise UsageError(f"No config was written. {misfit}")
    own, *feeders = _parts(schedules)
    day = _busiest_date([own, *feeders])
    others = [Feeder(each.name, _trunk_of(each, own), each.path == own.path) for each in feeders]
    places = meeting_places(own.schedule, others, day) if feeders else []
    if not places and (apart := [each for each in feeders if each.path != own.path]):
        raise UsageError(f"No config was written. {_why_no_place(own, apart, day)}")
    interchanges = sum(place.is_interchange for place in places)
    planned = min(interchanges or len(places), _MOST_PLANNED)
    places = places[: planned + _MOST_OFFERED]
    warnings = [*_rival_feeds(own, feeders), *_unplaced_stops(schedules)]
    last_day = min(max(part.schedule.dates) for part in (own, *feeders))
    lines = [*_top_lines(own.schedule, timezone), "", *_calendar_lines(own.schedule, day, last_day)]
    for part in (*feeders, own):
        location = paths[part.path] or _path_from(folder, part.path)
        lines += ["", "[[sources]]", *_source(part, location, is_ours=part is own).lines()]
    lines += _terminal_lines(places, planned, own.name, day)
    lines += ["", "[retime]", *_retime_keys().lines()]
    routes = len({trip.route_id for trip in own.schedule.trips})
    moving = f"The {own.name} of {own.path.name} may move: {len(own.schedule.trips):,} trips on {routes:,} route(s)."
    return FeedDraft(lines, places, planned, warnings, f"It retimes for whole journeys. {moving}")


def _trunk_of(feeder: FeedPart, own: FeedPart) -> Schedule:
    """The trips whose stops may be terminals. Another operator's buses are such only if it runs nothing else."""
    schedule = feeder.schedule
    trips = tuple(trip for trip in schedule.trips if _mode(schedule, trip.route_id) not in own.modes)
    return replace(schedule, trips=trips) if trips else schedule


def _rival_feeds(own: FeedPart, feeders: Sequence[FeedPart]) -> Iterator[str]:
    if rivals := [each.path.name for each in feeders if each.modes == own.modes]:
        yield (
            f"{own.path.name} was taken as your own feed, and {some_of(rivals)} as another operator's, whose trips "
            "stay. If it is the other way round, name yours first. If they are versions of one feed, name only one."
        )


def describe_place(place: MeetingPlace) -> str:
    passing = "" if place.is_interchange else ", but the trips only pass by"
    return f"about {place.connections:,} connections a day, a walk of {place.walk_minutes} min{passing}"


def _unplaced_stops(schedules: Mapping[Path, Schedule]) -> Iterator[str]:
    for path, schedule in schedules.items():
        if unplaced := [stop.id for stop in served_stops(schedule) if stop.position is None]:
            yield (
                f"{path.name} gives no readable stop_lat and stop_lon for stop {some_of(unplaced)}. If one of them is "
                "at a terminal, add it to that terminal's stops. Elsewhere, nobody can walk to or from it."
            )


def _read(path: Path) -> Schedule:
    try:
        schedule = SourceFeed(path).schedule()
    except UnreadableFile as error:
        raise SopError(f"No config was written, as {path.name} cannot be used: {error}.") from None
    if not schedule.dates:
        raise SopError(f"No config was written, as no trip of {path.name} runs on any date. Check its calendar.")
    return schedule


def _mode(schedule: Schedule, route_id: str) -> str:
    route_type = schedule.route(route_id).route_type
    return next((name for name, types in _MODES.items() if route_type in types), _OTHER_MODE)


def _parts(schedules: Mapping[Path, Schedule]) -> list[FeedPart]:
    """Our source, then the feeders. Ours is the lightest mode, in the feed that is most made up of it."""
    modes = {
        path: {route_id: _mode(each, route_id) for route_id in {trip.route_id for trip in each.trips}}
        for path, each in schedules.items()
    }
    counts = {path: Counter(modes[path][trip.route_id] for trip in each.trips) for path, each in schedules.items()}
    own_mode = next(mode for mode in (*_MODES, _OTHER_MODE) if any(each[mode] for each in counts.values()))
    own_path = max(schedules, key=lambda path: counts[path][own_mode] / counts[path].total())
    taken: set[str] = set()

    def part(path: Path, wanted: set[str]) -> FeedPart:
        schedule, name = schedules[path], next(iter(wanted)) if len(wanted) == 1 else _OTHER_MODE
        if wanted == counts[path].keys():
            return FeedPart(unused_name(name, taken), path, schedule, None, frozenset(wanted))
        trips = tuple(trip for trip in schedule.trips if modes[path][trip.route_id] in wanted)
        types = sorted({schedule.route(trip.route_id).route_type for trip in trips})
        return FeedPart(unused_name(name, taken), path, replace(schedule, trips=trips), types, frozenset(wanted))

    parts = [part(own_path, {own_mode})]
    for path, own in counts.items():
        # Another operator's feed stays whole, since riders travel on all of it.
        if wanted := own.keys() - ({own_mode} if path == own_path else set()):
            parts.append(part(path, wanted))
    return parts


def _busiest_date(parts: Sequence[FeedPart]) -> date:
    dates = [part.schedule.dates for part in parts]
    if not all(dates):
        raise UsageError("No config was written, as the trips of one mode run on no date. Check the feed's calendar.")
    shared = sorted(set.intersection(*map(set, dates)) or dates[0])[-_DATES_SURVEYED:]
    trips = [Counter(trip.service_id for trip in part.schedule.trips) for part in parts]
    return max(
        shared,
        key=lambda day: [
            sum(own[service] for service in part.schedule.services.get(day, ()))
            for part, own in zip(parts, trips, strict=True)
        ],
    )


def _why_no_place(own: FeedPart, feeders: Sequence[FeedPart], day: date) -> str:
    ours = [stop for stop in served_stops(own.schedule) if stop.position]
    theirs = [(part, stop) for part in feeders for stop in served_stops(part.schedule) if stop.position]
    pairs = [
        (distance_m(one.position, other.position), one, part.path.name, other)
        for one in ours[:: len(ours) // _STOPS_COMPARED + 1]
        for part, other in theirs[:: len(theirs) // _STOPS_COMPARED + 1]
        if one.position and other.position
    ]
    way_out = f"Name {own.path.name} alone. If they do meet, add the other to its config, with a terminal there."
    if not pairs:
        return f"The feeds share no place, as one of them gives no stop_lat and stop_lon. {way_out}"
    apart_m, one, name, other = min(pairs, key=lambda pair: pair[0])
    ends = [f'"{stop.name}" ({some_of(stop.position or ())})' for stop in (one, other)]
    if apart_m <= FARTHEST_M:
        return (
            f"The feeds meet at {ends[0]} and {ends[1]}, but on {day} never within 30 minutes of each other. {way_out}"
        )
    return (
        f"The feeds share no place: the {own.name} of {own.path.name} stop at {ends[0]}, and {name} comes no nearer "
        f"than {ends[1]}, {apart_m / 1000:,.1f} km away. {way_out}"
    )


def _top_lines(own: Schedule, timezone: str | None) -> list[str]:
    top = Draft()
    if timezone or own.timezone:
        top.state("timezone", timezone or own.timezone, "" if timezone else "as the feed declares")
    else:
        top.guess("timezone", "UTC", "the feed declares none")
    top.state("workspace", "out", "results go to its folder published/")
    return top.lines()


def _calendar_lines(own: Schedule, busiest: date, last_day: date) -> list[str]:
    calendar = Draft()
    if (whole_from := _whole_from(own)) and whole_from <= last_day:
        calendar.guess("first_date", str(whole_from), "before this, the feed lacks routes whose calendars start later")
        calendar.state("last_date", str(last_day), "without this, first_date would also be the day that shifts start")
        return ["[calendar]", *calendar.lines()]
    for key in ("first_date", "last_date"):
        calendar.state(key, str(busiest))
    heading = "All the dates that the feeds share are planned. To plan fewer:"
    return list(map(comment, [heading, "[calendar]", *calendar.lines()]))


def _whole_from(schedule: Schedule) -> date | None:
    """For a feed whose routes each start on the date of their last change: the date from which it has them all.

    Before that date it shows a network that never ran. A feed of several seasons has no such date.
    """
    trips = Counter(trip.service_id for trip in schedule.trips)
    first_days: dict[str, date] = {}
    last_days: dict[str, date] = {}
    for day in sorted(schedule.dates):
        for service_id in trips.keys() & schedule.services[day]:
            first_days.setdefault(service_id, day)
            last_days[service_id] = day
    start, end = min(first_days.values()), max(last_days.values())
    lasting = [each for each in first_days if first_days[each] < end - _LAST_DAYS <= last_days[each]]
    whole_from = max((first_days[each] for each in lasting), default=start)
    joining = sum(trips[each] for each in lasting if first_days[each] > start + _LAST_DAYS)
    ended = sum(trips[each] for each, day in last_days.items() if day < whole_from)
    return whole_from if ended <= _FEW_TRIPS * trips.total() and joining > trips.total() / 2 else None


def _source(part: FeedPart, location: str, *, is_ours: bool) -> Draft:
    draft = Draft()
    draft.state("name", part.name)
    draft.state("path", location)
    draft.state("format", "gtfs")
    if is_ours:
        draft.guess("role", "departures", "your own trips, which may move")
    else:
        draft.guess("role", "arrivals", "a feeder, which stays as it is")
    if part.route_types:
        draft.state("where.route_type", [str(each) for each in part.route_types])
    draft.offer("late_minutes", DEFAULT_LATE_MINUTES, "they arrive 0 to so many minutes late; set what you know")
    return draft


def _path_from(folder: Path, path: Path) -> str:
    try:
        relative = Path(os.path.relpath(path.resolve(), folder))
    except ValueError:  # on another drive
        relative = path.resolve()
    text = (relative if relative.parts.count("..") <= 2 else path.resolve()).as_posix()
    return f"./{text}" if text.startswith("~") else text


def _terminal_lines(places: Sequence[MeetingPlace], planned: int, own_name: str, day: date) -> list[str]:
    heading = "Riders change wherever routes meet. The report looks closely at these places."
    lines = ["", comment(heading)] if places else []
    taken: set[str] = set()
    for rank, place in enumerate(places):
        draft = Draft()
        draft.state("id", unused_name(slug(place.name) or "terminal", taken))
        draft.state("name", place.name, f"about {place.connections:,} connections on {day}")
        for name, stop_ids in {own_name: place.own_stops, **place.feeder_stops}.items():
            draft.state(f"stops.{name}", list(stop_ids))
        if place.stated_walk_s is None:
            draft.guess("transfer_minutes", place.walk_minutes, f"the stops are about {place.apart_m:.0f} m apart")
        else:
            draft.state(
                "transfer_minutes", place.walk_minutes, "the feed's usual time; its own holds where it gives one"
            )
        if rank == planned:
            lines += ["", comment("Other places where the feeds come near each other. Take out the # to add one.")]
        table = ["[[terminals]]", *draft.lines()]
        lines += ["", *(table if rank < planned else map(comment, table))]
    return lines


def _retime_keys() -> Draft:
    draft, usual = Draft(), Retime()
    draft.state("objective", "journeys", "shortens riders' whole journeys, wherever they change")
    draft.state("keep_clock_faces", True, "trips that leave at the same minutes of each hour still do")
    draft.state("keep_span", True, "no line starts later or ends earlier, so an all-day clock face cannot move")
    draft.state("max_shift_minutes", usual.max_shift_minutes, "how far a trip may move, either way")
    draft.state("min_layover_minutes", round(usual.min_layover_minutes), "kept before a vehicle's next trip")
    draft.state("max_headway_change", usual.max_headway_change, "the part by which a gap may grow or shrink")
    draft.offer("max_changes", 10, "takes only the best changes")
    return draft
