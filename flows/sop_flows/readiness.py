"""What `sop check` tests besides the data: the workspace, the schedule, and where the results and the news go."""

import os
import re
from tempfile import TemporaryDirectory

from sop_core.config import Project
from sop_core.errors import UsageError
from sop_core.news.sending import check_address
from sop_core.pipeline.lock import refuse_unusable_path
from sop_core.pipeline.ownership import refuse_foreign_workspace
from sop_core.publish.database.copying import check_database
from sop_flows.connection import NO_TELEMETRY

_PLAIN_CRON = re.compile(r"[0-9*, ]+")  # which every reader takes alike, so Prefect need not be loaded


def refuse_unready(project: Project) -> None:
    """Raises the error that a run, its digest or `sop serve` would meet. It writes nothing and sends nothing."""
    refuse_unusable_path(project.workspace)
    refuse_foreign_workspace(project)
    if not _PLAIN_CRON.fullmatch(project.config.schedule.cron):
        _ask_prefect(project)
    for number, url in enumerate(project.config.notify.urls, start=1):
        try:
            check_address(url)
        except UsageError as error:
            raise UsageError(f"No digest can be sent to address {number} of [notify], {url}. {error}") from None
    check_database(project)


def _ask_prefect(project: Project) -> None:
    before = dict(os.environ)
    with TemporaryDirectory() as home:  # loading Prefect makes its home folder
        os.environ.update(NO_TELEMETRY, PREFECT_HOME=home)
        try:
            from sop_flows.schedule import prefect_schedule

            prefect_schedule(project.config)
        finally:
            os.environ.clear()
            os.environ.update(before)
