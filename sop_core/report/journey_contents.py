"""Reads what the page shows of whole journeys."""

from dataclasses import dataclass
from typing import NamedTuple

import sop_sql
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.warehouse.database import Connection

_STOPS_LISTED = 5


class LeadingChange(NamedTuple):
    """One of the best few changes, by its first trip, with the mended and the lost connections of its trips."""

    row: Row
    mended: list[Row]
    lost: list[Row]


@dataclass(frozen=True)
class JourneysPage:
    """What a retiming does to the journeys of one day type. The connections come weightiest first."""

    total: Row
    checks: list[Row]
    limits: list[Row]
    service: list[Row]
    leading: list[LeadingChange]
    stops: list[Row]
    mended: list[Row]
    lost: list[Row]

    @property
    def is_aim(self) -> bool:
        """Whether the shifts were chosen for journeys, and are not only judged by them."""
        return bool(self.total.objective == "journeys")

    def stops_that(self, effect: int) -> list[Row]:
        """The stops that gain most, at an effect of 1, or lose most, at -1. Of those that share a name, one."""
        own = sorted((stop for stop in self.stops if stop.effect == effect), key=lambda stop: -abs(stop.saved_min))
        return [alike[0] for alike in grouped(own, "stop_name").values()][:_STOPS_LISTED]


def journey_pages(connection: Connection) -> dict[str, JourneysPage]:
    """By day type."""

    def by_day_type(sql: str) -> dict[str, list[Row]]:
        return grouped(fetch_rows(connection, sql), "day_type")

    if not (totals := fetch_rows(connection, sop_sql.read("report/journey_totals"))):
        return {}
    queries = ("day_type_checks", "retiming_service", "leading_changes", "journey_stops")
    checks, service, leaders, stops = (by_day_type(sop_sql.read(f"report/{name}")) for name in queries)
    tables = ("retiming_limits", "mended_connections", "lost_connections")
    limits, mended, lost = (by_day_type(f"from {name}") for name in tables)
    pages = {}
    for total in totals:
        name = total.day_type
        leading = [LeadingChange(row, _of(row, mended[name]), _of(row, lost[name])) for row in leaders[name]]
        pages[name] = JourneysPage(
            total, checks[name], limits[name], service[name], leading, stops[name], mended[name], lost[name]
        )
    return pages


def _of(change: Row, connections: list[Row]) -> list[Row]:
    """The connections that a change's trips are part of. Those of the trip that leads it come first."""
    own = [
        each
        for each in connections
        if (each.change_no or 0) >= change.change_no
        and {each.from_trip_id, each.to_trip_id}.intersection(change.trip_ids)
    ]
    return sorted(own, key=lambda each: change.trip_id not in (each.from_trip_id, each.to_trip_id))
