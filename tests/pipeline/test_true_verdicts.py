"""A quick slice of benchmarks/verdicts.py, and how its findings reach the planner."""

import pytest

from benchmarks.verdicts import judged_worlds, nights, rates
from benchmarks.worlds.exports import KINDS
from sop_core import run
from sop_core.report.summary import run_summary, why_on_paper
from tests.planning.cases import HEAD, WEEKDAYS, stamp, times
from tests.small_region import published, write_arrivals, write_config

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "kind",
    ["as run, a fifth counted, spells", "quarter-hour counts", "timed riders", "feeder retimed"],
)
def test_a_real_gain_is_adopted_and_no_other(kind):
    (false, without_gain), (found, with_gain) = rates(judged_worlds(KINDS[kind], count=4, seed=3))
    assert (false, found) == (0, with_gain)
    assert min(without_gain, with_gain) > 0


@pytest.mark.parametrize("kind", ["boardings along the line", "frequent, boardings", "after an adoption"])
def test_a_right_timetable_is_kept_and_a_wrong_one_replaced(kind):
    rows = judged_worlds(KINDS[kind], count=2, seed=3).sort("terminal_id")
    assert [each == "adopt" for each in rows["verdict"]] == [False, True]
    assert rows["true_gain"][1] > 0.05


def test_drifting_lateness_earns_no_false_adopt():
    """Not every gain is found here: one that the drift has only just opened is still within chance."""
    (false, without_gain), (found, _) = rates(judged_worlds(KINDS["drifting lateness"], count=4, seed=3))
    assert false == 0
    assert min(without_gain, found) > 0


def test_steady_demand_moves_no_departure():
    assert nights(count=3, seed=3, night_count=1)[0] == [0]


SOURCES = """
[[sources]]
name = "taps"
path = "taps.csv"
columns = { stop = "stop", time = "time" }
recorded_at = "boarding"
counted_share = 0.5
silent_after_days = 36500
"""
TERMINALS = f"""
[[terminals]]
id = "guessed"
window = ["06:00", "08:00"]
current = {times([410, 470])}
departure_cost = 50  # guess: money per departure

[[terminals]]
id = "vouched"
stops = ["guessed"]
window = ["06:00", "08:00"]
current = {times([410, 470])}
departure_cost = 50  # guess: money per departure
assume = ["prices"]

[[terminals]]
id = "uncounted"
window = ["06:00", "08:00"]

[[terminals]]
id = "taps"
window = ["06:00", "08:00"]
current = {times([390, 420, 480])}
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verdicts")
    groups = [
        ("guessed", 380, 30),
        ("guessed", 440, 30),
        *(("uncounted", 370 + 20 * no, n) for no, n in enumerate([10, "", 20, "", 30])),
    ]
    rows = [(stop, stamp(day, minute), count, "", "") for day in WEEKDAYS for stop, minute, count in groups]
    write_arrivals(folder, "all.csv", rows, "stop,time,count,route,to")
    taps = [f"taps,{stamp(day, minute)}\n" for day in WEEKDAYS for minute in [389, 390, 420, 420, 420, 479.5, 480]]
    (folder / "taps.csv").write_text("".join(["stop,time\n", *taps]))
    return folder, run(write_config(folder, HEAD + SOURCES + TERMINALS))


def test_uncounted_vehicles_get_the_mean_load_and_a_share_is_scaled_up(result):
    sql = """select distinct terminal_id, recorded, estimated, in_demand from passenger_counts
             where estimated > 0 order by 1"""
    assert published(result[0], sql) == [("taps", 7, 7, pytest.approx(14)), ("uncounted", 60, 40, 100)]


def test_boardings_are_spread_over_the_time_since_the_vehicle_before(result):
    # 4 and 6 riders wait half of 30 minutes, and 4 wait half of 60.
    sql = "select distinct round(mean_wait_min, 6) from daily_kpis where terminal_id = 'taps' and timetable = 'current'"
    assert published(result[0], sql) == [(round((10 * 15 + 4 * 30) / 14, 6),)]


def test_a_guessed_price_keeps_the_gain_on_paper_and_is_shown_beside_it(result):
    folder, outcome = result
    sql = """select terminal_id, verdict, cost_gain, outcome from verdicts join verdict_checks using (terminal_id)
             where "check" = 'prices' and terminal_id in ('guessed', 'vouched') order by 1"""
    assert published(folder, sql) == [("guessed", "on paper", 360, "failed"), ("vouched", "adopt", 360, "assumed")]
    row = run_summary(outcome.published).rows[0]
    assert (row["failed checks"], row["longest gap, min"]) == ("prices", "60 -> 60")
    assert "guessed weekday: departure_cost is a guess of `sop init`" in "\n".join(why_on_paper(outcome.published))
    first_screen = (outcome.published / "report.html").read_text(encoding="utf-8").split('<section class="lines">')[0]
    assert "Departure_cost is a guess" not in first_screen
    assert "departure_cost is a guess" in first_screen
