"""What is learnt about today's timetable and its riders before anything is compared with it."""

import numpy as np
import pytest

from sop_core.evaluation.backtest.pattern_change import latest_change
from sop_core.evaluation.backtest.scoring import BacktestDays, play_as_scheduled, play_current, play_timetable
from sop_core.evaluation.backtest.timed_riders import find_timed_riders
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.verdict.doubts import measure_doubts
from sop_core.evaluation.verdict.trial import Trial
from sop_core.transit.timetable import Timetable
from tests.paper_days import arrivals_of, day_of, minutes_of, seconds, terminal_of

SIMULATOR = Simulator(terminal_of(window=["00:00", "05:10"]))
HALF_HOURS = np.arange(30, 301, 30)


def played(days):
    return play_current(SIMULATOR, BacktestDays(days, days[: -len(days) // 3], days[-len(days) // 3 :]))


def every(minutes):
    return Timetable.of({"t": (np.array(minutes) * 60).tolist()})


@pytest.mark.parametrize(
    "delay",
    [
        lambda chance: chance.uniform(0, 6, 10),
        lambda chance: chance.exponential(3, 10),
        lambda chance: chance.normal(1, 1.5, 10),  # some leave before their feeder
    ],
    ids=["even", "long tail", "sometimes early"],
)
def test_the_schedule_is_found_behind_departures_as_run(delay):
    chance, feeders = np.random.default_rng(1), dict.fromkeys(HALF_HOURS, 20)
    history = played(
        [day_of(no, feeders, (HALF_HOURS + delay(chance))[chance.random(10) > 0.05], as_run=True) for no in range(30)]
    )
    assert {tuple(minutes_of(day.day.current_s[0])) for day in history.final} == {tuple(HALF_HOURS)}
    assert np.mean([day.as_run[0].kpis.mean_wait_min for day in history.final]) > 3


def test_each_period_of_a_changed_timetable_has_its_own_schedule():
    chance = np.random.default_rng(2)
    due = [HALF_HOURS - 15 * (no >= 15) for no in range(30)]
    days = [day_of(no, {20: 1}, each + chance.uniform(0, 3, 10), as_run=True) for no, each in enumerate(due)]
    history = play_as_scheduled(SIMULATOR, BacktestDays(days, days[:20], days[20:]))
    assert [day.day.current_s[0][0] / 60 for day in history.final] == [30] * 15 + [15] * 15


def test_departures_with_no_fixed_times_keep_their_usual_number():
    chance = np.random.default_rng(3)
    history = played(
        [day_of(no, {(0, 300): 300}, np.sort(chance.uniform(0, 300, 20)), as_run=True) for no in range(12)]
    )
    assert len(history.final[0].day.current_s[0]) == 20
    assert history.final[0].current[0].kpis.mean_wait_min == pytest.approx(7.5, abs=1)  # half of an even headway


def test_a_timetable_that_is_listed_day_by_day_is_taken_as_it_is():
    history = played([day_of(no, {20: 1}, [30, 61] if no % 5 == 4 else [30, 60], as_run=True) for no in range(15)])
    assert history.schedules == {}


def walkers(chance, timed_share, lead=lambda chance, count: 2 + chance.gamma(2, 1.5, count)):
    wished = chance.uniform(0, 300, 150)
    aimed = np.ceil(wished / 30) * 30 - lead(chance, 150)
    return arrivals_of([(each, 1) for each in np.where(chance.random(150) < timed_share, aimed, wished)])


@pytest.mark.parametrize("share", [0, 0.2, 0.8])
def test_the_share_of_timed_riders_is_measured(share):
    chance = np.random.default_rng(4)
    found = find_timed_riders([(walkers(chance, share), seconds(HALF_HOURS)) for _ in range(20)], (0, 18600))
    assert (found.share if found else 0) == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize(
    "train",
    [
        lambda chance, due: [(due - 4, 20)],
        lambda chance, due: [(each, 1) for each in due - 6 + chance.normal(0, 1.5) + chance.uniform(0, 2, 20)],
    ],
    ids=["counted on board", "through the gates"],
)
def test_a_feeder_just_before_the_departure_is_not_taken_for_timed_riders(train):
    chance = np.random.default_rng(5)
    days = [arrivals_of([group for due in HALF_HOURS for group in train(chance, due)]) for _ in range(20)]
    assert find_timed_riders([(day, seconds(HALF_HOURS)) for day in days], (0, 18600)) is None


def test_timed_riders_gain_nothing_from_a_departure_that_moves_towards_them():
    chance = np.random.default_rng(6)
    history = played([day_of(no, walkers(chance, 1), HALF_HOURS) for no in range(12)])
    today = np.mean([day.current[0].kpis.mean_wait_min for day in history.scored])
    moved = np.mean(
        [
            day[0].kpis.mean_wait_min
            for day in play_timetable(SIMULATOR, every([*(HALF_HOURS - 2), 300]), history.scored)
        ]
    )
    assert (today, moved) == (pytest.approx(5, abs=0.3), pytest.approx(today, abs=0.3))


def test_hourly_counts_earn_nothing_for_minutes():
    """Sixty an hour wait 18.75 minutes for :15 and :30 if they come evenly, and 15 for :30 and :00."""
    today = [*(hour + minute for hour in range(0, 300, 60) for minute in (45, 60))]
    days = [day_of(no, {(hour, hour + 60): 60 for hour in range(0, 300, 60)}, today) for no in range(3)]
    trial = Trial(SIMULATOR, played(days), every(HALF_HOURS))
    assert (trial.current_costs - trial.tested_costs).item() == pytest.approx(300 * 3.75)
    assert trial.gains.item() == pytest.approx(0, abs=1e-6)
    # If half came a minute before each of today's, they would wait 1 minute today, and 16 or 1 with the proposal.
    [doubt] = measure_doubts(trial, counted_share=1)
    assert (doubt.check, *doubt.daily_cost.values()) == ("arrival_minutes", pytest.approx(150 * 15))


def profiles(chance, shift_by_day, walk_ins=0.3):
    rates = np.full((len(shift_by_day), 300), walk_ins)
    for day, shift in enumerate(shift_by_day):
        rates[day, np.arange(8, 285, 15) + shift + chance.integers(-1, 2, 19)] += 20
    return chance.poisson(rates * chance.uniform(0.5, 2, (len(rates), 1))).astype(float)


@pytest.mark.parametrize(
    ("shifts", "change"),
    [
        ([0] * 40, None),
        ([0] * 38 + [4] * 2, 38),
        ([0] * 39 + [4], None),
        ([0] * 10 + [7] * 20 + [3] * 10, 30),
        ([0] * 20 + [7] * 2 + [0] * 18, None),
    ],
    ids=["steady", "two days ago", "one odd day", "twice", "two odd days long ago"],
)
def test_a_retimed_feeder_is_dated(shifts, change):
    assert latest_change(profiles(np.random.default_rng(7), shifts)) == change


def test_chance_alone_is_no_change_even_at_a_quiet_stop():
    chance = np.random.default_rng(8)
    assert not any(latest_change(chance.poisson(0.03, (days, 400)).astype(float)) for days in [6, 10, 40] * 30)
