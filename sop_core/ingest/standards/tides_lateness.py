"""When a TIDES visit was due to arrive, where its row does not say so and a GTFS feed does."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.gtfs.values import whole
from sop_core.ingest.standards.reading import Reading, count_note
from sop_core.ingest.standards.static_feeds import StaticFeed, in_force, static_feeds
from sop_core.tabular.times import after
from sop_core.transit.clock import DAY_S


def feeds_of(reading: Reading) -> Sequence[StaticFeed]:
    """The versions of the feed that a source of lateness refers to, or else the feed beside the tables."""
    if feeds := static_feeds(reading.scope):
        return feeds
    with suppress(UnreadableFile):  # TIDES needs no timetable
        return [StaticFeed(reading.feed, reading.scope)]
    return []


def with_lateness_by_feed(reading: Reading, visits: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Fills in late_s of arrivals with no schedule_arrival_time. The scheduled departure holds the stay too."""
    is_open = (
        pl.col("has_arrived").fill_null(False)
        & pl.col("schedule_arrival_time").is_null()
        & pl.col("time_fault").is_null()
    )
    open_visits = visits.filter(is_open).drop_nulls(["service_date", "stop_id"]).sort("service_date")
    feeds = feeds_of(reading) if open_visits.height else ()
    zone = ZoneInfo(reading.timezone or reading.scope.timezone)
    arrivals = open_visits.select(
        *("line", "service_date", "trip_id", "stop_id", whole("scheduled_stop_sequence")),
        pl.col("utc_time").dt.replace_time_zone("UTC"),
        pl.coalesce("local_time", after(pl.col("service_date"), pl.col("service_s"))),
    )
    found = {
        line: _late_s(feeds, day, trip_id, stop_id, sequence, utc_time or local_time.replace(tzinfo=zone))
        for line, day, trip_id, stop_id, sequence, utc_time, local_time in (arrivals.rows() if feeds else ())
    }
    by_feed = pl.col("line").replace_strict(found, default=None, return_dtype=pl.Float64)
    visits = visits.with_columns(pl.col("late_s").fill_null(by_feed))
    is_known = pl.col("late_s").is_not_null()
    return visits, [
        *count_note(
            visits, is_open & is_known, "{} have no schedule_arrival_time, and are compared with the GTFS feed."
        ),
        *count_note(
            visits,
            is_open & ~is_known & pl.col("schedule_departure_time").is_not_null(),
            "{} have no schedule_arrival_time and no call in a GTFS feed, so they give no lateness. Their "
            "schedule_departure_time does not stand in, since a vehicle may be due to stand at the stop.",
        ),
    ]


def _late_s(
    feeds: Sequence[StaticFeed], day: date, trip_id: str, stop_id: str, sequence: int | None, came_at: datetime
) -> float | None:
    feed = in_force((each for each in feeds if trip_id in each.trips), day)
    if feed is None or trip_id in feed.run_starts_s or not feed.runs(trip_id, day):
        return None
    calls = [
        call for call in feed.calls.get(trip_id, ()) if call.arrives_at and feed.is_same_place(call.stop_id, stop_id)
    ]
    calls = [call for call in calls if call.sequence == sequence] or calls
    delays_s = (came_at.timestamp() - feed.origin_s(day) - call.arrival_s for call in calls)
    return min((late_s for late_s in delays_s if abs(late_s) < DAY_S / 2), key=abs, default=None)
