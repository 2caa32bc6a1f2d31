"""Reads what the page shows."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import sop_sql
from sop_core.report.board_contents import BoardPage, board_pages
from sop_core.report.connection_contents import ConnectionsPage, connection_pages
from sop_core.report.editor_contents import editor_data
from sop_core.report.journey_contents import JourneysPage, journey_pages
from sop_core.report.layouts import LAYOUTS
from sop_core.report.map_contents import map_data, route_lines
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.report.whole_line import WholeLine, read_whole_lines
from sop_core.warehouse.database import Connection

_LINE_KEY = ("terminal_id", "line_id", "day_type")


@dataclass(frozen=True)
class LinePage:
    """One line on one day type. `number` names it in the page, so that no id or link holds a user's text."""

    number: int
    row: Row
    arrivals: Row | None
    current: Row | None
    curve: Row | None
    backtest: list[Row]
    answers: list[Row]
    notes: list[Row]
    checks: list[Row]
    whole: WholeLine
    best_changes: list[Row]
    best_moves: list[Row]
    outcomes: list[Row]
    frequencies: list[Row]

    @property
    def is_counted_over_periods(self) -> bool:
        return any(each.counted_over_minutes for each in self.frequencies)

    def chart_data(self) -> dict[str, Any]:
        row = self.row
        return {
            "key": [row.terminal_id, row.line_id, row.day_type],
            "firstSlotS": self.arrivals and self.arrivals.first_slot_s,
            "slotS": 60 * row.slot_minutes,
            "arrivals": self.arrivals and self.arrivals.passengers,
            "capacity": row.capacity,
            "proposedS": row.proposed_s,
            "currentS": self.current and self.current.departures_s,
            "curve": self.curve and self.curve.points,
            "today": None if row.history_wait_min is None else [row.history_departures, row.history_wait_min],
            "backtest": {each.timetable: each.mean_wait_min for each in self.backtest},
            "prices": {
                "departureCost": row.departure_cost,
                "waitCostPerHour": row.wait_cost_per_hour,
                "savings": self._savings(),
            },
            "moves": [[move.from_s, move.to_s] for move in self.best_moves],
        }

    def _savings(self) -> tuple[float, float] | None:
        """What the tested proposal saved a day on operating, and on waiting."""
        rows = {each.timetable: each for each in self.backtest}
        if not ((today := rows.get("current")) and (proposed := rows.get("proposed"))):
            return None
        return today.operating_cost - proposed.operating_cost, today.waiting_cost - proposed.waiting_cost


@dataclass(frozen=True)
class DayTypePage:
    name: str
    lines: list[LinePage]
    recommended: Row | None  # the totals of the lines to adopt
    outcomes: list[Row]  # of the adoptions in force
    unplanned: list[Row]
    allocation: list[Row]
    curve: list[Row]
    board: BoardPage
    connections: ConnectionsPage | None
    journeys: JourneysPage | None

    @property
    def verdict_counts(self) -> Counter[str]:
        return Counter(line.row.verdict for line in self.lines)

    @property
    def days_tested(self) -> int:
        """Over all lines. The page opens on the day type with the most evidence."""
        return sum(line.row.test_days or 0 for line in self.lines)


