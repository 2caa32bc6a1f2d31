"""What a run says first, on counts that can be worked out on paper. A minute's wait costs 0.2."""

import csv
import io
from datetime import timedelta

import pytest
from typer.testing import CliRunner

import sop_core
from sop_core.config import load_config
from sop_core.pipeline.adopting import Choice, adopt
from sop_core.report.summary import run_summary
from sop_flows.cli import app
from tests.paper_days import weekday
from tests.planning.cases import AS_RUN, HEAD, daily, times
from tests.small_region import published, write_arrivals, write_config

pytestmark = pytest.mark.slow
HEADER = "stop,time,count,route,to"
GATES = f"""{HEAD}interval_minutes = 60

[[terminals]]
id = "metro"
name = " Old  Town "
window = ["06:00", "09:00"]
capacity = 1000

[[terminals.lines]]
id = "M "
current = {times(range(370, 541, 10))}
required = ["07:00"]
periods = [{{ window = ["07:00", "09:00"], min_departures = 1 }}]
"""


def first_screen(result):
    return (result.published / "report.html").read_text(encoding="utf-8").split('<section class="lines">')[0]


@pytest.fixture(scope="module")
def gates(tmp_path_factory):
    """12 people a minute until 07:00, for whom 10 minutes is the best headway, and then 50, for whom 5 is."""
    folder = tmp_path_factory.mktemp("gates")
    write_arrivals(folder, "all.csv", [*daily("metro", [360], 720), *daily("metro", [420, 480], 3000)], HEADER)
    return folder, sop_core.run(write_config(folder, GATES))


def test_gate_counts_on_a_frequent_line_give_its_frequencies(gates):
    folder, result = gates
    columns = """period_start_time, current_departures, departures, current_headway_min, current_boardings,
                 current_max_load, max_load, max_load_pct, counted_over_minutes"""
    # The 07:00 takes the last of the first hour's people, and the 09:00 is in the last period.
    assert published(folder, f"select {columns} from frequencies") == [
        pytest.approx(("06:00:00", 5, 5, 10, 600, 120, 120, 12, 60)),
        pytest.approx(("07:00:00", 13, 25, 10, 6120, 500, 250, 25, 60)),
    ]
    assert published(folder, "select verdict, cost_gain from verdicts") == [("adopt", pytest.approx(3000 - 12 * 120))]
    [(_, rows)] = run_summary(result.published).leading_tables
    assert rows[1] == {"hour": "published", "06": 5, "07:00-09:00": 25}
    assert "How often to run" in first_screen(result)


def test_the_runs_own_workbook_is_scored_whatever_the_spaces_in_its_names(gates):
    folder, result = gates
    arguments = ["score", str(result.published / "timetables.xlsx"), "--config", str(folder / "sop.toml")]
    printed = CliRunner().invoke(app, [*arguments, "--format", "csv"], catch_exceptions=False).stdout
    [draft] = [row for row in csv.DictReader(io.StringIO(printed)) if row["timetable"] == "draft"]
    assert float(draft["departures"]) == 30


def write_week(folder, numbers, departures, feeders):
    days = [weekday(number) for number in numbers]
    rows = [row for stop, minutes in feeders.items() for row in daily(stop, minutes, 30, days=days)]
    write_arrivals(folder, f"{numbers[0]}.csv", rows, HEADER)
    with (folder / "departures.csv").open("a") as file:
        file.write("" if numbers[0] else "stop,time,route\n")
        file.writelines(f"{stop},{row[1]},\n" for stop in feeders for row in daily(stop, departures, 0, days=days))


def test_the_week_after_an_adoption_has_one_story(tmp_path):
    terminals = "".join(f'[[terminals]]\nid = "{name}"\nwindow = ["06:00", "08:00"]\n' for name in ("moved", "steady"))
    config = write_config(tmp_path, HEAD + AS_RUN + terminals)
    write_week(tmp_path, range(25), [390, 450], {"steady": [370, 430], "moved": [370, 430]})
    sop_core.run(config)
    adopt(load_config(config), weekday(25) - timedelta(1), Choice())
    write_week(tmp_path, range(25, 30), [370, 430], {"steady": [370, 430], "moved": [385, 445]})
    result = sop_core.run(config)

    sql = "select verdict, reason, test_days, cost_gain, wait_gain_min from verdicts where line_id = 'steady'"
    assert published(tmp_path, sql) == [("keep current", "the proposal is the timetable that runs today", 5, 0, 0)]
    assert not [each for each in result.warnings if "steady" in each]
    worst, other = run_summary(result.published).headlines
    assert "at moved (line moved): the gain is gone" in worst
    assert "the gain holds" in other and "saved 240 a day" in other
    assert "the adopted timetable falls short on 1 line" in first_screen(result)
