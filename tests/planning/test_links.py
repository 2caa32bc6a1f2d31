import pytest

from tests.planning.cases import Results, daily, times
from tests.small_region import published

pytestmark = pytest.mark.slow

HOURLY = range(420, 720, 60)
CONFIG = f"""
[[terminals]]
id = "late"
window = ["06:00", "13:00"]
current = {times(minute + 10 for minute in HOURLY)}
feeds = {{ terminal = "timed", running_minutes = 20 }}

[[terminals]]
id = "timed"
window = ["06:00", "13:00"]
lines = [{{ id = "north", destinations = ["N"], current = {times(minute + 30 for minute in HOURLY)} }}]

[[terminals]]
id = "morning"
window = ["06:30", "09:30"]
current = {times(HOURLY)}
feeds = {{ terminal = "all day", running_minutes = 20 }}

[[terminals]]
id = "all day"
window = ["06:00", "13:00"]

[[terminals]]
id = "halved"
window = ["06:00", "13:00"]
feeds = {{ terminal = "short", running_minutes = 20, share = 0.5 }}

[[terminals]]
id = "short"
window = ["06:00", "13:00"]

[[scenarios]]
name = "downstream"
terminals = ["timed"]
demand_growth = 0.5

[[scenarios]]
name = "both"
terminals = ["late", "timed"]
demand_growth = 0.5
"""


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    arrivals = [row for stop in ("late", "morning", "halved") for row in daily(stop, HOURLY, 40)]
    arrivals += daily("timed", [minute + 30 for minute in HOURLY], 40, "late", "N")
    arrivals += daily("all day", [minute + 20 for minute in HOURLY], 40, "morning")
    arrivals += daily("short", [minute + 20 for minute in HOURLY], 40, "halved")
    return Results(tmp_path_factory.mktemp("linked"), CONFIG, arrivals)


def test_a_proposal_gets_no_credit_for_mending_a_connection_that_it_broke(linked):
    assert linked.minutes("timed") == [minute + 20 for minute in HOURLY]
    assert linked.of("timed", "mean_wait_min", "backtest where timetable = 'current'") == [(0,)]
    assert linked.of("timed", "cost_gain", "verdicts") == [(0,)]
    assert linked.of("late", "cost_gain", "verdicts") == [(pytest.approx(200 * 10 * 0.2),)]


def test_linked_lines_stand_or_fall_together(linked):
    assert linked.of("timed", "verdict, judged_as", "verdicts") == [("adopt", "link")]
    assert linked.of("morning", "verdict, judged_as", "verdicts") == [("keep current", "line")]


def test_a_feeders_trips_outside_its_window_stay_as_recorded(linked):
    assert linked.of("all day", "distinct replaced, fed, in_demand", "passenger_counts") == [(120, 120, 200)]


def test_fed_riders_keep_their_destinations(linked):
    assert linked.of("timed", "distinct fed, no_line", "passenger_counts") == [(200, 0)]


def test_fed_riders_grow_once(linked):
    assert linked.of("timed", "scenario, passengers", "scenarios") == [
        ("base", 200),
        ("both", 300),
        ("downstream", 300),
    ]


def test_a_link_that_loses_riders_is_pointed_out(linked):
    assert "put in 1,000 passengers for 2,000 recorded" in linked.warnings("short")
    assert not linked.warnings("timed")


def test_unchanged_timetables_save_nothing_where_the_feeder_is_slower_than_the_config_says(tmp_path):
    config = f"""
        [[terminals]]
        id = "up"
        window = ["06:00", "13:00"]
        current = {times(HOURLY)}
        feeds = {{ terminal = "down", running_minutes = 20 }}

        [[terminals]]
        id = "down"
        window = ["06:00", "13:00"]
        current = {times(minute + 30 for minute in HOURLY)}
        required = {times(minute + 30 for minute in HOURLY)}
        departures = 5
    """
    arrivals = daily("up", HOURLY, 40) + daily("down", [minute + 24 for minute in HOURLY], 40, "up")
    Results(tmp_path, config, arrivals)
    assert published(tmp_path, "select distinct verdict, cost_gain from verdicts") == [("keep current", 0)]
    sql = "select mean_wait_min from backtest where line_id = 'down' and timetable = 'current'"
    assert published(tmp_path, sql) == [(6,)]
