"""`sop run` and `sop demo`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sop_core.errors import UsageError
from sop_core.execution.interpreter import loading_code
from sop_flows.commands.options import DEFAULT_CONFIG, ConfigArgument
from sop_flows.printing import echo

Direct = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect's start-up.")]
_DEMO_FOLDER = Path("demo")


def run(
    config: ConfigArgument = DEFAULT_CONFIG,
    direct: Direct = False,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Read every file and solve every day again.")] = False,
    backfill: Annotated[
        tuple[datetime, datetime] | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="FIRST LAST", help="Read and solve these dates again."),
    ] = None,
) -> None:
    """Load what is new, plan, and publish timetables and KPIs."""
    dates = backfill and (backfill[0].date(), backfill[1].date())
    if dates and dates[0] > dates[1]:
        raise UsageError("--backfill runs backwards. Give the earlier date first.")

    with loading_code():
        from sop_core.config import load_config
        from sop_core.pipeline.lock import workspace_lock
        from sop_core.pipeline.running import run_project
        from sop_core.pipeline.telling import telling_of_failure
        from sop_flows.console import progress_bars
        from sop_flows.run_output import print_summary

    with telling_of_failure(config):
        project = load_config(config)
        # Taken before Prefect starts, so that a second run stops at once.
        with workspace_lock(project.workspace), progress_bars() as on_progress:
            if direct:
                result = run_project(project, rebuild=rebuild, backfill=dates, on_progress=on_progress)
            else:
                from sop_flows.launch import run_with_prefect

                result = run_with_prefect(project, rebuild=rebuild, backfill=dates, on_progress=on_progress)
    print_summary(result)
    raise typer.Exit(result.exit_code)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = _DEMO_FOLDER,
    direct: Direct = False,
) -> None:
    """Write the synthetic sample region, retime its buses from two feeds, and rebuild them from ridership."""
    from sop_core.execution.compiling_ahead import solver_compiled_ahead

    with solver_compiled_ahead():
        _run_demo(folder, direct)


def _run_demo(folder: Path, direct: bool) -> None:
    from sop_core.config import load_config
    from sop_core.pipeline.running import run_project
    from sop_core.sample.writing import RETIMING_CONFIG, write_sample
    from sop_flows.run_output import print_summary

    config = write_sample(folder)
    echo(f"The synthetic sample region is in {folder}.\n\n1. Retiming its buses, by {RETIMING_CONFIG}.", err=True)
    # Without Prefect, so that the first result does not wait for a server to start.
    print_summary(run_project(load_config(folder / RETIMING_CONFIG)))
    echo(f"\n2. Rebuilding its timetables, by {config.name}. A first run also compiles the solver.", err=True)
    run(config, direct)
