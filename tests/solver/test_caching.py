"""Compiled code works whatever has become of its cache."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest
from filelock import FileLock
from numba.core.caching import CacheImpl

from sop_core.solver import Problem, solve
from sop_core.solver.caching import cached_njit


def double(number):
    return 2 * number


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_written_again(tmp_path, monkeypatch, pattern):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    cached_njit()(double)(1)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(b"")
    mending, later = cached_njit()(double), cached_njit()(double)
    assert (mending(2), later(3)) == (4, 6)
    assert (mending.stats.cache_hits.total(), later.stats.cache_hits.total()) == (0, 1)


def test_it_compiles_where_no_folder_is_writable(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(double)
    assert cached_njit()(double)(2) == 4


def test_a_new_process_runs_the_cached_solver_and_loads_no_compiler():
    code = """import sys, numba.core.event as events
from sop_core import Problem, solve
with events.install_recorder("numba:compile") as compiling:
    print(solve(Problem([[30, 0, 10]] * 2, 60, 15)).cost, len(compiling.buffer), "numba.np.linalg" in sys.modules)"""
    solve(Problem([[30, 0, 10]] * 2, 60, 15))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["30.0", "0", "False"]


def test_a_process_waits_for_another_that_is_compiling_the_same_function(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    cached_njit()(double)(1)
    (index,) = tmp_path.rglob("*.nbi")
    unfinished, late = index.rename(index.with_suffix(".unfinished")), cached_njit()(double)
    with ThreadPoolExecutor(1) as thread:
        with FileLock(late._cache.lock_path):  # as the other process holds it
            waiting = thread.submit(late, 3)
            with pytest.raises(TimeoutError):
                waiting.result(1)
            unfinished.rename(index)
        assert waiting.result() == 6
    assert late.stats.cache_hits.total() == 1
