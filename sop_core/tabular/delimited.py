"""CSV and its relatives. Arrow splits the regular rows; the few others are looked at one by one."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from sop_core.errors import UnreadableFile, plural
from sop_core.tabular.decoding import Decoder
from sop_core.tabular.headers import HEADER_SEARCH_ROWS, TOTAL_LABEL, names_found
from sop_core.tabular.members import Member
from sop_core.tabular.table import MALFORMED, NO_REJECTS, REJECTED_SCHEMA, Layout, Table, TextRows, trimmed

Lines = NDArray[np.int64]
CHUNK_BYTES = 8 * 2**20
_HEAD_BYTES = 2**15
_DELIMITERS = (",", ";", "\t", "|")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)


def split_rows(lines: Sequence[str], delimiter: str, width: int = 0) -> Iterator[tuple[int, list[str] | None]]:
    """Each row's first line index and cells; None where a quote is never closed, which costs that line only."""
    index = 0
    while index < len(lines):
        line = lines[index]
        cells: list[str] | None
        span = 1
        if '"' not in line:
            cells = line.split(delimiter)
        else:
            following = (lines[at] + "\n" for at in range(index, len(lines)))
            reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                cells, span = next(reader), reader.line_num
            except csv.Error:
                cells = None
            # Two stray quotes would pass for one cell that swallows the whole rows between them.
            if span > 1 < width and all(part.count(delimiter) >= width - 1 for part in lines[index : index + span]):
                cells, span = None, 1
            if cells is None and line.count('"') % 2 == 0 and len(line) < csv.field_size_limit():
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        yield index, cells
        index += span


def _detect_delimiter(lines: Sequence[str], expected: Sequence[str]) -> str:
    text = "".join(lines)
    present = [delimiter for delimiter in _DELIMITERS if delimiter in text] or [","]

    def fit(delimiter: str) -> tuple[int, int, int]:
        rows = [cells for _, cells in split_rows(lines, delimiter) if cells]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, regular_rows = widths.most_common(1)[0] if widths else (1, 0)
        return max((names_found(row, expected) for row in rows[:30]), default=0), regular_rows, width

    return present[0] if len(present) == 1 else max(present, key=fit)


def _reach(cells: Sequence[str]) -> int:
    """How many cells there are up to the last that is filled."""
    if cells and cells[-1].strip():
        return len(cells)
    return next((at + 1 for at in reversed(range(len(cells))) if cells[at].strip()), 0)


def _numbered_lines(chunk: bytes, first_line: int, line_count: int, filler: bytes) -> tuple[bytes, Lines]:
    """A chunk and the numbers of its lines. If it is mostly blank, the blank lines are left out to save memory."""
    sample = chunk[::251]
    if line_count < 10_000 or len(sample.translate(None, filler + b"\n")) > len(sample) / 4:
        return chunk, np.arange(first_line, first_line + line_count, dtype=np.int64)
    filler = filler.replace(b'"', b"") if b'"' in chunk and b'""' not in chunk else filler  # it may close a cell
    if not chunk.translate(None, filler + b"\n"):
        return b"", np.zeros(0, np.int64)
    content = np.frombuffer(chunk, np.uint8)
    is_end = content == ord("\n")
    line_of = np.cumsum(is_end, dtype=np.int32)
    line_of -= is_end
    is_kept = np.zeros(line_count, np.bool_)
    is_kept[line_of[~np.isin(np.arange(256), list(filler + b"\n"))[content]]] = True
    return content[is_kept[line_of]].tobytes(), np.flatnonzero(is_kept) + first_line


def _text_of(column: pa.ChunkedArray) -> pl.Series:
    """Trimming is slow, so it is done only where a cell begins or ends with a byte that could be part of a space."""
    texts = pl.Series("text", column)
    for part in column.chunks:
        _, offsets, content = part.buffers()
        if content is not None and content.size:
            bounds = np.frombuffer(offsets, np.int64, len(part) + 1)
            signed = np.frombuffer(content, np.int8, bounds[-1])  # so that bytes beyond ASCII are below a space too
            if signed.size and signed.min() <= ord(" "):
                edges = (signed.take(at, mode="clip").min() for at in (bounds[:-1], bounds[1:] - 1))
                if min(edges) <= ord(" "):
                    return texts.to_frame().select(trimmed(pl.col("text"))).to_series()
    return texts


@dataclass
class _OddRows:
    """What became of the rows of a chunk that were looked at one by one."""

    kept: list[list[int | str | None]] = field(default_factory=list)
    rejected: list[tuple[int, str]] = field(default_factory=list)
    skipped: int = 0


