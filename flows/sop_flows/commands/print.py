"""`sop print`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sop_flows.commands.options import DEFAULT_CONFIG, ConfigOption
from sop_flows.printing import echo


def print_(
    feed: Annotated[
        Path | None, typer.Argument(help="A GTFS feed, such as that of a draft. By default, the published one.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    out: Annotated[Path, typer.Option(help="The folder to write the three pages to.")] = Path("paper"),
    day: Annotated[
        datetime | None, typer.Option("--date", formats=["%Y-%m-%d"], help="Only the sheets of this date.")
    ] = None,
    routes: Annotated[list[str] | None, typer.Option("--route", help="Only this route. It may be repeated.")] = None,
    stops: Annotated[
        list[str] | None, typer.Option("--stop", help="Departures from this stop, in place of the terminals.")
    ] = None,
    changed: Annotated[bool, typer.Option("--changed", help="Only the sheets on which something changes.")] = False,
) -> None:
    """Write public timetables, departure sheets and vehicles' days to print, with the changes from today marked."""
    from sop_core.config import load_config

    project = load_config(config)

    from sop_core.pipeline.printing import print_sheets

    told = print_sheets(
        project,
        out,
        feed,
        day=day.date() if day else None,
        routes=routes or (),
        stops=stops or (),
        changed_only=changed,
    )
    for sentence in told:
        echo(sentence)
