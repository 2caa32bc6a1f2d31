"""Rows about connections. Each public function is named after the table that it fills."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from sop_core.evaluation.connections.interchanges import ScoredConnections
from sop_core.evaluation.connections.status import NARROW_MISS_S, statuses
from sop_core.evaluation.connections.waits import NO_TRIP, FeederCall, Meeting
from sop_core.evaluation.feeds.network import Network
from sop_core.publish.frames import Row
from sop_core.transit.blocks import vehicle_blocks

_LINE = ("timetable", "terminal_id", "day_type", "direction", "line_id")


def connections(scored: ScoredConnections) -> pl.DataFrame:
    figures = [pl.col("days").sum(), pl.col("riders").sum(), _mean("wait_min"), _mean("miss_share")]
    usual = pl.exclude("days", "riders", "wait_min", "miss_share").first()
    rows = _each_pattern(scored).filter(pl.col("direction") != "walk_in")
    merged = rows.group_by(*_LINE, "feeder_no", maintain_order=True).agg(*figures, usual)
    return merged.sort("timetable", "terminal_id", "day_type", "direction", "feeder_s", "line_id", maintain_order=True)


def connection_waits(scored: ScoredConnections) -> Iterator[Row]:
    names = scored.line_names
    totals = _each_pattern(scored).group_by(*_LINE, "route_id", maintain_order=True)
    figures = [pl.col("riders").sum(), _mean("wait_min").alias("mean_wait_min")]
    for row in totals.agg(*figures, connections=pl.col("day_share").sum()).iter_rows(named=True):
        name = names.get((row["terminal_id"], row["line_id"], row["direction"] == "to_feeder"), row["line_id"])
        yield row | {"line_name": name} | ({"connections": None} if row["direction"] == "walk_in" else {})


def connection_days(scored: ScoredConnections) -> Iterator[Row]:
    interchanges, moved = scored.interchanges, scored.moved_trip_ids
    network, has_riders = interchanges.network, ~np.isnan(interchanges.conditions.riders)
    for day_type, dates in network.planned_dates.items():
        if (own := interchanges.on_day_type(day_type)).any():
            trips = network.trips_on(network.usual_date(day_type))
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
    schedule = next((each for source, each in network.feeders if source.name == call.source), None)
    return schedule.route(call.route_id).name if schedule and call.route_id else None


def _mean(column: str) -> pl.Expr:
    """By riders, or by days for a connection that has none."""
    by_riders, by_days = ((pl.col(column) * pl.col(each)).sum() / pl.col(each).sum() for each in ("riders", "days"))
    return by_riders.fill_nan(by_days).alias(column)


def _each_pattern(scored: ScoredConnections) -> pl.DataFrame:
    """A row for each timetable and connection, with the commonest service pattern first."""
    network, found = scored.interchanges.network, scored.interchanges.connections

    def about_meeting(meeting: Meeting) -> tuple[object, ...]:
        share = meeting.days / len(network.planned_dates[meeting.day_type])
        is_usual = network.patterns[meeting.pattern_no] is network.usual_pattern(meeting.day_type)
        return *meeting[1:7], share, is_usual

    meeting_columns = {"days": pl.Int64, **dict.fromkeys(Meeting._fields[2:7], pl.String)}
    meeting_columns |= {"day_share": pl.Float64, "is_usual": pl.Boolean}
    meetings = pl.DataFrame(list(map(about_meeting, found.meetings)), meeting_columns, orient="row")
    feeders = pl.DataFrame(
        [(call.source, call.trip_id, feeder_route(network, call), call.time_s) for call in found.feeder_calls],
        {"feeder_source": pl.String, "feeder_trip_id": pl.String, "feeder_route": pl.String, "feeder_s": pl.Float64},
        orient="row",
    )
    fixed = meetings[found.meeting_no].hstack(feeders[found.feeder_no]).with_columns(feeder_no=found.feeder_no)
    trip_ids = pl.Series([*(trip.id for trip in network.trips), None], dtype=pl.String)
    parts = []
    for name, (calls, waits, is_known) in scored.timetables.items():
        part = fixed.with_columns(
            timetable=pl.lit(name),
            trip_id=trip_ids[np.append(calls.trip_no, NO_TRIP)[waits.call_no]],
            trip_s=np.append(calls.clock_s * calls.sign, np.nan)[waits.call_no],
            wait_min=waits.wait_min,
            miss_share=waits.miss_share,
            missed_by_min=np.where(waits.gone_s <= NARROW_MISS_S, waits.gone_s / 60, np.nan),
            status=pl.Series(statuses(waits).tolist(), dtype=pl.String),
            riders=pl.col("day_share") * waits.riders,
        )
        parts.append(part if is_known is None else part.filter(is_known))
    return pl.concat(parts)


TABLES = (connections, connection_waits, connection_days)
