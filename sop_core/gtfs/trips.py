"""A feed's trips as `Trip` objects, with their service dates, stops, routes and transfers."""

import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import islice

import polars as pl

from sop_core.errors import MappingMismatch
from sop_core.gtfs.feed import Feed
from sop_core.gtfs.tables import WHERE_PREFIX
from sop_core.gtfs.values import decimal, is_among, whole
from sop_core.transit.changes import WALK_M_PER_MIN
from sop_core.transit.clock import format_clock
from sop_core.transit.places import Stop, distance_m
from sop_core.transit.schedule import BUS, Pathway, Route, Schedule, Transfer, TransferType
from sop_core.transit.trips import Call, Trip
from sop_core.transit.ways import with_ways

Where = Mapping[str, Collection[str]]
_TRANSFER_IDS = ("from_route_id", "to_route_id", "from_trip_id", "to_trip_id")


def read_schedule(feed: Feed, where: Where, stop_ids: Collection[str] | None) -> Schedule:
    """A feed's schedule. `where` chooses trips as a source's key does. With `stop_ids`, only their trips are read."""
    feed.require_schedule()
    calls = feed.calls_at(None if stop_ids is None else feed.platforms(stop_ids)).sound()
    # A row that only repeats the one before it takes nothing from its trip.
    calls = calls.unique(["trip_id", "sequence", "stop_id", "arrival_s"], keep="first", maintain_order=True)
    calls = calls.drop_nulls("trip_id")
    chosen_ids = set(calls.filter(_passes(where, calls))["trip_id"])
    stops = read_stops(feed)
    trips = sorted(_with_runs(feed, with_ways(list(_trips(feed, calls)), stops)), key=lambda t: (t.start_s, t.id))
    faults = calls.drop_nulls("fault").unique("trip_id", keep="first", maintain_order=True)
    return Schedule(
        trips=tuple(trip for trip in trips if (trip.template_id or trip.id) in chosen_ids),
        services=_services(feed, {trip.service_id for trip in trips}),
        stops=stops,
        routes=_routes(feed),
        other_trips=tuple(trip for trip in trips if (trip.template_id or trip.id) not in chosen_ids),
        transfers=_transfers(feed),
        timezone=feed.timezone,
        on_demand=frozenset(calls.filter("is_on_demand")["trip_id"]),
        faults=dict(faults.select("trip_id", "fault").iter_rows()),
        pathways=tuple(_pathways(feed, stops)),
        vouched_span=feed.validity,
        calendar_span=feed.calendar({trip.service_id for trip in trips} or None).span,
    )


def _passes(where: Where, calls: pl.DataFrame) -> pl.Expr:
    if unknown := [key for key in where if WHERE_PREFIX + key not in calls.columns]:
        raise MappingMismatch(
            f'"where" names the column "{unknown[0]}", which is not in routes.txt, trips.txt or stop_times.txt. '
            "Correct it"
        )
    return pl.all_horizontal(
        pl.col("trip_id").is_not_null(), *(is_among(WHERE_PREFIX + key, values) for key, values in where.items())
    )


def _trips(feed: Feed, calls: pl.DataFrame) -> Iterator[Trip]:
    """The trips that have at least two usable calls. The rows of each are together and in the order driven."""
    usable = calls.filter(pl.col("fault").is_null() & ~pl.col("is_on_demand")).drop_nulls(["stop_id", "route_id"])
    usable = usable.filter(pl.len().over("trip_id") > 1)
    stop_ids = map(sys.intern, usable["stop_id"].to_list())
    others = (usable[name].to_list() for name in ("arrival_s", "departure_s", "can_board", "can_alight"))
    every_call = map(Call, stop_ids, *others, (~usable["is_estimate"]).to_list())
    extras = feed.tables.read("trips", ["trip_id", "direction_id", "block_id"]).unique("trip_id", keep="first")
    heads = (
        usable.group_by("trip_id", maintain_order=True)
        .agg(pl.len(), pl.col("route_id", "service_id", "trip_headsign").first())
        .join(extras.select("trip_id", "direction_id", "block_id"), on="trip_id", how="left", maintain_order="left")
    )
    for trip_id, count, route_id, service_id, headsign, direction_id, block_id in heads.iter_rows():
        own_calls = tuple(islice(every_call, count))
        yield Trip(trip_id, route_id, own_calls, direction_id, block_id, service_id or "", headsign)


