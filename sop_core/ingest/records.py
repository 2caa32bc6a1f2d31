"""What every reader hands to the warehouse."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import polars as pl

from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest.account import TableAccount
from sop_core.tabular.table import REJECTED_SCHEMA

# A record has exactly one of local_time, utc_time and service_s. The warehouse places it on a service day.
RECORD_SCHEMA = pl.Schema(
    {
        "line": pl.Int64(),  # in the file, from 1
        "stop": pl.String(),
        "route": pl.String(),
        "destination": pl.String(),
        "record_id": pl.String(),  # records of one source with the same id count once
        "service_date": pl.Date(),  # where the file states it
        "local_time": pl.Datetime("us"),  # wall clock in the source's time zone
        "utc_time": pl.Datetime("us"),
        "service_s": pl.Float64(),  # from the origin of service_date, in the source's time zone
        "interval_s": pl.Float64(),  # 0 for an instant
        "passengers": pl.Float64(),  # finite and not negative; 1 for a departure
    }
)
# Columns that a reader adds where its file has them. One that is absent or null means "not known", or false.
DETAIL_SCHEMA = pl.Schema(
    {
        "route_name": pl.String(),
        "trip_id": pl.String(),  # in the timetable, where that is known
        "direction": pl.String(),
        "late_s": pl.Float64(),  # the record's time less the scheduled one; negative if early
        "is_scheduled": pl.Boolean(),  # the time is the timetable's, and was not measured
        "is_prediction": pl.Boolean(),  # the time is the last prediction before the event
        "alighted": pl.Float64(),  # people who got off at a stop along a line, where `passengers` got on
        "reported_at": pl.Datetime("us"),  # in UTC; of the records with this and one record_id, the latest counts
    }
)
OTHER_ID = "\x1f"  # in the record_id of a TIDES event, it comes before a second id under which it also counts once
ID_SCHEMA = pl.Schema({"line": pl.Int64(), "record_id": pl.String()})


class FeedDates(NamedTuple):
    """The first and last date of a feed's service at the terminals, and of those that `feed_info.txt` vouches for."""

    service: tuple[date, date]
    vouched: tuple[date, date]


@dataclass(frozen=True)
class Scope:
    """The part of a file that the config has a use for."""

    stops: frozenset[str] | None = None  # None keeps every stop
    dates: tuple[date, date] | None = None  # how far to expand a schedule's calendar; None is all of it
    timezone: str = "UTC"  # the source's, or else the config's
    day_starts_s: int = 3 * 3600
    terminals: tuple[frozenset[str], ...] = ()  # the stops of each
    feeds: tuple[tuple[SourceFeed, str], ...] = ()  # the versions that lateness refers to, each with its hash

    def places(self, platforms: Mapping[str, str]) -> dict[str, str]:
        """For each stop_id, one named stop that stands for all those of its terminal."""
        terminals = {stop: tuple(stop in each for each in self.terminals) for stop in sorted(set(platforms.values()))}
        named = {membership: stop for stop, membership in terminals.items() if any(membership)}
        return {stop_id: named.get(terminals[stop], stop) for stop_id, stop in platforms.items()}


@dataclass(frozen=True)
class Batch:
    """Some rows of one file. Those neither skipped nor rejected were kept, and a kept row may give many records."""

    records: pl.DataFrame
    rejected: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=REJECTED_SCHEMA))
    rows_read: int = 0
    rows_skipped: int = 0  # other stops, `where`, totals, events that are not demand, and the uncounted
    rows_uncounted: int = 0  # of the skipped: in scope, but the count is empty
    notes: tuple[str, ...] = ()  # what was assumed, in a planner's words
    warnings: tuple[str, ...] = ()  # what may make the result wrong
    coverage: float | None = None  # share of the vehicle visits in scope that were counted, where a format tells
    timezone: str | None = None  # where the file declares its own
    is_schedule: bool = False  # the records depend on Scope.dates
    account: TableAccount | None = None  # of a mapped table, in its last batch
    feed_dates: FeedDates | None = None
    # Rows that pass `where` and have an id, but lie at other stops. They may correct an earlier file's records.
    ids_elsewhere: pl.DataFrame = field(default_factory=ID_SCHEMA.to_frame)
    # Vehicle visits in scope that nobody counted, as records whose `passengers` is not used. No row figure counts them.
    # Realtime updates put here, with an empty stop, their words on a whole trip or message.
    uncounted: pl.DataFrame = field(default_factory=RECORD_SCHEMA.to_frame)
