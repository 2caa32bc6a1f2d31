"""The tables of `sop compare`."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import get_args

import polars as pl

from sop_core.evaluation.journeys.changed_connections import ChangedConnection, Meet
from sop_core.evaluation.journeys.feed_comparison import ComparedDates
from sop_core.evaluation.journeys.run_matches import Difference, difference
from sop_core.publish.frames import Row
from sop_core.publish.journey_rows import journey_figures
from sop_core.transit.clock import format_clock

_DIFFERENCES = get_args(Difference)


def comparison_tables(compared: Mapping[str, ComparedDates]) -> dict[str, pl.DataFrame]:
    """By name. A table with no row is left out."""
    makers = {
        "summary": _summary,
        "routes": _routes,
        "trips": _trips,
        "lost_connections": _lost,
        "mended_connections": _mended,
    }
    rows = {
        name: [{"day_type": day_type, **row} for day_type, each in compared.items() for row in rows_of(each)]
        for name, rows_of in makers.items()
    }
    return {name: pl.DataFrame(each, infer_schema_length=None).fill_nan(None) for name, each in rows.items() if each}


def _summary(compared: ComparedDates) -> Iterator[Row]:
    figures = compared.figures
    yield {
        "old_date": compared.days[0],
        "new_date": compared.days[1],
        **_counts(Counter(difference(old and old.trip, new and new.trip) for old, new in compared.trips)),
        "old_journey_min": figures.current_min,
        **journey_figures(figures),
        "connections_lost": len(compared.lost),
        "connections_mended": len(compared.mended),
    }


def _routes(compared: ComparedDates) -> Iterator[Row]:
    routes: dict[str, Counter[str]] = {}
    for old, new in compared.trips:
        if run := old or new:
            routes.setdefault(run.route_name, Counter())[difference(old and old.trip, new and new.trip)] += 1
    changed = ((name, counts) for name, counts in sorted(routes.items()) if counts.keys() != {"same"})
    for name, counts in sorted(changed, key=lambda each: each[1]["same"] - each[1].total()):
        yield {"route": name, **_counts(counts)}


def _counts(counts: Counter[str]) -> Row:
    totals = {"old_trips": counts.total() - counts["added"], "new_trips": counts.total() - counts["removed"]}
    return totals | {name.replace(" ", "_"): counts[name] for name in _DIFFERENCES[1:]}


def _trips(compared: ComparedDates) -> Iterator[Row]:
    for old, new in compared.trips:
        if (run := old or new) and (kind := difference(old and old.trip, new and new.trip)) != "same":
            yield {
                "route": run.route_name,
                "headsign": run.trip.headsign,
                "difference": kind,
                "old_trip_id": old and old.trip.id,
                "new_trip_id": new and new.trip.id,
                "old_start": old and _clock(old.trip.start_s),
                "new_start": new and _clock(new.trip.start_s),
            }


def _lost(compared: ComparedDates) -> Iterator[Row]:
    return (_connection(each, each.here, each.there, "lost_min") for each in compared.lost)


def _mended(compared: ComparedDates) -> Iterator[Row]:
    return (_connection(each, each.there, each.here, "saved_min") for each in compared.mended)


def _connection(connection: ChangedConnection, old: Meet, new: Meet, minutes: str) -> Row:
    return {
        "stop": connection.from_place.stop.name,
        "from_route": connection.arriving.route_name,
        "to_route": connection.leaving.route_name,
        "old_arrival": _clock(old.arrival_s),
        "old_departure": _clock(old.departure_s),
        "new_arrival": _clock(new.arrival_s),
        "new_departure": _clock(new.departure_s),
        minutes: connection.worth_min,
        "journeys_per_1000": 1000 * connection.share,
        "from_trip_id": connection.arriving.trip.id,
        "to_trip_id": connection.leaving.trip.id,
    }


def _clock(time_s: float) -> str | None:
    return None if math.isnan(time_s) else format_clock(time_s)
