"""`sop check`."""

from typing import Annotated

import typer

from sop_flows.commands.options import DEFAULT_CONFIG, ConfigArgument
from sop_flows.printing import echo


def check(
    config: ConfigArgument = DEFAULT_CONFIG,
    every_note: Annotated[bool, typer.Option("--every-note", help="Print each note, and not one of a kind.")] = False,
) -> None:
    """Validate the config and its sources, and show what would be read. Writes nothing."""
    from sop_core.config import load_config

    project = load_config(config)

    from sop_core.news.kinds import by_kind
    from sop_core.pipeline.preview import preview
    from sop_flows.check_tables import print_preview
    from sop_flows.readiness import refuse_unready

    refuse_unready(project)
    found = preview(project)
    print_preview(found, project.config.calendar)
    left_out = 0
    for level in ("assumption", "warning"):  # the warnings stay on the screen
        notes = [str(note) for note in dict.fromkeys(found.notes) if note.level == level]
        lines = notes if every_note else [kind.whole() for kind in by_kind(notes)]
        left_out += len(notes) - len(lines)
        for line in lines:
            echo(f"{level.capitalize()}: {line}", err=True)
    if left_out:
        echo("Notes of one kind share a line. With --every-note, each has its own.")
    if found.set_aside:
        echo(f"A run would set aside {len(found.set_aside):,} of the files and terminals. See the warnings.")
        raise typer.Exit(3)
    echo(f"{config} is ready to run.")
