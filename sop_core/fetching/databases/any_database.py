"""SQLite, and any other database that has a driver for SQLAlchemy."""

import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, OperationalError, ProgrammingError

from sop_core.config.addresses import Address
from sop_core.errors import SopError, TransientError, UsageError
from sop_core.fetching.databases.driver import BATCH_ROWS, Driver, Emit, Kind, Rows

_READ_ONLY = {
    "sqlite": "pragma query_only = on",
    "postgresql": "set transaction read only",
    "oracle": "set transaction read only",
    "mysql": "start transaction read only",
    "mariadb": "start transaction read only",
}
_PLAIN_TYPES = {str, int, float, bool, date, datetime, time, timedelta}


class AnyDatabase(Driver):
    """Where a kind of database has no read-only session, the statement is still a select, and is never committed."""

    quotes_names = None

    def __init__(self, address: Address, url: sa.URL, timeout_s: float | None) -> None:
        super().__init__(address, timeout_s)
        self._url = url

    def _engine(self) -> sa.Engine:
        return sa.create_engine(self._url, poolclass=sa.NullPool)

    def table_names(self) -> list[str]:
        def list_them(emit: Callable[[str], None]) -> None:
            with self._engine().connect() as connection:
                inspector = sa.inspect(connection)
                for name in (*inspector.get_table_names(), *inspector.get_view_names()):
                    emit(name)

        return sorted(self._watched(list_them))

    def _read(self, statement: sa.Select[Any], emit: Emit) -> None:
        with self._engine().connect() as connection:
            if read_only := _READ_ONLY.get(connection.dialect.name):
                connection.exec_driver_sql(read_only)
            result = connection.execute(statement, execution_options={"yield_per": BATCH_ROWS})
            names = list(result.keys())
            for rows in result.partitions():
                emit(_as_text(names, list(zip(*rows, strict=True))))
            emit(_as_text(names, [() for _ in names]))

    def _explain(self, error: Exception) -> SopError:
        if isinstance(error, ImportError | NoSuchModuleError):
            return UsageError(
                f"{self.address} needs a driver for SQLAlchemy that is not installed ({self._said(error)}). Install "
                'one beside the planner, and name it in the address, as in "mysql+pymysql://".'
            )
        if not isinstance(error, DBAPIError):
            return self._unusable(error)
        # A driver may call a wrong column a fault of operation, as it does a lost connection.
        is_refused = isinstance(error, ProgrammingError) or (error.statement and not error.connection_invalidated)
        if is_refused:
            return self._refused(error.orig)
        return self._unreachable(error.orig) if isinstance(error, OperationalError) else self._unusable(error.orig)


class SQLiteFile(AnyDatabase):
    def __init__(self, address: Address, path: Path, timeout_s: float) -> None:
        super().__init__(address, sa.make_url("sqlite://"), timeout_s=None)
        self._path, self._lock_timeout_s = path, timeout_s

    def _engine(self) -> sa.Engine:
        def connect() -> sqlite3.Connection:
            return sqlite3.connect(f"{self._path.as_uri()}?mode=ro", self._lock_timeout_s, uri=True)

        return sa.create_engine(self._url, poolclass=sa.NullPool, creator=connect)

    def _explain(self, error: Exception) -> SopError:
        code = getattr(getattr(error, "orig", None), "sqlite_errorcode", None)
        if code == sqlite3.SQLITE_BUSY:
            return TransientError(
                f"{self.address} is locked by a program that writes to it. Run again when it is done."
            )
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return SopError(f"{self.address} is damaged or cut off, so nothing was read. Copy or export it again.")
        return super()._explain(error)


def _as_text(names: list[str], columns: list[Sequence[Any]]) -> Rows:
    types = [set(map(type, values)) - {type(None)} for values in columns]
    rows = Rows.of_typed(names, list(map(_series, columns, types)))
    kinds: list[Kind] = [
        "number" if own and own <= {int, float, Decimal} else kind for own, kind in zip(types, rows.kinds, strict=True)
    ]
    return replace(rows, kinds=kinds)


def _series(values: Sequence[Any], types: set[type]) -> pl.Series:
    """A column of SQLite may hold values of several types."""
    if len(types) == 1 and types <= _PLAIN_TYPES:
        return pl.Series(values)
    return pl.Series([None if value is None else _spelled(value) for value in values], dtype=pl.String)


def _spelled(value: object) -> str:
    if isinstance(value, float | Decimal):
        whole, _, fraction = (format(value, "f") if isinstance(value, Decimal) else repr(value)).partition(".")
        return f"{whole}.{fraction}" if fraction.strip("0") else whole
    return value.hex() if isinstance(value, bytes | memoryview) else str(value)
