"""One run at a time in a workspace."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sop_core.errors import SopError


class WorkspaceBusy(SopError):
    """Another process is changing the workspace."""


@contextmanager
def workspace_lock(workspace: Path) -> Iterator[None]:
    """The system frees it when its process dies, so there is never a stale lock. A thread may take it twice."""
    try:
        workspace.mkdir(parents=True, exist_ok=True)
        lock = FileLock(workspace.resolve() / ".lock", timeout=0, is_singleton=True)
        lock.acquire()
    except Timeout:
        raise WorkspaceBusy(f"Another run is in progress in {workspace}. Wait until it ends, and run again.") from None
    except OSError as error:
        raise SopError(
            f"Cannot write to {workspace} ({error.strerror}). Mend that, or set another `workspace`."
        ) from None
    try:
        yield
    finally:
        lock.release()
