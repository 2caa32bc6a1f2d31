"""Opens the database that `[publish] url` names."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from urllib.parse import unquote

from sop_core.config import Project
from sop_core.config.addresses import Address
from sop_core.errors import SopError, UsageError
from sop_core.fetching.places import local_path, scheme_of
from sop_core.publish.database.files import DuckDBFile, SQLiteFile
from sop_core.publish.database.session import Session
from sop_core.warehouse.database import WAREHOUSE_FILE


def session_for(project: Project, url: Address) -> Session:
    """It has not connected yet. Raises `UsageError` for an address that cannot be published to."""
    settings, revealed = project.config.publish, url.reveal()
    kind = (scheme_of(revealed) or "").partition("+")[0]
    if kind in ("postgres", "postgresql"):
        from sop_core.publish.database.postgres import Postgres  # slow to load

        return Postgres(url, settings.schema, settings.timeout_seconds)
    if kind not in ("sqlite", "duckdb") or not (name := re.sub(r"^[\w+]+:///?|\?\w+=.*", "", revealed)):
        raise UsageError(
            f'publish.url: "{url}" cannot be published to. Give a database of PostgreSQL, SQLite or DuckDB, as in '
            '"postgresql://planner:${PASSWORD}@host/database" or "sqlite:///dashboard.db".'
        )
    path, workspace = local_path(unquote(name), project.folder).resolve(), project.workspace.resolve()
    if any(path.is_relative_to(workspace / each) for each in (WAREHOUSE_FILE, "runs", "published")):
        raise UsageError(f'publish.url: "{url}" is among the workspace\'s own files. Name a file elsewhere.')
    return (SQLiteFile if kind == "sqlite" else DuckDBFile)(url, settings.schema, settings.timeout_seconds, path)


@contextmanager
def begun(session: Session) -> Iterator[None]:
    """Connects for the block. Only `SopError` comes out, without the address's secrets."""
    with closing(session):
        try:
            session.begin()
            yield
        except SopError:
            raise
        except Exception as error:
            raise session.explain(error) from None
