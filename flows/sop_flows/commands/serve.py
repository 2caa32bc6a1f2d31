"""`sop serve`."""

from typing import Annotated

import typer

from sop_flows.commands.options import DEFAULT_CONFIG, ConfigArgument


def serve(
    config: ConfigArgument = DEFAULT_CONFIG,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="For Prefect's UI on 127.0.0.1. If it is taken, a free one is used.")
    ] = 4200,
) -> None:
    """Run on the config's schedule, until stopped."""
    from sop_core.config import load_config
    from sop_core.pipeline.lock import serving_lock
    from sop_flows.connection import prefect_connection

    project = load_config(config)
    with serving_lock(project.workspace):
        typer.echo("Starting Prefect...", err=True)
        with prefect_connection(project.workspace, ui_port=port) as own_server:
            from sop_flows.serving import serve_until_stopped

            serve_until_stopped(project, own_server)
