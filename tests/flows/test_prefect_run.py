import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from markdown_it import MarkdownIt

from sop_core import SopError
from sop_flows.artifact import failure_summary
from tests.flows.conftest import MARKUP_FILE, SECRET
from tests.processes import sop
from tests.published_results import recorded_passengers, shown_files, shown_passengers
from tests.small_region import published, small_region


def recorded(run, sql):
    with closing(sqlite3.connect(run.folder / "out/prefect/prefect.db")) as connection:
        return connection.execute(sql).fetchall()


def test_a_run_through_a_temporary_server_publishes_and_is_recorded(first_prefect_run, tmp_path):
    run = first_prefect_run
    assert run.exit_code == 3
    assert "Traceback" not in run.output
    small_region(tmp_path)
    assert shown_passengers(run.folder) == recorded_passengers(tmp_path)
    assert recorded(run, "select state_name from flow_run") == [("Partial",)]

    # The first try failed when it came to publish, and the second went through.
    tasks = recorded(run, "select name, state_name from task_run order by start_time")
    stages = [(stage, "Completed") for stage in ("ingest", "survey", "propose", "solve", "judge")]
    assert [(name.split("-")[0], state) for name, state in tasks] == [
        *stages,
        ("publish", "Failed"),
        *stages,
        ("publish", "Completed"),
    ]

    [(artifact,)] = recorded(run, "select data from artifact where key = 'sop-summary'")
    html = MarkdownIt("commonmark").enable("table").render(json.loads(artifact))
    assert "with 1 set aside" in html
    assert "<td><code>north</code></td>" in html
    assert MARKUP_FILE.replace("<", "&lt;").replace(">", "&gt;") in html
    assert "<img" not in html


def test_prefect_has_the_runs_name_a_line_for_each_stage_the_verdicts_and_the_digest(first_prefect_run):
    run = first_prefect_run
    [(name, started)] = recorded(run, "select name, start_time from flow_run")
    assert name == f"first-prefect-run, {started[:10]}"  # the region's zone is UTC
    logged = {message for (message,) in recorded(run, "select message from log where task_run_id is not null")}
    assert logged >= {
        "Read 6 file(s) that were new or changed.",
        "Found 5 date(s) with records, from 2025-03-03 to 2025-03-07, for 2 terminal(s).",
        "Fitted 2 proposal(s) anew. Terminals set aside: 0.",
        "Solved 10 line-day(s) that were new or changed.",
    }
    assert {"Verdicts:", "Published"} <= {message.split()[0] for message in logged}
    artifacts = {key: json.loads(data) for key, data in recorded(run, "select key, data from artifact")}
    assert artifacts["sop-digest"] == (run.folder / "out/published/digest.md").read_text("utf-8")
    verdicts = [(row["terminal_id"], row["verdict"]) for row in json.loads(artifacts["sop-verdicts"])]
    assert verdicts == published(run.folder, "select terminal_id, verdict from verdicts")


def test_no_secret_reaches_prefect_or_the_output(first_prefect_run):
    run = first_prefect_run
    assert recorded(run, "select 1 from log where message like '%could not be sent to address 1%'")
    assert SECRET not in run.output
    files = [file for file in run.folder.rglob("*") if file.is_file()]
    assert [file.name for file in files if SECRET.encode() in file.read_bytes()] == ["sop.toml"]


@pytest.mark.parametrize("text", ["<script>x</script>", "[a](http://b)", "``` `a` ``", "# a", "![a](b) **c**", "a\\"])
def test_users_text_stays_text_in_an_artifact(text):
    _heading, paragraph = [token for token in MarkdownIt().parse(failure_summary(SopError(text))) if token.children]
    assert [(child.type, child.content) for child in paragraph.children] == [("code_inline", text)]


def test_the_unreachable_server_of_a_profile_is_named_without_its_password(region):
    before = shown_files(region)
    with socket.socket() as reserved:  # bound but not listening, so it refuses
        reserved.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{reserved.getsockname()[1]}/api"
        (region / ".prefect").mkdir()
        profile = f'active = "ours"\n[profiles.ours]\nPREFECT_API_URL = "http://me:secret@{place}"\n'
        (region / ".prefect/profiles.toml").write_text(profile)
        run = sop("run", region / "sop.toml", HOME=str(region))
    assert run.returncode == 1
    assert f"Cannot use the Prefect server at http://{place}" in run.stderr
    assert "secret" not in run.stderr
    assert "Traceback" not in run.stderr
    assert shown_files(region) == before


def test_help_does_not_import_prefect():
    command = [sys.executable, "-X", "importtime", "-m", "sop_flows", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "serve" in shown.stdout
    assert "typer" in shown.stderr
    assert "prefect" not in shown.stderr
