"""What timetables.xlsx holds, and the like for a draft: sheets of figures, and one of departures for each terminal."""

from collections.abc import Container, Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import sop_sql
from sop_core.planning.region.plan import PlannedTimetable
from sop_core.publish.sheets import Book, DepartureColumn, Sheet, workbook_bytes
from sop_core.report.layouts import LAYOUTS, JobLayout
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.report.wording import VERDICTS
from sop_core.transit.timetable import LineId
from sop_core.transit.timetable_sheet import DRAFT_TITLE_END, PROPOSAL_TITLE_END
from sop_core.warehouse.database import Connection, scalar

WORKBOOK_FILE = "timetables.xlsx"
_TABLE_SHEETS = {"Verdicts": "verdicts", "Backtest": "backtest", "Notes": "notes"}
_OPTIONAL_SHEETS = {
    "Changes": "trip_shifts",
    "Journeys": "journey_summary",
    "Lost connections": "lost_connections",
    "Mended connections": "mended_connections",
    "Stops": "journey_changes",
    "Frequencies": "frequencies",
    "Best changes": "best_changes",
    "Scenarios": "scenario_summary",
    "Scenarios by line": "scenarios",
    "Scenarios by period": "scenario_periods",
    "Margin": "margin",
    "Outcomes": "outcomes",
    "Broken connections": "broken_connections",
    "Connections": "connections",
}
_ROWS_SHOWN = {"scenario_periods": "departures_change <> 0"}
_MOST_ROWS = 50_000
_DRAFT_CAVEAT = "A draft that was tuned while looking at the scored days is no backtest: expect it to gain less."


def write_workbook(connection: Connection, folder: Path) -> None:
    """The connection's default database holds the published tables."""
    (folder / WORKBOOK_FILE).write_bytes(workbook_bytes(_sheets(connection)))


def _sheets(connection: Connection) -> list[Sheet]:
    """The sheets of a run's workbook, from the published tables in the connection's default database."""
    [publication] = fetch_rows(connection, "from publication")
    layout = LAYOUTS[publication.job]
    tables = _tables(connection, layout)
    named = fetch_rows(connection, "from lines where line_name is not null")
    line_names = {(line.terminal_id, line.line_id): line.line_name for line in named}
    add_table = partial(Book.add_table, line_names=line_names)
    sheets: list[Sheet] = [
        partial(add_table, name=name, table=table, rows=connection.execute(_rows_of(table)).fetchall())
        for name, table in tables.items()
    ]
    sheets.append(partial(Book.add_about, publication=publication._asdict(), sheets=tables))
    timetables = grouped(fetch_rows(connection, sop_sql.read("report/timetables")), "terminal_id")
    for terminal in fetch_rows(connection, "from terminals") if layout.has_timetables else ():
        warning = None if terminal.status == "ok" else f"Set aside in this run: {terminal.reason}"
        columns = [_proposed(each) for each in timetables[terminal.terminal_id]]
        sheets.append(_terminal(terminal.name, PROPOSAL_TITLE_END, warning, columns))
    return sheets


def write_draft_workbook(
    path: Path,
    scores: Sequence[Sequence[object]],
    remarks: Sequence[str],
    timetables: Sequence[PlannedTimetable],
    breaking: Container[tuple[str, str, str]],
    line_names: Mapping[LineId, str],
) -> None:
    """`scores` are rows of `backtest`, and `breaking` has the terminals, lines and day types that break a rule."""
    sheets: list[Sheet] = [
        partial(Book.add_table, name="Scores", table="backtest", rows=scores, line_names=line_names),
        partial(Book.add_sentences, name="Notes", sentences=[*remarks, _DRAFT_CAVEAT]),
    ]
    for terminal, own in groupby(timetables, lambda each: each.terminal):
        columns = [
            DepartureColumn(
                line_id,
                line_names.get((terminal.id, line_id)),
                each.day_type,
                "Breaks a rule" if (terminal.id, line_id, each.day_type) in breaking else "Draft",
                times_s,
                each.vehicles[line_id],
            )
            for each in own
            for line_id, times_s in each.departures_s.items()
        ]
        sheets.append(_terminal(terminal.name or terminal.id, DRAFT_TITLE_END, None, columns))
    path.write_bytes(workbook_bytes(sheets))


def _terminal(name: str, title_end: str, warning: str | None, columns: Sequence[DepartureColumn]) -> Sheet:
    return partial(Book.add_terminal, name=name, title_end=title_end, warning=warning, columns=columns)


def _proposed(timetable: Row) -> DepartureColumn:
    together = "" if timetable.judged_as in (None, "line") else f", as one {timetable.judged_as}"
    remark = VERDICTS[timetable.verdict] + together
    return DepartureColumn(
        timetable.line_id, timetable.line_name, timetable.day_type, remark, timetable.departures_s, timetable.vehicles
    )


def _rows_of(table: str) -> str:
    return f"from {table} where {_ROWS_SHOWN.get(table, 'true')}"


def _tables(connection: Connection, layout: JobLayout) -> dict[str, str]:
    """The table of each sheet. One with too many rows to read in a workbook is left to its CSV file."""
    wanted = _TABLE_SHEETS | _OPTIONAL_SHEETS if layout.has_costs else _OPTIONAL_SHEETS | _TABLE_SHEETS
    sizes = {name: scalar(connection, f"select count(*) from ({_rows_of(table)})") for name, table in wanted.items()}
    always = _TABLE_SHEETS if layout.has_costs else {"Notes"}
    return {name: table for name, table in wanted.items() if name in always or 0 < sizes[name] <= _MOST_ROWS}
