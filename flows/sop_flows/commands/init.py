"""`sop init`."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from sop_core.printable import on_one_line
from sop_flows.printing import echo

_DEFAULT_CONFIG = Path("sop.toml")


def init(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Ridership files, folders, feeds, addresses or databases.", show_default=False
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The config to write.")] = _DEFAULT_CONFIG,
    timezone: Annotated[
        str | None, typer.Option(help="The network's time zone, such as Europe/Rome. Guessed when absent.")
    ] = None,
    table: Annotated[str | None, typer.Option(help="The database's table to read. Guessed when absent.")] = None,
    query: Annotated[str | None, typer.Option(help="A select to read from the database, in place of a table.")] = None,
    line: Annotated[
        str | None, typer.Option(help="In counts by trip and stop, the route to plan, as 12 or 12/Outbound.")
    ] = None,
    no_questions: Annotated[bool, typer.Option("--no-questions", help="Mark each choice, and ask nothing.")] = False,
) -> None:
    """Look at your files and write a commented config for them. In a terminal, it asks what they leave open."""
    from sop_core.news.kinds import by_kind
    from sop_core.starter import write_starter

    has_person = bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()) and not no_questions
    starter = write_starter(
        files, output, timezone, table=table, query=query, line=line, ask=_ask if has_person else None
    )
    for kind in by_kind(starter.warnings):  # the config has each of them
        echo(f"Warning: {kind.whole()}", err=True)
    echo(f"Wrote {starter.path}. {starter.summary}".strip())
    if not starter.is_from_feeds:
        echo("The busiest stops (* is planned as a terminal):")
    elif starter.stops:
        echo("The places where they meet their feeders (* is a terminal, where the report looks closely):")
    for rank, (stop, how_busy) in enumerate(starter.stops):
        echo(f"  {'*' if rank < starter.terminals else ' '} {on_one_line(stop)}: {how_busy}")
    if not starter.is_runnable:
        echo("These figures rest on choices that are still open. Before a run, settle the lines marked DECIDE.")
    for sentence in starter.lacking:
        echo(sentence)
    config = "" if output == _DEFAULT_CONFIG else f" {shlex.quote(str(output))}"
    above_all = ", above all capacity and costs"
    if starter.is_from_feeds:
        above_all = f"{', above all the walks' * bool(starter.stops)}, and set late_minutes"
    echo(f"Check the lines marked as guesses{above_all}. Then: sop check{config}, sop run{config}")


def _ask(question: str, options: Sequence[str]) -> str:
    echo(question, err=True)
    for number, option in enumerate(options, 1):
        echo(f"  {number}. {on_one_line(option)}", err=True)
    prompt = f"{'Its number' if options else 'Your answer'}, or Enter to settle it in the config"
    return str(typer.prompt(prompt, default="", show_default=False, err=True))
