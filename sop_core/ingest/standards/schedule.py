"""A GTFS feed as a timetable: the departures from the terminals, or the arrivals at them, on each date."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from sop_core.errors import UnreadableFile, some_of
from sop_core.gtfs.calendars import ServiceCalendar
from sop_core.gtfs.calls import once_per_visit, repeat_for_runs
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs.values import LINE, is_among
from sop_core.ingest.records import Batch, FeedDates
from sop_core.ingest.standards.reading import Reading, count_note, joined_id, rejected_rows, route_notes
from sop_core.tabular.members import damage_reported
from sop_core.tabular.table import NO_STOP
from sop_core.transit.clock import format_clock
from sop_core.transit.listings import Listing, first_listings

_LONGEST_UNASKED = timedelta(days=1095)
_RECORDS_PER_BATCH = 500_000
_SHORTEST_USUAL_HEADWAY_S = 60


def feed_span(source_feed: SourceFeed) -> tuple[date, date] | None:
    """The first and last date of a feed's calendar. None for a feed that is broken, which reading it reports."""
    try:
        with damage_reported():
            feed = source_feed.open()
            span = feed.calendar().span
            return span and _without_idle_years(span, feed.validity)
    except UnreadableFile:
        return None


def read_timetable(reading: Reading) -> Iterator[Batch]:
    """The rows accounted for are those of `stop_times.txt`. One is kept if it gives a record on some date."""
    feed, is_arrival = reading.feed, reading.source.role == "arrivals"
    feed.require_schedule()
    rows = feed.calls_at(reading.platforms)
    calls = reading.wanted(_with_neighbour(once_per_visit(rows.frame, reading.places), reading, is_arrival=is_arrival))
    is_served = pl.col("can_alight" if is_arrival else "can_board")
    calls = calls.filter(~pl.col("is_on_demand") & (is_served | _is_unordered()))
    calendar = feed.calendar(calls["service_id"].drop_nulls())
    runs = feed.runs_of(calls["trip_id"])
    calls = calls.with_columns(fault=_faults(calendar, runs))

    span, notes = _dates_to_expand(reading, calendar)
    service_dates = calendar.service_dates(*span)
    kept = calls.filter(pl.col("fault").is_null() & is_among("service_id", service_dates["service_id"]))
    timetable = _timetable(reading, repeat_for_runs(kept, runs))
    rejected = rejected_rows(rows, calls)
    yield Batch(
        reading.records(timetable.clear()),
        rejected,
        rows_read=rows.rows_read,
        rows_skipped=rows.rows_read - kept.height - rejected.height,
        notes=(*notes, *_assumptions(reading, rows.frame, kept, runs)),
        warnings=_headway_warnings(runs),
        timezone=feed.timezone,
        is_schedule=True,
        feed_dates=FeedDates(calendar.span, feed.validity) if calendar.span else None,
    )
    days = service_dates["service_date"].unique().sort()
    days_per_batch = max(1, _RECORDS_PER_BATCH // max(1, timetable.height))
    for start in range(0, len(days), days_per_batch):
        active = service_dates.filter(pl.col("service_date").is_in(days.slice(start, days_per_batch).implode()))
        yield _dated_batch(reading, timetable.join(active, on="service_id"))


def _with_neighbour(calls: pl.DataFrame, reading: Reading, *, is_arrival: bool) -> pl.DataFrame:
    """Adds `place`, the terminal of a call, and `neighbour`, the place that its vehicle comes from or goes to."""
    place, step = pl.col("place"), 1 if is_arrival else -1
    calls = calls.with_columns(place=pl.col("stop_id").replace(reading.places) if reading.places else "stop_id")
    other = pl.when(place != place.shift(step)).then(place.shift(step))
    return calls.with_columns(
        neighbour=other.fill_null(strategy="forward" if is_arrival else "backward").over("trip_id")
    )


def _timetable(reading: Reading, calls: pl.DataFrame) -> pl.DataFrame:
    """The columns of a record, for calls that have no date yet."""
    is_arrival = reading.source.role == "arrivals"
    return calls.select(
        *(LINE, "stop_id", "place", "neighbour", "route_id", "route_name", "trip_id", "direction", "service_id"),
        bus_block=pl.when("is_bus").then("block"),
        run_route=pl.when(pl.col("is_rail") & is_arrival).then(None).otherwise("route_id"),  # as `Schedule.listing`
        service_s=pl.col("arrival_s" if is_arrival else "departure_s"),
        is_scheduled=True,
        passengers=reading.source.riders_per_trip or 1.0,
        # The end of a feeder's trip says nothing of where its riders go next.
        destination=None if is_arrival else pl.coalesce("stop_headsign", "trip_headsign", "last_stop_id"),
    )


def _dated_batch(reading: Reading, calls: pl.DataFrame) -> Batch:
    """The records of dated calls, with a vehicle that is listed twice once."""
    calls = calls.sort("service_date", "service_s", LINE)
    is_first = _is_first_listing(calls)
    # Two versions of a feed may overlap, and seldom keep their trip ids.
    alike = ("service_date", "stop_id", pl.coalesce("route_name", "route_id", pl.lit("")), "service_s")
    record_id = joined_id(*alike, pl.int_range(1, pl.len() + 1).over(alike))
    return Batch(
        reading.records(calls.filter(is_first).with_columns(record_id=record_id)),
        warnings=_duplicate_warnings(calls.filter(~is_first)),
        timezone=reading.feed.timezone,
        is_schedule=True,
    )


def _is_first_listing(calls: pl.DataFrame) -> pl.Series:
    run = ("service_date", "place", "neighbour", "run_route", "service_s")
    alike = calls.with_row_index().filter(pl.struct(run).is_duplicated())
    rows = alike.select(*run, "service_id", "bus_block").iter_rows()
    firsts = first_listings([Listing(row[:-2], *row[-2:]) for row in rows])
    repeats = alike["index"].filter(pl.Series([first != no for no, first in enumerate(firsts)], dtype=pl.Boolean))
    return pl.repeat(True, calls.height, eager=True).scatter(repeats, False)


def _duplicate_warnings(duplicates: pl.DataFrame) -> tuple[str, ...]:
    if duplicates.is_empty():
        return ()
    trips = duplicates.unique("trip_id", keep="first").sort("service_s", "trip_id").select("trip_id", "service_s")
    named = some_of(f'"{trip_id}" at {format_clock(time_s)}' for trip_id, time_s in trips.rows())
    return (
        f"These trips duplicate another, with the same stop, time and date: {named}. Each counts "
        "with the other as one vehicle. If they are separate buses, give them different values of block_id.",
    )


def _headway_warnings(runs: pl.DataFrame) -> tuple[str, ...]:
    short = runs.filter(pl.col("headway_s") < _SHORTEST_USUAL_HEADWAY_S).select(LINE, "headway_s").unique().sort(LINE)
    if short.is_empty():
        return ()
    rows = some_of(f"{headway_s} at line {line}" for line, headway_s in short.rows())
    return (f"frequencies.txt has a headway_secs of under a minute: {rows}. Check that it is not in minutes.",)


def _is_unordered() -> pl.Expr:
    """A faulty row that looks like the last of its trip may not be. Those at a sound trip's end are just skipped."""
    return pl.col("sequence").is_null().any().over("trip_id") | pl.col("fault").str.contains(
        "order is unknown"
    ).fill_null(False)


def _faults(calendar: ServiceCalendar, runs: pl.DataFrame) -> pl.Expr:
    return pl.coalesce(
        "fault",
        pl.when(pl.col("stop_id").is_null()).then(pl.lit(f"{NO_STOP}stop_id is empty")),
        pl.when(~is_among("service_id", calendar.service_ids)).then(
            pl.format('the service "{}" of its trip is in neither calendar file', pl.col("service_id").fill_null(""))
        ),
        pl.when(is_among("trip_id", runs["trip_id"]) & pl.col("trip_start_s").is_null()).then(
            pl.lit("the trip runs at a frequency, and its first stop has no time to count from")
        ),
    )


def _without_idle_years(span: tuple[date, date], vouched: tuple[date, date]) -> tuple[date, date]:
    """Some calendars start decades before their feed does."""
    is_long = span[1] - span[0] > _LONGEST_UNASKED
    return (vouched[0], span[1]) if is_long and span[0] < vouched[0] <= span[1] else span


def _dates_to_expand(reading: Reading, calendar: ServiceCalendar) -> tuple[tuple[date, date], list[str]]:
    if (span := calendar.span) is None:
        return (date.max, date.min), []
    if asked := reading.scope.dates:
        return (max(span[0], asked[0]), min(span[1], asked[1])), []
    first, last = _without_idle_years(span, reading.feed.validity)
    if last - first <= _LONGEST_UNASKED:
        return (first, last), []
    last = first + _LONGEST_UNASKED
    return (first, last), [f"The calendar is long, and only its first three years, to {last}, are listed."]


def _assumptions(reading: Reading, calls: pl.DataFrame, kept: pl.DataFrame, runs: pl.DataFrame) -> list[str]:
    nominal = runs.filter(~pl.col("is_exact"))["trip_id"]
    notes = [
        *count_note(
            kept, pl.col("is_estimate"), "{} had no times, which were estimated from the stops on either side."
        ),
        *count_note(kept, pl.col("is_wrapped"), "In {} the time started again at 00:00, and was read as past 24:00."),
        *count_note(
            kept,
            is_among("trip_id", nominal),
            "{} belong to trips that promise a headway and no times. Their departures are spread evenly.",
        ),
        *route_notes(kept),
    ]
    if reading.source.role == "arrivals":
        riders = reading.source.riders_per_trip
        notes.append(
            "The arrivals are the trips of a GTFS feed, which counts no passengers. "
            + (f"Each is taken to bring {riders:g}." if riders else "Each counts as 1; riders_per_trip changes that.")
            + ' If the feed is your own timetable, set role = "departures".'
        )
    if reading.scope.stops and calls.filter(reading.in_scope()).is_empty():
        notes.append("No trip of the feed calls at the config's stops.")
    if reading.feed.timezone is None:
        notes.append("The feed names no agency_timezone, so its times are taken to be in the source's time zone.")
    return notes
