"""Makes the agency's database hold the tables of one run.

Rows are deleted and inserted, and no table is dropped or truncated. So a dashboard reads on while a run is written,
and its views, indexes and grants stay.
"""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from sop_core.config import Project
from sop_core.errors import UsageError, some_of
from sop_core.publish.database.files import DatabaseFile
from sop_core.publish.database.opening import begun, session_for
from sop_core.publish.database.register import Entry, Register, read_register, write_register
from sop_core.publish.database.session import Session, quoted
from sop_core.publish.reading import open_database
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.publish.schema import PublishedColumn, PublishedTable, published_tables, sql_text
from sop_core.warehouse.database import Connection

_ROWS_AT_ONCE = 100_000  # some megabytes, so that a slow line still sends one batch within the time limit
_DATE = "service_date"


def publish_to_database(project: Project, folder: Path, *, anew: bool = False) -> None:
    """Writes the run in the folder to `[publish] url`, if that is set, or raises `SopError` and changes nothing.

    Rows that are there already are not sent again, unless `anew`.
    """
    if (url := project.config.publish.url) is None:
        return
    session = session_for(project, url)
    with open_database(folder / DATABASE_FILE) as run, begun(session):
        tables = {table.name: table for table in _tables_of(run)}
        session.claim()
        register = read_register(session, tables)
        _refuse_another_region(session, register, run)
        entries = [_write(session, register, run, table, anew) for table in tables.values()]
        for name in register.entries.keys() - tables.keys():  # an earlier release's run lacks some
            session.execute(f"delete from {session.name(name)}")
            entries.append(register.entries[name]._replace(row_count=0, last_date=None, fingerprint=None))
        write_register(session, register, entries)
        session.execute("commit")


def check_database(project: Project) -> None:
    """Raises `SopError` if `[publish] url` cannot be opened, or has others' tables in the way. It writes nothing."""
    if (url := project.config.publish.url) is None:
        return
    session = session_for(project, url)
    if not isinstance(session, DatabaseFile) or session.path.exists() or not session.path.parent.is_dir():
        with begun(session):
            read_register(session, published_tables())


def _tables_of(run: Connection) -> Iterator[PublishedTable]:
    """As the run's own release defined them."""
    sql = """select table_name, coalesce(any_value(t.comment), ''),
                 list([column_name, lower(data_type), coalesce(c.comment, '')] order by column_index)
             from duckdb_tables() as t join duckdb_columns() as c using (database_name, table_name)
             where database_name = 'published' group by table_name order by table_name"""
    for name, comment, columns in run.execute(sql).fetchall():
        yield PublishedTable(name, comment, tuple(PublishedColumn(*column) for column in columns))


def _refuse_another_region(session: Session, register: Register, run: Connection) -> None:
    """Two regions in one schema would replace each other every night. A workspace that was made anew may go on."""
    if not {"runs", "terminals"} <= register.entries.keys():
        return
    for table, column in (("runs", "run_id"), ("terminals", "terminal_id")):
        theirs = {value for (value,) in session.execute(f"select {column} from {session.name(table)}")}
        if not theirs or theirs & {value for (value,) in run.execute(f"select {column} from {table}").fetchall()}:
            return
    raise UsageError(
        f"Cannot publish to {session.address}: it holds the results of another region, with the terminals "
        f"{some_of(sorted(theirs))}. Give this one another `schema` or `url` in [publish], or drop those tables."
    )


def _write(session: Session, register: Register, run: Connection, table: PublishedTable, anew: bool) -> Entry:
    """Adds the later days to a table that is otherwise right, and else replaces its rows."""
    name, before = session.name(table.name), register.entries.get(table.name)
    _make_columns(session, table, register.columns.get(table.name))
    held = "true"  # the rows that the database has
    if before and before.last_date and _DATE in table.names:
        held = f"{_DATE} <= {sql_text(before.last_date)} or {_DATE} is null"
    if anew or not before or not _is_as_left(session, before, _entry(run, table, held)):
        session.execute(f"delete from {name}")
        held = "false"
    with run.sql(f"from {table.name} where not ({held})").to_arrow_reader(_ROWS_AT_ONCE) as batches:
        for batch in batches:
            session.insert(table.name, pl.DataFrame(batch))
    return _entry(run, table)


def _is_as_left(session: Session, before: Entry, now: Entry) -> bool:
    counting = f"select count(*) from {session.name(now.table_name)}"
    return before == now and session.execute(counting) == [(now.row_count,)]


def _entry(run: Connection, table: PublishedTable, where: str = "true") -> Entry:
    last_date = f"max({_DATE})::varchar" if _DATE in table.names else "null"
    fingerprint = f"sum(hash(hash({', '.join(map(quoted, table.names))})))::varchar"  # whatever the rows' order
    (found,) = run.execute(f"select count(*), {last_date}, {fingerprint} from {table.name} where {where}").fetchall()
    return Entry(table.name, " ".join(table.names), *found)


def _make_columns(session: Session, table: PublishedTable, present: set[str] | None) -> None:
    """Makes the table, or adds the columns that a later release has brought."""
    name, lacking = session.name(table.name), [each for each in table.columns if each.name not in (present or ())]
    definitions = [f"{each.quoted_name} {session.types.get(each.type, each.type)}" for each in lacking]
    if present is None:
        statements = [f"create table {name} ({', '.join(definitions)})"]
        statements += [f"comment on table {name} is {sql_text(table.comment)}"] * session.has_comments
    else:
        statements = [f"alter table {name} add column {definition}" for definition in definitions]
    if session.has_comments:
        statements += [f"comment on column {name}.{each.quoted_name} is {sql_text(each.comment)}" for each in lacking]
        statements = [";".join(statements)] if statements else []  # these databases take several at once
    for statement in statements:
        session.execute(statement)