class DelimitedTable(Table):
    """A text file whose cells lie between delimiters."""

    delimiter: str

    def __init__(self, member: Member, layout: Layout) -> None:
        self.name, self.notes = member.name, []
        self._member, self._layout = member, layout
        self._decoder = Decoder(layout.encoding, layout.expected + layout.hints, self.notes)
        lines = self._first_lines(HEADER_SEARCH_ROWS + (layout.header_row or 0))
        if declared := _SEP_LINE.fullmatch(lines[0]):
            lines[0] = ""
        self.delimiter = layout.delimiter or (declared[1] if declared else _detect_delimiter(lines, layout.expected))
        self._filler = b' \t"' + self.delimiter.encode()  # all that a blank row holds
        self._padded_quote = re.compile(rb' "(?<![^%b\n ] ")(?!%b|\n)' % ((re.escape(self.delimiter.encode()),) * 2))
        rows: list[list[str]] = [[""] for _ in lines]
        starts = [len(lines)]
        for index, cells in split_rows(lines, self.delimiter):
            rows[index] = cells or [""]
            starts.append(index)
        above = self._take_header(rows, layout)
        self._lines_above = max(min(start for start in starts if start >= above), bool(declared))
        # Some programs end the header, or every row but the header, with a delimiter.
        usual = Counter(map(len, rows[self._lines_above :])).most_common(1)
        width = len(self.columns)
        if usual and usual[0][0] == width - 1 > 0 and not self.columns[-1]:
            self.columns = self.columns[:-1]
        self._has_spare_cell = bool(usual) and usual[0][0] == width + 1
        self._usual_reach = Counter(map(_reach, rows[self._lines_above :])).most_common(1)[0][0] if usual else 0

    def _first_lines(self, count: int) -> list[str]:
        lines: list[str] = []
        # The code page is judged on too little text here to be worth a note.
        decoder = Decoder(self._layout.encoding, self._layout.expected + self._layout.hints, [])
        for chunk in decoder.chunks(self._member.blocks(_HEAD_BYTES)):
            lines += chunk.decode().removesuffix("\n").split("\n", count)
            if len(lines) >= count:
                break
        if not any(line.strip() for line in lines):
            raise UnreadableFile("the file is empty")
        if lines[0].lstrip().startswith(("<", '{"', "[{")) or lines[0].strip() in ("{", "[") or lines[0][:4] == "%PDF":
            raise UnreadableFile("the file is HTML, XML, JSON or PDF, not a table. Export it as CSV, Parquet or xlsx")
        return lines[:count]

    def _read(self, positions: list[int]) -> Iterator[TextRows]:
        line, previous, has_short_rows = 1, b"", False
        for chunk in self._decoder.chunks(self._member.blocks(CHUNK_BYTES)):
            start = 0
            while line <= self._lines_above and start < len(chunk):
                start = chunk.find(b"\n", start) + 1 or len(chunk)
                line += 1
            if not (chunk := chunk[start:]):
                continue
            if not chunk.endswith(b"\n"):
                if not has_short_rows and not self._layout.pad_short_rows:
                    self._check_not_cut_off(previous + chunk)
                chunk += b"\n"
            line_count = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            previous = chunk[chunk.rfind(b"\n", 0, -1) + 1 :]
            chunk, lines = _numbered_lines(chunk, line, line_count, self._filler)
            line += line_count
            if chunk:
                regular, others = self._split(chunk, lines, positions)
                has_short_rows |= any(cells and 1 < len(cells) < len(self.columns) for _, cells in others)
                yield self._assembled(chunk, lines, regular, self._sort_out(others, positions))

    def _check_not_cut_off(self, ending: bytes) -> None:
        """A last line that is unfinished, short and begins like the row above is data that broke off, not a footer."""
        *above, last = (next(csv.reader([text], delimiter=self.delimiter)) for text in ending.decode().split("\n")[-2:])
        last = last[:-1] if len(last) < len(self.columns) and not last[-1] else last
        if above and len(last) < len(self.columns) == len(above[0]) and not re.search(TOTAL_LABEL, "".join(last[:1])):
            numeric = [cell.strip()[:1].isdigit() for cell in last]
            if any(numeric) and numeric == [cell.strip()[:1].isdigit() for cell in above[0][: len(last)]]:
                raise UnreadableFile("the file is cut off in the middle of its last row. Copy or export it again")

    def _split(
        self, chunk: bytes, lines: Lines, positions: list[int]
    ) -> tuple[pl.DataFrame, list[tuple[int, list[str] | None]]]:
        """The rows as wide as the header, and the line and cells of each other row."""
        names = [str(at) for at in positions]
        irregular: list[tuple[int, list[str] | None]] = []

        def set_aside(row: arrow_csv.InvalidRow) -> str:
            irregular.append((int(lines[row.number - 1]), next(split_rows([row.text], self.delimiter))[1]))
            return "skip"

        has_odd_quotes = b'"' in chunk and (chunk.count(b'"') % 2 or self._padded_quote.search(chunk))
        if not has_odd_quotes and self.delimiter.isascii():
            if self._has_spare_cell:
                chunk = chunk.replace(f"{self.delimiter}\n".encode(), b"\n")
            table = arrow_csv.read_csv(
                pa.BufferReader(chunk),
                arrow_csv.ReadOptions(
                    use_threads=False, block_size=len(chunk) + 1, column_names=list(map(str, range(len(self.columns))))
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, ignore_empty_lines=False, invalid_row_handler=set_aside
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    include_columns=names,
                    column_types=dict.fromkeys(names, pa.large_string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
            if table.num_rows + len(irregular) == len(lines):  # so no row spans lines
                if irregular:
                    lines = np.delete(lines, lines.searchsorted([line for line, _ in irregular]))
                return pl.DataFrame({"line": lines, **{name: _text_of(table[name]) for name in names}}), irregular
        rows = split_rows(chunk.decode().split("\n")[:-1], self.delimiter, len(self.columns))
        empty = pl.DataFrame(schema={"line": pl.Int64, **dict.fromkeys(names, pl.String)})
        return empty, [(int(lines[index]), cells) for index, cells in rows]

    def _sort_out(self, rows: list[tuple[int, list[str] | None]], positions: list[int]) -> _OddRows:
        odd, width = _OddRows(), len(self.columns)
        for line, cells in rows:
            if cells is None:
                odd.rejected.append((line, f"{MALFORMED}a quote is opened and not closed"))
            elif not "".join(cells).strip():
                continue
            elif (
                len(cells) != width
                and (cells[0].startswith("#") or re.search(TOTAL_LABEL, cells[0]))
                and (len(cells) <= positions[-1] or "".join(cells[width:]).strip())
            ):
                odd.skipped += 1
            elif self._is_too_long(cells) or (len(cells) <= positions[-1] and not self._layout.pad_short_rows):
                found = plural(len(cells), "cell")
                odd.rejected.append((line, f"{MALFORMED}it has {found}, and the header has {width}"))
            else:
                odd.kept.append([line, *(cells[at] if at < len(cells) else None for at in positions)])
                if len(cells) < width and not self._layout.pad_short_rows:
                    self._note_short_row(line)
        return odd

    def _is_too_long(self, cells: list[str]) -> bool:
        """An empty cell too many is harmless, unless a delimiter inside a value has pushed the others along."""
        width = len(self.columns)
        if len(cells) <= width + self._has_spare_cell:
            return _reach(cells) > width
        return _reach(cells) > (self._usual_reach or width) or _reach(cells) > width

    def _note_short_row(self, line: int) -> None:
        opening = "Some rows have fewer cells than the header"
        if not any(note.startswith(opening) for note in self.notes):
            self.notes.append(f"{opening}, first on line {line}. The cells they lack were taken to be the last ones.")

    def _assembled(self, chunk: bytes, lines: Lines, cells: pl.DataFrame, odd: _OddRows) -> TextRows:
        text = pl.exclude("line")
        if odd.kept:
            kept = pl.DataFrame(odd.kept, schema=cells.schema, orient="row").with_columns(trimmed(text))
            cells = pl.concat([cells, kept]).sort("line")
        if b"=" in chunk:  # ="007" is how exports keep a spreadsheet from dropping zeros
            cells = cells.with_columns(trimmed(text.str.replace(r'^="(.*)"$', "$1")))
        if all(column.null_count() for column in cells.get_columns()[1:]):
            texts = chunk.split(b"\n")
            empty = lines.searchsorted(cells.filter(pl.all_horizontal(text.is_null()))["line"].to_numpy())
            blank = [int(lines[at]) for at in empty if not texts[at].strip(self._filler)]
            cells = cells.filter(~pl.col("line").is_in(blank))
        if not chunk.isascii():
            is_garbled = pl.any_horizontal(text.str.contains("\ufffd", literal=True)).fill_null(False)
            reason = f'{MALFORMED}it holds bytes that are not text. If many do, set "encoding"'
            odd.rejected += [(line, reason) for line in cells.filter(is_garbled)["line"]]
            cells = cells.filter(~is_garbled).with_columns(text.str.normalize("NFC"))
        rejected = pl.DataFrame(odd.rejected, schema=REJECTED_SCHEMA, orient="row") if odd.rejected else NO_REJECTS
        return TextRows(cells, rejected, odd.skipped)
