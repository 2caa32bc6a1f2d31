"""Parquet files as text rows. A row's line is its number, from 1."""

from collections.abc import Iterator

import polars as pl
import pyarrow as pa
from pyarrow import parquet as arrow_parquet

from sop_core.tabular.headers import HEADER_SEARCH_ROWS
from sop_core.tabular.members import Member, check_unpacked_size
from sop_core.tabular.table import Table, TextRows
from sop_core.tabular.typed import as_text, text_or_nothing

PARQUET_MAGIC = b"PAR1"
_BATCH_CELLS = 2_000_000


class ParquetTable(Table):
    def __init__(self, member: Member) -> None:
        self.name, self.notes = member.name, []
        with member.path.open("rb") as stream:
            self._content = None if stream.read(4) == PARQUET_MAGIC else member.content()
        self._path = member.path
        with self._open() as file:
            self._schema = file.schema_arrow
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            # Runs of one value take no room, so every row counts for a byte at least.
            size_bytes = sum(max(group.total_byte_size, group.num_rows) for group in groups)
            check_unpacked_size(size_bytes, self._path.stat().st_size)
            self._set_columns(self._schema.names)
            if first := next(file.iter_batches(HEADER_SEARCH_ROWS), None):
                self.first_rows = list(zip(*map(_first_cells, first.columns), strict=True))

    def _open(self) -> arrow_parquet.ParquetFile:
        source = self._path if self._content is None else pa.BufferReader(self._content)
        return arrow_parquet.ParquetFile(source, page_checksum_verification=True)

    def is_numeric(self, column: str | int) -> bool:
        kind = self._schema.types[column if isinstance(column, int) else self.positions([column])[0]]
        return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))

    def _read(self, positions: list[int]) -> Iterator[TextRows]:
        names = [self._schema.names[at] for at in positions]
        line = 1
        with self._open() as file:
            for batch in file.iter_batches(_BATCH_CELLS // max(len(names), 4), columns=names):
                typed = pl.DataFrame(
                    {str(at): pl.Series(batch[name]) for at, name in zip(positions, names, strict=True)}
                )
                cells = typed.select(
                    pl.int_range(line, line + batch.num_rows, dtype=pl.Int64).alias("line"),
                    *(as_text(column, name).alias(column.name) for column, name in zip(typed, names, strict=True)),
                )
                line += batch.num_rows
                yield TextRows(cells)


def _first_cells(column: pa.Array) -> list[str]:
    try:
        return text_or_nothing(pl.Series(column)).fill_null("").to_list()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):  # a type that Polars lacks
        return [""] * len(column)
