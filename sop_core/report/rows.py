"""Rows of the published tables, with their columns as attributes."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

from sop_core.warehouse.database import Connection

Row = SimpleNamespace


def fetch_rows(connection: Connection, sql: str, parameters: object = None) -> list[Row]:
    result = connection.execute(sql, parameters)
    names = [column[0] for column in result.description]
    values = result.fetchall()
    rows = [Row() for _ in values]
    for row, own in zip(rows, values, strict=True):
        vars(row).update(zip(names, own, strict=True))
    return rows


def grouped(rows: Iterable[Row], *columns: str) -> defaultdict[Any, list[Row]]:
    """In the rows' order. A key without rows gives an empty list."""
    groups: defaultdict[Any, list[Row]] = defaultdict(list)
    key = attrgetter(*columns)
    for row in rows:
        groups[key(row)].append(row)
    return groups
