"""Reads a table of a finished run, whichever formats it was published in."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from sop_core.publish.run_store import DATABASE_FILE
from sop_core.publish.schema import sql_text

ReadTable = Callable[[str], pl.DataFrame | None]


def read_table(folder: Path, name: str) -> pl.DataFrame | None:
    """The table, or None if the run is damaged or its release had no such table."""
    with table_reader(folder) as read:
        return read(name)


@contextmanager
def table_reader(folder: Path) -> Iterator[ReadTable]:
    """As `read_table`, for several tables. A Parquet file comes first, since no analyst can lock it."""
    with ExitStack() as opened:

        @cache
        def database() -> duckdb.DuckDBPyConnection:
            path = folder / DATABASE_FILE
            try:
                return opened.enter_context(open_database(path))
            except (duckdb.IOException, duckdb.BinderException):  # an analyst may have opened it for writing
                copy = Path(opened.enter_context(TemporaryDirectory()), DATABASE_FILE)
                return opened.enter_context(open_database(shutil.copyfile(path, copy)))

        def read(name: str) -> pl.DataFrame | None:
            with suppress(OSError, pl.exceptions.PolarsError):
                return pl.read_parquet((folder / f"{name}.parquet").read_bytes())
            with suppress(OSError, duckdb.Error):
                return pl.DataFrame(database().table(name).pl()) if folder.is_dir() else None
            return None

        yield read


def open_database(path: Path) -> duckdb.DuckDBPyConnection:
    """A run's database, to read. It is attached by its resolved path, so no other connection holds it to an old run."""
    connection = duckdb.connect()
    connection.execute(f"attach {sql_text(str(path.resolve()))} as published (type duckdb, read_only); use published")
    return connection
