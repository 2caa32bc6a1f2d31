"""Drops history that its source no longer holds."""

from pathlib import Path

import sop_sql
from sop_core.config import Project
from sop_core.errors import UsageError, listing
from sop_core.fetching import COPIES_FOLDER, forget_purged_days
from sop_core.warehouse.database import Connection, transaction
from sop_core.warehouse.file_identity import display_name


def forget_files(connection: Connection, project: Project, names: list[str]) -> list[str]:
    """Drops for good the records of archived files, or a source's days that its database has purged.

    It returns what was dropped, in words.
    """
    known = dict(
        connection.execute("select file, coalesce(copy_path, file) from files where origin <> 'database'").fetchall()
    )
    rows = connection.execute("select distinct source from files where origin = 'database'").fetchall()
    databases = [source for (source,) in rows if source in names]
    found, faults = [], []
    for name in (name for name in names if name not in databases):
        file = name if name in known else display_name(Path(name).absolute(), project.folder)
        if file not in known:
            faults.append(
                f'"{name}" is not in the warehouse. Use a name from the `file` column of ingest_log, or the name of '
                "a source that is a database."
            )
        elif (project.folder / known[file]).exists():
            faults.append(f'"{name}" is still there, so the next run would read it again. Move it away first.')
        else:
            found.append(file)
    if faults:
        raise UsageError(listing("Nothing was forgotten", faults))
    for source in databases:
        forget_purged_days(project.workspace / COPIES_FOLDER, source)
    with transaction(connection):
        connection.execute("delete from files where list_contains(?, file)", [found])
        connection.execute("delete from files where origin = 'database' and list_contains(?, source)", [databases])
        connection.execute(sop_sql.read("ingest/drop_unused_loads"))
    return [*found, *(f'the purged days of "{source}"' for source in databases)]
