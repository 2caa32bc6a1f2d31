"""Keeps text in a CSV file from running as a formula."""

import polars as pl

# A spreadsheet runs a cell that starts with one of these. A plain number is harmless.
_FORMULA = r"^[\s]*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


def as_plain_text(column: pl.Series) -> pl.Series:
    """The column, with an apostrophe before each text that a spreadsheet would run."""
    if column.dtype != pl.String or _starts_harmlessly(column):
        return column
    distinct = column.rle().struct.field("value").unique()  # matching every row of a large table is slow
    risky = distinct.filter(distinct.str.contains(_FORMULA) & ~distinct.str.contains(_NUMBER))
    return column.replace(risky, "'" + risky) if len(risky) else column


def _starts_harmlessly(texts: pl.Series) -> bool:
    """Whether all start with a letter, or all with a digit. Most columns do, and then need no pattern."""
    first, last = str(texts.min()), str(texts.max())
    return (first >= "A" and last < "~") or (first >= "0" and last < ":")
