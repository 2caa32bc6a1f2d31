"""Reads a draft from a table, or from a workbook that we wrote."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from sop_core.config.schema import Config
from sop_core.errors import UnreadableFile
from sop_core.ingest.drafts.rows import COLUMNS, DraftRow
from sop_core.tabular.rows import Layout, Table, list_members, open_tables
from sop_core.transit.timetable_sheet import (
    DAY_TYPE_ROW,
    DEPARTURE_HEADING,
    DRAFT_TITLE_END,
    HEADING_ROW,
    LINE_HEADING,
    LINE_ID_LABEL,
    LINE_ROW,
    PROPOSAL_TITLE_END,
)


def rows_of_file(path: Path, config: Config) -> Iterator[DraftRow]:
    """The rows of a table, or of the terminals' sheets in one of our workbooks. Raises `UnreadableFile`."""
    members = list_members(path)
    if len(members) != 1:
        raise UnreadableFile(f"it holds {len(members)} files, and is no GTFS feed")
    tables = open_tables(members[0], Layout(expected=COLUMNS))
    if tables[0].sheet is not None and not any(all(map(table.has, COLUMNS)) for table in tables):
        sheets = open_tables(members[0], Layout(header_row=1))
        if ours := [sheet for sheet in sheets if sheet.columns[0].endswith((PROPOSAL_TITLE_END, DRAFT_TITLE_END))]:
            yield from _sheet_rows(ours, config)
            return
    for table in [table for table in tables if all(map(table.has, COLUMNS))] or tables[:1]:
        sheet = f'sheet "{table.sheet}", ' if len(tables) > 1 else ""
        for batch in table.rows({name: name for name in COLUMNS}):
            if batch.rejected.height:
                raise UnreadableFile("row {}: {}".format(*batch.rejected.row(0)))
            for number, *names, time in batch.cells.select("line", *COLUMNS).iter_rows():
                terminal_id, line_id, day_type = map(without_apostrophe, names)
                yield DraftRow(f"{sheet}row {number}", terminal_id, line_id, day_type, time)


def without_apostrophe(text: str | None) -> str | None:
    """Our CSV files put one before text that a spreadsheet would run."""
    return text[1:] if text and text[:2] in ("'=", "'+", "'-", "'@") else text


def _sheet_rows(sheets: Sequence[Table], config: Config) -> Iterator[DraftRow]:
    """A terminal's sheet has its name in the title. Terminals that share a name come in the config's order."""
    by_name = defaultdict(list)
    for terminal in config.terminals:
        by_name[" ".join((terminal.name or terminal.id).split())].append(terminal.id)
    for sheet in sheets:
        name = " ".join(sheet.columns[0].rpartition(": ")[0].split())
        terminal_id = by_name[name].pop(0) if by_name[name] else name
        cells = pl.concat(
            [batch.cells for batch in sheet.rows({str(at): at for at in range(len(sheet.columns))})]
            or [pl.DataFrame({"line": []})]
        )
        columns = {
            int(each): dict(cells.select("line", each).drop_nulls().iter_rows())
            for each in cells.columns
            if each != "line"
        }
        for column, by_row in columns.items():
            if by_row.get(HEADING_ROW) != DEPARTURE_HEADING:
                continue
            line_id = by_row.get(LINE_ROW, "").removeprefix(LINE_HEADING)
            if (beside := columns.get(column + 1, {}).get(DAY_TYPE_ROW, "")).startswith(LINE_ID_LABEL):
                line_id = beside.removeprefix(LINE_ID_LABEL)
            key = (terminal_id, line_id, by_row.get(DAY_TYPE_ROW))
            place = f'sheet "{sheet.sheet}", column {column + 1}, row'
            yield DraftRow(f"{place} {LINE_ROW}", *key, None, may_be_empty=True)
            yield from (DraftRow(f"{place} {row}", *key, time) for row, time in by_row.items() if row > HEADING_ROW)
