"""Fills the dashboard tables: the dates first, and the lines and facts once the run's other tables are there."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

import sop_sql
from sop_core.config.calendar import Calendar
from sop_core.evaluation.feeds.network import Network
from sop_core.publish.advice import Advice, Retiming
from sop_core.publish.frames import Row
from sop_core.warehouse.database import Connection, registered

FACTS = ("dashboard_days", "dashboard_verdicts", "dashboard_departures")  # each row has the run's id
_ROUTE_DAYS = pl.Schema(
    {
        "route_id": pl.String,
        "route_name": pl.String,
        "service_date": pl.Date,
        "departures": pl.Int32,
        "trips_moved": pl.Int32,
    }
)
_USUAL_TRIPS = pl.Schema(
    dict.fromkeys(("route_id", "day_type", "trip_id", "headsign"), pl.String())
    | dict.fromkeys(("start_s", "shift_s"), pl.Int32())
)


def dashboard_day_types(calendar: Calendar) -> Iterator[Row]:
    return ({"day_type": name, "day_type_no": no} for no, name in enumerate(calendar.names, start=1))


def dashboard_dates(connection: Connection, advice: Advice, calendar: Calendar) -> pl.DataFrame:
    """Whole years without a gap, which Power BI asks of a table of dates."""
    ends = [day for day in connection.execute(sop_sql.read("dashboard/recorded_span")).fetchall()[0] if day]
    if network := _feed_network(advice):
        ends += network.all_planned_dates
    days = pl.Series(dtype=pl.Date)
    if ends:
        days = pl.date_range(date(min(ends).year, 1, 1), date(max(ends).year, 12, 31), eager=True)
    return pl.DataFrame(
        {
            "service_date": days,
            "day_type": pl.Series(map(calendar.day_type, days), dtype=pl.String),
            "day_of_week": days.dt.strftime("%A"),
            "day_of_week_no": days.dt.weekday(),
            "week_start": days.dt.truncate("1w"),
            "month_start": days.dt.month_start(),
            "year": days.dt.year(),
            "holiday": pl.Series(map(calendar.holiday_name, days), dtype=pl.String),
            "is_excluded": pl.Series(map(calendar.excludes, days), dtype=pl.Boolean),
        }
    )


def add_lines_and_facts(connection: Connection, advice: Advice) -> None:
    """The connection has the database `published` attached."""
    connection.execute(sop_sql.read("dashboard/line_key"))
    if (network := _feed_network(advice)) is None:
        connection.execute(sop_sql.read("dashboard/rebuild"))
        return
    shifts_s = advice.details.shifts_s if isinstance(advice.details, Retiming) else None
    route_days = pl.DataFrame(list(_route_days(network, shifts_s)), _ROUTE_DAYS, orient="row")
    usual_trips = pl.DataFrame(list(_usual_trips(network, shifts_s)), _USUAL_TRIPS, orient="row")
    with registered(connection, route_days=route_days, usual_trips=usual_trips):
        connection.execute(sop_sql.read("dashboard/retiming"))


def _feed_network(advice: Advice) -> Network | None:
    """None for a rebuild, whose lines are those of the config."""
    if isinstance(advice.details, Retiming):
        return advice.details.network
    return advice.connections.interchanges.network if advice.connections and not advice.details else None


def _route_days(network: Network, shifts_s: Mapping[str, int] | None) -> Iterator[tuple[object, ...]]:
    dates_by_services: dict[object, list[date]] = {}
    for pattern in network.patterns:
        dates_by_services.setdefault(pattern.own, []).extend(pattern.dates)
    for dates in filter(None, dates_by_services.values()):
        trips = network.trips_on(dates[0])
        moved = Counter(trip.route_id for trip in trips if trip.id in (shifts_s or ()))
        for route_id, count in Counter(trip.route_id for trip in trips).items():
            name = network.own.schedule.route(route_id).name
            yield from ((route_id, name, day, count, None if shifts_s is None else moved[route_id]) for day in dates)


def _usual_trips(network: Network, shifts_s: Mapping[str, int] | None) -> Iterator[tuple[object, ...]]:
    for day_type, day in network.usual_dates.items():
        for trip in network.trips_on(day):
            shift_s = None if shifts_s is None else shifts_s.get(trip.id, 0)
            yield trip.route_id, day_type, trip.id, trip.headsign, round(trip.start_s), shift_s
