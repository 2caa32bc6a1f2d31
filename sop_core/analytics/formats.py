"""A query's result as text. Users' text stays text in each format."""

import json
import math
import re
from decimal import Decimal
from itertools import zip_longest

import polars as pl

from sop_core.publish.csv_text import as_plain_text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def as_json(frame: pl.DataFrame) -> str:
    """An array with an object for each row."""
    return json.dumps([_plain(row) for row in frame.iter_rows(named=True)], indent=2, ensure_ascii=False) + "\n"


def as_csv(frame: pl.DataFrame) -> str:
    """As in the published CSV files, text that a spreadsheet would run gets a leading apostrophe."""
    header = pl.DataFrame([[name] for name in frame.columns])
    return "".join(
        pl.DataFrame([_without_formulas(column) for column in part]).write_csv(include_header=False)
        for part in (header, frame)
    )


def as_table(frame: pl.DataFrame) -> str:
    """Aligned columns, with numbers rounded for reading."""
    rows = [
        text_line
        for row in (frame.columns, *frame.iter_rows())
        for text_line in zip_longest(*(_cell(value).split("\n") for value in row), fillvalue="")
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    pads = [str.rjust if kind.is_numeric() else str.ljust for kind in frame.dtypes]
    return "".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip() + "\n"
        for row in rows
    )


def _without_formulas(column: pl.Series) -> pl.Series:
    if column.dtype.is_numeric() or column.dtype.is_temporal() or column.dtype == pl.Boolean:
        return column
    if column.dtype != pl.String:
        column = pl.Series(column.name, [_text(value) for value in column.to_list()], pl.String)
    return as_plain_text(column)


def _plain(value: object) -> object:
    """What JSON can hold."""
    match value:
        case dict():
            return {str(key): _plain(each) for key, each in value.items()}
        case list():
            return [_plain(each) for each in value]
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | int() | str():
            return value
    return str(value)


def _text(value: object) -> str | None:
    if isinstance(value, dict | list):
        return json.dumps(_plain(value), ensure_ascii=False)
    return None if value is None else str(value)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2g}" if 1e-9 < abs(value) < 0.01 else f"{value:z.2f}"
    # A terminal would obey control characters.
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], _text(value) or "")
