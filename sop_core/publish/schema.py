"""The published tables and their comments, read from the SQL that creates them, in `sop_sql/tables`.

The comments are stored with the tables. A column without one takes that of its first namesake.
"""

import re
from dataclasses import dataclass
from functools import cache

import sop_sql

# The large tables. Their rows are in order of date, so that a night can add its days at the end.
DAY_TABLES = ("demand", "daily_departures", "current_departures")
_TABLE = re.compile(r"-- ([^\n]+)\ncreate table (\w+) \((.+?)\n\);", re.DOTALL)
_COLUMN = re.compile(r"^    (\w+) (\w+),?(?:  -- (.+))?$", re.MULTILINE)


@dataclass(frozen=True)
class PublishedColumn:
    name: str
    type: str
    comment: str

    @property
    def quoted_name(self) -> str:
        """The name for SQL, in which some names are reserved words."""
        return f'"{self.name}"'


@dataclass(frozen=True)
class PublishedTable:
    name: str
    comment: str
    columns: tuple[PublishedColumn, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


@cache
def published_tables() -> dict[str, PublishedTable]:
    tables = {}
    first_comments: dict[str, str] = {}
    definitions = "\n".join(sop_sql.read(f"tables/{name}") for name in sop_sql.names("tables"))
    for comment, name, body in _TABLE.findall(definitions):
        columns = []
        for column, kind, own_comment in _COLUMN.findall(body):
            first_comments.setdefault(column, own_comment)
            columns.append(PublishedColumn(column, kind, own_comment or first_comments[column]))
        tables[name] = PublishedTable(name, comment, tuple(columns))
    return tables


def small_tables() -> list[str]:
    """The names of the tables that each run fills anew."""
    return [name for name in published_tables() if name not in DAY_TABLES]


def sql_text(text: str) -> str:
    """A string literal, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def creation_sql(database: str) -> str:
    """The statements that make all the tables, empty."""
    statements = []
    for table in published_tables().values():
        name = f"{database}.{table.name}"
        columns = ", ".join(f"{each.quoted_name} {each.type}" for each in table.columns)
        statements.append(f"create table {name} ({columns})")
        statements.append(f"comment on table {name} is {sql_text(table.comment)}")
        for each in table.columns:
            statements.append(f"comment on column {name}.{each.quoted_name} is {sql_text(each.comment)}")
    return ";\n".join(statements)
