"""Our copy of a database's rows: their text, in Parquet files by date. It keeps the days that the database purges."""

import hashlib
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl
from pydantic import BaseModel, Field

from sop_core.fetching.inputs import Input
from sop_core.fetching.manifests import Manifest, damaged, put_on_disk
from sop_core.tabular.counts import frame_of, repeated
from sop_core.tabular.headers import HEADER_SEARCH_ROWS, position_of
from sop_core.tabular.table import Table, TextRows

UNDATED = date.max  # stands for the rows whose date cannot be read
# A table is read in parts of at least this many rows, so that a night reads only its last ones again. What is told from
# a whole file, such as the share of bad rows, is told as well from so many.
PART_ROWS = 1_000_000
_BATCH_ROWS = 250_000


class Day(BaseModel):
    """The rows of one date."""

    columns: list[str]
    files: list[str] = []
    rows: int = 0
    checksum: int = 0  # of the rows in any order

    def has_rows_of(self, other: "Day") -> bool:
        return (self.columns, self.rows, self.checksum) == (other.columns, other.rows, other.checksum)


class Contents(Manifest):
    request: str = ""  # a digest of what was asked of which database
    columns: list[str] = Field(default_factory=list)  # all of the table's, of which a day holds those that are needed
    numeric: list[str] = Field(default_factory=list)
    days: dict[date, Day] = Field(default_factory=dict)
    purged_before: date = date.min  # the database no longer has the days before it


class DayCopy:
    """New files have new names, and count only once `save` has listed them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.contents = Contents.read(folder)

    def add(self, day: Day, label: date, cells: pl.DataFrame) -> None:
        """Writes more rows of a day."""
        name = f"{'undated' if label == UNDATED else label}.{uuid.uuid4().hex[:12]}.parquet"
        self.folder.mkdir(parents=True, exist_ok=True)
        cells.write_parquet(self.folder / name, compression="lz4", statistics=False)
        day.files.append(name)
        day.rows += cells.height
        day.checksum = (day.checksum + int(cells.hash_rows().sum())) % 2**64

    def read(self, day: Day, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """The day's cells, in columns that are named after their positions in `columns`. One that it lacks is null."""
        held = [position_of(name, day.columns) if name else None for name in columns]
        for name in day.files:
            try:
                cells = pl.read_parquet((self.folder / name).read_bytes())
            except (FileNotFoundError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
                raise damaged(self.folder) from None
            nothing = repeated(None, cells.height, pl.String)
            yield frame_of({str(no): nothing if at is None else cells.to_series(at) for no, at in enumerate(held)})

    def save(self, contents: Contents) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        for name in _files_of(contents) - _files_of(self.contents):
            put_on_disk(self.folder / name)
        contents.write(self.folder)
        self.contents = contents

    def tidy(self) -> None:
        """Removes the files that were replaced, and those of a fetch that failed."""
        listed = _files_of(self.contents)
        for path in self.folder.glob("*.parquet"):
            if path.name not in listed:
                with suppress(OSError):
                    path.unlink()

    def forget_purged_days(self) -> None:
        days = {label: day for label, day in self.contents.days.items() if label >= self.contents.purged_before}
        self.save(self.contents.model_copy(update={"days": days}))
        self.tidy()

    def inputs(self, name: str, dates: Sequence[date], *, in_parts: bool) -> list[Input]:
        """These dates, as one input or as several of about `PART_ROWS` rows."""
        parts: list[list[date]] = [[]]
        rows, left = 0, sum(self.contents.days[label].rows for label in dates)
        for label in sorted(dates):
            if in_parts and min(rows, left) >= PART_ROWS and label != UNDATED:
                parts.append([])
                rows = 0
            parts[-1].append(label)
            rows, left = rows + self.contents.days[label].rows, left - self.contents.days[label].rows
        return [self._input(f"{name} from {part[0]}" if no else name, part) for no, part in enumerate(parts)]

    def _input(self, name: str, dates: list[date]) -> Input:
        days = [self.contents.days[label] for label in dates]
        state = (self.contents.columns, self.contents.numeric, [(day.columns, day.rows, day.checksum) for day in days])
        sha256 = hashlib.sha256(repr(state).encode()).hexdigest()
        return Input(self.folder, "database", name, sha256, partial(_CopiedTable, name, self, days))


def _files_of(contents: Contents) -> set[str]:
    return {name for day in contents.days.values() for name in day.files}


class _CopiedTable(Table):
    """Some days of a copy. A row's line is its number among them, from 1."""

    def __init__(self, name: str, copy: DayCopy, days: list[Day]) -> None:
        self.name, self.notes, self._copy, self._days = name, [], copy, days
        self._set_columns(copy.contents.columns)
        first: list[tuple[str, ...]] = []
        for cells in self._pieces(self.columns):
            first += cells.head(HEADER_SEARCH_ROWS - len(first)).fill_null("").rows()
            if len(first) == HEADER_SEARCH_ROWS:
                break
        self.first_rows = first

    def is_numeric(self, column: str | int) -> bool:
        at = column if isinstance(column, int) else self.positions([column])[0]
        return self.columns[at] in self._copy.contents.numeric

    def _pieces(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        return (cells for day in self._days for cells in self._copy.read(day, columns))

    def _read(self, positions: list[int]) -> Iterator[TextRows]:
        line = 1
        for cells in in_batches(self._pieces([self.columns[at] for at in positions]), _BATCH_ROWS):
            cells.columns = list(map(str, positions))
            yield TextRows(cells.with_columns(line=pl.int_range(line, line + cells.height, dtype=pl.Int64)))
            line += cells.height


def in_batches(frames: Iterator[pl.DataFrame], least_rows: int) -> Iterator[pl.DataFrame]:
    """The same rows in fewer frames."""
    gathered: list[pl.DataFrame] = []
    rows = 0
    for frame in frames:
        gathered.append(frame)
        rows += frame.height
        if rows >= least_rows:
            yield pl.concat(gathered, rechunk=True)
            gathered, rows = [], 0
    if rows:
        yield pl.concat(gathered, rechunk=True)
