"""`sop score`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sop_flows.commands.options import DEFAULT_CONFIG, ConfigOption
from sop_flows.commands.query import Format, print_data
from sop_flows.printing import echo

if TYPE_CHECKING:
    import polars as pl


def score(
    file: Annotated[
        Path,
        typer.Argument(
            help="A table with terminal_id, line_id, day_type and departure_time; a timetables.xlsx; or a GTFS feed. "
            "For a retiming, a table with trip_id and shift_minutes, the editor's decisions.csv, or a GTFS feed."
        ),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
    output: Annotated[Format, typer.Option("--format", help="How to print the rows.")] = Format.TABLE,
    gtfs: Annotated[Path | None, typer.Option(help="Also write the draft as a GTFS feed, to this zip file.")] = None,
    workbook: Annotated[Path | None, typer.Option(help="Also write it, with its scores, to this xlsx file.")] = None,
) -> None:
    """Score your own draft beside today's timetable, and name the rules that it breaks. Publishes nothing."""
    from sop_core.config import load_config

    project = load_config(config)

    from sop_core.errors import UsageError
    from sop_core.ingest.drafts.reading import read_draft
    from sop_core.pipeline.draft_files import refuse_bad_targets, write_feed, write_retimed_feed, write_workbook
    from sop_core.pipeline.scoring import score_draft
    from sop_core.pipeline.shift_drafts import score_shifts

    refuse_bad_targets(project, file, [path for path in (gtfs, workbook) if path])
    if project.config.job == "rebuild":
        scored = score_draft(project, read_draft(file, project.config))
        _print_scores(scored.result.scores, scored.result.broken_rules, scored.result.notes, output)
        if workbook:
            write_workbook(scored, workbook)
            _remark([f"Wrote {workbook}."], output)
        if gtfs:
            _remark([*write_feed(scored, gtfs), f"Wrote {gtfs}."], output)
        return
    if workbook:
        raise UsageError("--workbook is for the drafts of a rebuild. Write a retiming's draft with --gtfs.")
    shifts = score_shifts(project, file)
    _print_scores(shifts.scores, shifts.broken_rules, shifts.notes, output)
    if gtfs:
        caution = ", with the broken rules in it" if shifts.broken_rules else ""
        _remark([*write_retimed_feed(shifts, gtfs), f"Wrote {gtfs}{caution}."], output)


def _print_scores(scores: "pl.DataFrame", broken_rules: Sequence[object], notes: Sequence[str], output: Format) -> None:
    from sop_core.analytics.formats import as_table

    if output == Format.TABLE:
        echo(as_table(scores))
    else:
        print_data(scores, output)
    _remark([*(broken_rules or ["The draft keeps every rule."]), *notes], output)


def _remark(remarks: Sequence[object], output: Format) -> None:
    """Beside CSV or JSON they go to stderr, so that the rows can be piped."""
    for remark in remarks:
        echo(str(remark), err=output != Format.TABLE)
