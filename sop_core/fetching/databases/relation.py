"""The table or the query that a source names, as a table like any file's."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl
import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError

from sop_core.config.addresses import Address
from sop_core.config.source import Source
from sop_core.errors import UsageError
from sop_core.fetching.databases.any_database import AnyDatabase, SQLiteFile
from sop_core.fetching.databases.driver import Driver, Rows, StatementRefused
from sop_core.fetching.databases.duckdb_file import DuckDBFile
from sop_core.fetching.databases.postgres import Postgres
from sop_core.fetching.places import database_file_kind, local_path, scheme_of
from sop_core.ingest.column_roles import mapped_names
from sop_core.tabular.headers import HEADER_SEARCH_ROWS, shown
from sop_core.tabular.table import Table, TextRows

DEFAULT_TIMEOUT_S = 60
MOST_TABLES_TRIED = 30
_EXAMPLES = '"postgresql://planner:${PASSWORD}@host/database" or "sqlite:///counts.db"'


def open_database(address: Address, folder: Path, timeout_s: float | None = None) -> Driver:
    """The driver for an address, or for the path of a database's file, which starts from `folder`."""
    revealed, timeout_s = address.reveal(), timeout_s or DEFAULT_TIMEOUT_S
    kind = (scheme_of(revealed) or "").partition("+")[0]
    if kind in ("", "sqlite", "duckdb"):
        name = re.sub(r"^[\w+]+:///?|\?\w+=.*", "", revealed) if kind else revealed
        path = next(filter(database_file_kind, (local_path(each, folder) for each in (name, unquote(name)))), None)
        if not path:
            raise UsageError(
                f'"{address}" is no database. Paths start from {folder}, and a full one has four slashes, as in '
                f'"sqlite:////data/counts.db".'
                if kind
                else f'"{address}" is no database. Write one as {_EXAMPLES}.'
            )
        is_sqlite = database_file_kind(path) == "SQLite"
        return SQLiteFile(address, path.absolute(), timeout_s) if is_sqlite else DuckDBFile(address, path)
    try:
        url = sa.make_url(revealed)
    except (ArgumentError, ValueError):
        raise UsageError(f'"{address}" is no address of a database. Write one as {_EXAMPLES}.') from None
    is_postgres = url.drivername in ("postgres", "postgresql", "postgresql+asyncpg")
    return Postgres(address, url, timeout_s) if is_postgres else AnyDatabase(address, url, timeout_s)


class Relation(Table):
    """Its first rows are fetched at once, with every column. Each further reading is a statement."""

    def __init__(self, driver: Driver, table: str | None, query: str | None = None) -> None:
        self.name, self.notes = f"table {table}" if table else "query", []
        self._driver = driver
        if table:
            schema, _, name = table.rpartition(".")
            self._from: Any = sa.table(sa.quoted_name(name, driver.quotes_names), schema=schema or None)
        else:
            # SQLAlchemy would take a colon for a parameter. The line break ends any last comment.
            text = re.sub(r";\s*(--.*\s*)*$", "", query or "").replace(":", r"\:")
            self._from = sa.text(f"({text}\n) agency_query")
        batches = list(driver.rows(sa.select(sa.text("*")).select_from(self._from).limit(HEADER_SEARCH_ROWS)))
        self._names, self.kinds = batches[0].names, batches[0].kinds
        self._set_columns(self._names)
        self.first_rows = pl.concat(rows.cells for rows in batches).fill_null("").rows()

    def column(self, position: int) -> sa.ColumnClause[Any]:
        return sa.column(sa.quoted_name(self._names[position], self._driver.quotes_names))

    def select(self, positions: Sequence[int]) -> sa.Select[Any]:
        return sa.select(*map(self.column, positions)).select_from(self._from)

    def fetch(self, statement: sa.Select[Any]) -> Iterator[Rows]:
        return self._driver.rows(statement)

    def is_numeric(self, column: str | int) -> bool:
        return self.kinds[column if isinstance(column, int) else self.positions([column])[0]] == "number"

    def _read(self, positions: list[int]) -> Iterator[TextRows]:
        line = 1
        for rows in self.fetch(self.select(positions)):
            cells = rows.cells.rename({str(at): str(position) for at, position in enumerate(positions)})
            yield TextRows(cells.with_columns(line=pl.int_range(line, line + cells.height, dtype=pl.Int64)))
            line += cells.height


def named_relation(driver: Driver, table: str | None, query: str | None) -> Relation:
    """The table or the query, or a `UsageError` that lists the tables."""
    try:
        return Relation(driver, table, query)
    except StatementRefused as refusal:
        if query:
            raise UsageError(f"{refusal} Mend the query. It must be one select, and cannot write.") from None
        raise UsageError(f"{refusal} {tables_in_words(driver.table_names())}") from None


def relation_of(source: Source, folder: Path) -> Relation:
    """What the source names, or else the database's one table that has the source's columns."""
    driver = open_database(source.address, folder, source.timeout_seconds)
    if source.table or source.query:
        return named_relation(driver, source.table, source.query)
    names, fitting = driver.table_names(), []
    for name in names if len(names) <= MOST_TABLES_TRIED else ():
        with suppress(StatementRefused):
            relation = Relation(driver, name)
            fitting += [relation] if len(names) == 1 or all(map(relation.has, mapped_names(source).values())) else []
    if len(fitting) != 1:
        raise UsageError(f'say what to read from {source.address}, with "table" or "query". {tables_in_words(names)}')
    return fitting[0]


def tables_in_words(names: Sequence[str]) -> str:
    return f"Its tables are {shown(names)}." if names else "It has no table that this login may read."
