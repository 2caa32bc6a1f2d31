"""A GTFS feed, read only as far as some stops need it."""

from collections.abc import Collection
from datetime import date
from functools import cached_property

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.gtfs.calendars import CALENDAR_COLUMNS, EXCEPTION_COLUMNS, ServiceCalendar
from sop_core.gtfs.calls import CALL_COLUMNS, FREQUENCY_COLUMNS, frequency_runs, order_calls
from sop_core.gtfs.tables import Rows, Tables
from sop_core.gtfs.values import LINE, day, is_among, refuse_faults, whole
from sop_core.transit.clock import known_timezones
from sop_core.transit.schedule import BUS, BUS_TYPES, RAIL_TYPES


class Feed:
    """The typed tables of one GTFS feed.

    A table that it lacks reads as empty, so ridership files need only as much GTFS as they have.
    """

    def __init__(self, tables: Tables, where_keys: Collection[str] = ()) -> None:
        self.tables = tables
        self._where_keys = where_keys

    def require_schedule(self) -> None:
        """Refuse a feed that cannot say when its trips run."""
        missing = [f"{name}.txt" for name in ("trips", "stop_times") if name not in self.tables]
        if "calendar" not in self.tables and "calendar_dates" not in self.tables:
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            raise UnreadableFile(f"the GTFS feed has no {', no '.join(missing)}. Give the whole folder or zip")

    @cached_property
    def timezone(self) -> str | None:
        """agency_timezone, in which all the feed's times are."""
        names = self.tables.read("agency", ["agency_timezone"])["agency_timezone"].drop_nulls().unique().sort()
        if len(names) > 1:
            raise UnreadableFile(f"agency.txt names several time zones ({', '.join(names)}), and GTFS allows one")
        if len(names) and names[0] not in known_timezones():
            raise UnreadableFile(f'agency.txt: "{names[0]}" is not an IANA time zone such as "Europe/Rome"')
        return names[0] if len(names) else None

    @cached_property
    def validity(self) -> tuple[date, date]:
        """The dates for which `feed_info.txt` vouches; unlimited where it does not say."""
        info = self.tables.scan("feed_info", ["feed_start_date", "feed_end_date"]).frame
        first, last = info.select(day("feed_start_date").min(), day("feed_end_date").max()).row(0)
        return first or date.min, last or date.max

    @cached_property
    def stops(self) -> pl.DataFrame:
        """stop_id, stop_code, location_type and parent_station."""
        return self.tables.read("stops", ["stop_id", "stop_code", "location_type", "parent_station"], ["stop_id"])

    def platforms(self, named: Collection[str]) -> dict[str, str]:
        """The named stop that each stop_id stands for: itself if it is named, or else its station."""
        children = self.stops.filter(is_among("parent_station", named)).drop_nulls("stop_id")
        return dict(children.select("stop_id", "parent_station").iter_rows()) | {stop: stop for stop in named}

    @cached_property
    def routes(self) -> pl.DataFrame:
        """route_id, is_bus, is_rail, and route_name: the short name, or else the long one."""
        names = ["route_short_name", "route_long_name"]
        routes = self.tables.read("routes", ["route_id", "route_type", *names], ["route_id"], self._where_keys)
        route_type = whole("route_type").fill_null(BUS)
        modes = {"is_bus": route_type.is_in(BUS_TYPES), "is_rail": route_type.is_in(RAIL_TYPES)}
        routes = routes.unique("route_id", keep="first").with_columns(route_name=pl.coalesce(names), **modes)
        return routes.drop(LINE, "route_type", *names)

    @cached_property
    def trips(self) -> pl.DataFrame:
        """trip_id, service_id, trip_headsign, direction, block, `routes`, and is_ambiguous where two rows disagree."""
        columns = ["trip_id", "route_id", "service_id", "trip_headsign", "direction_id", "block_id"]
        trips = self.tables.read("trips", columns, columns[:3], self._where_keys)
        refuse_faults("trips.txt", trips, pl.when(pl.col("trip_id").is_null()).then(pl.lit("trip_id is empty")))
        trips = trips.with_columns(is_ambiguous=pl.struct("route_id", "service_id").n_unique().over("trip_id") > 1)
        trips = trips.with_columns(direction=whole("direction_id").cast(pl.String), block="block_id").drop(columns[4:])
        return look_up(trips.unique("trip_id", keep="first", maintain_order=True).drop(LINE), self.routes, ["route_id"])

    def calls_at(self, stop_ids: Collection[str] | None) -> Rows:
        """Every call of the trips that serve these stops: `order_calls`, joined to `trips`."""
        required, keep = ["trip_id", "stop_sequence"], None
        if stop_ids is not None:
            # Blank times and last stops depend on the whole trip, so the trips are found first.
            serving = self.tables.scan("stop_times", ["trip_id", "stop_id"], keep=is_among("stop_id", stop_ids))
            keep = is_among("trip_id", serving.frame["trip_id"].drop_nulls().unique()) | is_among("stop_id", stop_ids)
        rows = self.tables.scan("stop_times", CALL_COLUMNS, required, self._where_keys, keep)
        if "stop_times" in self.tables and not any(map(rows.has, ("stop_id", "location_id", "location_group_id"))):
            raise UnreadableFile('stop_times.txt has no column "stop_id"')
        calls = look_up(order_calls(rows.frame), self.trips, ["trip_id"]).with_columns(
            fault=pl.coalesce(
                "fault",
                pl.when(pl.col("is_ambiguous").is_null()).then(pl.format('trip "{}" is not in trips.txt', "trip_id")),
                pl.when("is_ambiguous").then(pl.format('trips.txt has two different trips called "{}"', "trip_id")),
            )
        )
        return rows.with_frame(calls)

    def runs_of(self, trip_ids: Collection[str] | pl.Series) -> pl.DataFrame:
        """`frequency_runs` of those of the trips that are templates."""
        frequencies = self.tables.read("frequencies", FREQUENCY_COLUMNS, FREQUENCY_COLUMNS[:4])
        return frequency_runs(frequencies.filter(is_among("trip_id", trip_ids)))

    def calendar(self, service_ids: Collection[str] | pl.Series | None = None) -> ServiceCalendar:
        """The calendar of these services, or of all."""
        wanted = pl.lit(True) if service_ids is None else is_among("service_id", service_ids)
        weeks, exceptions = self._calendar_tables
        return ServiceCalendar(weeks.filter(wanted), exceptions.filter(wanted))

    @cached_property
    def _calendar_tables(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        return (
            self.tables.read("calendar", CALENDAR_COLUMNS, CALENDAR_COLUMNS),
            self.tables.read("calendar_dates", EXCEPTION_COLUMNS, EXCEPTION_COLUMNS),
        )


def look_up(rows: pl.DataFrame, table: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Add the columns of `table` that `rows` lacks. No row is lost or repeated."""
    added = [column for column in table.columns if column not in rows.columns]
    return rows.join(table.select(*key, *added).unique(key, keep="first"), on=key, how="left", maintain_order="left")
