"""Writes the large tables as Parquet. A night adds a row group to the last file, and reads none of its rows."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

# A Parquet file is these bytes, its row groups, a footer with their offsets, the footer's length and these bytes again.
_MAGIC = b"PAR1"
_TAIL_BYTES = 8


@contextmanager
def parquet_writer(path: Path, schema: pa.Schema, start: Path | None = None) -> Iterator[parquet.ParquetWriter]:
    """A writer whose row groups follow those of a file that this function made earlier."""
    footer = _footer_of(start) if start else None
    with pa.PythonFile(path.open("wb")) as sink, parquet.ParquetWriter(sink, schema, store_schema=False) as writer:
        if start and footer:
            # The old groups keep their offsets, and the writer takes those of the new ones from the sink.
            sink.write(memoryview(start.read_bytes())[len(_MAGIC) : -footer.serialized_size - _TAIL_BYTES])
        yield writer
    if footer:
        added = _footer_of(path)
        footer.append_row_groups(added)
        footer.write_metadata_file(whole := BytesIO())
        with path.open("r+b") as file:
            file.seek(-added.serialized_size - _TAIL_BYTES, os.SEEK_END)
            file.write(whole.getvalue().removeprefix(_MAGIC))
            file.truncate()


def _footer_of(path: Path) -> parquet.FileMetaData:
    with path.open("rb") as file:
        return parquet.read_metadata(file)
