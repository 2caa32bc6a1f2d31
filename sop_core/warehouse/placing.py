"""Places records on service days, in seconds from each day's origin."""

import math

import polars as pl

import sop_sql
from sop_core.config.schema import Config
from sop_core.warehouse.database import Connection, fetch_frame, registered

_QUARTER_HOUR_S = 900  # every time zone's offset is a multiple of this
_STRETCH = ["clock", "stretch_us", "service_date"]


def placed(connection: Connection, records: pl.DataFrame, config: Config, source_zone: str) -> pl.DataFrame:
    """A reader's records, with `service_date` and `time_s` in place of their three kinds of time.

    Time zones are slow to apply. So each stretch of the clock is converted once, and is so short that neither the
    offset nor the service day can change within it.
    """
    local, utc, length_us = (
        pl.col("local_time"),
        pl.col("utc_time"),
        math.gcd(_QUARTER_HOUR_S, config.day_starts) * 10**6,
    )
    stamp_us = pl.coalesce(local, utc, pl.col("service_date").cast(pl.Datetime("us"))).dt.epoch("us")
    clock = pl.when(local.is_not_null()).then(0).when(utc.is_not_null()).then(1).otherwise(2)
    stamps = records.select(
        "service_date", stamp_us=stamp_us, clock=clock, stretch_us=stamp_us // length_us * length_us
    )
    # Exports are mostly in order of time, so there are far fewer runs of one stretch than records.
    opens_run = stamps.select(pl.any_horizontal(pl.col(_STRETCH).ne_missing(pl.col(_STRETCH).shift()))).to_series()
    runs = stamps.select(_STRETCH).filter(opens_run)
    parameters = {"zone": config.timezone, "source_zone": source_zone, "day_starts_s": config.day_starts}
    with registered(connection, stretches=runs.unique()):
        stretches = fetch_frame(connection, sop_sql.read("ingest/place_stretches"), parameters)
    by_run = runs.join(stretches, _STRETCH, "left", nulls_equal=True, maintain_order="left")
    found = by_run.select("shift_us", "placed_date")[opens_run.cum_sum() - 1]
    time_s = (stamps["stamp_us"] + found["shift_us"]).to_numpy() / 1e6 + records["service_s"].fill_null(0).to_numpy()
    return records.drop("local_time", "utc_time", "service_s").with_columns(
        service_date=found["placed_date"], time_s=time_s
    )
