"""Prints a changed feed on paper, beside today's. It publishes nothing."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from sop_core.config import Project
from sop_core.config.fields import nearest
from sop_core.config.schema import Config
from sop_core.errors import SopError, UnreadableFile, UsageError, plural, some_of
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs.values import whole
from sop_core.gtfs_export.checked_feed import FEED_FILE
from sop_core.paper.editions import PrintOrder, editions
from sop_core.paper.page import printable_page
from sop_core.paper.terminal_sheets import busiest_place, stops_by_name
from sop_core.pipeline.network import read_source, refuse, unread_feeds
from sop_core.pipeline.running import locked_warehouse
from sop_core.publish.run_store import RunStore
from sop_core.transit.schedule import Schedule
from sop_core.warehouse.loading import load_sources
from sop_core.warehouse.source_feeds import source_feeds

_LONGEST_SPAN = timedelta(365)


def print_sheets(
    project: Project,
    folder: Path,
    feed: Path | None = None,
    *,
    day: date | None = None,
    routes: Sequence[str] = (),
    stops: Sequence[str] = (),
    changed_only: bool = False,
) -> list[str]:
    """Writes a page of each kind of sheet into the folder, and says what it wrote. By default of the published feed."""
    config, runs = project.config, RunStore(project.workspace)
    if folder.resolve().is_relative_to(project.workspace.resolve()):
        raise UsageError(f"{folder} is in the workspace, which runs replace. Choose another folder.")
    with locked_warehouse(project) as connection:
        schedule, timepoints = _read(feed or _published_feed(runs))
        origin = f"Printed from {feed.name if feed else f'the proposal of run {runs.published_run_id()}'}."
        load_sources(connection, project)
        own_feeds = source_feeds(connection, project, "departures")
        refuse([] if own_feeds else unread_feeds(connection, "departures"))
    source_name, today = next(iter(own_feeds), ""), schedule
    if own_feeds:
        version, today = _todays(config, source_name, own_feeds[source_name], schedule)
        origin += f" Changes are from {Path(version).name}."
    if routes:
        origin += f" Only for route {', '.join(routes)}."
    order = PrintOrder(
        schedule,
        today,
        _dates(config, schedule, day),
        config.calendar,
        _route_ids(schedule, today, routes),
        _terminals(config, source_name, schedule, stops),
        timepoints,
    )
    told = [f"The sheets cover {' to '.join(map(str, sorted({order.dates[0], order.dates[-1]})))}."]
    if not own_feeds:
        told.append("No source of departures is a GTFS feed, so no change is marked.")
    if schedule.faults:
        told.append(f"These trips cannot be read whole, and lack calls or are left out: {some_of(schedule.faults)}.")
    for kind, found in editions(order).items():
        changed = [each for each in found if each.sheet.is_changed]
        shown, path = changed if changed_only else found, folder / f"{kind}.html"
        _write(path, printable_page(kind, shown, config.title, origin))
        told.append(f"Wrote {path}: {plural(len(shown), 'sheet')}, {len(changed):,} with changes.")
    return told


def _published_feed(runs: RunStore) -> Path:
    if not (path := runs.published / FEED_FILE).exists():
        raise UsageError(
            f"There is no {path}. Run `sop run`, or name a feed to print. If a run writes no feed, its notes say why, "
            "and the departures of a rebuild can still be printed from its report."
        )
    return path


def _read(path: Path) -> tuple[Schedule, dict[str, set[str]]]:
    """The feed's schedule, and the stop ids that it marks as timepoints, by trip id."""
    if not path.exists():
        raise UsageError(f"There is no {path}. Name a GTFS feed, such as one that `sop score --gtfs` wrote.")
    feed = SourceFeed(path)
    try:
        schedule, calls = feed.schedule(), feed.tables().read("stop_times", ["trip_id", "stop_id", "timepoint"])
    except UnreadableFile as error:
        raise UsageError(
            f"{path} cannot be printed: {error}. To print a draft, first write its feed with `sop score --gtfs`."
        ) from None
    marked = calls.filter(whole("timepoint") == 1).group_by("trip_id").agg(pl.col("stop_id"))
    return schedule, {trip_id: set(stop_ids) for trip_id, stop_ids in marked.iter_rows()}


def _todays(config: Config, name: str, own: SourceFeed, changed: Schedule) -> tuple[str, Schedule]:
    """Of the versions of our feed, the one whose trips the changed feed has most of, with its name."""
    trip_ids = {trip.id for trip in changed.trips}
    versions = ((each.name, read_source(config, name, each).schedule) for each in reversed(own.versions))

    def likeness(version: tuple[str, Schedule]) -> tuple[bool, int]:
        schedule = version[1]
        return schedule.calendar_span == changed.calendar_span, sum(trip.id in trip_ids for trip in schedule.trips)

    return max(versions, key=likeness)


def _dates(config: Config, schedule: Schedule, day: date | None) -> list[date]:
    """The one date, or else the coming year from the start of the change. Of a feed that has ended, its last year."""
    if not (dates := schedule.dates):
        raise UsageError("The feed has no trips on any date, so there is nothing to print.")
    if day:
        if day not in dates:
            raise UsageError(f"The feed has no trips on {day}. It runs from {dates[0]} to {dates[-1]}.")
        return [day]
    started = [each for each in dates if each >= config.starts_on] or dates
    today = datetime.now(ZoneInfo(config.timezone)).date()
    if ahead := [each for each in started if each >= today]:
        return [each for each in ahead if each - ahead[0] <= _LONGEST_SPAN]
    return [each for each in started if started[-1] - each <= _LONGEST_SPAN]


def _route_ids(schedule: Schedule, today: Schedule, wanted: Sequence[str]) -> set[str]:
    """The routes that are asked for, or else all but those that our source's `where` leaves out."""
    routes = {trip.route_id: each.route(trip.route_id) for each in (today, schedule) for trip in each.trips}
    if not wanted:
        others = {trip.route_id for trip in today.other_trips} - {trip.route_id for trip in today.trips}
        return routes.keys() - others
    route_ids = set()
    for name in wanted:
        # One route's id may be another's name, and it is the name that is printed.
        if not (found := {route.id for route in routes.values() if route.name == name} or routes.keys() & {name}):
            names = sorted({route.name for route in routes.values()})
            raise UsageError(f'"{name}" is no route of the feed. {nearest(name, names)}')
        route_ids |= found
    return route_ids


def _terminals(config: Config, source: str, schedule: Schedule, wanted: Sequence[str]) -> dict[str, Collection[str]]:
    """The stop ids by name: of the stops that are asked for, or of the terminals, or else of the busiest place."""
    terminals: dict[str, Collection[str]] = {}
    for each in config.terminals:
        name = each.id if (each.name or each.id) in terminals else each.name or each.id
        # A feed that we wrote anew has the terminal's id for its stop.
        terminals[name] = schedule.platforms(each.stops_in(source) if source else [*each.stop_ids, each.id])
    if not wanted:
        return terminals or dict(busiest_place(schedule))
    places, chosen = {**stops_by_name(schedule), **terminals}, {}
    for name in wanted:
        if name in places:
            chosen[name] = places[name]
        elif name in schedule.stops:
            chosen[f"{schedule.stops[name].name} ({name})"] = schedule.platforms([name])
        else:
            raise UsageError(f'"{name}" is the name or the id of no stop. {nearest(name, sorted(places))}')
    return chosen


def _write(path: Path, page: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise SopError(f"Cannot write {path} ({error.strerror}). Choose another folder.") from None
