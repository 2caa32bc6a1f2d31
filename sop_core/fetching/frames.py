"""A frame in memory as an input. It is written as Parquet, and read as such a file would be."""

import hashlib
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from sop_core.errors import UsageError
from sop_core.fetching.inputs import Input
from sop_core.fetching.manifests import folder_name


def frame_input(name: str, frame: object, scratch: Path) -> Input:
    folder = scratch / folder_name(name, name)
    folder.mkdir()
    path = folder / "frame.parquet"
    _as_polars(name, frame).write_parquet(path, compression="lz4", statistics=False, row_group_size=2**17)
    with path.open("rb") as file:
        return Input(path, "frame", f"frame {name}", hashlib.file_digest(file, "sha256").hexdigest())


def _as_polars(name: str, frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        return pl.DataFrame([_as_text(each.name, each) if each.dtype == pl.Object else each for each in frame])
    if not (hasattr(frame, "iloc") and hasattr(frame, "columns")):  # pandas need not be installed
        raise UsageError(f'frames["{name}"] is a {type(frame).__name__}. Give a DataFrame of Polars or pandas.')
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    if len(set(map(str, frame.columns))) < len(frame.columns):
        raise UsageError(f'frames["{name}"] has two columns of one name. Rename or drop one.')
    return pl.DataFrame([_from_pandas(str(label), column) for label, column in frame.items()])


def _from_pandas(name: str, column: Any) -> pl.Series:
    if str(column.dtype).startswith("period"):
        column = column.dt.start_time
    try:
        return pl.Series(name, pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # values of several types
        return _as_text(name, column.astype(object).where(column.notna(), None))


def _as_text(name: str, values: Any) -> pl.Series:
    return pl.Series(name, [None if value is None else str(value) for value in values], pl.String)
