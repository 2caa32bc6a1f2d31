"""The `sop` command. Each command imports what it needs when it runs, so that the help is instant."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from sop_core.errors import SopError
from sop_flows.commands.adopt import adopt
from sop_flows.commands.check import check
from sop_flows.commands.compare import compare
from sop_flows.commands.init import init
from sop_flows.commands.print import print_
from sop_flows.commands.query import query
from sop_flows.commands.run import demo, run
from sop_flows.commands.score import score
from sop_flows.commands.serve import serve
from sop_flows.commands.solve import solve
from sop_flows.commands.study import study
from sop_flows.commands.upkeep import forget, rollback, runs
from sop_flows.printing import echo

app = typer.Typer(
    help="Timetables for transit terminals, from ridership, at the least operating plus waiting cost.",
    epilog="Exit codes: 0 done; 1 failed, nothing replaced; 2 wrong usage or config; 3 published, a part set aside.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo,
    init,
    check,
    run,
    score,
    compare,
    print_,
    adopt,
    serve,
    query,
    runs,
    rollback,
    forget,
    solve,
    study,
):
    app.command(command.__name__.rstrip("_"))(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        echo(version("sop-planner"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="sop")
    except SopError as error:
        echo(f"Error: {error}", err=True)
        for warning in getattr(error, "__notes__", ()):
            echo(f"Warning: {warning}", err=True)
        sys.exit(error.exit_code)
