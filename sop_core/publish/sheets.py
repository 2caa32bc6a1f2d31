"""Lays out the sheets of our workbooks. It reads no database, so it can run in any process."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from io import BytesIO
from typing import Any, NamedTuple

import xlsxwriter

from sop_core.publish.schema import published_tables
from sop_core.transit import timetable_sheet as layout
from sop_core.transit.clock import DAY_S
from sop_core.transit.timetable import LineId

Sheet = Callable[["Book"], None]  # one of the methods of `Book` that add a sheet, with its arguments
_WIDTHS = {
    "line_name": 30,
    "stop_name": 36,
    **dict.fromkeys(("reason", "message", "limited_by", "changes", "detail", "cautions", "note"), 60),
}
_ABOUT_SHEET = "About"
_RESERVED_SHEET = "History"  # by Excel
_LONGEST_SHEET_NAME = 31
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff\U00010000-\U0010ffff]")
_GAINS = {
    True: "All are from the backtest. hindsight is a bound that nobody can run.",
    False: "They are from the backtest where test_days is above 0, and else expected from the timetables.",
}
_STYLES = {
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bottom": 1, "text_wrap": True},
    "bold": {"bold": True},
    "wrapped": {"bold": True, "text_wrap": True},
    "key": {"font_size": 8, "font_color": "#566070"},
    "decimal": {"num_format": "#,##0.00"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "minutes": {"num_format": "[hh]:mm", "align": "left"},
    "seconds": {"num_format": "[hh]:mm:ss", "align": "left"},
    "vehicle": {"align": "left"},
}


class DepartureColumn(NamedTuple):
    """One line and day type on a terminal's sheet."""

    line_id: str
    line_name: str | None
    day_type: str
    remark: str
    times_s: Sequence[int]
    vehicles: Sequence[int | None]


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    """The xlsx file with these sheets."""
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        book = Book(workbook)
        for add in sheets:
            add(book)
    return content.getvalue()


