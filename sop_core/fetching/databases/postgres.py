"""PostgreSQL, read with COPY through asyncpg. docs/methods/benchmarks/databases.md compares that with other readers."""

import asyncio
import os
import time
from typing import Any

import asyncpg
import polars as pl
import sqlalchemy as sa

from sop_core.config.addresses import Address
from sop_core.errors import SopError
from sop_core.fetching.databases.driver import Driver, Emit, Kind, Rows, as_sql
from sop_core.tabular.typed import text_or_nothing

_BATCH_BYTES = 4 * 2**20
_BATCH_S = 0.25  # so that a slow line is not taken for a silent one
_SETTINGS = "set local timezone = 'UTC'; set local datestyle = 'ISO'; set local intervalstyle = 'postgres'"
# The rows of a table then come in the same order each time.
_IN_STORED_ORDER = "set local synchronize_seqscans = off; set local max_parallel_workers_per_gather = 0"
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("int2", "int4", "int8", "float4", "float8", "numeric"), "number"),
    "date": "date",
    "timestamp": "local time",
    "timestamptz": "utc time",
}
_TABLES = """select case when pg_table_is_visible(c.oid) then '' else nspname || '.' end || relname
             from pg_class as c join pg_namespace as n on n.oid = relnamespace
             where relkind in ('r', 'v', 'm', 'p', 'f') and not relispartition and has_table_privilege(c.oid, 'select')
             and nspname <> 'information_schema' and nspname !~ '^pg_'"""
# Classes of SQLSTATE: a wrong login or database, and a statement that is wrong or would write.
_BAD_LOGIN, _BAD_STATEMENT = ("28", "3D"), ("0A", "21", "22", "25", "3F", "42")


class Postgres(Driver):
    def __init__(self, address: Address, url: sa.URL, timeout_s: float) -> None:
        super().__init__(address, timeout_s)
        self._url = url

    def table_names(self) -> list[str]:
        return self._names_from(_TABLES)

    def _read(self, statement: sa.Select[Any], emit: Emit) -> None:
        asyncio.run(self._copy(as_sql(statement), emit))

    async def _copy(self, sql: str, emit: Emit) -> None:
        connection = await asyncpg.connect(asyncpg_address(self._url), timeout=self._timeout_s, statement_cache_size=0)
        try:
            async with asyncio.timeout(self._timeout_s) as limit:
                await connection.execute(f"begin read only; {_SETTINGS}; {_IN_STORED_ORDER}")
                batches = _Batches((await connection.prepare(sql)).get_attributes(), emit)

                async def receive(data: bytes) -> None:
                    batches.add(data)
                    limit.reschedule(asyncio.get_running_loop().time() + (self._timeout_s or 0))

                await connection.copy_from_query(sql, output=receive, format="csv")
            batches.flush()
            await connection.close(timeout=self._timeout_s)
        finally:
            connection.terminate()

    def _explain(self, error: Exception) -> SopError:
        state = (getattr(error, "sqlstate", None) or "")[:2]
        if state in _BAD_STATEMENT:
            return self._refused(error)
        if state in _BAD_LOGIN or isinstance(error, ValueError):
            return self._unusable(error)
        if isinstance(error, ConnectionError) and error.errno:
            return self._unreachable(os.strerror(error.errno))
        return self._unreachable(error)


def asyncpg_address(url: sa.URL) -> str:
    """With its password. It lacks an option of libpq that asyncpg would take for a setting of the server."""
    url = url.set(drivername="postgresql").difference_update_query(["connect_timeout"])
    return url.render_as_string(hide_password=False)


class _Batches:
    """Gathers the CSV that COPY sends, which comes in whole rows, into batches."""

    def __init__(self, attributes: Any, emit: Emit) -> None:
        self._names = [attribute.name for attribute in attributes]
        self._types = [attribute.type.name for attribute in attributes]
        self._emit = emit
        self._text, self._since = bytearray(), time.monotonic()

    def add(self, data: bytes) -> None:
        self._text += data
        if len(self._text) >= _BATCH_BYTES or time.monotonic() - self._since > _BATCH_S:
            self.flush()

    def flush(self) -> None:
        schema = pl.Schema({str(at): pl.String for at in range(len(self._names))})
        header = ",".join(schema).encode() + b"\n"  # or else first rows that are all null would be passed over
        cells = pl.read_csv(header + self._text, schema=schema)
        cells = pl.DataFrame([_as_in_a_file(*each) for each in zip(cells, self._types, strict=True)])
        self._emit(Rows(self._names, [_KINDS.get(name, "text") for name in self._types], cells))
        self._text, self._since = bytearray(), time.monotonic()


def _as_in_a_file(texts: pl.Series, type_name: str) -> pl.Series:
    """PostgreSQL's text, spelled as that of a Parquet column of the same type."""
    match type_name:
        case "int2" | "int4" | "int8" | "date" | "time" | "timestamp":
            return texts
        case "timestamptz":
            return texts.str.replace("+00", "Z", literal=True)
        case "float4" | "float8" | "numeric":
            return texts.str.replace(r"\.0+$", "").replace("NaN", None)
        case "bool":
            return texts.replace({"t": "true", "f": "false"})
        case "interval":  # "1 day 01:10:00" is 25:10:00
            parts = texts.str.extract_groups(r"^(\d+) days?(?: (\d+)(:.*))?$").struct
            hours = parts[0].cast(pl.Int64) * 24 + parts[1].cast(pl.Int64).fill_null(0)
            return (hours.cast(pl.String) + parts[2].fill_null(":00:00")).fill_null(texts).alias(texts.name)
    return text_or_nothing(texts)
