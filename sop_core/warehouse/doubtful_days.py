"""The days on which a file's records do not count, or count only for want of better."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from sop_core.config.schema import Config
from sop_core.transit.clock import DateRange
from sop_core.transit.versions import FeedVersion
from sop_core.warehouse.database import Connection, set_temp_table

# How far ahead a record is believed, and how much of a feed is planned. A judgement: a year holds every season once.
_YEAR = timedelta(days=365)


class FeedDoubt(StrEnum):
    """Why a day is in the table `doubtful_days`. Only the records of an unvouched day count."""

    UNVOUCHED = "unvouched"  # outside the dates of feed_info.txt, and no other version of the feed is better
    SUPERSEDED = "superseded"  # another version of the feed holds on that day
    UNPLANNED = "unplanned"  # a feed's day that is not among those being planned
    FAR_FUTURE = "far future"  # a mistyped date, or one that stands for "never"


@dataclass(frozen=True)
class LoadedFeed(FeedVersion):
    """A GTFS feed in the warehouse."""

    load_id: int
    role: str
    timezone: str | None


def loaded_feeds(connection: Connection) -> list[LoadedFeed]:
    """The feeds that have service at the terminals, in the order of the config and then of their names."""
    sql = """select load_id, source, role, file, timezone, service_span, vouched_span, routes
             from active_loads
             left join (
                 select load_id, list(distinct concat_ws(' | ', terminal_id, coalesce(route_name, route))) as routes
                 from records join active_loads using (load_id) join source_stops using (source_rank, stop)
                 where is_feed group by all
             ) using (load_id)
             where service_span is not null order by source_rank, file"""
    return [
        LoadedFeed(source, file, tuple(service), tuple(vouched), frozenset(routes or ()), load_id, role, zone)
        for load_id, source, role, file, zone, service, vouched, routes in connection.execute(sql).fetchall()
    ]


def spans_by_source(spans: Iterable[tuple[str, DateRange]]) -> dict[str, DateRange]:
    """From the first to the last date of each source's feeds."""
    found: dict[str, DateRange] = {}
    for source, (first, last) in spans:
        earlier = found.get(source, (first, last))
        found[source] = min(first, earlier[0]), max(last, earlier[1])
    return found


def dates_to_plan(config: Config, spans: Iterable[DateRange]) -> DateRange:
    """The calendar's dates if it gives both, or else those that all the spans share. It runs backwards if none.

    They begin on `starts_on` if they reach that far.
    """
    stated = first, last = config.calendar.first_date, config.calendar.last_date
    if first == date.min or last == date.max:
        firsts, lasts = zip(stated, *spans, strict=True)
        first, last = max(firsts), min(lasts)
    return config.starts_on if first < config.starts_on <= last else first, last


def recorded_dates(connection: Connection) -> list[date]:
    """The dates with arrivals that were recorded, and not taken from a timetable."""
    sql = """select distinct service_date from load_days join active_loads using (load_id)
             anti join doubtful_days using (load_id, service_date)
             where role = 'arrivals' and is_counted and not is_feed order by all"""
    return [day for (day,) in connection.execute(sql).fetchall()]


def define_doubtful_days(connection: Connection, config: Config) -> None:
    """Creates the temporary table `doubtful_days`, which needs `active_loads` and `load_days`."""
    columns = "load_id integer, service_date date, doubt varchar"
    doubts = [(load_id, day, FeedDoubt.FAR_FUTURE.value) for load_id, day in _far_future_days(connection)]
    set_temp_table(connection, "doubtful_days", columns, doubts)
    if feeds := loaded_feeds(connection):
        doubts += [(load_id, day, doubt.value) for load_id, day, doubt in _feed_doubts(connection, feeds, config)]
        set_temp_table(connection, "doubtful_days", columns, doubts)


def latest_believable_date() -> date:
    """Records of a later date are mistakes, unless their whole source is a forecast."""
    return date.today() + _YEAR


def _far_future_days(connection: Connection) -> list[tuple[int, date]]:
    """A source with no record in the past is a forecast, and keeps its dates."""
    sql = """select distinct load_id, service_date from load_days join active_loads using (load_id)
             where service_date > $latest and not is_feed and source in (
                 select source from load_days join active_loads using (load_id) where service_date <= $today
             )"""
    return connection.execute(sql, {"latest": latest_believable_date(), "today": date.today()}).fetchall()


def _feed_doubts(
    connection: Connection, feeds: Sequence[LoadedFeed], config: Config
) -> Iterator[tuple[int, date, FeedDoubt]]:
    sql = "select load_id, service_date from load_days join active_loads using (load_id) where is_feed"
    days: defaultdict[int, set[date]] = defaultdict(set)
    for load_id, day in connection.execute(sql).fetchall():
        days[load_id].add(day)
    planned = _feeder_days(connection, feeds, config, days)
    for feed in feeds:
        for day in days[feed.load_id]:
            # A night trip may have moved to the day before the feed's first, which it does not cover.
            if not feed.runs_on(day) or (feed.source in planned and day not in planned[feed.source]):
                yield feed.load_id, day, FeedDoubt.UNPLANNED
            elif not feed.holds_on(day, feeds):
                yield feed.load_id, day, FeedDoubt.SUPERSEDED
            elif not feed.vouches_for(day):
                yield feed.load_id, day, FeedDoubt.UNVOUCHED


def _feeder_days(
    connection: Connection, feeds: Sequence[LoadedFeed], config: Config, days: dict[int, set[date]]
) -> dict[str, set[date]]:
    """The days of each source of scheduled arrivals. Beside recorded arrivals, any other day would be half empty."""
    running: defaultdict[str, set[date]] = defaultdict(set)
    for feed in feeds:
        if feed.role == "arrivals":
            running[feed.source] |= days[feed.load_id]
    if not running:
        return {}
    calendar = config.calendar
    recorded = {day for day in recorded_dates(connection) if calendar.first_date <= day <= calendar.last_date}
    first, last = dates_to_plan(config, spans_by_source((each.source, each.service_span) for each in feeds).values())
    # Of a longer span one year is planned, and by preference one that the feeds vouch for.
    vouched_from = max((each.vouched_span[0] for each in feeds if each.vouched_span[0] <= last), default=first)
    first += max(min(vouched_from - first, last - first - _YEAR), timedelta(0))
    return {
        source: days_running & recorded
        or {day for day in days_running if first <= day <= last and day - first <= _YEAR}
        for source, days_running in running.items()
    }
