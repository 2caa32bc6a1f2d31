"""`sop runs`, `sop rollback` and `sop forget`."""

from typing import Annotated

import typer

from sop_flows.commands.options import DEFAULT_CONFIG, ConfigArgument, ConfigOption
from sop_flows.printing import echo


def runs(config: ConfigArgument = DEFAULT_CONFIG) -> None:
    """List the runs that are kept."""
    from sop_core.config import load_config
    from sop_core.pipeline.lock import mend_if_idle
    from sop_core.publish.run_store import RunStore

    workspace = load_config(config).workspace
    mend_if_idle(workspace)
    store = RunStore(workspace)
    marks = {store.waiting_run_id(): "  (waiting to be published)", store.published_run_id(): "  (published)"}
    lines = [each + marks.get(each, "") for each in store.run_ids()]
    echo("\n".join(lines) or "No run is kept yet. Start one with `sop run`.")


def rollback(
    run_id: Annotated[str | None, typer.Argument(help="From `sop runs`. By default, the one before.")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Publish a kept run again, until the next run replaces it."""
    from sop_core.config import load_config
    from sop_core.pipeline.rollback import roll_back

    echo(f"Published run {roll_back(load_config(config), run_id)} again.")


def forget(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="As ingest_log names them, or a database source.")
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Drop the history of files that have been moved away, or the days that a database has purged."""
    from sop_core.config import load_config
    from sop_core.pipeline.running import locked_warehouse
    from sop_core.warehouse.forgetting import forget_files

    project = load_config(config)
    with locked_warehouse(project) as connection:
        forgotten = forget_files(connection, project, files)
    echo(f"Forgot {', '.join(forgotten)}. The next run publishes without those records.")
