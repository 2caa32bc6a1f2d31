"""Notes on the dates and time zones of the GTFS feeds among the sources."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from sop_core.config.schema import Config
from sop_core.errors import some_of
from sop_core.notes import Note
from sop_core.warehouse.database import Connection
from sop_core.warehouse.doubtful_days import FeedDoubt, LoadedFeed, loaded_feeds, recorded_dates, spans_by_source


def feed_notes(connection: Connection, config: Config) -> Iterator[Note]:
    """They speak only of the dates that have arrivals, since a feed's other dates are never used."""
    if feeds := loaded_feeds(connection):
        dates = _dates_with_arrivals(connection)
        yield from _doubt_notes(connection, feeds, dates)
        yield from _zone_notes(feeds, config, dates)


def feed_date_notes(connection: Connection) -> Iterator[Note]:
    """Which of the recorded dates each feed covers, and on which its trips stand for riders."""
    sql = """select source, role from active_loads where is_feed group by all
             having bool_and(service_span is null) order by all"""
    for source, role in connection.execute(sql).fetchall():
        yield Note("warning", f"It has no {role} at any terminal's stops. Check `stops` and `where`.", source)
    if not (feeds := loaded_feeds(connection)):
        return
    yield from _coverage_notes(feeds, recorded_dates(connection) or _dates_with_arrivals(connection))
    sql = """select source, min(service_date), max(service_date) from active_records join active_loads using (load_id)
             where is_arrival and is_feed group by all order by all"""
    for source, first, last in connection.execute(sql).fetchall():
        yield Note("assumption", f"Its trips are used from {first} to {last}.", source)


def _dates_with_arrivals(connection: Connection) -> list[date]:
    sql = "select distinct service_date from active_records where is_arrival order by all"
    return [day for (day,) in connection.execute(sql).fetchall()]


def _coverage_notes(feeds: Sequence[LoadedFeed], dates: Sequence[date]) -> Iterator[Note]:
    for source, (first, last) in spans_by_source((feed.source, feed.service_span) for feed in feeds).items():
        own = [feed for feed in feeds if feed.source == source]
        if missed := [day for day in dates if not any(feed.runs_on(day) for feed in own)]:
            lack = "no current timetable" if own[0].role == "departures" else "no feeders"
            yield Note(
                "warning" if missed[-1] == dates[-1] else "assumption",
                f"The feed's service at the terminals runs from {first} to {last}, so it gives {lack} for "
                f"{len(missed):,} of the {len(dates):,} date(s) with other arrivals, from {missed[0]} to {missed[-1]}. "
                "Add the feed that was in force then.",
                source,
            )


def _doubt_notes(connection: Connection, feeds: Sequence[LoadedFeed], dates: Sequence[date]) -> Iterator[Note]:
    sql = """select load_id, doubt, min(service_date), max(service_date) from doubtful_days
             where list_contains(?::date[], service_date) group by all"""
    spans = {(load_id, doubt): span for load_id, doubt, *span in connection.execute(sql, [dates]).fetchall()}
    for feed in feeds:
        if span := spans.get((feed.load_id, FeedDoubt.UNVOUCHED)):
            first, last = feed.vouched_span
            vouched = " ".join([f"from {first}"] * (first > date.min) + [f"up to {last}"] * (last < date.max))
            yield Note(
                "assumption",
                f"feed_info.txt of {feed.file} vouches only for the dates {vouched}. Its calendar is also used for "
                f"other dates between {span[0]} and {span[1]}, where no other feed covers them.",
                feed.source,
            )
        if span := spans.get((feed.load_id, FeedDoubt.SUPERSEDED)):
            yield Note(
                "assumption",
                f"Between {span[0]} and {span[1]}, another version of the feed holds in place of {feed.file}, also "
                "on days when it has no service. If they are two agencies' feeds, give each a source of its own.",
                feed.source,
            )


def _zone_notes(feeds: Sequence[LoadedFeed], config: Config, dates: Sequence[date]) -> Iterator[Note]:
    """Names such as America/Montreal and America/Toronto differ while their clocks agree."""
    zones = {feed.file: feed.timezone for feed in feeds if feed.timezone}
    own = ZoneInfo(config.timezone)
    noons = [datetime.combine(day, time(12)) for day in dates]
    if any(ZoneInfo(zone).utcoffset(noon) != own.utcoffset(noon) for zone in set(zones.values()) for noon in noons):
        yield Note(
            "warning",
            f"The time zones differ: the config is in {config.timezone}, "
            f"{some_of(f'{file} is in {zone}' for file, zone in zones.items())}. The feeds' times were converted to "
            "the config's. If they are local times already, mend agency_timezone or the config's timezone.",
        )
