"""Ties the rows of GTFS-ride to the feed's schedule: their call, their time and their service day."""

import polars as pl

from sop_core.gtfs.feed import look_up
from sop_core.gtfs.values import is_among
from sop_core.ingest.standards.reading import Reading, count_note
from sop_core.ingest.standards.trip_ends import LONGEST_LAYOVER_S, merged, taking
from sop_core.transit.clock import DAY_S

_LONGEST_DELAY_S = 3600  # only to tell a true 00:00:00 from one that stands for a blank
_DAY_BEFORE = pl.col("service_date") - pl.duration(days=1)
_VISIT = ("service_date", "trip_id", "stop_id", "call")


def with_schedule(rows: pl.DataFrame, calls: pl.DataFrame, runs: pl.DataFrame, *, is_arrival: bool) -> pl.DataFrame:
    """Fill in service_s where a row has no time, and add is_scheduled, late_s, is_served and is_past_midnight.

    The last is true after 24:00 of the service day, unless the row itself writes its time so.
    """
    calls = calls.with_columns(
        scheduled_s=pl.col("arrival_s" if is_arrival else "departure_s"),
        is_served=pl.col("can_alight" if is_arrival else "can_board"),
    )
    # Counters often number the stops in their own way, which does no harm where a trip calls only once.
    only_call = calls.filter(pl.len().over("trip_id", "stop_id") == 1)
    rows = look_up(rows, only_call.select("trip_id", "stop_id", only_sequence="sequence"), ["trip_id", "stop_id"])
    rows = rows.with_columns(call=pl.when(~pl.col("is_added")).then(pl.coalesce("only_sequence", "sequence")))
    facts = calls.drop("fault", "line", "arrival_s", "departure_s", "sequence").with_columns(call=calls["sequence"])
    rows = look_up(rows, facts, ["trip_id", "stop_id", "call"])

    is_template = is_among("trip_id", runs["trip_id"])
    scheduled_s = pl.when(~is_template).then("scheduled_s")
    from_midnight_s = ((scheduled_s + DAY_S // 2) % DAY_S - DAY_S // 2).abs()
    is_placeholder = ((pl.col("service_s") == 0) & (from_midnight_s > _LONGEST_DELAY_S)).fill_null(False)
    is_blank = pl.all_horizontal(pl.col("local_time", "utc_time", "service_s", "time_fault").is_null())
    is_untimed = is_blank | is_placeholder
    # Clocks on board say 00:10 where the schedule says 24:08.
    days_behind = ((scheduled_s - pl.col("service_s")) / DAY_S).round().fill_null(0)
    service_s = pl.when(is_untimed).then(scheduled_s).otherwise(pl.col("service_s") + days_behind.clip(0) * DAY_S)
    return rows.with_columns(
        service_s=service_s,
        is_past_midnight=((service_s >= DAY_S) & (is_untimed | (days_behind > 0))).fill_null(False),
        is_scheduled=is_untimed & scheduled_s.is_not_null(),
        late_s=pl.when(~is_untimed & pl.col("is_served")).then(pl.col("service_s") + days_behind * DAY_S - scheduled_s),
        time_fault=pl.coalesce(
            "time_fault",
            pl.when(is_untimed & scheduled_s.is_null()).then(
                pl.when(is_template)
                .then(pl.lit("the trip runs at a frequency, so the row has no time of day"))
                .when("is_added")
                .then(pl.lit("the call was added and is in no schedule, so the row has no time of day"))
                .otherwise(pl.lit("the call is not in stop_times.txt, so the row has no time of day"))
            ),
        ),
    )


def on_service_days(reading: Reading, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """After midnight, service_date may be the date by the clock. The days on which the trip runs tell.

    Where it runs on both, the row follows the table's other rows, if those agree.
    """
    night = rows.filter("is_past_midnight").drop_nulls("service_date").select("line", "service_id", "service_date")
    if night.is_empty():
        return rows, []
    running = _service_dates(reading, night)
    as_stated, before = (
        night.with_columns(service_date=day).join(running, on=running.columns, how="semi")["line"]
        for day in (pl.col("service_date"), _DAY_BEFORE)
    )
    fits_stated, fits_before = (pl.col("line").is_in(lines.implode()) for lines in (as_stated, before))
    by_clock, by_service = night.select(
        by_clock=(fits_before & ~fits_stated).any(), by_service=(fits_stated & ~fits_before).any()
    ).row(0)
    is_moved = fits_before & (~fits_stated | (by_clock and not by_service))
    here = rows.filter(reading.in_scope())
    notes = count_note(
        here, is_moved, "{} after midnight are dated by the clock, and were put on the day before, when their trip ran."
    )
    if by_clock == by_service:
        notes += count_note(
            here,
            fits_before & fits_stated,
            "{} after midnight are of trips that run on their date and on the day before. Their service_date is "
            "taken to be the day on which the trip's service began.",
        )
    return rows.with_columns(service_date=pl.when(is_moved).then(_DAY_BEFORE).otherwise("service_date")), notes


def at_trip_ends(reading: Reading, visits: pl.DataFrame, calls: pl.DataFrame, off: pl.DataFrame) -> pl.DataFrame:
    """A first call with alightings becomes the last call of its block's trip before. `trip_ends` says why.

    `calls` are those of trips with times of their own, and `off` has the service_date and trip_id of cancelled ones.
    """
    late = visits.filter("is_first", pl.col("passengers") > 0, pl.col("fault").is_null(), ~pl.col("is_cancelled"))
    late = late.filter(reading.in_scope(), is_among("trip_id", calls["trip_id"])).drop_nulls(["block", "service_date"])
    late = late.select("line", "service_date", "block", start_s="trip_start_s", place=reading.place_of("stop_id"))
    ends = calls.filter(pl.col("sequence") == pl.col("sequence").max().over("trip_id")).drop("line", "fault")
    earlier = late.join(ends, on="block").filter(pl.col("trip_start_s") < pl.col("start_s"))
    running = _service_dates(reading, earlier)
    earlier = earlier.join(running, on=running.columns, how="semi").join(off, on=_VISIT[:2], how="anti")
    earlier = earlier.sort("trip_start_s").unique("line", keep="last")
    earlier = earlier.filter(
        reading.place_of("stop_id") == pl.col("place"), pl.col("start_s") - pl.col("arrival_s") <= LONGEST_LAYOVER_S
    )
    blank = ("local_time", "utc_time", "time_fault", "late_s", "service_arrival_time", "service_departure_time")
    earlier = earlier.with_columns(
        *(pl.lit(None, visits.schema[name]).alias(name) for name in blank),
        call="sequence",
        service_s="arrival_s",
        is_scheduled=True,
        is_served=True,
    )
    return taking(visits, earlier.select(name for name in earlier.columns if name in visits.columns))


def merged_visits(visits: pl.DataFrame) -> pl.DataFrame:
    """Each visit with the alightings that `at_trip_ends` gave it."""
    return merged(visits, _VISIT, "call")


def _service_dates(reading: Reading, rows: pl.DataFrame) -> pl.DataFrame:
    """service_id and service_date, for the rows' services from the day before their first date to their last."""
    first, last = rows.select(first=_DAY_BEFORE.min(), last=pl.col("service_date").max()).row(0)
    if first is None:
        return rows.select("service_id", "service_date").clear()
    return reading.feed.calendar(rows["service_id"].drop_nulls()).service_dates(first, last)
