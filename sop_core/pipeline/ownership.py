"""Keeps a second config from taking over a workspace, with its history and its published results."""

import os
from contextlib import suppress
from pathlib import Path

from sop_core.config import Project
from sop_core.errors import UsageError
from sop_core.publish.run_store import RunStore

OWNER_FILE = "config-path.txt"


def refuse_foreign_workspace(project: Project) -> None:
    """Raises `UsageError` if the workspace holds the runs of another config file that still exists."""
    note = project.workspace / OWNER_FILE
    with suppress(OSError, ValueError):  # no owner is noted, or it has been renamed or moved
        owner = (project.workspace.resolve() / os.fsdecode(note.read_bytes())).resolve()
        is_own = project.path.exists() and owner.samefile(project.path)  # a dictionary has no file
        if owner.is_file() and not is_own and RunStore(project.workspace).run_ids():
            raise UsageError(
                f"The workspace {project.workspace} holds the history and results of another config, {owner}. "
                f'Give {project.path.name} its own, with a first line such as workspace = "out-2". '
                f"If it is meant to take this one over, delete {note}."
            )


def claim_workspace(project: Project) -> None:
    """Notes that the workspace is this config's. The path is relative, so a copy of both belongs together too."""
    refuse_foreign_workspace(project)
    path = project.folder.resolve() / project.path.name
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        path = Path(os.path.relpath(path, project.workspace.resolve()))
    note, text = project.workspace / OWNER_FILE, os.fsencode(path.as_posix())
    if not note.exists() or note.read_bytes() != text:
        note.write_bytes(text)
