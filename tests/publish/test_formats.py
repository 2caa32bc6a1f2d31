"""`formats` chooses the files, and nothing that the planner does depends on them."""

import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from sop_core import run
from sop_core.publish.previous import read_previous_run
from sop_core.publish.run_store import RunStore
from sop_flows.cli import app
from tests.published_results import recorded_passengers, shown_passengers
from tests.small_region import CONFIG, published, write_config, write_day

HANDFUL = {"report.html", "timetables.xlsx", "digest.md", "sop.duckdb", ".manifest.json"}


def run_with(region, formats):
    return run(write_config(region, f"{CONFIG}\n[publish]\nformats = {formats}"))


def suffixes(result):
    return {file.suffix for file in result.published.iterdir() if file.name not in HANDFUL}


def test_the_formats_may_change_from_night_to_night(region):
    standing = published(region, "select standing_since from proposals")
    assert {file.name for file in run_with(region, []).published.iterdir()} == HANDFUL
    write_day(region, 7)
    assert suffixes(run_with(region, ["parquet"])) == {".parquet"}
    assert published(region, "select standing_since from proposals") == standing
    assert suffixes(run_with(region, ["csv"])) == {".csv"}
    write_day(region, 8)
    assert suffixes(run_with(region, ["csv", "parquet"])) == {".csv", ".parquet"}
    assert shown_passengers(region) == recorded_passengers(region)


def test_the_commands_work_without_files_and_without_links(region, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.chdir(region)
    first, second = run_with(region, []), run_with(region, [])
    assert "republish" in second.stage_seconds
    (region / "draft.csv").write_text("terminal_id,line_id,day_type,departure_time\nnorth,north,weekday,08:00\n")
    for words, said in (
        (["runs"], f"{second.run_id}  (published)"),
        (["query", "worst_waits"], "north"),
        (["score", "draft.csv"], "north"),
        (["adopt", "--on", "2025-03-10", "--terminal", "north"], "north"),
        (["rollback"], first.run_id),
    ):
        shown = CliRunner().invoke(app, words, catch_exceptions=False)
        assert (shown.exit_code, said in shown.output) == (0, True), shown.output


@pytest.mark.skipif(os.name != "posix", reason="Windows lets nobody copy a file that is open for writing")
def test_the_run_before_is_read_though_an_analyst_has_locked_its_database(region):
    expected = read_previous_run(RunStore(region / "out")).timetables
    for file in (region / "out/published").glob("*.parquet"):
        file.unlink()
    (database := region / "out/published/sop.duckdb").chmod(0o644)
    holding = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", holding, database], stdin=-1, stdout=-1) as analyst:
        analyst.stdout.readline()
        assert expected
        assert read_previous_run(RunStore(region / "out")).timetables == expected
