"""`sop study`: the paper's two experiments."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sop_core.errors import SopError, UsageError


class Section(StrEnum):
    TERMINAL = "5.1"
    RANDOM_INSTANCES = "5.2"


def study(
    section: Annotated[
        Section, typer.Argument(help="5.1: departures against cost and capacity. 5.2: the random instances.")
    ],
    out: Annotated[Path, typer.Option(help="Folder for the tables and plots.")] = Path("studies"),
    method: Annotated[str, typer.Option(help="auto, labels, lsp or flp.")] = "auto",
    instances: Annotated[int, typer.Option(min=1, max=10_000, help="5.2 only: sizes run from 1 to this.")] = 1000,
    departure_cost: Annotated[float, typer.Option(help="5.2 only: f, which the paper does not state.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="5.2 only: seed of the generator.")] = 0,
    time_limit: Annotated[float, typer.Option(help="5.2 only: seconds for each instance.")] = 60,
) -> None:
    """Repeat a study from Bruno, Improta and Sgalambro (2009) on synthetic demand."""
    from sop_core.studies import random_instances, terminal
    from sop_core.studies.output import can_plot, write_study

    try:
        if section is Section.TERMINAL:
            result = terminal.run_study(method)
        else:
            result = random_instances.run_study(instances, departure_cost, seed, method, time_limit)
    except ValueError as error:
        raise UsageError(f"Cannot run the study: {error}") from None
    typer.echo(result.summary)
    try:
        paths = write_study(result, out)
    except OSError as error:
        raise SopError(f"Cannot write to {out}: {error.strerror}. Choose another folder with --out.") from None
    typer.echo("\n".join(f"Wrote {path}" for path in paths))
    if not can_plot():
        typer.echo('No plots were drawn. For those, run: pip install "matplotlib>=3.9"', err=True)
