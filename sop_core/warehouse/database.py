"""Opens the warehouse and brings its schema up to date."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

import sop_sql
from sop_core.errors import SopError

Connection = duckdb.DuckDBPyConnection
WAREHOUSE_FILE = "warehouse.duckdb"
ROWS_PER_GROUP = 122_880  # what DuckDB compresses at once
# Extensions would be downloaded on first use. Past the memory limit DuckDB spills to disk.
_SETTINGS: dict[str, Any] = {"autoinstall_known_extensions": False, "memory_limit": "1GB"}
# DuckDB raises the same class of error for a damaged file as for a full disk, so only its words tell them apart.
_DAMAGE = re.compile(
    "could not read (enough|all) bytes|corrupt database|not a valid duckdb|failed to deserialize|replaying wal|"
    "wal does not match",
    re.IGNORECASE,
)


def open_warehouse(path: Path) -> Connection:
    """A connection to the migrated warehouse."""
    migrations = sop_sql.names("migrations")
    version = _stored_version(path) if path.exists() else 0
    if version > len(migrations):
        raise SopError(
            f"{path} was written by a newer release (format {version}; this one reads up to {len(migrations)}). "
            "It has not been changed. Upgrade sop-planner, or set another workspace."
        )
    connection = duckdb.connect(path, config=_SETTINGS)
    connection.execute("set timezone = 'UTC'; set enable_progress_bar = false")
    # Trying these takes a sixth of the time to write, and saves little. `connect` would ignore the setting.
    connection.execute("set disabled_compression_methods = 'fsst,alprd'")
    for number, name in enumerate(migrations[version:], start=version + 1):
        with transaction(connection):
            connection.execute("create table if not exists schema_migrations (version integer, name varchar)")
            connection.execute(sop_sql.read(f"migrations/{name}"))
            connection.execute("insert into schema_migrations values (?, ?)", [number, name])
    return connection


def _stored_version(path: Path) -> int:
    try:
        with duckdb.connect(path, read_only=True, config=_SETTINGS) as connection:
            if not scalar(connection, "select count(*) from duckdb_tables() where table_name = 'schema_migrations'"):
                return 0
            return int(scalar(connection, "select max(version) from schema_migrations"))
    except duckdb.Error as error:
        refuse_if_damaged(path, error)
        raise SopError(
            f"Cannot open the warehouse: {error}\nIf another program has it open, close that and use "
            "published/sop.duckdb. If a newer release wrote it, upgrade. If it is damaged, restore it from a backup."
        ) from None


def refuse_if_damaged(path: Path, error: Exception) -> None:
    """Raises `SopError`, with the ways to recover, if the error shows that the warehouse's file is damaged."""
    if isinstance(error, duckdb.Error) and _DAMAGE.search(str(error).replace(str(path.parent), "")):
        raise SopError(
            f"The warehouse {path} is damaged ({str(error).splitlines()[0]}).\nThe published results are as they "
            f"were. Move it to another folder, with {path.name}.wal if there is one. Then either restore it from a "
            "backup, or just run again, which rebuilds it from the source files. For a rebuild, first put back any "
            "old exports that you have moved away, or their days will be missing, and afterwards give any `sop adopt` "
            "commands again."
        ) from None


def create_warehouse(path: Path) -> None:
    """Makes a missing warehouse under another name first, so that a kill cannot leave half a file."""
    if path.exists():
        return
    unfinished = path.with_suffix(".new")
    for leftover in (unfinished, path.with_suffix(".new.wal"), path.with_suffix(".duckdb.wal")):
        leftover.unlink(missing_ok=True)
    open_warehouse(unfinished).close()
    unfinished.replace(path)


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
        connection.commit()
    except BaseException:
        with suppress(duckdb.Error):  # a failed commit has rolled back already
            connection.rollback()
        raise


@contextmanager
def registered(connection: Connection, **frames: pl.DataFrame) -> Iterator[None]:
    """Makes frames visible to SQL under their keywords."""
    for name, frame in frames.items():
        connection.register(name, as_arrow(frame))
    yield
    for name in frames:
        connection.unregister(name)


def as_arrow(frame: pl.DataFrame) -> pa.Table:
    return frame.to_arrow(compat_level=pl.CompatLevel.newest())  # so that its texts are not copied


def scalar(connection: Connection, sql: str, parameters: object = None) -> Any:
    """The first value of the first row."""
    return connection.execute(sql, parameters).fetchall()[0][0]


def fetch_frame(connection: Connection, sql: str, parameters: object = None) -> pl.DataFrame:
    frame: pl.DataFrame = connection.sql(sql, params=parameters).pl()
    return frame


def append(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """Inserts by column name. The table's name is ours, never a user's."""
    if frame.height:
        insert_arrow(connection, table, as_arrow(frame))


def insert_arrow(connection: Connection, table: str, appended: pa.Table | pa.RecordBatch, columns: str = "*") -> None:
    """The same for rows in Arrow's form."""
    # DuckDB finds `appended` by its name here. A registered table would stay in memory until the transaction ends.
    connection.execute(f"insert into {table} by name select {columns} from appended")


def set_temp_table(connection: Connection, table: str, columns: str, rows: list[tuple[Any, ...]]) -> None:
    """Replaces a temporary table, whose columns are given as in `create table`."""
    connection.execute(f"create or replace temp table {table} ({columns})")
    names = [column.split()[0] for column in columns.split(",")]
    append(connection, table, pl.DataFrame(rows, schema=names, orient="row", infer_schema_length=None, strict=False))


def utc_now() -> datetime:
    """The time as the tables store it: UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)
