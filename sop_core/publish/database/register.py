"""The table `sop_tables`, which lists the tables that we made in a schema. No other table there is ever changed."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import polars as pl

from sop_core.errors import UsageError, some_of
from sop_core.publish.database.session import Session

REGISTER = "sop_tables"


class Entry(NamedTuple):
    """One of our tables, and what the last run left in it."""

    table_name: str
    column_names: str  # with a space between them
    row_count: int
    last_date: str | None  # the latest service_date, if it has that column
    fingerprint: str | None  # of its rows


class Register(NamedTuple):
    """Our tables that are still there, and the columns of every table in the schema."""

    entries: dict[str, Entry]
    columns: dict[str, set[str]]


def read_register(session: Session, wanted: Collection[str]) -> Register:
    """Raises `UsageError` if somebody else's table has the name of one that is wanted."""
    columns = defaultdict[str, set[str]](set)
    for table, column in session.columns():
        columns[table].add(column)
    rows = []
    if has_register := set(Entry._fields) <= columns.get(REGISTER, set()):
        rows = session.execute(f"select {', '.join(Entry._fields)} from {session.name(REGISTER)}")
    listed = {row[0]: Entry(*row) for row in rows if row[0] in columns}
    # One that lacks a column of ours has been dropped, and its name given to another.
    ours = {name: entry for name, entry in listed.items() if set(entry.column_names.split()) <= columns[name]}
    if taken := sorted({*wanted, *([] if has_register else [REGISTER])} & columns.keys() - ours.keys()):
        raise UsageError(
            f"Cannot publish to {session.address}: it has {some_of(taken)} already, which the planner did not make "
            "and will not change. Rename them, or choose another `schema` or `url` in [publish]."
        )
    return Register(ours, dict(columns))


def write_register(session: Session, register: Register, entries: Iterable[Entry]) -> None:
    types = {name: pl.Int64 if name == "row_count" else pl.String for name in Entry._fields}
    if REGISTER not in register.columns:
        columns = ", ".join(f"{name} {'bigint' if kind == pl.Int64 else 'text'}" for name, kind in types.items())
        session.execute(f"create table {session.name(REGISTER)} ({columns})")
    session.execute(f"delete from {session.name(REGISTER)}")
    session.insert(REGISTER, pl.DataFrame(list(entries), types, orient="row"))