def read_contents(connection: Connection) -> dict[str, Any]:
    """The template's variables."""
    notes = fetch_rows(connection, "from notes left join (select terminal_id, name from terminals) using (terminal_id)")
    sql = "from publication left join (select run_id, started_at, version from runs) using (run_id)"
    [run] = fetch_rows(connection, sql)
    layout = LAYOUTS[run.job]
    lines = _line_pages(connection, notes) if layout.has_costs else []
    days = _day_type_pages(connection, lines)
    curve = fetch_rows(connection, "from retiming_curve")
    terminals = [terminal for day in days if day.connections for terminal in day.connections.terminals]
    return {
        "run": run,
        "layout": layout,
        "editor_data": editor_data(connection),
        "shifts": _read(connection, "listed_shifts"),
        "curve": curve,
        "days": days,
        "opening_day": max(days, key=lambda day: day.days_tested, default=None),
        "notes": grouped(notes, "level"),
        "history": fetch_rows(
            connection,
            "select min(service_date) as first, max(service_date) as last from history where basis <> 'left out'",
        )[0],
        "terminals": {row.terminal_id: row for row in fetch_rows(connection, "from terminals")},
        "changes": grouped(fetch_rows(connection, "select day_type, change from timetable_changes"), "day_type"),
        "coverage": fetch_rows(connection, sop_sql.read("queries/data_coverage"), {"terminal": None}),
        "left_out": fetch_rows(connection, "from history where basis = 'left out' order by service_date desc, 1"),
        "sources": _read(connection, "sources"),
        "unused_files": fetch_rows(connection, "from ingest_log where status in ('duplicate', 'set aside')"),
        "rejections": _read(connection, "rejections"),
        "chart_data": {
            "lines": [line.chart_data() for day in days for line in day.lines],
            "terminals": {terminal.number: terminal.chart_data() for terminal in terminals},
            "changes": [[each.trips_moved, each.saved_pct, each.is_proposed] for each in curve],
            "services": [day.board.chart_data() for day in days],
            "maps": {day.name: map_data(day.journeys) for day in days if day.journeys},
            "routeLines": route_lines(connection) if layout.has_shifts else [],
            "regions": [[[each.departures, each.total_cost, each.chosen] for each in day.curve] for day in days],
        },
    }


def _read(connection: Connection, name: str) -> list[Row]:
    return fetch_rows(connection, sop_sql.read(f"report/{name}"))


def _only(rows: list[Row]) -> Row | None:
    return rows[0] if rows else None


def _line_pages(connection: Connection, notes: list[Row]) -> list[LinePage]:
    curves, backtests = (grouped(_read(connection, name), *_LINE_KEY) for name in ("tradeoff", "backtest"))
    # An answer on the fitted days would be a gain that nothing has tested.
    answers = grouped(fetch_rows(connection, "from tradeoff_answers where basis = 'scored'"), *_LINE_KEY)
    terminal_notes = grouped(notes, "terminal_id")
    whole_lines = read_whole_lines(connection)
    checks = grouped(fetch_rows(connection, "from verdict_checks"), *_LINE_KEY)
    best_changes, best_moves, outcomes = (
        grouped(fetch_rows(connection, f"from {table} order by {order}"), *_LINE_KEY)
        for table, order in (("best_changes", "moves"), ("best_moves", "move"), ("outcomes", "adopted_on desc"))
    )
    arrivals, current = (grouped(_read(connection, name), *_LINE_KEY) for name in ("mean_arrivals", "typical_current"))
    frequencies = grouped(_read(connection, "frequencies"), *_LINE_KEY)
    pages = []
    for number, row in enumerate(_read(connection, "lines")):
        key = (row.terminal_id, row.line_id, row.day_type)
        pages.append(
            LinePage(
                number,
                row,
                arrivals=_only(arrivals[key]),
                current=_only(current[key]),
                curve=_only(curves[key]),
                backtest=backtests[key],
                answers=answers[key],
                notes=terminal_notes[row.terminal_id],
                checks=checks[key],
                whole=whole_lines[key],
                best_changes=best_changes[key],
                best_moves=best_moves[key],
                outcomes=outcomes[key],
                frequencies=frequencies[key],
            )
        )
    return pages


def _day_type_pages(connection: Connection, lines: list[LinePage]) -> list[DayTypePage]:
    recommended, unplanned, allocations, curves = (
        grouped(_read(connection, name), "day_type")
        for name in ("recommended", "unplanned", "allocation", "regional_curve")
    )
    boards = board_pages(connection)
    connections, outcomes = connection_pages(connection), grouped(_read(connection, "running_outcomes"), "day_type")
    journeys = journey_pages(connection)
    return [
        DayTypePage(
            name,
            lines=[line for line in lines if line.row.day_type == name],
            recommended=_only(recommended[name]),
            outcomes=outcomes[name],
            unplanned=unplanned[name],
            allocation=allocations[name],
            curve=curves[name],
            board=boards[name],
            connections=connections.get(name),
            journeys=journeys.get(name),
        )
        for name in dict.fromkeys([*(line.row.day_type for line in lines), *journeys, *connections])
        if name in connections or name not in journeys or journeys[name].is_aim or journeys[name].total.trips_moved
    ]
