"""`sop solve`: one problem from a JSON file."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sop_core.errors import SopError, UsageError

if TYPE_CHECKING:
    from sop_core.solver import Plan, Problem


def solve(
    instance: Annotated[Path, typer.Argument(metavar="INSTANCE.json", help="A JSON object with a problem's fields.")],
    method: Annotated[str, typer.Option(help="auto, labels, lsp or flp.")] = "auto",
    time_limit: Annotated[float, typer.Option(help="Seconds, after which the best timetable so far is given.")] = 60,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a summary.")] = False,
    tradeoff: Annotated[
        bool, typer.Option("--tradeoff", help="Give the best timetable for every number of departures.")
    ] = False,
    max_departures: Annotated[int | None, typer.Option(min=0, help="Where the trade-off curve stops.")] = None,
) -> None:
    """Find the cheapest timetable for one problem. Exits 1 if there is none."""
    from sop_core import solver

    if max_departures is not None and not tradeoff:
        raise UsageError('--max-departures goes with --tradeoff. To limit one timetable, use "windows" in the file.')
    problem, started = _read(instance), time.monotonic()
    try:
        if not tradeoff:
            plan = solver.solve(problem, method, time_limit)
            typer.echo(json.dumps(plan.as_dict()) if as_json else plan)
            if not plan.has_timetable:
                raise typer.Exit(1)
            return
        plans = solver.tradeoff(problem, method, time_limit, max_departures=max_departures)
    except ValueError as error:
        raise UsageError(f"Cannot solve {instance}: {error}") from None
    if not plans:
        raise SopError(f"The curve has no timetable. {_why_no_curve(problem, time_limit)}")
    if time.monotonic() - started >= time_limit:
        typer.echo("The time limit was reached, so some numbers of departures may be missing.", err=True)
    typer.echo(json.dumps([plan.as_dict() for plan in plans]) if as_json else _curve_table(plans))


def _read(instance: Path) -> "Problem":
    from sop_core.solver.instances import parse_instance

    try:
        return parse_instance(instance.read_bytes())
    except OSError as error:
        raise UsageError(f"Cannot read {instance}: {error.strerror}. Give the path of a JSON file.") from None
    except ValueError as error:
        raise UsageError(f"Cannot use {instance}: {error}") from None


def _why_no_curve(problem: "Problem", time_limit: float) -> str:
    from sop_core import solver

    plan = solver.solve(replace(problem, departures=None), "auto", time_limit, max_labels=16)
    return plan.reason or "Raise --max-departures or --time-limit."


def _curve_table(plans: Sequence["Plan"]) -> str:
    from sop_core.solver.plan import amount

    rows = [("departures", "cost", "operating", "waiting", "unserved", "status", "gap")]
    for plan in plans:
        amounts = map(amount, (plan.cost, plan.operating_cost, plan.waiting_cost, plan.unserved))
        cost, operating, waiting, unserved = amounts
        rows.append((str(len(plan.departures)), cost, operating, waiting, unserved, plan.status, f"{plan.gap:.2%}"))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
