"""Moves, removes and flushes files in ways that also work on Windows and on shared disks."""

import errno
import os
import shutil
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_RETRY_DELAYS_S = (0.05, 0.2, 0.5, 1.0)


def rename(path: Path, target: Path) -> None:
    """Moves a file or folder to a free name. It waits a little, since a virus scanner briefly holds new files open."""
    for delay_s in _RETRY_DELAYS_S:
        with suppress(PermissionError):
            path.rename(target)
            return
        time.sleep(delay_s)
    path.rename(target)


def remove(path: Path) -> None:
    """Removes a file, link or folder as far as the system allows. What a reader holds open is left for a later try."""

    def unprotect(delete: Callable[[str], object], name: str, _: object) -> None:
        with suppress(OSError, TypeError):  # TypeError: it was opening the folder that failed
            Path(name).chmod(stat.S_IRWXU)
            delete(name)

    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, onerror=unprotect)
    else:
        with suppress(OSError):
            path.unlink()


def sync(path: Path) -> None:
    """Flushes a file or folder to disk, so that a power cut cannot leave a published run without its contents."""
    try:
        # Windows flushes only what is open for writing, and never a folder.
        descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a shared disk may have no way to flush a folder
            raise
    finally:
        os.close(descriptor)
