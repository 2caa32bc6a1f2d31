"""Reads the feeds and the records that connections are scored on, and refuses those that do not fit together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import sop_sql
from sop_core.config.fields import nearest
from sop_core.config.schema import Config, may_be_feed
from sop_core.errors import SopError, UnreadableFile, UsageError, listing, some_of
from sop_core.evaluation.connections.counts import RiderRecord, SourceCounts, daily_counts, feeder_of, kind_of
from sop_core.evaluation.connections.recorded import Records
from sop_core.evaluation.feeds.misfits import feed_dates, feed_misfit
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule, each_on_its_dates
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.transit.places import stops_within
from sop_core.transit.schedule import Schedule
from sop_core.warehouse.database import Connection
from sop_core.warehouse.doubtful_days import loaded_feeds
from sop_core.warehouse.lateness import lateness_observations

_MISFIT = "The config does not fit its files"
_LEAST_DAYS_IN_CALENDAR = 5


def read_network(config: Config, own: SourceSchedule, feeders: Mapping[str, SourceFeed]) -> Network:
    """Our schedule with every feed of the feeders, of which only the trips that meet ours are read."""
    schedules = []
    for name, feed in feeders.items():
        versions = {each.name: read_source(config, name, each, own).schedule for each in feed.versions}
        schedules += each_on_its_dates(config.source(name), versions, config.terminals)
    return Network(config, own, tuple(schedules), today=datetime.now(ZoneInfo(config.timezone)).date())


def read_source(config: Config, name: str, feed: SourceFeed, meeting: SourceSchedule | None = None) -> SourceSchedule:
    """With `meeting`, only the trips at the terminals, and for a retiming those within a walk of that feed's stops."""
    try:
        calling_at = None if meeting is None else set(feed.stop_ids)
        if meeting and calling_at is not None and config.retime:
            near = stops_within(feed.stops().values(), meeting.schedule.stops.values(), config.journeys.reach_m)
            calling_at.update(stop_id for stop_id, ours in near.items() if ours)
        return SourceSchedule(config.source(name), feed.schedule(calling_at))
    except UnreadableFile as error:
        raise SopError(f'sources["{name}"], {feed.name} cannot be used: {error}.') from None


def unread_feeds(connection: Connection, role: str, after: tuple[str, str] | None = None) -> list[str]:
    """Why each file of a role cannot be read. With `after`, a source and a file, only of that source's later ones."""
    sql = "select source, file, fault from source_files where role = ? and fault is not null order by source_rank, file"
    return [
        f'sources["{source}"], {file}: {fault}'
        for source, file, fault in connection.execute(sql, [role]).fetchall()
        if after is None or (source == after[0] and file > after[1])
    ]


def lacking_feeders(connection: Connection, network: Network) -> list[str]:
    """The feeders' feeds that are gone or unreadable, unless they are known to hold on none of our dates."""
    sql = """select load_id, source, file from source_files
             where role = 'arrivals' and (fault is not null or (schedule_dates is not null and not is_present))
             order by source_rank, file"""
    known, dates = {feed.load_id: feed for feed in loaded_feeds(connection)}, network.own.schedule.dates
    return [
        file
        for load_id, source, file in connection.execute(sql).fetchall()
        if may_be_feed(network.config.source(source))
        and (load_id not in known or any(known[load_id].holds_on(day, known.values()) for day in dates))
    ]


def with_records(connection: Connection, network: Network) -> tuple[Network, Records]:
    """The recent records, and the network with the feeders that only those records show."""
    config = network.config
    counted = list(_source_counts(connection, network))
    kinds = [kind_of(counts, network) for counts in counted]
    timetabled = defaultdict(list)
    for counts, kind in zip(counted, kinds, strict=True):
        if kind == "own timetable":
            timetabled[counts.source.name].append(counts)
    if timetabled:
        added = (feeder_of(own, network) for own in timetabled.values())
        network = replace(network, feeders=(*network.feeders, *added), span=network.shared_span)
    records = Records(
        {
            each.source.name: lateness_observations(connection, config, each.source)
            for each in (network.own, *network.feeders)
            if each.source in config.sources  # a rebuild may have no feed of its own
        },
        daily_counts((each for each, kind in zip(counted, kinds, strict=True) if kind != "walk in"), walk_in=False),
        daily_counts((each for each, kind in zip(counted, kinds, strict=True) if kind == "walk in"), walk_in=True),
    )
    return network, records.on(_recent(config, records.dates))


