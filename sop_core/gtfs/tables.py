"""The tables of a feed or a data set, by name, as frames of text."""

import csv
import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.gtfs.discovery import GTFS_TABLES, TIDES_TABLES, find_tables, passed_over
from sop_core.gtfs.values import LINE, refuse_faults
from sop_core.tabular.headers import TOTAL_LABEL
from sop_core.tabular.rows import Layout, Member, Table, open_table
from sop_core.tabular.table import REJECTED_SCHEMA

WHERE_PREFIX = "where:"
# A table may come as many files. Their lines are kept apart by counting each file's from a multiple of this.
LINES_PER_FILE = 2**40
_BLOCK_BYTES = 2**20
_FULL_ROWS_AS_PROOF = 5


@dataclass(frozen=True)
class Rows:
    """The wanted rows of one table, and what is needed to account for the others."""

    frame: pl.DataFrame
    files: tuple[Table, ...]
    rows_read: int
    malformed: pl.DataFrame  # REJECTED_SCHEMA

    def has(self, column: str) -> bool:
        return any(file.has(column) for file in self.files)

    def whole_column(self, column: str) -> Iterator[pl.Series]:
        """Also of the rows that were not wanted, since any of them may settle a format."""
        return (values for file in self.files if file.has(column) for values in file.values(column))

    def with_frame(self, frame: pl.DataFrame) -> "Rows":
        return replace(self, frame=frame)

    def sound(self) -> pl.DataFrame:
        """The frame, for a use that cannot do with part of the table."""
        if self.malformed.height:
            name = self.files[self.malformed[LINE][0] // LINES_PER_FILE].name
            refuse_faults(name, self.malformed.with_columns(pl.col(LINE) % LINES_PER_FILE), pl.col("reason"))
        return self.frame


class Tables:
    """A folder, a zip, or one table with its neighbours. A table that is absent or empty has no rows."""

    def __init__(self, path: Path, layout: Layout | None = None) -> None:
        self.path = path
        self.layout = layout or Layout()
        self._notes: dict[str, None] = {}
        self._checked: set[Member] = set()
        found = find_tables(path)
        self.members: dict[str, list[Member]] = {}
        for table, members in found.items():
            if filled := [member for member in members if not is_blank(member)]:
                self.members[table] = filled if table in GTFS_TABLES else self._without_copies(filled)
            if table not in GTFS_TABLES:
                self._notes |= {f"{member.name} is empty.": None for member in members if member not in filled}
        for name in passed_over(path, found):
            self._notes[f"{name} is not read: it is a zip, or lacks the key columns of the table in its name."] = None
        for table in GTFS_TABLES:
            if len(self.members.get(table, ())) > 1:
                raise UnreadableFile(f"it holds more than one GTFS feed, each with its {table}.txt. Give one of them")

    def __contains__(self, table: str) -> bool:
        return table in self.members

    @property
    def notes(self) -> list[str]:
        """What was assumed in order to read the text."""
        return list(self._notes)

    def scan(
        self,
        table: str,
        columns: Sequence[str],
        required: Sequence[str] = (),
        where_keys: Collection[str] = (),
        keep: pl.Expr | None = None,
    ) -> Rows:
        """`line`, the columns (null where absent), and each of `where_keys` that the table has, under WHERE_PREFIX.

        `keep` sees a batch of rows at a time, which bounds the memory that a large table takes.
        """
        frames = [pl.DataFrame(schema={LINE: pl.Int64, **dict.fromkeys(columns, pl.String)})]
        malformed, files, rows_read = [pl.DataFrame(schema=REJECTED_SCHEMA)], [], 0
        # GTFS producers leave off empty cells at the end of a row; in TIDES that is a sign of damage.
        layout = replace(self.layout, expected=tuple(columns), pad_short_rows=table not in TIDES_TABLES)
        for index, member in enumerate(self.members.get(table, ())):
            line = pl.col(LINE) + index * LINES_PER_FILE
            with naming(member):
                files.append(file := open_table(member, layout))
                if missing := [column for column in required if not file.has(column)]:
                    raise UnreadableFile(f'there is no column "{missing[0]}". {file.columns_found()}')
                if layout.pad_short_rows and member not in self._checked:
                    _require_last_row_whole(member, file)
                    self._checked.add(member)
                filters = {WHERE_PREFIX + key: key for key in where_keys if file.has(key)}
                for rows in file.rows(filters, {column: column for column in columns}):
                    rows_read += rows.rows_read
                    malformed.append(rows.rejected.with_columns(line))
                    frames.append((rows.cells if keep is None else rows.cells.filter(keep)).with_columns(line))
            self._notes |= {f"{member.name}: {note}": None for note in file.notes}
        return Rows(pl.concat(frames, how="diagonal", rechunk=True), tuple(files), rows_read, pl.concat(malformed))

    def read(
        self, table: str, columns: Sequence[str], required: Sequence[str] = (), where_keys: Collection[str] = ()
    ) -> pl.DataFrame:
        """A look-up table, whole."""
        return self.scan(table, columns, required, where_keys).sound()

    def _without_copies(self, members: list[Member]) -> list[Member]:
        if len(members) == 1:
            return members
        distinct: dict[bytes, Member] = {}
        for member in members:
            digest = hashlib.sha256()
            with naming(member):
                for block in member.blocks(_BLOCK_BYTES):
                    digest.update(block)
            if (first := distinct.setdefault(digest.digest(), member)) != member:
                self._notes[f"{member.name} has the same bytes as {first.name}, and counts once."] = None
        return list(distinct.values())


def _require_last_row_whole(member: Member, file: Table) -> None:
    """Short rows are allowed, but where the only one is the last and has no line end, the file broke off."""
    if file.delimiter is None:
        return
    tail = b""
    for block in member.blocks(_BLOCK_BYTES):
        tail = (tail + block)[-(2**14) :]
    lines = re.split("\r\n?|\n", tail.replace(b"\0", b"").decode("latin-1"))[1:]
    if len(lines) <= _FULL_ROWS_AS_PROOF or not lines[-1].strip("\x1a \t") or re.search(TOTAL_LABEL, lines[-1]):
        return
    *above, last = (len(next(csv.reader([line], delimiter=file.delimiter))) for line in lines if line)
    if last < len(file.columns) and set(above) == {len(file.columns)}:
        raise UnreadableFile("the file is cut off in the middle of its last row. Copy or export it again")


def is_blank(member: Member) -> bool:
    """Feeds often hold optional files with nothing in them, not even a header."""
    with naming(member):
        return not re.search(rb"[^\s\0\xef\xbb\xbf\xfe\xff]", head := member.head(256)) and len(head) < 256


@contextmanager
def naming(member: Member) -> Iterator[None]:
    """Say which of a feed's files a fault is in."""
    try:
        yield
    except UnreadableFile as error:
        raise type(error)(f"{member.name}: {error}") from error
