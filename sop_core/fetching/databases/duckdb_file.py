"""A DuckDB file."""

import re
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import sqlalchemy as sa

from sop_core.config.addresses import Address
from sop_core.errors import SopError, TransientError
from sop_core.fetching.databases.driver import BATCH_ROWS, Driver, Emit, Rows, as_sql

# An extension would be downloaded, or would let a view reach an address that the config does not name.
_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "memory_limit": "512MB",
}
_PLAIN_TYPE = re.compile(r"U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE|DECIMAL\(.*\)|DATE|TIMESTAMP[\w ]*")
_TABLES = """select if(table_schema = 'main', '', table_schema || '.') || table_name from information_schema.tables"""


class DuckDBFile(Driver):
    def __init__(self, address: Address, path: Path) -> None:
        super().__init__(address, timeout_s=None)
        self._path = path

    def table_names(self) -> list[str]:
        return self._names_from(_TABLES)

    def _read(self, statement: sa.Select[Any], emit: Emit) -> None:
        with duckdb.connect(self._path, read_only=True, config=_SETTINGS) as connection:
            connection.execute("set timezone = 'UTC'; set enable_progress_bar = false")
            found = connection.sql(as_sql(statement))
            columns = (_readable(f"#{at}", str(kind)) for at, kind in enumerate(found.types, start=1))
            reader = found.project(", ".join(columns)).to_arrow_reader(BATCH_ROWS)
            for batch in reader:
                emit(Rows.of_typed(found.columns, [pl.Series(column) for column in batch.columns]))
            emit(Rows.of_typed(found.columns, [pl.Series(column) for column in reader.schema.empty_table().columns]))

    def _explain(self, error: Exception) -> SopError:
        if isinstance(error, duckdb.ConnectionException) or "lock" in str(error):
            return TransientError(
                f"{self.address} is open in another program ({self._said(error)}). Close it there, and run again."
            )
        return self._unusable(error) if isinstance(error, duckdb.IOException) else self._refused(error)


def _readable(column: str, kind: str) -> str:
    """The column in a type that Polars takes from Arrow. DuckDB spells out the others."""
    if kind == "INTERVAL":
        seconds = f"epoch({column})::bigint"
        return f"format('{{:02d}}:{{:02d}}:{{:02d}}', {seconds} // 3600, {seconds} // 60 % 60, {seconds} % 60)"
    return column if _PLAIN_TYPE.fullmatch(kind) else f"{column}::varchar"
