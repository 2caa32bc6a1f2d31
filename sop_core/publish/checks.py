"""The SQL checks that a run must pass to be published."""

from collections.abc import Iterator
from typing import Any

import sop_sql
from sop_core.config.by_time import change_times_s, in_period, slot_times_s, values_at
from sop_core.config.fields import for_day_type
from sop_core.config.schema import Config
from sop_core.config.terminal import Line, Terminal
from sop_core.errors import SopError, listing
from sop_core.warehouse.database import Connection, set_temp_table

Rules = Iterator[tuple[Any, ...]]
_FAULTS_SHOWN = 5
_RULE_COLUMNS = {
    "capacity_rules": "first_s double, end_s double, capacity double",
    "count_rules": "rule_no integer, rule varchar, only_day_type varchar, first_s double, last_s double, "
    "least_count integer, most_count integer",
    "holding_rules": "rule varchar, held_s double, most_count integer",
    "gap_rules": "longest_s double",
}


def check_results(connection: Connection, config: Config) -> None:
    """Checks the tables of the connection's default database."""
    _describe_rules(connection, config)
    faults = [
        row[0]
        for name in sop_sql.names("checks")
        for row in connection.execute(f"{sop_sql.read(f'checks/{name}')} limit {_FAULTS_SHOWN}").fetchall()
    ]
    if faults:
        advice = "This is a fault of the planner. Run again with --rebuild, and report it if it stays."
        raise SopError(f"{listing('The results failed their checks, so nothing was published', faults)}\n{advice}")


def _describe_rules(connection: Connection, config: Config) -> None:
    tables: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _RULE_COLUMNS}
    for terminal in config.terminals:
        for line in terminal.lines:
            rules = {
                "capacity_rules": _capacities(terminal, line),
                "count_rules": ((no, *rule) for no, rule in enumerate(_counts(config, terminal, line))),
                "holding_rules": _holdings(terminal, line),
                "gap_rules": iter([(round(line.max_headway_minutes * 60, 3),)] if line.max_headway_minutes else []),
            }
            for name, rows in rules.items():
                tables[name] += [(terminal.id, line.id, *row) for row in rows]
    for name, columns in _RULE_COLUMNS.items():
        set_temp_table(connection, name, f"terminal_id varchar, line_id varchar, {columns}", tables[name])
    totals = (config.region.departures, config.region.budget)
    budgets = [(name, *(for_day_type(total, name) for total in totals)) for name in config.calendar.names]
    set_temp_table(connection, "budget_rules", "day_type varchar, most_departures integer, most_cost double", budgets)


def _capacities(terminal: Terminal, line: Line) -> Rules:
    edges_s = change_times_s(terminal, line)
    ends_s = [*edges_s[1:].tolist(), terminal.window[1] + 1.0]
    return zip(edges_s.tolist(), ends_s, values_at(terminal, line, "capacity", edges_s).tolist(), strict=True)


def _counts(config: Config, terminal: Terminal, line: Line) -> Rules:
    for day_type in config.calendar.names:
        if (count := line.departures_on(day_type)) is not None:
            yield "departures", day_type, *terminal.window, count, count
    if line.min_departures or line.max_departures is not None:
        yield "min_departures or max_departures", None, *terminal.window, line.min_departures, line.max_departures
    yield from (("required", None, time_s, time_s, 1, None) for time_s in line.required)
    yield from (("forbidden", None, *window, None, 0) for window in line.forbidden)
    times_s = slot_times_s(terminal)
    for period in line.periods:
        inside_s = times_s[in_period(terminal, period, times_s)].tolist()
        for limits in ((period.departures, period.departures), (period.min_departures, period.max_departures)):
            if inside_s and limits != (None, None):
                yield "a period's number of departures", None, inside_s[0], inside_s[-1], *limits


def _holdings(terminal: Terminal, line: Line) -> Rules:
    rules = [
        (f"vehicles_per_slot of line {line.id}", terminal.slot_minutes, line.vehicles_per_slot),
        (f"min_headway_minutes of line {line.id}", line.min_headway_minutes, 1),
        (f"fleet of line {line.id}", line.round_trip_minutes, line.fleet),
        ("shared_fleet", line.round_trip_minutes, terminal.shared_fleet),
        ("berths", terminal.berth_minutes or terminal.slot_minutes, terminal.berths),
    ]
    return ((name, round(minutes * 60, 3), most) for name, minutes, most in rules if minutes and most)
