import asyncio
import shutil
import socket
import sys
from datetime import UTC, datetime

import httpx
import psutil
import pytest
from typer.testing import CliRunner

from sop_core import UsageError
from sop_core.config import load_config
from sop_core.pipeline.lock import WorkspaceBusy, serving_lock
from sop_flows.cli import app
from tests.manual import blocks
from tests.processes import LIMIT_S, SOP, have_ended, sop, started, wait_for
from tests.published_results import recorded_passengers, shown_passengers
from tests.small_region import CONFIG, small_region, write_config, write_day

pytestmark = pytest.mark.slow

EVERY_FEW_SECONDS = CONFIG + '[schedule]\ncron = "*/5 * * * * *"\n'


def serving(folder):
    return started(*SOP, "serve", folder / "sop.toml", "--port", 0, PREFECT_RUNNER_POLL_FREQUENCY="1")


def api_of(serve):
    return serve.line_with("UI is at").split()[-1] + "/api"


def listed(api, kind, **filters):
    return httpx.post(f"{api}/{kind}/filter", json=filters, timeout=LIMIT_S, trust_env=False).raise_for_status().json()


def runs_in_state(api, name):
    return listed(api, "flow_runs", flow_runs={"state": {"name": {"any_": [name]}}})


def deliver_day(folder, offset):
    """By a rename, so that no run sees half a file."""
    file = write_day(folder / "incoming", offset)
    file.rename(folder / "arrivals" / file.name)


def test_serve_publishes_on_schedule_does_only_new_work_and_survives_a_kill(first_prefect_run, tmp_path):
    folder = tmp_path / "region"
    small_region(folder, days=3, config=EVERY_FEW_SECONDS)
    shutil.copytree(first_prefect_run.folder / "out/prefect", folder / "out/prefect")  # saves Prefect's set-up

    with serving(folder) as serve, socket.create_server(("127.0.0.1", 0)) as silent_scheduler:
        api = api_of(serve)
        assert "Files read: 3. Line-days solved: 6." in serve.line_with("Published run")
        deliver_day(folder, 3)
        assert "Line-days solved: 2." in serve.line_with("Files read: 1.")
        assert shown_passengers(folder) == recorded_passengers(folder)
        assert all(run["auto_scheduled"] for run in wait_for(lambda: runs_in_state(api, "Completed")))
        assert "<html" in httpx.get(api.removesuffix("api"), follow_redirects=True, trust_env=False).text
        with pytest.raises(WorkspaceBusy, match="Another `sop serve`"), serving_lock(folder / "out"):
            pass

        # A scheduler that never answers holds the next run halfway, with the lock, for the kill.
        address = f"tcp://127.0.0.1:{silent_scheduler.getsockname()[1]}"
        stuck = EVERY_FEW_SECONDS.replace("capacity = 50", "capacity = 60") + f'[run]\ndask_scheduler = "{address}"\n'
        write_config(folder / "incoming", stuck).replace(folder / "sop.toml")
        silent_scheduler.settimeout(LIMIT_S)
        with silent_scheduler.accept()[0]:
            server_and_run = serve.descendants()
            sockets = [
                each for one in (psutil.Process(serve.process.pid), *server_and_run) for each in one.net_connections()
            ]
            assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            assert len(server_and_run) == 2
            serve.process.kill()
            wait_for(lambda: have_ended(server_and_run))

    # A time of day that has passed since the last run, and will not come again during this test.
    write_config(folder, CONFIG + f'[schedule]\ncron = "{datetime.now(UTC):%S %M %H} * * *"\n')
    deliver_day(folder, 4)
    deliver_day(folder, 7)
    with serving(folder) as serve:
        api = api_of(serve)
        serve.line_with("A scheduled run was missed")
        assert "Files read: 2." in serve.line_with("Published run")
        assert shown_passengers(folder) == recorded_passengers(folder)
        assert len(runs_in_state(api, "Crashed")) == 1

        # `sop run` with a server of the user's, on a config that no retry can mend.
        wrong = small_region(tmp_path / "wrong", config=CONFIG.replace('"count"', '"riders"'))
        run = sop("run", wrong, PREFECT_API_URL=api, PREFECT_HOME=str(tmp_path / "home"))
        assert run.returncode == 2
        assert "Error: The config does not fit its files" in run.stderr
        assert "Traceback" not in run.stderr
        assert "Trying again" not in run.stderr
        [failed] = runs_in_state(api, "Failed")
        its_summary = {"flow_run_id": {"any_": [failed["id"]]}, "key": {"any_": ["sop-summary"]}}
        [artifact] = listed(api, "artifacts", artifacts=its_summary)
        assert "riders" in artifact["data"]

        httpx.post(f"{api}/work_pools/", json={"name": "transit"}, trust_env=False).raise_for_status()
        deploy = blocks("docs/reference/nightly.md", "python")[0]
        variables = {"PREFECT_API_URL": api, "PREFECT_HOME": str(tmp_path / "home"), "DO_NOT_TRACK": "1"}
        with started(sys.executable, "-c", deploy, **variables) as deploying:
            assert deploying.exit_code() == 0
        [deployed] = listed(api, "deployments", work_pools={"name": {"any_": ["transit"]}})
        assert deployed["entrypoint"] == "sop_flows.nightly.nightly"

        server = serve.descendants()
        serve.process.terminate()
        assert serve.exit_code() == 0
        assert have_ended(server)
        assert serve.output.count("Published run") == 1
        assert "Traceback" not in serve.output


@pytest.mark.parametrize(
    ("schedule", "expected_utc"),
    [
        ('cron = "30 2 * * *"', "2025-03-04 05:30"),  # Bahia is three hours behind
        ('cron = "30 2 * * *"\ntimezone = "Asia/Tokyo"', "2025-03-03 17:30"),
        ('cron = "0 4 10 * fri"', "2025-03-07 07:00"),  # the 10th, or a Friday
        ('cron = "0 4 */2 * sat"', "2025-03-15 07:00"),  # a Saturday with an odd date
        ('cron = "0 4 */8 * 1/2"', "2025-03-17 07:00"),  # to Prefect, 1/2 does not reach Sunday the 9th
        ('cron = "0 15 4 * * *"', "2025-03-04 07:15"),  # seconds come first
    ],
)
def test_prefect_is_given_the_times_that_the_config_means(tmp_path, monkeypatch, schedule, expected_utc):
    monkeypatch.setenv("DO_NOT_TRACK", "1")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    from sop_flows.schedule import next_run_time

    text = CONFIG.replace('"UTC"', '"America/Bahia"') + f"[schedule]\n{schedule}\n"
    config = load_config(write_config(tmp_path, text)).config
    monday_noon = datetime(2025, 3, 3, 12, tzinfo=UTC)
    expected = datetime.fromisoformat(expected_utc).replace(tzinfo=UTC)
    assert asyncio.run(next_run_time(config, monday_noon)) == expected


def test_check_refuses_the_schedule_that_serve_would(tmp_path):
    config = write_config(tmp_path, CONFIG + '[schedule]\ncron = "0 4 * * 5L"\n')
    with pytest.raises(UsageError, match='Prefect cannot follow "0 4'):
        CliRunner().invoke(app, ["check", str(config)], catch_exceptions=False)