class Book:
    """A workbook that is being written."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._styles = {name: workbook.add_format(style) for name, style in _STYLES.items()}
        self._taken_names = {_RESERVED_SHEET.casefold()}

    def add_table(
        self, name: str, table: str, rows: Sequence[Sequence[object]], line_names: Mapping[LineId, str]
    ) -> None:
        """A table of lines gains a column of their public names, where they have any."""
        sheet, columns = self._add_sheet(name), list(published_tables()[table].columns)
        names = [column.name for column in columns]
        if line_names and {"terminal_id", "line_id"} <= set(names) and "line_name" not in names:
            terminal, at = names.index("terminal_id"), names.index("line_id")
            columns.insert(at, next(each for each in published_tables()["lines"].columns if each.name == "line_name"))
            by_ids: dict[tuple[object, ...], str] = {tuple(key): name for key, name in line_names.items()}
            rows = [(*row[:at], by_ids.get((row[terminal], row[at])), *row[at:]) for row in rows]
        self._write_row(sheet, 0, [column.name for column in columns], "heading")
        for number, row in enumerate(rows, start=1):
            self._write_row(sheet, number, row)
        for number, column in enumerate(columns):
            width = _WIDTHS.get(column.name, max(len(column.name) + 4, 14))
            sheet.set_column(number, number, width, self._styles["decimal"] if column.type == "double" else None)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)

    def add_about(self, publication: Mapping[str, str], sheets: Mapping[str, str]) -> None:
        sheet = self._add_sheet(_ABOUT_SHEET)
        rows: list[tuple[str | None, Sequence[object]]] = [
            ("title", [publication["title"]]),
            (None, ["Run", publication["run_id"]]),
            (None, ["Money", publication["currency"]]),
            (None, ["Time zone", publication["timezone"]]),
            (None, ["Times", "A time past 24:00 is after midnight, on the same service day."]),
            (None, ["Gains", _GAINS[publication["job"] == "rebuild"]]),
        ]
        for name, table_name in sheets.items():
            table = published_tables()[table_name]
            rows += [(None, []), ("bold", [name, table.comment])]
            rows += [(None, [column.name, column.comment]) for column in table.columns]
        for number, (style, values) in enumerate(rows):
            self._write_row(sheet, number, values, style)
        sheet.set_column(0, 0, 22)
        sheet.set_column(1, 1, 110)

    def add_sentences(self, name: str, sentences: Sequence[str]) -> None:
        sheet = self._add_sheet(name)
        for row, sentence in enumerate(sentences):
            self._write(sheet, row, 0, sentence, None)
        sheet.set_column(0, 0, 130)

    def add_terminal(self, name: str, title_end: str, warning: str | None, columns: Sequence[DepartureColumn]) -> None:
        """Each line and day type has a column of departures, and one of vehicles."""
        sheet = self._add_sheet(name)
        self._write(sheet, 0, 0, name + title_end, "title")
        self._write(sheet, 1, 0, warning, "bold")
        for number, each in enumerate(columns):
            heading = each.line_name or layout.LINE_HEADING + each.line_id
            self._write(sheet, layout.LINE_ROW - 1, 2 * number, heading, "wrapped" if each.line_name else "bold")
            if each.line_name:
                self._write(sheet, layout.DAY_TYPE_ROW - 1, 2 * number + 1, layout.LINE_ID_LABEL + each.line_id, "key")
            self._write(sheet, layout.DAY_TYPE_ROW - 1, 2 * number, each.day_type, "bold")
            self._write(sheet, layout.VERDICT_ROW - 1, 2 * number, each.remark, "bold")
            self._write_departures(sheet, 2 * number, each)
        sheet.set_column(0, 2 * len(columns), 15)
        sheet.freeze_panes(layout.HEADING_ROW, 0)
        sheet.repeat_rows(0, layout.HEADING_ROW - 1)

    def _write_departures(self, sheet: Any, column: int, departures: DepartureColumn) -> None:
        self._write(sheet, layout.HEADING_ROW - 1, column, layout.DEPARTURE_HEADING, "heading")
        clock = self._styles["seconds" if any(time_s % 60 for time_s in departures.times_s) else "minutes"]
        for row, time_s in enumerate(departures.times_s, start=layout.HEADING_ROW):
            sheet.write_number(row, column, time_s / DAY_S, clock)
        if any(vehicle is not None for vehicle in departures.vehicles):
            self._write(sheet, layout.HEADING_ROW - 1, column + 1, "Vehicle", "heading")
            for row, vehicle in enumerate(departures.vehicles, start=layout.HEADING_ROW):
                self._write(sheet, row, column + 1, vehicle, "vehicle")

    def _add_sheet(self, wanted: str) -> Any:
        """Under the nearest name that Excel allows and no other sheet has."""
        stem = _NOT_IN_SHEET_NAMES.sub("_", wanted)[:_LONGEST_SHEET_NAME].strip("' ") or "Terminal"
        name, number = stem, 1
        while name.casefold() in self._taken_names:
            number += 1
            suffix = f" ({number})"
            name = stem[: _LONGEST_SHEET_NAME - len(suffix)] + suffix
        self._taken_names.add(name.casefold())
        return self._workbook.add_worksheet(name)

    def _write_row(self, sheet: Any, row: int, values: Sequence[object], style: str | None = None) -> None:
        for column, value in enumerate(values):
            self._write(sheet, row, column, value, style)

    def _write(self, sheet: Any, row: int, column: int, value: object, style: str | None) -> None:
        """Never through `sheet.write`, which would make formulas and links of users' text."""
        cell_format = self._styles[style] if style else None
        if isinstance(value, str) and value.startswith("<r>"):
            # XlsxWriter would copy such a string into the file as XML. In two runs, it is escaped.
            sheet.write_rich_string(row, column, value[:1], self._workbook.formats[0], value[1:])
        elif isinstance(value, str):
            sheet.write_string(row, column, value, cell_format)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, cell_format)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self._styles["date"])
        elif value is not None:
            sheet.write_number(row, column, value, cell_format)
