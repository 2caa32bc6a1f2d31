"""Night after night, as cron sees them and as an inbox does."""

from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

import sop_core
from sop_core.pipeline import running
from sop_flows.cli import app
from tests.publish.test_reuse import set_today
from tests.small_region import CONFIG, published, small_region, write_arrivals, write_config, write_day

pytestmark = pytest.mark.slow


def notifying(url, config=CONFIG):
    return f'title = "Valley"\n{config}\n[notify]\nurls = ["{url}"]\n'


def sop_run(config):
    return CliRunner().invoke(app, ["run", str(config), "--direct"], catch_exceptions=False)


def gists(webhook):
    return [letter["title"].partition(": ")[2] for letter in webhook.letters]


def test_only_a_night_with_news_sends_or_writes_to_standard_error(tmp_path, webhook, monkeypatch):
    config = small_region(tmp_path, config=notifying(webhook.url(), CONFIG.replace("36500", "7")))

    def night(day_of_march):
        set_today(monkeypatch, datetime(2025, 3, day_of_march, tzinfo=UTC))
        return sop_run(config)

    assert all(line.startswith("Warning: ") for line in night(8).stderr.splitlines())
    assert night(9).stderr == ""
    assert gists(webhook) == ["first results"]
    assert webhook.letters[0]["title"].startswith("Valley, 20")
    assert published(tmp_path, "from news") == []

    assert "may have stopped delivering" in night(20).stderr
    quiet = night(21)
    assert quiet.stderr == ""
    assert 'Warning, as before: Source "arrivals": It may have stopped' in quiet.stdout
    assert "## Warnings that stood before" in (tmp_path / "out/published/digest.md").read_text("utf-8")
    assert gists(webhook) == ["first results", "late data"]

    write_day(tmp_path, 19)  # the first Saturday
    lines = night(23).stderr.splitlines()
    [(count,)] = published(
        tmp_path, "select count(*) from timetables where (terminal_id, day_type) = ('north', 'saturday')"
    )
    proposal = f'Terminal "north", line "north", saturday: there is a new proposal, with {count} departure(s).'
    assert 'New: Source "arrivals" is no longer late.' in lines
    assert any(line.startswith(f"New: {proposal}") for line in lines)
    assert proposal in webhook.letters[2]["message"]
    assert proposal in (tmp_path / "out/published/digest.md").read_text("utf-8")
    assert published(tmp_path, "select terminal_id from news where kind = 'timetable'") == [("north",), ("south",)]


def test_a_failed_run_is_told_and_a_failed_send_fails_nothing(region, webhook):
    config = write_config(region, notifying(webhook.url(), CONFIG.replace('passengers = "count"', 'passengers = "x"')))
    webhook.status = 500
    with pytest.raises(sop_core.UsageError) as failure:
        sop_core.run(config)
    assert "could not be sent" in failure.value.__notes__[0]

    write_config(region, notifying(webhook.url()))
    write_arrivals(region, "late.csv", [("N", "2025-03-07 07:00:00", 1)])
    result = sop_core.run(config)
    assert (result.exit_code, "could not be sent" in result.warnings[0]) == (0, True)
    assert published(region, "select run_id from publication") == [(result.run_id,)]

    webhook.status = 200
    assert sop_run(config).stderr == ""
    assert gists(webhook) == ["the run failed", "failed runs"]
    assert webhook.letters[0]["type"] == "failure"
    assert str(failure.value).splitlines()[-1].strip() in webhook.letters[0]["message"]


def test_a_config_with_a_fault_elsewhere_is_still_told(tmp_path, webhook):
    with pytest.raises(sop_core.UsageError):
        sop_core.run(write_config(tmp_path, notifying(webhook.url(), CONFIG.replace("capacity", "capasity"))))
    [letter] = webhook.letters
    assert 'Did you mean "capacity"?' in letter["message"]
    assert not (tmp_path / "out").exists()


def test_the_news_of_a_run_that_was_stopped_before_it_sent_goes_out_with_the_next(region, webhook, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    config = write_config(region, notifying(webhook.url()))
    write_day(region, 5)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "tell_news", stop)
        sop_core.run(config)
    assert sop_core.run(config).news == ()
    [letter] = webhook.letters
    assert "saturday: there is a new proposal" in letter["message"]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('[notify]\nurls = ["nothing://user:s3cr3t-word@127.0.0.1"]', "address 1 of [notify], nothing://***"),
        ('[notify]\nurls = ["s3cr3t-word"]', "notify.urls[1]: it is no address"),
        ('[notify]\nurl = "json://127.0.0.1/s3cr3t-word"', 'Did you mean "urls"?'),
        ('[notify]\nurls = [["json://127.0.0.1/s3cr3t-word"]]', "notify.urls[1]"),
        ('[publish]\nurl = "mysql://me:s3cr3t-word@127.0.0.1/x"', "PostgreSQL, SQLite or DuckDB"),
        ('[publish]\nurl = "postgresql://me:s3cr3t-word@127.0.0.1:port/x"', "Cannot publish"),
        ('[publish]\nurl = "duckdb:///out/warehouse.duckdb"', "the workspace's own files"),
        ('[publish]\nschema = "sop"', "Set url too"),
        ('[publish]\nformats = ["xlsx"]', "'csv' or 'parquet'"),
    ],
)
def test_check_names_a_wrong_key_without_its_secret(tmp_path, table, said):
    error = CliRunner().invoke(app, ["check", str(write_config(tmp_path, CONFIG + table))]).exception
    assert isinstance(error, sop_core.UsageError)
    assert said in str(error)
    assert "s3cr3t" not in str(error)