def _with_runs(feed: Feed, trips: list[Trip]) -> Iterator[Trip]:
    """The trips, with each of `frequencies.txt` replaced by its runs. These overlap, so they share no block."""
    runs = feed.runs_of([trip.id for trip in trips])
    runs = runs.select("trip_id", "run_start_s", pl.when(~pl.col("is_exact")).then("headway_s"))
    starts_s = runs.rows_by_key("trip_id")
    for trip in trips:
        if trip.id not in starts_s:
            yield trip
        for start_s, headway_s in starts_s.get(trip.id, ()):
            run_id = f"{trip.id}@{format_clock(start_s, with_seconds=True)}"
            run = trip.shifted(start_s - trip.start_s)
            yield replace(run, id=run_id, block_id=None, template_id=trip.id, headway_s=headway_s)


def _services(feed: Feed, service_ids: set[str]) -> dict[date, frozenset[str]]:
    calendar = feed.calendar(service_ids)
    if (span := calendar.span) is None:
        return {}
    running = calendar.service_dates(*span)
    by_date = running.group_by("service_date").agg("service_id").sort("service_date")
    patterns: dict[frozenset[str], frozenset[str]] = {}
    return {day: patterns.setdefault(frozenset(ids), frozenset(ids)) for day, ids in by_date.iter_rows()}


def read_stops(feed: Feed) -> dict[str, Stop]:
    rows = feed.tables.read("stops", ["stop_id", "stop_name", "stop_desc", "stop_lat", "stop_lon", "parent_station"])
    latitude, longitude = decimal("stop_lat"), decimal("stop_lon")
    # Feeds write 0, 0 for a stop that nobody has surveyed.
    is_placed = (latitude.abs() <= 90) & (longitude.abs() <= 180) & ((latitude != 0) | (longitude != 0))
    name = pl.coalesce("stop_name", "stop_desc", "stop_id").alias("name")
    rows = rows.drop_nulls("stop_id").select(
        "stop_id", name, is_placed.alias("is_placed"), latitude, longitude, "parent_station"
    )
    return {
        stop_id: Stop(stop_id, stop_name, (north, east) if placed else None, station_id)
        for stop_id, stop_name, placed, north, east, station_id in rows.iter_rows()
    }


def _routes(feed: Feed) -> dict[str, Route]:
    rows = feed.tables.read("routes", ["route_id", "route_short_name", "route_long_name", "route_type"])
    name = pl.coalesce("route_short_name", "route_long_name", "route_id").alias("name")
    rows = rows.drop_nulls("route_id").select("route_id", name, whole("route_type").fill_null(BUS))
    return {row[0]: Route(*row) for row in rows.iter_rows()}


def _pathways(feed: Feed, stops: Mapping[str, Stop]) -> Iterator[Pathway]:
    """One that gives no time is walked along its length, or else in a straight line. Failing both, it is left out."""
    rows = feed.tables.read("pathways", ["from_stop_id", "to_stop_id", "is_bidirectional", "traversal_time", "length"])
    rows = rows.drop_nulls(["from_stop_id", "to_stop_id"])
    values = (whole("is_bidirectional"), decimal("traversal_time"), decimal("length"))
    for origin, destination, both_ways, walk_s, length_m in rows.select("from_stop_id", "to_stop_id", *values).rows():
        start, end = (stops.get(each, Stop(each)).position for each in (origin, destination))
        if length_m is None and start and end:
            length_m = distance_m(start, end)
        if walk_s is None and length_m is not None:
            walk_s = round(60 * length_m / WALK_M_PER_MIN)
        if walk_s is not None and walk_s >= 0:
            yield Pathway(origin, destination, walk_s)
            yield from [Pathway(destination, origin, walk_s)] if both_ways == 1 else ()


def _transfers(feed: Feed) -> tuple[Transfer, ...]:
    stops = ("from_stop_id", "to_stop_id")
    rows = feed.tables.read("transfers", [*stops, "transfer_type", "min_transfer_time", *_TRANSFER_IDS])
    rows = rows.select(*stops, whole("transfer_type").fill_null(0), whole("min_transfer_time"), *_TRANSFER_IDS)
    return tuple(Transfer(*row) for row in rows.iter_rows() if row[2] <= max(TransferType))
