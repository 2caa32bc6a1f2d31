"""What every kind of file is turned into: named columns of text, in batches, with line numbers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from sop_core.errors import MappingMismatch, UnreadableFile
from sop_core.tabular import limits
from sop_core.tabular.counts import frame_of, repeated
from sop_core.tabular.header_rows import header_span, joined, spread
from sop_core.tabular.headers import find_header, is_label, is_quotable, name_key, names_found, position_of, shown, tidy
from sop_core.tabular.members import damage_reported

MALFORMED = "malformed row: "
NO_STOP = "no stop: "
UNPLACED = f"^({MALFORMED}|{NO_STOP})"  # the reasons of rows that could be at any stop
REJECTED_SCHEMA = pl.Schema({"line": pl.Int64, "reason": pl.String})
NO_REJECTS = pl.DataFrame(schema=REJECTED_SCHEMA)


@dataclass(frozen=True)
class Layout:
    """What is known of a file beforehand. The rest is detected."""

    expected: tuple[str, ...] = ()  # column names, which point out the header, the delimiter and the sheet
    hints: tuple[str, ...] = ()  # other words expected in the file, which point out a legacy code page
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None  # from 1
    column_names: tuple[str, ...] | None = None
    pad_short_rows: bool = False  # else a row that ends before a requested column is rejected


@dataclass(frozen=True)
class TextRows:
    """Consecutive rows. Blank ones are left out and not counted."""

    cells: pl.DataFrame  # "line", then the requested columns as trimmed text, null where empty
    rejected: pl.DataFrame = field(default_factory=lambda: NO_REJECTS)  # malformed rows
    skipped: int = 0  # repeated headers, comments, and total rows narrower than the table

    @property
    def rows_read(self) -> int:
        return self.cells.height + self.rejected.height + self.skipped


class Table(ABC):
    """A text file, a Parquet file or a sheet. It can be read any number of times."""

    name: str  # of the file or the sheet
    columns: tuple[str, ...]
    notes: list[str]  # grows while rows are read
    delimiter: str | None = None
    sheet: str | None = None
    sheet_names: tuple[str, ...] = ()  # of the whole workbook
    first_rows: Sequence[Sequence[str]] = ()  # some from under the header, where they are at hand
    _header_rows: Sequence[Sequence[str]] = ()  # where there are several

    def has(self, column: str) -> bool:
        return self._position(column) is not None

    def _position(self, name: str) -> int | None:
        """Under a header of several rows, a column also answers to its name in any one of them."""
        if (at := position_of(name, self.columns)) is not None or not self._header_rows:
            return at
        key = name_key(name)
        found = sorted({at for row in self._header_rows for at, part in enumerate(row) if name_key(part) == key})
        if len(found) > 1:
            choices = shown([self.columns[at] for at in found], 6)
            raise MappingMismatch(f'the header has several rows, and "{name}" heads {choices}. Name one of these')
        return found[0] if found else None

    def names_found(self, expected: Sequence[str]) -> int:
        return names_found([name for names in (self.columns, *self._header_rows) for name in names], expected)

    def merged_lines(self, position: int) -> Sequence[tuple[int, int]]:
        """The first and last line of each merged cell in a column. Only the first line holds its value."""
        return ()

    def positions(self, names: Sequence[str]) -> list[int]:
        found = [self._position(name) for name in names]
        if missing := list(dict.fromkeys(name for name, at in zip(names, found, strict=True) if at is None)):
            raise MappingMismatch(f"there is no column {shown(missing)}. {self.columns_found()}")
        return [at for at in found if at is not None]

    def columns_found(self) -> str:
        """A sentence for messages. A first row that holds data is not quoted, as it may hold card numbers."""
        names = [name for name in self.columns if name]
        if not any(map(is_label, names)) or not all(map(is_quotable, names)):
            return 'The first row looks like data. If the file has no header, name its columns in "column_names"'
        return f"The columns found are {shown(names)}"

    def rows(self, columns: Mapping[str, str | int], optional: Mapping[str, str] | None = None) -> Iterator[TextRows]:
        """Read `{name to give: column's name or position}`. An `optional` column that is absent is all null."""
        optional = optional or {}
        wanted = {**columns, **{alias: name for alias, name in optional.items() if self.has(name)}}
        named = iter(self.positions([name for name in wanted.values() if isinstance(name, str)]))
        places = {alias: next(named) if isinstance(name, str) else name for alias, name in wanted.items()}
        positions = sorted(set(places.values())) or [0]
        with damage_reported():
            for rows in self._read(positions):
                rows = self._without_repeated_headers(rows, positions)
                cells = {"line": rows.cells["line"], **{alias: rows.cells[str(at)] for alias, at in places.items()}}
                for alias in optional.keys() - places.keys():
                    cells[alias] = repeated(None, rows.cells.height, pl.String)
                yield TextRows(frame_of(cells), rows.rejected, rows.skipped)

    def values(self, column: str | int) -> Iterator[pl.Series]:
        """One whole column, for deciding its format."""
        return (rows.cells["value"] for rows in self.rows({"value": column}))

    def is_numeric(self, column: str | int) -> bool:
        """Whether the file itself stores the column as numbers, so that a point in its text is a decimal point."""
        return False

    @abstractmethod
    def _read(self, positions: list[int]) -> Iterator[TextRows]:
        """Rows whose cells are named after their positions."""

    def _take_header(self, rows: Sequence[Sequence[str]], layout: Layout) -> int:
        """Set `columns` from the first rows, and return how many of those come before the data."""
        if layout.header_row is not None:
            if layout.header_row > len(rows):
                raise MappingMismatch(f'"header_row" is {layout.header_row}, but the file ends before that')
            above = layout.header_row
        else:
            above = 0 if layout.column_names else find_header(rows, layout.expected) + 1
        span = range(above - 1, above) if layout.column_names else header_span(rows, above - 1)
        if len(span) > 1:
            self._header_rows = spread(rows[span.start : span.stop])
        self._set_columns(layout.column_names or (joined(self._header_rows) if len(span) > 1 else rows[above - 1]))
        self.first_rows = rows[span.stop :]
        return span.stop

    def _set_columns(self, names: Sequence[str]) -> None:
        if len(names) > limits.MAX_COLUMNS:
            raise UnreadableFile(f"the file has {len(names):,} columns, and the limit is {limits.MAX_COLUMNS:,}")
        self.columns = tuple(map(tidy, names))

    def _without_repeated_headers(self, rows: TextRows, positions: list[int]) -> TextRows:
        """Exports joined end to end repeat the header. If it changes order, the rows below would be misread."""
        labelled = [at for at in positions if is_label(self.columns[at])]
        if not labelled or not rows.cells[str(labelled[0])].is_in(self.columns).any():
            return rows
        suspects = rows.cells.filter(pl.col(str(at)).is_in(self.columns) for at in labelled)
        same = suspects.filter(pl.col(str(at)) == self.columns[at] for at in labelled)
        if same.height < suspects.height and len(labelled) > 1:
            line = suspects.join(same, on="line", how="anti")["line"][0]
            raise UnreadableFile(f"line {line} is a second header with the columns in another order. Split the file")
        return TextRows(
            rows.cells.join(same, on="line", how="anti", maintain_order="left"),
            rows.rejected,
            rows.skipped + same.height,
        )


def trimmed(cells: pl.Expr) -> pl.Expr:
    stripped = cells.str.strip_chars()
    return pl.when(stripped != "").then(stripped)
