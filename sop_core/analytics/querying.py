"""Runs one query on the published run."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol, runtime_checkable

import duckdb
import polars as pl

from sop_core.analytics.connection import open_run, published_folder
from sop_core.analytics.named import named_queries
from sop_core.analytics.run_tables import RunTables
from sop_core.config import load_config
from sop_core.config.fields import nearest
from sop_core.errors import SopError, UsageError
from sop_core.publish.schema import published_tables

_READING_STATEMENTS = {"SELECT", "EXPLAIN", "PRAGMA", "MULTI"}  # a PIVOT is a MULTI
_ONLY_READS = "A query can only read the published tables. To save a result, use --format csv and redirect it."
# Polars has no type for an interval, and would make a decimal of a sum of whole numbers.
_CASTS = {"hugeint": "bigint", **dict.fromkeys(("interval", "union", "bit", "bignum", "variant"), "varchar")}


@runtime_checkable
class _Result(Protocol):
    """A `RunResult`, which lies in a layer above this one."""

    @property
    def tables(self) -> RunTables: ...


def query(
    sql_or_name: str, config: Path | str | Mapping[str, object] | _Result = "sop.toml", **parameters: object
) -> pl.DataFrame:
    """Reads the run that is published now, with one SQL statement or a named query.

    Args:
        sql_or_name: One statement that only reads, or the name of a query.
        config: The path of `sop.toml`, or the dictionary that `run` was given. With a `RunResult`, that run is read.
        **parameters: Each is a parameter of the named query, or the value of `$keyword` in the SQL.

    Raises:
        UsageError: The query has a mistake.
        SopError: The published file cannot be read.
    """
    if isinstance(config, _Result):
        return _query_run(config.tables.folder, sql_or_name, parameters)
    return query_workspace(load_config(config).workspace, sql_or_name, parameters)


def query_workspace(workspace: Path, sql_or_name: str, parameters: Mapping[str, object]) -> pl.DataFrame:
    return _query_run(published_folder(workspace), sql_or_name, parameters)


def _query_run(folder: Path, sql_or_name: str, parameters: Mapping[str, object]) -> pl.DataFrame:
    text = sql_or_name.strip()
    with open_run(folder) as connection:
        try:
            if named := named_queries().get(text):
                return _frame(connection, named.sql, named.values(connection, parameters))
            _refuse_unknown_name(text)
            _refuse_all_but_one_read(connection, text)
            return _frame(connection, text, parameters)
        except duckdb.PermissionException as error:
            raise UsageError(f"{error}\n{_ONLY_READS}") from None
        except (duckdb.OutOfMemoryException, duckdb.IOException) as error:
            raise SopError(f"{error}\nAsk for fewer rows. If the file is damaged, publish again: `sop run`.") from None
        except duckdb.Error as error:
            raise UsageError(f"{error}\nThe tables are: {', '.join(sorted(published_tables()))}.") from None
        except pl.exceptions.PolarsError as error:
            raise UsageError(f"A column does not fit in a data frame. Cast it with ::varchar.\n{error}") from None


def _refuse_unknown_name(text: str) -> None:
    if text in published_tables():
        raise UsageError(f'"{text}" is a table. Read it with: "from {text}".')
    if re.fullmatch(r"[\w-]*", text):
        raise UsageError(f'"{text}" is neither SQL nor a named query. {nearest(text, list(named_queries()))}')


def _refuse_all_but_one_read(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise UsageError(f"Give one SQL statement, not {len(statements)}. Use `with` to build it in steps.")
    if statements[0].type.name not in _READING_STATEMENTS:
        raise UsageError(_ONLY_READS)


def _frame(connection: duckdb.DuckDBPyConnection, sql: str, parameters: Mapping[str, object]) -> pl.DataFrame:
    result: duckdb.DuckDBPyRelation | None = connection.sql(sql, params=dict(parameters) or None)
    if result is None:
        raise UsageError(_ONLY_READS)
    if any(kind.id in _CASTS for kind in result.types):
        columns = (
            duckdb.SQLExpression(f"#{number}::{_CASTS[kind.id]}" if kind.id in _CASTS else f"#{number}").alias(name)
            for number, (name, kind) in enumerate(zip(result.columns, result.types, strict=True), start=1)
        )
        result = result.select(*columns)
    return pl.DataFrame(result.pl())
