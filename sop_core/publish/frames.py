"""Turns rows into a frame with the columns of a published table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from sop_core.publish.schema import published_tables

Row = dict[str, Any]  # of a published table, by column


class Rows(NamedTuple):
    """Several rows of a published table. They are much quicker to make and to store than a `Row` for each."""

    shared: Row
    lists: Mapping[str, Sequence[Any]]  # the other columns, all of one length


AnyRows = Iterable[Row] | Iterable[Rows] | pl.DataFrame
_TYPES = {"varchar": pl.String, "date": pl.Date, "boolean": pl.Boolean}


def table_frame(name: str, rows: AnyRows) -> pl.DataFrame:
    """It has NULL in place of NaN, and lacks the `_time` columns."""
    columns = (column for column in published_tables()[name].columns if not column.name.endswith("_time"))
    schema = {column.name: _TYPES.get(column.type, pl.Float64) for column in columns}
    if isinstance(rows, pl.DataFrame):
        return rows.select(list(schema)).fill_nan(None)
    if not (items := list[Any](rows)):
        return pl.DataFrame()
    data = {name: _column(items, name) for name in schema} if isinstance(items[0], Rows) else items
    return pl.DataFrame(data, schema).fill_nan(None)


def _column(groups: Sequence[Rows], name: str) -> list[Any]:
    values: list[Any] = []
    for shared, lists in groups:
        values += lists[name] if name in lists else [shared[name]] * len(next(iter(lists.values())))
    return values