def _source_counts(connection: Connection, network: Network) -> Iterator[SourceCounts]:
    config = network.config
    sql = "select distinct source_rank from source_files where schedule_dates is not null"
    ranks = [rank for (rank,) in connection.execute(sql).fetchall()]
    found: defaultdict[tuple[str, int], defaultdict[date, list[RiderRecord]]] = defaultdict(lambda: defaultdict(list))
    for row in connection.execute(sop_sql.read("demand/recorded_riders"), {"feed_ranks": ranks}).fetchall():
        found[row[:2]][row[2]].append(RiderRecord(*row[2:]))
    terminals = {terminal.id: terminal for terminal in config.terminals}
    for (terminal_id, rank), days in found.items():
        by_day_type: defaultdict[str, dict[date, list[RiderRecord]]] = defaultdict(dict)
        for day in _recent(config, days):
            by_day_type[config.calendar.day_type(day) or ""][day] = days[day]
        if by_day_type:
            yield SourceCounts(config.sources[rank], terminals[terminal_id], dict(by_day_type))


def _recent(config: Config, dates: Iterable[date]) -> list[date]:
    """The latest `history_days` of each day type.

    The calendar's first and last date also say which timetable to plan, which may lie after all the records. So they
    limit the records only where enough of them are left.
    """
    calendar = config.calendar
    usable = [day for day in sorted(dates) if not any(first <= day <= last for first, last in calendar.exclude)]
    inside = [day for day in usable if not calendar.excludes(day)]
    by_day_type = defaultdict(list)
    for day in inside if len(inside) >= _LEAST_DAYS_IN_CALENDAR else usable:
        if day_type := calendar.day_type(day):
            by_day_type[day_type].append(day)
    return sorted(day for days in by_day_type.values() for day in days[-config.planning.history_days :])


def misfits(network: Network) -> list[str]:
    """Why the feeds cannot be compared, each reason with both sides' values."""
    schedules: dict[str, Schedule] = {}
    for source, schedule in (network.own, *network.feeders):  # each source's feeds as one
        known = schedules.get(source.name, Schedule((), {}))
        schedules[source.name] = replace(
            schedule, trips=known.trips + schedule.trips, services={**known.services, **schedule.services}
        )
    if misfit := feed_misfit(schedules):
        return [misfit]
    if network.planned_dates or not feed_dates(schedules):
        return []
    return [
        f"[calendar] leaves none of the feeds' shared dates: {feed_dates(schedules)}. Change its dates or day types."
    ]


def starts_too_late(network: Network, starts_on: date) -> list[str]:
    """Why no date is left to plan, if a timetable would start after the last one."""
    last = max(network.all_planned_dates, default=date.max)
    if starts_on <= last or network.starting(starts_on).planned_dates:
        return []
    return [
        f"The timetable is to start on {starts_on}, but the last date of the feeds within [calendar] is {last}. "
        "Set an earlier `starts_on`, or use feeds that cover it."
    ]


def unknown_names(config: Config, schedule: Schedule) -> list[str]:
    """A fault for each route or trip in `[retime]` that our feed lacks. A mistyped hold would let a trip move."""
    if config.retime is None:
        return []
    routes = sorted({label for route in schedule.routes.values() for label in (route.id, route.name)})
    trips = {trip.listed_id for trip in (*schedule.trips, *schedule.other_trips)} | schedule.on_demand
    faults = [
        f'retime.{key}: "{name}" is no route of the feed. {nearest(name, routes) if len(routes) < 60 else ""}'.strip()
        for key in ("routes", "hold_routes", "clock_face_routes")
        for name in getattr(config.retime, key) or ()
        if name not in routes
    ]
    if unknown := [f'"{name}"' for name in config.retime.hold_trips if name not in trips]:
        faults.append(f"retime.hold_trips: {some_of(unknown)} is no trip_id of the feed. Correct or remove it.")
    return faults


def refuse(faults: Sequence[str]) -> None:
    if faults:
        raise UsageError(listing(_MISFIT, faults))
