import os
import pickle
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import sop_core
from sop_core.config.schema import Running
from sop_core.errors import Failure, TransientError
from sop_core.execution.pool import Pool
from sop_core.execution.worker_process import packed
from sop_core.execution.workers import Workers
from sop_core.pipeline.lock import workspace_lock
from tests.execution import jobs
from tests.processes import have_ended, started, wait_for
from tests.published_results import result_rows
from tests.small_region import CONFIG, small_region

LOCKED_POOL = """
import pathlib, sys
from sop_core.pipeline.lock import workspace_lock
from sop_core.execution.pool import Pool
from tests.execution.jobs import never_end
with workspace_lock(pathlib.Path(sys.argv[1])):
    Pool(1).start(never_end, [0, 1])(print)
"""
UNGUARDED_SCRIPT = """
import sop_core
from sop_core.execution import pool, workers
workers._WORTH_A_POOL_S = 0
receive, answers = pool.receive, []
pool.receive = lambda pipe: answers.append(receive(pipe)) or answers[-1]
print("exit code", sop_core.run("sop.toml").exit_code, "with workers", bool(answers))
"""


@pytest.mark.slow
@pytest.mark.parametrize("work", [jobs.square_after_one_death, jobs.square_after_half_an_answer])
def test_a_dead_workers_jobs_are_run_again(tmp_path, work):
    done = []
    with closing(Pool(2)) as pool:
        results = pool.start(work, [(number, os.getpid(), tmp_path) for number in range(9)])(lambda: done.append(1))
        assert pool.start(jobs.invert, [1, 2, 4])(lambda: None) == [1, 0.5, 0.25]
    assert results == [0, 1, 4, 9, 16, 25, 36, 49, 64]
    assert len(done) == 9
    assert (tmp_path / "died").exists()


@pytest.mark.slow
def test_workers_that_keep_dying_are_a_passing_fault(tmp_path):
    with closing(Pool(1)) as pool, pytest.raises(TransientError, match=r"Lower \[run\] workers"):
        pool.start(jobs.always_die, [(number, os.getpid(), tmp_path) for number in range(4)])(lambda: None)


@pytest.mark.parametrize(
    "array",
    [
        np.arange(6.0).reshape(2, 3),
        np.arange(6).reshape(2, 3).T,
        np.arange(6, dtype="int32")[::2],
        np.zeros((0, 3), bool),
        np.array(2.5),
        np.array(["a", None], object),
        np.array(["2025-03-03"], "datetime64[D]"),
    ],
)
def test_an_array_reaches_a_worker_as_it_was(array):
    copy = pickle.loads(packed(array))
    np.testing.assert_array_equal(copy, array, strict=True)
    assert copy.flags.writeable


@pytest.mark.slow
def test_any_error_in_one_job_spares_the_others():
    with closing(Workers(Running(workers=1))) as workers:
        results = workers.map(jobs.invert, [0, "text", 4], lambda: None)
    assert [isinstance(result, Failure) for result in results] == [True, True, False]
    assert results[2] == 0.25


@pytest.mark.slow
def test_a_busy_worker_ends_when_its_parent_is_killed(tmp_path):
    with started(sys.executable, "-c", LOCKED_POOL, tmp_path, folder=Path(__file__).parents[2]) as parent:
        parent.line_with("working on 0")
        parent.line_with("working on 1")
        [worker] = parent.descendants()
        parent.process.kill()
        wait_for(lambda: have_ended([worker]))
        parent.exit_code()
        with workspace_lock(tmp_path):
            pass


@pytest.mark.slow
def test_a_script_with_no_main_guard_uses_workers_quietly_and_gets_the_same_result(tmp_path):
    for name, count in (("alone", 1), ("shared", 2)):
        small_region(tmp_path / name, days=7, config=CONFIG + f"[run]\nworkers = {count}\n")
    (tmp_path / "shared/script.py").write_text(UNGUARDED_SCRIPT)
    with started(sys.executable, "script.py", folder=tmp_path / "shared") as script:
        sop_core.run(tmp_path / "alone/sop.toml")
        assert script.exit_code() == 0
    assert script.output == "exit code 0 with workers True\n"
    assert result_rows(tmp_path / "shared") == result_rows(tmp_path / "alone")


def test_ctrl_c_inside_compiled_code_stops_the_run_and_is_no_fault_of_a_terminal():
    def interrupted(_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        Workers(Running(workers=1)).map(interrupted, [1], lambda: None)


@pytest.mark.slow
def test_the_other_cores_work_before_the_results_are_asked_for(tmp_path):
    with closing(Workers(Running(workers=2))) as workers:
        workers.get_ready()
        finish = workers.start(jobs.leave_mark, [(number, os.getpid(), tmp_path) for number in range(3)])
        wait_for((tmp_path / "2").exists)
        assert finish(lambda: None) == [0, 1, 4]
