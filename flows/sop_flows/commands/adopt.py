"""`sop adopt`."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sop_flows.commands.options import DEFAULT_CONFIG, ConfigArgument
from sop_flows.printing import echo

if TYPE_CHECKING:
    from sop_core.config import Project
    from sop_core.pipeline.adopting import Choice

_Done = tuple[list[dict[str, object]], Sequence[str]]  # the rows to show, and the warnings


def adopt(
    config: ConfigArgument = DEFAULT_CONFIG,
    *,
    on: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Its first day, as 2025-03-17. By default starts_on."),
    ] = None,
    draft: Annotated[Path | None, typer.Option(help="Adopt this draft, as `sop score` reads it.")] = None,
    terminal: Annotated[list[str] | None, typer.Option(help="Only this terminal. It may be repeated.")] = None,
    line: Annotated[list[str] | None, typer.Option(help="Only this line. It may be repeated.")] = None,
    day_type: Annotated[list[str] | None, typer.Option(help="Only this day type. It may be repeated.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back what was adopted on that date.")] = False,
) -> None:
    """Record that the proposal, or your draft, runs from a date. Later runs show in `outcomes` if its gain holds."""
    from sop_core.config import load_config

    project = load_config(config)

    from sop_core.pipeline.adopting import Choice, start_of_published
    from sop_flows.console import print_table

    day, choice = on.date() if on else start_of_published(project), Choice(terminal or (), line or (), day_type or ())
    rows, warnings = (_of_retiming if project.config.retime else _of_rebuild)(project, day, choice, draft, undo)
    print_table(f"{'No longer adopted' if undo else 'Adopted'} from {day}", rows)
    for warning in warnings:
        echo(f"Warning: {warning}", err=True)
    wrong = "" if undo else f" If this was a mistake, repeat the command with --undo{'' if on else f' --on {day}'}."
    echo(f"The next run brings the table `outcomes` up to date.{wrong}")


def _of_rebuild(project: "Project", day: date, choice: "Choice", draft: Path | None, undo: bool) -> _Done:
    from sop_core.pipeline import adopting

    result = adopting.take_back(project, day, choice) if undo else adopting.adopt(project, day, choice, draft)
    rows: list[dict[str, object]] = [
        {
            "terminal": each.terminal_id,
            "line": each.line_id,
            "day type": each.day_type,
            "verdict": each.verdict,
            "departures before": None if each.replaced_s is None else len(each.replaced_s),
            "departures": len(each.adopted_s),
            "promised wait gain, min": each.promised_wait_gain_min,
            "promised saving a day": each.promised_cost_gain,
        }
        for each in result.adoptions
    ]
    return rows, result.warnings


def _of_retiming(project: "Project", day: date, choice: "Choice", draft: Path | None, undo: bool) -> _Done:
    from sop_core.errors import UsageError
    from sop_core.pipeline.adopting_retimings import adopt_retiming, take_back_shifts

    if choice.terminal_ids or choice.line_ids or choice.day_types:
        raise UsageError(
            "A retiming is adopted as a whole, since vehicles tie its lines together. To adopt a part, reject the rest "
            "in the report, save your decisions, and give that file with --draft."
        )
    adoption, warnings = take_back_shifts(project, day) if undo else adopt_retiming(project, day, draft)
    rows: list[dict[str, object]] = [
        {
            "day type": each.day_type,
            "verdict": each.verdict,
            "trips moved": sum(trip.runs_on(each.day_type) for trip in adoption.moved_trips),
            "promised gain, min": each.gain_min,
            "off the mean": each.measure,
        }
        for each in adoption.promises
    ]
    return rows, warnings
