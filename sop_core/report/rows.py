"""Rows of the published tables, with their columns as attributes."""

from collections import defaultdict, namedtuple
from collections.abc import Iterable
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias

from sop_core.warehouse.database import Connection

Row: TypeAlias = Any  # a named tuple, whose fields are the columns of its query


def fetch_rows(connection: Connection, sql: str, parameters: object = None) -> list[Row]:
    result = connection.execute(sql, parameters)
    names = [column[0] for column in result.description]
    if not (values := result.fetchall()):
        return []
    return list(map(partial(tuple.__new__, namedtuple("Row", names)), values))


def grouped(rows: Iterable[Row], *columns: str) -> defaultdict[Any, list[Row]]:
    """In the rows' order. A key without rows gives an empty list."""
    groups: defaultdict[Any, list[Row]] = defaultdict(list)
    key = attrgetter(*columns)
    for row in rows:
        groups[key(row)].append(row)
    return groups
