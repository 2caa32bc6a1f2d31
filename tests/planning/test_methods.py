"""The choice between a fit and a simple rule, and the last trip's wait, in one run on synthetic trains."""

from datetime import timedelta

import pytest

from sop_core import run
from tests.small_region import MONDAY, published, write_config

pytestmark = pytest.mark.slow

DAYS = [day for offset in range(56) if (day := MONDAY + timedelta(offset)).weekday() < 5]  # 28 to fit, 12 to score
HOURS = range(7, 13)
HEAD = """
timezone = "UTC"
slot_minutes = 1
run = { workers = 1 }
defaults = { departure_cost = 30, wait_cost_per_hour = 12, window = ["07:00", "14:00"], departures = 6 }

[[sources]]
name = "trains"
path = "trains.csv"
columns = { stop = "stop", date = "date", time = "actual", scheduled_time = "due" }
riders_per_trip = 20
silent_after_days = 36500
"""


def works_that_ended(day_no, hour):
    """Until the fourth week, the 08:00 is 9 minutes late on every other day."""
    return 9 * (hour == 8 and day_no < 16 and day_no % 2)


def works_until_the_scored_days(day_no, hour):
    return 9 * (hour == 8 and day_no < 28 and day_no % 2)


def long_tail(day_no, hour):
    """Of twenty trains, two are 5 minutes late and one 40."""
    return {0: 40, 7: 5, 13: 5}.get((day_no + 3 * hour) % 20, 0)


TERMINALS = {
    "ended": (works_that_ended, ""),
    "ruled": (works_that_ended, 'required = ["09:01"]'),
    "lasting": (works_until_the_scored_days, ""),
    "cheap": (long_tail, "unserved_cost = 20"),
    "dear": (long_tail, "unserved_cost = 500"),
    "unpriced": (long_tail, ""),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("methods")
    rows = [
        f"{stop},{day},{hour}:00,{hour}:{late_minutes(day_no, hour):02}"
        for stop, (late_minutes, _) in TERMINALS.items()
        for day_no, day in enumerate(DAYS)
        for hour in HOURS
    ]
    (folder / "trains.csv").write_text("\n".join(["stop,date,due,actual", *rows]))
    terminals = (f'[[terminals]]\nid = "{stop}"\nstops = ["{stop}"]\n{keys}\n' for stop, (_, keys) in TERMINALS.items())
    run(write_config(folder, HEAD + "".join(terminals)))
    return folder


def of(folder, terminal, columns, table="proposals"):
    return published(folder, f"select {columns} from (from {table}) where terminal_id = '{terminal}' order by all")


def in_backtest(folder, terminal):
    times = of(folder, terminal, "departure_time", "backtest_timetables where timetable = 'proposed'")
    return of(folder, terminal, "tested_method")[0][0], [time[:5] for (time,) in times[:3]]


def test_a_simple_rule_is_proposed_where_it_did_better_on_the_later_fitted_days(folder):
    assert in_backtest(folder, "ended") == ("meet_feeders", ["07:00", "08:00", "09:00"])
    assert of(folder, "ended", "mean_wait_min", "backtest where timetable = 'proposed'") == [(0,)]


def test_a_simple_rule_that_breaks_the_lines_rules_is_not(folder):
    assert in_backtest(folder, "ruled") == ("fitted", ["07:00", "08:09", "09:01"])


def test_the_scored_days_have_no_say_in_the_tested_method_but_do_in_the_published_one(folder):
    assert in_backtest(folder, "lasting") == ("fitted", ["07:00", "08:09", "09:00"])
    assert of(folder, "lasting", "method, chosen_method") == [("meet_feeders", "meet_feeders")]
    assert of(folder, "lasting", "departure_time", "timetables")[1] == ("08:00:00",)
    assert of(folder, "lasting", "count(*)", "notes where message like '%follows the simple rule%'") == [(1,)]


def test_a_fitted_line_still_names_its_solver(folder):
    assert of(folder, "cheap", "method, chosen_method") == [("labels", "fitted")]


@pytest.mark.parametrize(
    ("terminal", "wait_min", "missed_pct", "price"), [("cheap", 5, 5, 20), ("unpriced", 5, 5, 48), ("dear", 40, 0, 500)]
)
def test_the_price_of_a_stranded_rider_decides_how_long_the_last_trip_waits(
    folder, terminal, wait_min, missed_pct, price
):
    # Waiting 35 minutes more costs each rider 7 on 19 days, and saves the price and 80 minutes on the 20th: from 117.
    [row] = of(folder, terminal, "last_trip_wait_min, last_trip_missed_pct, stranded_price")
    assert row == pytest.approx((wait_min, missed_pct, price), abs=0.5)
    [(note,)] = of(folder, terminal, "message", "notes where message like '%The last trip%'")
    assert f"leaves at 12:{wait_min:02}" in note
    assert ("Set unserved_cost" in note) == (terminal == "unpriced")


def test_a_rule_that_stands_keeps_its_name(folder):
    with (folder / "trains.csv").open("a") as file:
        file.writelines(f"\nlasting,{DAYS[-1] + timedelta(3)},{hour}:00,{hour}:00" for hour in HOURS)
    run(folder / "sop.toml")
    assert of(folder, "lasting", "chosen_method, standing_since") == [("meet_feeders", DAYS[-1])]
