"""A limit on the size of files stands in for a full disk: the system refuses the writes, for root too."""

import resource
from contextlib import contextmanager

import pytest

import sop_core
from sop_core.config import load_config
from sop_core.errors import TransientError
from sop_core.pipeline.running import run_project
from tests.published_results import recorded_passengers, shown_files, shown_passengers
from tests.small_region import write_day


@contextmanager
def disk_that_fills():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        yield lambda size_bytes: resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def run_until_full(region, stage_name, size_bytes):
    reached = []
    with pytest.raises(TransientError, match="free space") as raised, disk_that_fills() as fill:

        def call_stage(stage, *inputs):
            reached.append(stage.__name__)
            if stage.__name__ == stage_name:
                fill(size_bytes)
            return stage(*inputs)

        if stage_name is None:
            fill(size_bytes)
        run_project(load_config(region / "sop.toml"), call_stage=call_stage)
    assert (reached[-1] if reached else None) == (
        "publish" if stage_name == "judge" else stage_name
    )  # judging writes nothing
    return raised.value


def test_a_full_disk_replaces_nothing_and_the_next_run_succeeds(region):
    """Each run gets further than the one before, so it has first to recover from that one."""
    before = shown_files(region)
    write_day(region, 7)
    early = [(None, 0), ("ingest", 0), ("propose", 0), ("solve", 0), ("judge", 0), ("judge", 3_000)]
    errors = []  # a caller may keep one, and with it all that its traceback holds
    for moment in [*early, ("publish", 0), ("publish", 100_000)]:
        errors.append(run_until_full(region, *moment))
        assert shown_files(region) == before
        assert len(list((region / "out/runs").iterdir())) == 1
    assert sop_core.run(region / "sop.toml").exit_code == 0
    assert shown_passengers(region) == recorded_passengers(region)


def test_a_disk_that_fills_after_the_switch_does_not_fail_the_run(region):
    write_day(region, 7)
    with disk_that_fills() as fill:

        def call_stage(stage, *inputs):
            result = stage(*inputs)
            if stage.__name__ == "publish":
                fill(0)
            return result

        result = run_project(load_config(region / "sop.toml"), call_stage=call_stage)

    assert result.exit_code == 0
    assert shown_passengers(region) == recorded_passengers(region)
