"""Finds the trip that a TIDES vehicle had just ended when it logged alightings. `trip_ends` says why."""

import polars as pl

from sop_core.gtfs.feed import look_up
from sop_core.gtfs.values import whole
from sop_core.ingest.standards import tides_tables as tides
from sop_core.ingest.standards.reading import Reading
from sop_core.ingest.standards.tides_tables import TRIP_KEY, word
from sop_core.ingest.standards.trip_ends import LONGEST_LAYOVER_S, taking
from sop_core.tabular.times import after

_TIME = ("local_time", "utc_time", "service_s", "time_fault")
_VEHICLE = ("service_date", "vehicle")
_LONGEST_ALIGHTING_S = 300  # a judgement: a vehicle that stops is empty this soon


def visits_at_trip_ends(reading: Reading, visits: pl.DataFrame, trips: pl.DataFrame) -> pl.DataFrame:
    """`stop_visits`, in which a first visit with alightings has become the last visit of the trip before."""
    sightings = _sightings(reading, visits, trips)
    is_made = word("schedule_relationship") != "skipped"
    late = _late_rows(reading, sightings.filter(is_made), trips, pl.lit(True)).filter(
        "is_logged_at_start", "was_seen_here"
    )
    ends = sightings.drop("line", "passengers", "fault", "record_id")
    ends = ends.select("sighting", *(name for name in visits.columns if name in ends.columns))
    return taking(visits, late.select("line", sighting="earlier").join(ends, on="sighting").drop("sighting"))


def events_at_trip_ends(
    reading: Reading, events: pl.DataFrame, trips: pl.DataFrame, is_alighting: pl.Expr
) -> pl.DataFrame:
    """Events or taps, in which late alightings have the trip before, and its time of arrival if that is known."""
    sightings = _sightings(reading, events, trips)
    late = _late_rows(reading, sightings, trips, is_alighting).filter(
        pl.col("is_logged_at_start")
        | (~pl.col("is_in_service") & pl.col("was_seen_here") & (pl.col("stay_s") <= _LONGEST_ALIGHTING_S))
    )
    trip, visit = ["trip_id_performed", "trip_id_scheduled"], ["trip_stop_sequence", "stop_id", *_TIME]
    ends = sightings.select(*trip, *visit, earlier="sighting")
    at_arrival = late.filter("was_seen_here").select("line", "earlier").join(ends, on="earlier")
    at_own_time = late.filter(~pl.col("was_seen_here")).select("line", "earlier", *visit)
    at_own_time = at_own_time.join(ends.select("earlier", *trip), on="earlier")
    return taking(events, pl.concat([at_arrival, at_own_time], how="diagonal").drop("earlier"))


def _sightings(reading: Reading, rows: pl.DataFrame, trips: pl.DataFrame) -> pl.DataFrame:
    """The rows, and the end of each trip that has none there, each with a number of its own."""
    ends = tides.trip_ends(reading, trips).with_columns(place=reading.place_of("stop_id"))
    arrived = rows.filter(whole("trip_stop_sequence").ne_missing(1)).select(
        *TRIP_KEY, place=reading.place_of("stop_id")
    )
    ends = ends.join(arrived, on=[*TRIP_KEY, "place"], how="anti")
    ends = ends.select(name for name in ends.columns if name in rows.columns)
    return pl.concat([rows, ends], how="diagonal_relaxed").with_row_index("sighting")


def _late_rows(reading: Reading, sightings: pl.DataFrame, trips: pl.DataFrame, is_alighting: pl.Expr) -> pl.DataFrame:
    """The alightings that may belong to the vehicle's passenger trip before their own.

    `earlier` is that trip's last sighting, `stay_s` before. With `was_seen_here`, it was at the same terminal.
    """
    facts = trips.select(
        *TRIP_KEY, "is_in_service", "trip_type", "trip_end_stop_id", runner=pl.coalesce("vehicle_id", "block_id")
    )
    seen = look_up(sightings, facts, TRIP_KEY).with_columns(
        pl.col("is_in_service").fill_null(True),
        vehicle=pl.coalesce("vehicle_id", "runner"),
        moment=pl.coalesce("utc_time", "local_time", after(pl.col("service_date"), pl.col("service_s"))),
        place=reading.place_of("stop_id"),
        is_start=whole("trip_stop_sequence").eq_missing(1),
    )
    seen = seen.drop_nulls([*_VEHICLE, "trip_id_performed", "moment"]).sort("moment", "sighting")
    trip = [*_VEHICLE, "trip_id_performed"]
    in_order = seen.group_by(trip, maintain_order=True).agg(
        pl.col("moment", "is_start", "is_in_service").first(), pl.col("sighting").last()
    )
    in_order = in_order.sort("moment", "is_start", ~pl.col("is_in_service"), maintain_order=True)
    earlier = pl.when("is_in_service").then("sighting").forward_fill().shift().over(_VEHICLE)
    last_seen = seen.select(
        earlier="sighting",
        seen_at="moment",
        seen_place="place",
        was_starting="is_start",
        end_place=reading.place_of("trip_end_stop_id"),
    )
    late = seen.filter(is_alighting, pl.col("passengers") > 0, pl.col("fault").is_null(), reading.in_scope())
    late = late.join(in_order.select(*trip, earlier=earlier), on=trip).join(last_seen, on="earlier")
    place, is_idle = pl.col("place"), ~pl.col("is_in_service")
    was_here = place.is_null() | (place == pl.col("seen_place")).fill_null(False)
    late = late.with_columns(
        stay_s=(pl.col("moment") - pl.col("seen_at")).dt.total_seconds(),
        was_seen_here=was_here & ~pl.col("was_starting"),
        is_logged_at_start=pl.col("is_start")
        | (word("trip_type") == "layover")
        | (is_idle & pl.col("trip_stop_sequence").is_null()),
    )
    return late.filter(
        pl.col("stay_s").is_between(0, LONGEST_LAYOVER_S),
        (pl.col("end_place") == pl.coalesce(place, "seen_place")).fill_null(True),
        # An extract of one stop may number every visit 1.
        is_idle | ~(was_here & pl.col("was_starting")),
    )
