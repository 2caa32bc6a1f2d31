"""Opens a run so that SQL can read its tables and do nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from sop_core.errors import SopError, UsageError
from sop_core.publish.run_store import DATABASE_FILE, RunStore
from sop_core.publish.schema import published_tables, sql_text

_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
}
# Without external access, SQL may still write beside an attached file. So the file system goes too.
_SEAL = """
    use published;
    set timezone = 'UTC';
    set enable_progress_bar = false;
    set enable_external_access = false;
    set disabled_filesystems = 'LocalFileSystem';
    set lock_configuration = true
"""


def published_folder(workspace: Path) -> Path:
    folder = RunStore(workspace).readable_folder()
    if not (folder / DATABASE_FILE).is_file():
        raise UsageError(f"Nothing is published in {workspace} yet. Start a run with `sop run`.")
    return folder


@contextmanager
def open_run(folder: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Attached by its resolved path to a database of its own, so an older connection cannot hold it to an older run."""
    path = (folder / DATABASE_FILE).resolve()
    with duckdb.connect(config=_SETTINGS) as connection:
        try:
            connection.execute(f"attach {sql_text(str(path))} as published (type duckdb, read_only)")
        except duckdb.Error as error:
            raise SopError(
                f"Cannot open the published tables: {error}\nPublish again with `sop run`, or go back with "
                "`sop rollback`."
            ) from None
        _stand_in_for_newer_tables(connection)
        connection.execute(_SEAL)
        yield connection


def _stand_in_for_newer_tables(connection: duckdb.DuckDBPyConnection) -> None:
    """A run of an earlier release lacks some tables that the named queries read. They are empty for it."""
    sql = "select table_name from duckdb_tables() where database_name = 'published'"
    for name in published_tables().keys() - {name for (name,) in connection.execute(sql).fetchall()}:
        columns = ", ".join(f"{each.quoted_name} {each.type}" for each in published_tables()[name].columns)
        connection.execute(f"create temp table {name} ({columns})")
