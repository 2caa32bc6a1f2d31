"""`sop adopt` and `outcomes`. 30 people come at 06:10 and 30 at 07:10, and a minute's wait costs 0.2."""

import shutil
from datetime import date

import pytest
from typer.testing import CliRunner

import sop_core
from sop_flows.cli import app
from tests.paper_days import weekday
from tests.planning.cases import stamp
from tests.small_region import HEAD, published, write_arrivals, write_config

pytestmark = pytest.mark.slow
OLD, NEW = '["06:30", "07:30"]', '["06:10", "07:10"]'
CONFIG = f"""{HEAD}
[run]
keep_runs = 1
workers = 1

[[terminals]]
id = "steady"
current = {OLD}

[[terminals]]
id = "moved"
current = {OLD}

[[terminals]]
id = "pair"
berths = 2
lines = [{{ id = "a", share = 0.5, current = {OLD} }}, {{ id = "b", share = 0.5, current = {OLD} }}]

[[terminals]]
id = "new"
"""
OUTCOME = "select days, outcome, promised_wait_gain_min, actual_wait_gain_min, actual_cost_gain from outcomes"


def write_days(folder, numbers, moved_by=0):
    rows = [
        (stop, stamp(weekday(number), minute + moved_by * (stop == "moved")), 30)
        for number in numbers
        for stop in ("steady", "moved", "pair", "new")
        for minute in (370, 430)
    ]
    write_arrivals(folder, f"{numbers[0]}.csv", rows)


def adopt(config, day, *options):
    return CliRunner().invoke(app, ["adopt", str(config), "--on", str(day), *options], catch_exceptions=False)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """Adopted after ten days. Today's timetable is brought up to date at "steady", and one feeder comes 15 later."""
    folder = tmp_path_factory.mktemp("adopting")
    write_days(folder, range(10))
    config = write_config(folder, CONFIG)
    sop_core.run(config)
    adopt(config, weekday(9), "--terminal", "steady")
    adopt(config, weekday(9), "--undo")
    said = adopt(config, weekday(10), *(f"--line={name}" for name in ("steady", "moved", "a", "new"))).stderr
    write_days(folder, range(10, 14), moved_by=15)
    result = sop_core.run(write_config(folder, CONFIG.replace(OLD, NEW, 1)), rebuild=True)
    return folder, said, result.warnings


def test_the_gain_is_measured_on_the_new_days_even_once_todays_timetable_is_the_adopted_one(followed):
    folder, _, warnings = followed
    assert published(folder, f"{OUTCOME} where line_id = 'steady'") == [pytest.approx((4, "holds", 20, 20, 240))]
    assert not [each for each in warnings if '"steady" adopted' in each]
    sql = "select timetable, departure_time from adopted_timetables where line_id = 'steady' and departure_s < 25200"
    assert published(folder, sql) == [("adopted", "06:10:00"), ("replaced", "06:30:00")]


def test_a_feeder_that_moves_takes_the_gain_and_is_warned_of(followed):
    folder, _, warnings = followed
    # They would have waited 5 minutes. Now half wait 45 for the 07:10, and half 35 until the window ends.
    assert published(folder, f"{OUTCOME} where line_id = 'moved'") == [pytest.approx((4, "gone", 20, -35, -420))]
    own = " ".join(each for each in warnings if '"moved" adopted' in each)
    assert "has gone" in own
    assert "Today's timetable is still the one from before" in own


def test_the_planner_hears_of_a_split_group_and_of_a_verdict_that_was_not_adopt(followed):
    folder, said, _ = followed
    assert "1 are not: pair, line b, weekday" in said
    assert 'new, line new, weekday: the verdict was "no current timetable"' in said
    outcomes = dict(published(folder, "select line_id, outcome from outcomes"))
    assert (sorted(outcomes), outcomes["new"]) == (["a", "moved", "new", "steady"], "not compared")


@pytest.mark.parametrize(
    ("day", "options", "cause"),
    [
        (weekday(10), ["--line", "moved"], "was adopted on 2025-03-17"),
        (weekday(20), ["--terminal", "stedy"], 'Did you mean "steady"'),
        (weekday(20), ["--terminal", "steady"], "runs already"),
        (date(2025, 1, 1), ["--undo"], "Choose from: 2025-03-17"),
    ],
)
def test_what_cannot_be_adopted_or_taken_back_is_refused(followed, day, options, cause):
    with pytest.raises(sop_core.UsageError, match=cause):
        adopt(followed[0] / "sop.toml", day, *options)


def test_a_second_adoption_replaces_the_first_and_ends_its_days(followed, tmp_path):
    config = shutil.copytree(followed[0], tmp_path / "copy", symlinks=True) / "sop.toml"
    assert "no gain is promised" in adopt(config, weekday(14), "--terminal", "moved").stderr
    with pytest.raises(sop_core.UsageError, match="Take that back first"):
        adopt(config, weekday(10), "--undo")
    write_days(config.parent, range(14, 17), moved_by=15)
    sop_core.run(config)
    first, second = published(config.parent, f"{OUTCOME} where line_id = 'moved' order by adopted_on")
    assert (first[:2], second[:4]) == ((4, "gone"), (3, "holds", None, pytest.approx(40)))


def test_a_draft_is_adopted_with_its_own_promise(followed, tmp_path):
    folder = shutil.copytree(followed[0], tmp_path / "copy", symlinks=True)
    rows = (f"pair,b,weekday,{time}" for time in ("06:15", "07:15"))
    (draft := folder / "draft.csv").write_text("\n".join(["terminal_id,line_id,day_type,departure_time", *rows]))
    assert adopt(folder / "sop.toml", weekday(14), "--draft", str(draft)).exit_code == 0
    sop_core.run(folder / "sop.toml")
    # Its 30 riders wait 5 minutes in place of 20.
    sql = "select verdict, promised_wait_gain_min, promised_cost_gain from outcomes where line_id = 'b'"
    assert published(folder, sql) == [("draft", pytest.approx(15), pytest.approx(90))]
    sql = "select departure_time[:5] from adopted_timetables where line_id = 'b' and timetable = 'adopted'"
    assert published(folder, sql) == [("06:15",), ("07:15",)]
