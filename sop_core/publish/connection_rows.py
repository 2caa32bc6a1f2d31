"""Rows about connections. Each public function is named after the table that it fills."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from sop_core.evaluation.connections.interchanges import ScoredConnections
from sop_core.evaluation.connections.model import NO_TRIP, FeederCall
from sop_core.evaluation.connections.status import NARROW_MISS_S, statuses
from sop_core.evaluation.feeds.network import Network
from sop_core.publish.frames import Row
from sop_core.transit.blocks import vehicle_blocks

_LINE = ("timetable", "terminal_id", "day_type", "direction", "line_id")


def connections(scored: ScoredConnections) -> pl.DataFrame:
    figures = [pl.col("days").sum(), pl.col("riders").sum(), _mean("wait_min"), _mean("miss_share")]
    usual = pl.exclude("days", "riders", "wait_min", "miss_share").first()  # the usual date comes first
    rows = _each_pattern(scored).filter(pl.col("direction") != "walk_in")
    merged = rows.group_by(*_LINE, "connection_no", maintain_order=True).agg(*figures, usual)
    return merged.sort("timetable", "terminal_id", "day_type", "direction", "feeder_s", "line_id", maintain_order=True)


def connection_waits(scored: ScoredConnections) -> Iterator[Row]:
    names = scored.line_names
    totals = _each_pattern(scored).group_by(*_LINE, "route_id", maintain_order=True)
    figures = [pl.col("riders").sum(), _mean("wait_min").alias("mean_wait_min")]
    for row in totals.agg(*figures, connections=pl.col("day_share").sum()).sort(_LINE).iter_rows(named=True):
        name = names.get((row["terminal_id"], row["line_id"], row["direction"] == "to_feeder"), row["line_id"])
        yield row | {"line_name": name} | ({"connections": None} if row["direction"] == "walk_in" else {})


def connection_days(scored: ScoredConnections) -> Iterator[Row]:
    interchanges, moved = scored.interchanges, scored.moved_trip_ids
    network, has_riders = interchanges.network, ~np.isnan(interchanges.conditions.riders)
    for day_type, dates in network.planned_dates.items():
        if (own := interchanges.on_day_type(day_type)).any():
            trips = network.trips_on(network.usual_dates[day_type])
            yield {
                "day_type": day_type,
                "first_date": dates[0],
                "last_date": dates[-1],
                "days": len(dates),
                "trips": len(trips) or None,
                "trips_moved": None if moved is None else sum(trip.id in moved for trip in trips),
                "vehicles": len(vehicle_blocks(trips, network.own.schedule)) or None,
                "counts_riders": bool(has_riders[interchanges.connections.feeder_no[own]].any()),
            }


def feeder_route(network: Network, call: FeederCall) -> str | None:
    """The name of a feeder's route."""
    routes = (each.routes.get(call.route_id or "") for source, each in network.feeders if source.name == call.source)
    return next((route.name for route in routes if route), call.route_id)


def _mean(column: str) -> pl.Expr:
    """By riders, or by days for a connection that has none."""
    by_riders, by_days = ((pl.col(column) * pl.col(each)).sum() / pl.col(each).sum() for each in ("riders", "days"))
    return by_riders.fill_nan(by_days).alias(column)


def _each_pattern(scored: ScoredConnections) -> pl.DataFrame:
    """A row for each timetable and connection, with those of the usual dates first and then the commonest."""
    network, found = scored.interchanges.network, scored.interchanges.connections
    columns = ("day_type", "terminal_id", "direction", "line_id", "route_id")
    meetings = pl.DataFrame(
        {name: [getattr(each, name) for each in found.meetings] for name in columns}, dict.fromkeys(columns, pl.String)
    )
    feeders = pl.DataFrame(
        [(call.source, call.trip_id, feeder_route(network, call), call.time_s) for call in found.feeder_calls],
        {"feeder_source": pl.String, "feeder_trip_id": pl.String, "feeder_route": pl.String, "feeder_s": pl.Float64},
        orient="row",
    )
    planned_days = np.array([len(network.planned_dates[each.day_type]) for each in found.meetings])[found.meeting_no]
    is_from_line = found.trip_no != NO_TRIP
    fixed = meetings[found.meeting_no].with_columns(
        connection_no=found.row_no,
        days=found.days.astype(int),
        day_share=found.days / planned_days,
        is_usual=found.is_usual,
        counted_from=pl.Series(np.where(is_from_line, "line", "feeder").tolist(), dtype=pl.String),
    )
    trip_ids = pl.Series([*(trip.id for trip in network.trips), None], dtype=pl.String)
    parts = []
    for name, (calls, waits, is_known) in scored.timetables.items():
        walk_s = found.walk_s(scored.interchanges.conditions) + np.append(calls.extra_walk_s, 0)[waits.call_no]
        part = fixed.hstack(feeders[found.feeders_taken(calls, waits.call_no)]).with_columns(
            timetable=pl.lit(name),
            trip_id=trip_ids[found.trips_taken(calls, waits.call_no)],
            trip_s=np.where(is_from_line, found.anchors_s(calls), np.append(calls.time_s, np.nan)[waits.call_no]),
            walk_min=walk_s / 60,
            wait_min=waits.wait_min,
            miss_share=waits.miss_share,
            missed_by_min=np.where(waits.gone_s <= NARROW_MISS_S, waits.gone_s / 60, np.nan),
            status=pl.Series(statuses(waits).tolist(), dtype=pl.String),
            riders=pl.col("day_share") * waits.riders,
        )
        part = part if is_known is None else part.filter(is_known)
        parts.append(part.sort("is_usual", "days", descending=True, maintain_order=True))
    return pl.concat(parts)


TABLES = (connections, connection_waits, connection_days)
