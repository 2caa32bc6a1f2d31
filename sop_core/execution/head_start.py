"""Starts a large region's workers while the command is still loading its own code."""

import glob
from contextlib import suppress

from sop_core.config import Project
from sop_core.config.schema import Config
from sop_core.execution.workers import Workers

_TERMINALS_WORTH_WORKERS = 20


def is_large_rebuild(config: Config) -> bool:
    """Whether any change brings enough work to pay for other processes."""
    return config.job == "rebuild" and len(config.terminals) >= _TERMINALS_WORTH_WORKERS


def early_workers(project: Project) -> Workers:
    """The workers of a run, which are already starting if much work is likely."""
    workers = Workers(project.config.run)
    if is_large_rebuild(project.config) and _has_newer_files(project):
        workers.get_ready()
    return workers


def _has_newer_files(project: Project) -> bool:
    """A quick guess at whether anything has changed since the last publication. A wrong one only costs time."""
    with suppress(OSError, ValueError):
        published_s = (project.workspace / "published").stat().st_mtime
        patterns = (source.path for source in project.config.sources)
        names = (name for each in patterns for name in glob.iglob(each, root_dir=project.folder))  # noqa: PTH207
        return any((project.folder / name).stat().st_ctime > published_s for name in (project.path.name, *names))
    return True
