"""SQLite and DuckDB, each of which is a file."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import duckdb
import polars as pl

from sop_core.config.addresses import Address
from sop_core.errors import SopError
from sop_core.publish.database.session import Session, quoted
from sop_core.publish.schema import sql_text
from sop_core.warehouse.database import as_arrow, insert_arrow


class DatabaseFile(Session):
    """It is made if there is none."""

    def __init__(self, address: Address, schema: str, timeout_s: float, path: Path) -> None:
        super().__init__(address, schema, timeout_s)
        self.path = path
        self._connection: Any = None

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        return list(self._connection.execute(sql).fetchall())

    def explain(self, error: Exception) -> SopError:
        may_pass = any(words in str(error) for words in ("is locked", "set lock", "is full", "No space"))
        return self._unreachable(error) if may_pass else self._refused(error)

    def close(self) -> None:
        with suppress(sqlite3.Error, duckdb.Error):
            if self._connection:
                self._connection.close()


class SQLiteFile(DatabaseFile):
    """It has no schemas, and keeps dates as ISO text."""

    types: ClassVar[Mapping[str, str]] = {"varchar": "text", "double": "real"}
    has_comments = False

    def begin(self) -> None:
        self._connection = sqlite3.connect(self.path, self._timeout_s, isolation_level=None)

    def claim(self) -> None:
        self.execute("begin immediate")

    def columns(self) -> list[tuple[str, str]]:
        return self.execute(
            "select lower(t.name), c.name from sqlite_master as t, pragma_table_info(t.name) as c "
            "where t.type = 'table' union all select lower(name), '' from sqlite_master where type = 'view'"
        )

    def insert(self, table: str, rows: pl.DataFrame) -> None:
        names, marks = ", ".join(map(quoted, rows.columns)), ", ".join("?" * rows.width)
        values = rows.with_columns(pl.col(pl.Date, pl.Datetime).cast(pl.String)).iter_rows()
        self._connection.executemany(f"insert into {self.name(table)} ({names}) values ({marks})", values)

    def name(self, table: str) -> str:
        return quoted(table)


class DuckDBFile(DatabaseFile):
    def begin(self) -> None:
        self._connection = duckdb.connect(config={"autoinstall_known_extensions": False})
        self.execute(f"attach {sql_text(str(self.path))} as agency_database (type duckdb); begin")

    def claim(self) -> None:
        self.execute(f"create schema if not exists agency_database.{quoted(self.schema)}")

    def columns(self) -> list[tuple[str, str]]:
        return self.execute(f"""select lower(table_name), column_name from duckdb_columns()
            where database_name = 'agency_database' and lower(schema_name) = lower({sql_text(self.schema)})""")

    def insert(self, table: str, rows: pl.DataFrame) -> None:
        insert_arrow(self._connection, self.name(table), as_arrow(rows))

    def name(self, table: str) -> str:
        return f"agency_database.{super().name(table)}"
