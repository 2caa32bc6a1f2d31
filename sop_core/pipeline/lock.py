"""One run at a time in a workspace. The system frees a lock when its process dies, so none is ever stale."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sop_core.errors import SopError


class WorkspaceBusy(SopError):
    """Another process is changing the workspace."""


def workspace_lock(workspace: Path) -> AbstractContextManager[None]:
    """Held by whatever changes the workspace. A thread may take it twice."""
    return _lock(workspace, ".lock", f"Another run is in progress in {workspace}. Wait until it ends, and run again.")


def serving_lock(workspace: Path) -> AbstractContextManager[None]:
    """Held by the one process that starts scheduled runs."""
    return _lock(workspace, ".serve.lock", f"Another `sop serve` is running for {workspace}. Stop that one first.")


@contextmanager
def _lock(workspace: Path, name: str, busy_message: str) -> Iterator[None]:
    try:
        workspace.mkdir(parents=True, exist_ok=True)
        lock = FileLock(workspace.resolve() / name, timeout=0, is_singleton=True)
        lock.acquire()
    except Timeout:
        raise WorkspaceBusy(busy_message) from None
    except OSError as error:
        raise SopError(
            f"Cannot write to {workspace} ({error.strerror}). Mend that, or set another `workspace`."
        ) from None
    try:
        yield
    finally:
        lock.release()
