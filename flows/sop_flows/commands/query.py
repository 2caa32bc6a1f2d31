"""`sop query`."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from sop_core.errors import UsageError
from sop_core.printable import printable
from sop_flows.commands.options import DEFAULT_CONFIG, ConfigOption

if TYPE_CHECKING:
    import polars as pl

_ROWS_IN_A_TABLE = 1000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    EXCEL_CSV = "excel-csv"


def query(
    sql_or_name: Annotated[
        str | None, typer.Argument(metavar="[SQL or NAME]", help="Leave it out to list the named queries.")
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("--param", "-p", metavar="NAME=VALUE", help="For the named query, or for $NAME in the SQL."),
    ] = None,
    output: Annotated[Format, typer.Option("--format", help="How to print the rows.")] = Format.TABLE,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Read the published results with SQL or a named query."""
    import polars as pl

    from sop_core.analytics import formats
    from sop_core.analytics.named import named_queries
    from sop_core.analytics.querying import query_workspace
    from sop_core.config import load_config
    from sop_core.pipeline.lock import mend_if_idle

    if sql_or_name is None:
        frame = pl.DataFrame(
            {"name": each.name, "shows": each.summary, "parameters": _with_defaults(each.defaults)}
            for each in named_queries().values()
        )
        typer.echo('For example: sop query worst_waits -p top=5, or sop query "show tables".', err=True)
    else:
        workspace = load_config(config).workspace
        mend_if_idle(workspace)
        frame = query_workspace(workspace, sql_or_name, _by_name(parameters or []))
    if output != Format.TABLE:
        print_data(frame, output)
        return
    typer.echo(formats.as_table(frame.head(_ROWS_IN_A_TABLE)), nl=False)
    if frame.is_empty():
        named = None if parameters else named_queries().get((sql_or_name or "").strip())
        typer.echo(f"No rows. {named.why_empty if named else ''}".strip(), err=True)
    elif frame.height > _ROWS_IN_A_TABLE:
        typer.echo(f"The first {_ROWS_IN_A_TABLE:,} of {frame.height:,} rows. --format csv gives them all.", err=True)


def print_data(frame: "pl.DataFrame", output: Format) -> None:
    """Prints rows as CSV or JSON. Escape codes in users' text stay data in a file, and are disarmed for a terminal."""
    from sop_core.analytics import formats

    text = formats.as_json(frame) if output == Format.JSON else formats.as_csv(frame)
    if sys.stdout.isatty():
        typer.echo(printable(text), nl=False)
    else:
        # As bytes, since text would be written in the code page. Excel needs the byte order mark to see UTF-8.
        typer.echo(text.encode("utf-8-sig" if output == Format.EXCEL_CSV else "utf-8"), nl=False)


def _with_defaults(defaults: dict[str, str | int | None]) -> str:
    return ", ".join(name if value is None else f"{name}={value}" for name, value in defaults.items())


def _by_name(parameters: list[str]) -> dict[str, str]:
    values = {}
    for parameter in parameters:
        name, equals, value = parameter.partition("=")
        if not name or not equals:
            raise UsageError(f'Write the parameter "{parameter}" as NAME=VALUE, such as -p top=5.')
        if name in values:
            raise UsageError(f'The parameter "{name}" is given twice. Give it once, or use SQL with `in (...)`.')
        values[name] = value
    return values
