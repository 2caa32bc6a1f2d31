"""Reads a table of a finished run, whichever formats it was published in."""

import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from sop_core.publish.run_store import DATABASE_FILE
from sop_core.publish.schema import sql_text


def read_table(folder: Path, name: str) -> pl.DataFrame | None:
    """The table, or None if the run is damaged or its release had no such table.

    The Parquet file comes first, since no analyst can lock it.
    """
    with suppress(OSError, pl.exceptions.PolarsError):
        return pl.read_parquet((folder / f"{name}.parquet").read_bytes())
    with suppress(OSError, duckdb.Error):
        try:
            return _from_database(folder / DATABASE_FILE, name)
        except (duckdb.IOException, duckdb.BinderException):  # an analyst has opened it for writing
            with TemporaryDirectory() as scratch:
                return _from_database(shutil.copyfile(folder / DATABASE_FILE, Path(scratch, DATABASE_FILE)), name)
    return None


def open_database(path: Path) -> duckdb.DuckDBPyConnection:
    """A run's database, to read. It is attached by its resolved path, so no other connection holds it to an old run."""
    connection = duckdb.connect()
    connection.execute(f"attach {sql_text(str(path.resolve()))} as published (type duckdb, read_only); use published")
    return connection


def _from_database(path: Path, name: str) -> pl.DataFrame:
    with open_database(path) as connection:
        return pl.DataFrame(connection.table(name).pl())
