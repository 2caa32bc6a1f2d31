"""Publishes a kept run again."""

from sop_core.config import Project
from sop_core.pipeline.lock import workspace_lock
from sop_core.publish.database.copying import publish_to_database
from sop_core.publish.run_store import RunStore


def roll_back(project: Project, run_id: str | None) -> str:
    """In the database too, if the config names one. By default it is the run before. Returns its id."""
    with workspace_lock(project.workspace):
        runs = RunStore(project.workspace)
        run_id = runs.run_to_go_back_to(run_id)
        publish_to_database(project, runs.folder_of(run_id))
        return runs.go_back(run_id)
