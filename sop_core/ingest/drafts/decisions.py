"""Reads a planner's decisions on a retiming from a table. A table of shifts is one kind of it."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from sop_core.errors import UnreadableFile, UsageError, listing
from sop_core.ingest.drafts.rows import FAULTS_SHOWN
from sop_core.ingest.drafts.tables import without_apostrophe
from sop_core.tabular.headers import as_typed, name_key
from sop_core.tabular.rows import Layout, Table, list_members, open_tables
from sop_core.tabular.values import CountParser, TimeParser
from sop_core.transit.clock import DAY_S
from sop_core.transit.decisions import Decision

_NAMES = ("trip_id", "route_id", "stop_id")
_SHIFTS = ("shift_minutes", "shift_s", "min_shift_minutes", "max_shift_minutes", "proposed_shift_minutes")
_TIMES = ("not_before", "not_after", "from_time", "until_time", "current_start_time")
_DECIDING = (*_SHIFTS, "not_before", "not_after")
_NARROWING = ("stop_id", "from_time", "until_time")
COLUMNS = (*_NAMES, *_SHIFTS, *_TIMES, "note")
_FORMAT = (
    "It needs the column trip_id, with shift_minutes, or min_shift_minutes and max_shift_minutes, or not_before and "
    "not_after. A stop_id may stand in place of the trip_id."
)
_MISTYPED = 0.8  # difflib's likeness: "max_shift_min" has 0.85 with its column, and "first_stop" 0.53


def read_decisions(path: Path) -> tuple[Decision, ...]:
    """The rows of a file that decide anything. Raises `UsageError`, which names each row that cannot be used."""
    if not path.is_file():
        raise UsageError(f"There is no file {path}. Save it from the report's editor, or write it. {_FORMAT}")
    try:
        rows = [row for table in _tables(path) for row in _rows(table)]
    except UnreadableFile as error:
        raise UsageError(f"{path.name} cannot be used: {str(error).rstrip('.')}. {_FORMAT}") from None
    if faults := [f"{row.place}: {fault}" for row in rows for fault in row.faults()]:
        raise UsageError(listing(f"{path.name} cannot be used", faults, FAULTS_SHOWN))
    return tuple(row.decision() for row in rows)


def _tables(path: Path) -> list[Table]:
    members = list_members(path)
    if len(members) != 1:
        raise UnreadableFile(f"it holds {len(members)} files")
    tables = open_tables(members[0], Layout(expected=COLUMNS, pad_short_rows=True))
    ours = [table for table in tables if any(map(table.has, _NAMES)) and any(map(table.has, _DECIDING))]
    if not ours:
        raise UnreadableFile(f"it lacks a column. {tables[0].columns_found()}")
    for table in ours:
        _refuse_mistyped_columns(table)
    return ours


def _refuse_mistyped_columns(table: Table) -> None:
    """Other columns are the planner's own. But a mistyped one would let a trip move in silence."""
    known = {name_key(name): name for name in COLUMNS}
    absent = [name_key(name) for name in (*_DECIDING, *_NARROWING) if not table.has(name)]
    for column in (each for each in table.columns if name_key(each) not in known):
        if close := get_close_matches(name_key(column), absent, n=1, cutoff=_MISTYPED):
            raise UnreadableFile(f'its column "{column}" would be ignored. Did you mean "{known[close[0]]}"?')


def _rows(table: Table) -> Iterator["_Row"]:
    sheet = f'sheet "{table.sheet}", ' if len(table.sheet_names) > 1 else ""
    for batch in table.rows({}, optional={name: name for name in COLUMNS}):
        if batch.rejected.height:
            raise UnreadableFile("row {}: {}".format(*batch.rejected.row(0)))
        texts = {name: [without_apostrophe(text) for text in batch.cells[name]] for name in COLUMNS}
        values = {name: _values(name, texts[name]) for name in (*_SHIFTS, *_TIMES)}
        for at, line in enumerate(batch.cells["line"]):
            cells = {name: column[at] for name, column in texts.items() if column[at]}
            if cells.keys() & _DECIDING:
                yield _Row(f"{sheet}row {line}", cells, {name: column[at] for name, column in values.items()})


def _values(column: str, texts: list[str | None]) -> list[float | None]:
    """Minutes of a shift, or seconds of a time."""
    cells = pl.Series([text and as_typed(text) for text in texts], dtype=pl.String)
    if cells.null_count() == len(cells):
        return [None] * len(cells)
    if column in _TIMES:
        return TimeParser(column).parse(cells)["service_s"].to_list()
    numbers = CountParser(column).numbers(cells.str.strip_prefix("+")).to_list()
    return [number and number / (60 if column == "shift_s" else 1) for number in numbers]


class _Row:
    """A row's cells that are not empty, and the numbers that could be read from them."""

    def __init__(self, place: str, texts: Mapping[str, str | None], values: Mapping[str, float | None]) -> None:
        self.place, self._texts = place, texts
        self._values = {name: value for name, value in values.items() if value is not None}

    def faults(self) -> Iterator[str]:
        texts, values = self._texts, self._values
        for name in (each for each in _SHIFTS if each in texts):
            if name not in values or values[name] % 1 or abs(values[name]) > DAY_S / 60:
                yield f'{name} is "{texts[name]}". A trip moves by whole minutes within a day: 2 later, or -2 earlier.'
        for name in (each for each in _TIMES if each in texts):
            if not 0 <= values.get(name, -1) <= 2 * DAY_S:
                yield f'{name} is "{texts[name]}". Write a time as "06:30", or as "25:10" for service past midnight.'
        if not texts.keys() & _NAMES:
            yield "it has no trip_id, stop_id or route_id. Say which trips it is about."
        if ("from_time" in texts) != ("until_time" in texts):
            yield "a period needs both from_time and until_time."
        if len({values[name] for name in ("shift_minutes", "shift_s") if name in values}) > 1:
            yield "shift_minutes and shift_s differ. Keep one."
        least, most = self._shift_range()
        if least is not None and most is not None and least > most:
            given = " and ".join(f"{name} is {texts[name]}" for name in _SHIFTS[:-1] if name in texts)
            yield f"no shift can satisfy it, since {given}. Change one of them."

    def _shift_range(self) -> tuple[int | None, int | None]:
        minutes = {name: int(value) for name, value in self._values.items()}
        fixed = [minutes[name] for name in ("shift_minutes", "shift_s") if name in minutes][:1]
        least, most = (
            [*fixed, minutes[name]] if name in minutes else fixed for name in ("min_shift_minutes", "max_shift_minutes")
        )
        return max(least, default=None), min(most, default=None)

    def decision(self) -> Decision:
        texts, values = self._texts, self._values
        trip_id, proposed = texts.get("trip_id"), values.get("proposed_shift_minutes")
        return Decision(
            self.place,
            trip_id,
            None if trip_id else texts.get("route_id"),
            texts.get("stop_id"),
            (values["from_time"], values["until_time"]) if "from_time" in values else None,
            *self._shift_range(),
            values.get("not_before"),
            values.get("not_after"),
            values.get("current_start_time") if trip_id else None,
            None if proposed is None else int(proposed),
            texts.get("note"),
        )
