"""`sop score` for a retiming, and decisions in whole runs, on synthetic feeds."""

import csv
import io

import pytest
from typer.testing import CliRunner

import sop_core
from sop_core.gtfs.source_feed import SourceFeed
from sop_flows.cli import app
from tests.gtfs_export.feeds import write_tables
from tests.retiming.test_runs import BUSES, CONFIG, two_feeds
from tests.small_region import published

pytestmark = pytest.mark.slow


def score(file, *options):
    return CliRunner().invoke(app, ["score", str(file), "--format", "csv", *options])


def figures(result):
    assert result.exit_code == 0, result.output
    return {row["timetable"]: row for row in csv.DictReader(io.StringIO(result.stdout))}


def starts(feed):
    return {trip.id: trip.start_s for trip in SourceFeed(feed).schedule().trips}


def test_a_draft_is_judged_as_a_run_is_and_a_changed_decision_is_solved_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config, decisions = (
        two_feeds(tmp_path, CONFIG + '[retime]\ndecisions = "decisions.csv"'),
        tmp_path / "decisions.csv",
    )
    decisions.write_text("trip_id,shift_minutes\n")
    folder = sop_core.run(config).published
    [(missed, wait_min)] = published(
        tmp_path,
        """select count(*) filter (status = 'missed'), sum(wait_min * riders) / sum(riders)
           from connections where timetable = 'proposed'""",
    )
    for proposal in ("trip_shifts.csv", "gtfs.zip"):
        result = score(folder / proposal)
        draft = figures(result)["draft"]
        assert (int(draft["missed"]), float(draft["mean_wait_min"])) == (missed, pytest.approx(wait_min))
        assert "The draft keeps every rule." in result.stderr

    # The loop leaves four minutes after the train's riders can be there, and may start no earlier than now.
    (tmp_path / "draft.csv").write_text("trip_id,shift_minutes,not_before\nloop,-5,\nloop,,16:06\nstill,6,")
    result = score("draft.csv", "--gtfs", "draft.zip")
    assert figures(result)["draft"]["verdict"] == "breaks rules"
    assert [line.split()[1] for line in result.stderr.splitlines() if "is broken" in line] == [
        "connection",
        "shift",
        "decision",
    ]
    assert "by the 09:30 of route 1 (trip still, 6 min later)." in result.stderr
    today = starts(tmp_path / "buses")
    assert starts(tmp_path / "draft.zip") == today | {"loop": today["loop"] - 300, "still": today["still"] + 360}

    write_tables(tmp_path / "slower", BUSES | {"stop_times": BUSES["stop_times"].replace("9:40:00", "9:41:00")})
    (tmp_path / "twice.csv").write_text("trip_id,shift_s\nloop,60\nloop,120\noften,60")
    assert 'trip "still" has other stops or running times' in str(score("slower").exception)
    assert 'row 3 and row 2 give trip "loop" different shifts' in (refusal := str(score("twice.csv").exception))
    assert 'trip "often" runs at a frequency' in refusal

    assert "republish" in sop_core.run(config).stage_seconds
    decisions.write_text("trip_id,shift_minutes\nloop,0\nstill,-2")
    moved = {
        trip: start_s - today[trip] for trip, start_s in starts(sop_core.run(config).published / "gtfs.zip").items()
    }
    assert (moved["loop"], moved["still"], moved["t1"]) == (0, -120, 180)


def test_a_draft_is_judged_by_the_default_limits_where_the_config_only_scores_connections(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_feeds(tmp_path, CONFIG)
    (tmp_path / "draft.csv").write_text("trip_id,shift_minutes\nstill,6")
    result = score("draft.csv")
    assert figures(result)["draft"]["trips_moved"] == "1"
    assert "The shift rule is broken by the 09:30 of route 1 (trip still, 6 min later)." in result.stderr
