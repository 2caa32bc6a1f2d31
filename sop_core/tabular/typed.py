"""Columns that have a type, as the text that a file would hold."""

import polars as pl

from sop_core.errors import MappingMismatch
from sop_core.tabular.table import trimmed


def text_or_nothing(column: pl.Series) -> pl.Series:
    """The column as text. One of lists, records or bytes, which nobody may have a use for, is all null."""
    try:
        return column.to_frame("value").select(as_text(column.alias("value"), "")).to_series().alias(column.name)
    except (MappingMismatch, pl.exceptions.PolarsError):
        return pl.Series(column.name, dtype=pl.String).clear(column.len())


def as_text(column: pl.Series, name: str) -> pl.Expr:
    """The expression for a column of a frame. Its `name` is for the message if it has no such text."""
    value, kind = pl.col(column.name), column.dtype
    if kind.is_nested():
        raise MappingMismatch(f'column "{name}" holds lists or records, not single values. Map another column')
    if kind.is_float():
        return value.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if kind.is_decimal():
        return value.cast(pl.String).str.replace(r"\.0+$", "")
    if isinstance(kind, pl.Datetime):
        if kind.time_zone:
            return value.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%d %H:%M:%S%.fZ")
        return value.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    if kind == pl.Time:
        return value.dt.to_string("%H:%M:%S%.f")
    if kind == pl.Duration:
        seconds = value.dt.total_seconds()
        parts = (seconds // 3600, seconds // 60 % 60, seconds % 60)
        return pl.concat_str([part.cast(pl.String).str.zfill(2) for part in parts], separator=":")
    if kind.is_integer():
        return value.cast(pl.String)
    column = column if kind == pl.Date else column.cast(pl.String)
    text = value.cast(pl.String)
    # Dates and names repeat, so each is spelled once.
    distinct = column.drop_nulls().unique()
    spelled = distinct.to_frame().select(trimmed(text.str.normalize("NFC"))).to_series()
    if kind != pl.Date and spelled.equals(distinct):
        return text
    if kind == pl.Date and distinct.len():
        return value.replace_strict(distinct, spelled, default=None)
    return trimmed(text.str.normalize("NFC"))
