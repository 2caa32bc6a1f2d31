"""A board's questions on one line that runs every ten minutes: 24 departures at 50, for riders who come evenly."""

from datetime import timedelta

import pytest

import sop_core
from sop_core.report.summary import run_summary
from tests.small_region import MONDAY, published, write_arrivals, write_config

pytestmark = pytest.mark.slow
CURRENT = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(430, 661, 10)]
CONFIG = f"""
timezone = "Europe/Rome"
defaults = {{ capacity = 100, departure_cost = 50, wait_cost_per_hour = 10, round_trip_minutes = 30 }}
terminals = [{{ id = "A", window = ["07:00", "11:00"], current = {CURRENT} }}]
scenarios = [
    {{ name = "ceiling", region = {{ budget = 1140 }} }},
    {{ name = "5% cut", region = {{ budget = "95%" }} }},
    {{ name = "today", demand_growth = 0.5, region = {{ departures = "100%" }} }},
]

[[sources]]
name = "gates"
path = "arrivals/*.csv"
silent_after_days = 36500
columns = {{ stop = "stop", time = "time", passengers = "count" }}
interval_minutes = 60
"""


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """The ten weekdays have 60 riders an hour at first, and 120 on the three that are scored."""
    folder, days = tmp_path_factory.mktemp("board"), [MONDAY + timedelta(each) for each in (*range(5), *range(7, 12))]
    rows = [("A", f"{day} {hour:02}:00", 60 if no < 7 else 120) for no, day in enumerate(days) for hour in range(7, 11)]
    write_arrivals(folder, "counts.csv", rows)
    return folder, sop_core.run(write_config(folder, CONFIG))


def test_each_row_is_of_one_timetable_and_stands_beside_today(board):
    sql = (
        "select scenario, departures, operating_cost, operating_cost_change, proposed_departures from scenario_summary"
    )
    assert published(board[0], sql) == [
        ("today (as it runs)", 24, 1200, None, None),
        ("base", 10, 500, -700, 12),
        ("ceiling", 10, 500, -700, 12),
        ("5% cut", 22, 1100, -100, 22),
        ("today", 24, 1200, 0, 24),
    ]
    assert published(board[0], "from scenarios where operating_cost <> 50 * tested_departures") == []
    sql = """select distinct departures, count(*) from scenarios
             join scenario_timetables using (scenario, terminal_id, line_id, day_type)
             where scenario = 'base' group by departures, terminal_id, line_id, day_type"""
    assert published(board[0], sql) == [(12, 12)]


def test_a_cut_costs_the_waiting_of_its_longer_gaps_and_its_periods_add_up(board):
    more_min = (18 * 10**2 + 4 * 15**2) / 2 / 240 - 5
    sql = (
        "select wait_change_min, wait_change_by_total_min, cost_change from scenario_summary where scenario = '5% cut'"
    )
    assert published(board[0], sql) == [pytest.approx((more_min, more_min, 480 * more_min / 6 - 100))]
    sql = "select sum(departures_change), sum(operating_cost_change) from scenario_periods where scenario = '5% cut'"
    assert published(board[0], sql) == [(-2, -100)]
    assert published(board[0], "select count(*) from scenario_backtest_timetables where scenario = 'ceiling'") == [
        (10,)
    ]
    changes = sop_core.query("scenario_changes", board[0] / "sop.toml").filter(scenario="5% cut")
    assert changes.select("current_departures", "departures").rows() == [(24, 22)]


def test_growth_is_measured_from_todays_riders(board):
    sql = "select passengers, wait_change_min, cost_change from scenario_summary where scenario = 'today'"
    assert published(board[0], sql) == [pytest.approx((720, 0, 240 * 5 / 6), abs=1e-6)]


def test_a_budget_that_does_not_bind_is_said(board):
    [warning] = [each for each in board[1].warnings if "does not bind" in each]
    assert warning.startswith('In scenario "ceiling", the weekday budget of 1,140 does not bind')
    [(_, rows)] = run_summary(board[1].published).closing_tables
    assert [row["scenario"] for row in rows if row["remark"] == "a limit does not bind"] == ["ceiling"]


def test_the_margin_halves_one_gap_or_joins_two(board):
    best = sop_core.query("margin", board[0] / "sop.toml").filter(rank=1)
    found = {change: rest for change, *rest in best.select("change", "waiting_change_hours", "net_gain").rows()}
    assert found["one more departure"] == pytest.approx([-10 * 5 / 60, 10 * 5 / 6 - 50])
    assert found["one fewer departure"] == pytest.approx([20 * 10 / 60, 50 - 20 * 10 / 6])
    assert found["one fewer vehicle"] == pytest.approx([8 * 20 * 10 / 60, 8 * (50 - 20 * 10 / 6)])


def test_the_curve_passes_through_an_even_timetable(board):
    sql = "select departures, mean_wait_min from service_curve where operating_cost = 1200"
    assert published(board[0], sql) == [(24, pytest.approx(5, abs=0.1))]
