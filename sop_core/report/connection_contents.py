"""Reads what the page shows of connections and of a retiming."""

from dataclasses import dataclass

import sop_sql
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.warehouse.database import Connection

STATUSES = ("made", "tight", "missed", "long")


@dataclass(frozen=True)
class TerminalConnections:
    """One terminal on one day type. `number` names it in the page, so that no id holds a user's text."""

    number: int
    row: Row
    marks: list[Row]  # a row for each direction, line and timetable

    @property
    def directions(self) -> list[str]:
        return list(dict.fromkeys(mark.direction for mark in self.marks))

    def chart_data(self) -> list[dict[str, object]]:
        columns = (
            "direction",
            "line_id",
            "line_name",
            "timetable",
            "feeder_s",
            "trip_s",
            "wait_min",
            "missed_by_min",
            "miss_pct",
            "statuses",
        )
        return [{name: getattr(mark, name) for name in columns} for mark in self.marks]


@dataclass(frozen=True)
class ConnectionsPage:
    """The connections of one day type, and what a retiming does to them."""

    total: Row
    terminals: list[TerminalConnections]
    worst: list[Row]
    checks: list[Row]
    range: list[Row]
    limits: list[Row]
    service: list[Row]  # sentences on what a retiming does beside the connections
    broken: list[Row]  # by a feeder's new times


def connection_pages(connection: Connection) -> dict[str, ConnectionsPage]:
    """By day type."""

    def read(name: str) -> list[Row]:
        return fetch_rows(connection, sop_sql.read(f"report/{name}"))

    if not fetch_rows(connection, "from connection_days"):
        return {}
    marks = grouped(read("connection_marks"), "day_type", "terminal_id")
    terminals = [
        TerminalConnections(number, row, marks[row.day_type, row.terminal_id])
        for number, row in enumerate(read("connection_terminals"))
    ]
    worst, checks, ranges, limits, service, broken = (
        grouped(rows, "day_type")
        for rows in (
            read("worst_connections"),
            read("day_type_checks"),
            fetch_rows(connection, "from retiming_range"),
            fetch_rows(connection, "from retiming_limits"),
            read("retiming_service"),
            read("broken_connections"),
        )
    )
    pages = {}
    for total in read("connection_totals"):
        name = total.day_type
        own = [terminal for terminal in terminals if terminal.row.day_type == name]
        pages[name] = ConnectionsPage(
            total, own, worst[name], checks[name], ranges[name], limits[name], service[name], broken[name]
        )
    return pages
