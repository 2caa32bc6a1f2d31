"""`sop compare`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sop_core.errors import UsageError
from sop_flows.printing import echo

_ROWS_SHOWN = 8
_TRIP_COLUMNS = "^(day_type|.*_date|.*_trips|moved|other_.*|removed|added)$"


def compare(
    old: Annotated[Path, typer.Argument(help="A GTFS feed, as a zip or a folder.")],
    new: Annotated[Path, typer.Argument(help="The feed to set beside it.")],
    feeders: Annotated[
        list[Path] | None,
        typer.Option("--with", help="Another operator's feed that riders change to. It may be repeated."),
    ] = None,
    day: Annotated[
        datetime | None,
        typer.Option("--date", formats=["%Y-%m-%d"], help="Compare this date, and not one of each day type."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Also write all the rows to this folder, as CSV files.")] = None,
) -> None:
    """Show what differs between any two feeds, and what that does to connections and journeys. Needs no config."""
    import polars as pl

    from sop_core.analytics.formats import as_csv, as_table
    from sop_core.pipeline.comparing import compare_feeds
    from sop_core.publish.comparison_rows import comparison_tables

    if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise UsageError(f"--out {out} is not empty, and nothing in it is overwritten. Name a new folder.")
    comparison = compare_feeds(old, new, feeders or (), day.date() if day else None)
    tables = comparison_tables(comparison.by_day_type)
    summary = tables["summary"]
    echo(f"Trips, from {old} to {new}:\n{as_table(summary.select(_TRIP_COLUMNS))}")
    echo("Whole journeys of up to two hours, with equal demand between all stops, and 0 to 3 minutes of lateness:")
    echo(as_table(summary.select("day_type", pl.exclude(_TRIP_COLUMNS))))
    for name in (name for name in tables if name not in ("summary", "trips")):
        rows, title = tables[name].select(pl.exclude("^.*_trip_id$")), name.replace("_", " ").capitalize()
        more = f", the first {_ROWS_SHOWN} of {rows.height:,}" if rows.height > _ROWS_SHOWN else ""
        echo(f"{title}{more}:\n{as_table(rows.head(_ROWS_SHOWN))}")
    for remark in comparison.remarks:
        echo(remark)
    if out:
        try:
            out.mkdir(parents=True, exist_ok=True)
            for name, rows in tables.items():
                (out / f"{name}.csv").write_text(as_csv(rows), encoding="utf-8")
        except OSError as error:
            raise UsageError(f"--out {out} cannot be written: {error.strerror}. Name another folder.") from None
        echo(f"Wrote {len(tables)} tables to {out}.")
