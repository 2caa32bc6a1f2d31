"""The checks that a run's finished tables must pass to be published.

They look at the tables and not at what was meant to go into them, so they also catch a damaged warehouse.
"""

from collections.abc import Iterator
from datetime import date
from functools import cache
from itertools import groupby, islice
from operator import itemgetter

import sop_sql
from sop_core.config.by_time import change_times_s, values_at
from sop_core.config.fields import for_day_type
from sop_core.config.schema import Config
from sop_core.errors import SopError, listing
from sop_core.evaluation.queues.rules import broken_rules, terminal_rules
from sop_core.transit.rules import Rule
from sop_core.warehouse.database import Connection, set_temp_table

_FAULTS_SHOWN = 5


def check_results(connection: Connection, config: Config, checked_until: date) -> None:
    """Checks the tables of the connection's default database, and raises `SopError` with what is wrong.

    The days' demand and optima up to `checked_until` are known to be sound, from the run that first published them.
    """
    connection.execute("set variable checked_until = ?", [checked_until])
    _describe_limits(connection, config)
    faults = [
        row[0]
        for name in sop_sql.names("checks")
        for row in connection.execute(f"{sop_sql.read(f'checks/{name}')} limit {_FAULTS_SHOWN}").fetchall()
    ]
    faults += islice(_rules_not_kept(connection, config), _FAULTS_SHOWN)
    if faults:
        advice = "This is a fault of the planner. Run again with --rebuild, and report it if it stays."
        raise SopError(f"{listing('The results failed their checks, so nothing was published', faults)}\n{advice}")


def _rules_not_kept(connection: Connection, config: Config) -> Iterator[str]:
    terminals = {terminal.id: terminal for terminal in config.terminals}

    @cache
    def rules_of(terminal_id: str, day_type: str, is_proposal: bool) -> list[Rule]:
        return terminal_rules(terminals[terminal_id], day_type, with_clock_face=is_proposal)

    rows = connection.execute(sop_sql.read("publish/solved_timetables")).fetchall()
    for (terminal_id, occasion, day_type, is_proposal), lines in groupby(rows, itemgetter(0, 1, 2, 3)):
        departures_s = {line_id: times_s for *_, line_id, times_s in lines}
        for broken in broken_rules(departures_s, rules_of(terminal_id, day_type, is_proposal)):
            place = f"{terminal_id}, line {', '.join(broken.lines)}, {occasion}"
            yield f"{place}: {broken.rule} is not kept: {broken.detail}"


def _describe_limits(connection: Connection, config: Config) -> None:
    """Gives the SQL checks the config's capacities, spans and budgets, as temporary tables."""
    capacities = []
    for terminal in config.terminals:
        for line in terminal.lines:
            edges_s = change_times_s(terminal, line)
            ends_s = [*edges_s[1:].tolist(), terminal.window[1] + 1.0]
            steps = zip(edges_s.tolist(), ends_s, values_at(terminal, line, "capacity", edges_s).tolist(), strict=True)
            capacities += [(terminal.id, line.id, *step) for step in steps]
    columns = "terminal_id varchar, line_id varchar, first_s double, end_s double, capacity double"
    set_temp_table(connection, "capacity_rules", columns, capacities)
    spans = [(terminal.id, line.id) for terminal in config.terminals for line in terminal.lines if line.keep_span]
    set_temp_table(connection, "span_rules", "terminal_id varchar, line_id varchar", spans)
    totals = (config.region.departures, config.region.budget)
    budgets = [(name, *(for_day_type(total, name) for total in totals)) for name in config.calendar.names]
    set_temp_table(connection, "budget_rules", "day_type varchar, most_departures integer, most_cost double", budgets)
