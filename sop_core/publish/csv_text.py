"""Keeps text in a CSV file from running as a formula. DuckDB and Polars both read the patterns."""

import polars as pl

# A spreadsheet runs a cell that starts with one of these. A plain number is harmless.
FORMULA = r"^[\s]*[=+\-@]|^[\t\r]"
NUMBER = r"[+-]?[0-9]+(\.[0-9]+)?"


def as_plain_text(texts: pl.Series) -> pl.Series:
    """The texts, with an apostrophe before each that a spreadsheet would run."""
    distinct = texts.rle().struct.field("value").unique()  # matching every row of a large table is slow
    risky = distinct.filter(distinct.str.contains(FORMULA) & ~distinct.str.contains(f"^{NUMBER}$"))
    return texts.replace(risky, "'" + risky) if len(risky) else texts
