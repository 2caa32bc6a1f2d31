"""Set-ups that are made once for all test processes."""

import os

from filelock import FileLock


def made_once(tmp_path_factory, name, make):
    """The folder that `make(folder)` fills. One process makes it, and the others wait. Do not change it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    done, failed = folder.with_suffix(".done"), folder.with_suffix(".failed")
    with FileLock(folder.with_suffix(".lock")):
        assert not failed.exists(), f"the set-up of {name} failed in another process"
        if not done.exists():
            failed.touch()
            make(folder)
            failed.rename(done)
    return folder
