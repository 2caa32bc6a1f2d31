"""What counts over periods and boardings may claim: the evened stand-in, and the doubt about the minutes."""

from dataclasses import replace

import numpy as np
import pytest

from sop_core.evaluation.backtest.evening import play_evened_days
from sop_core.evaluation.backtest.scoring import BacktestDays, play_current
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.verdict.doubts import measure_doubts
from sop_core.evaluation.verdict.trial import Trial, evened_scores
from sop_core.transit.later_riders import LaterRiders, PathStop
from sop_core.transit.timetable import Timetable
from tests.paper_days import arrivals_of, day_of, minutes_of, terminal_of, weekday

WINDOW = ["00:00", "06:00"]
HOURLY = [60, 120, 180, 240, 300, 360]


def evened(today, counts, **keys):
    day = day_of(0, {(60 * hour, 60 * hour + 60): count for hour, count in enumerate(counts)}, today)
    [[result]] = play_evened_days(Simulator(terminal_of(window=WINDOW, **keys)), [day])
    return np.array(minutes_of(result.departures_s)), result.kpis.waiting_cost


@pytest.mark.parametrize("seed", range(12))
def test_the_evened_timetable_keeps_each_rule_that_todays_keeps(seed):
    chance, fleet = np.random.default_rng(seed), 1 + seed % 3
    today = np.sort(chance.choice(np.arange(5, 360, 5), 10, replace=False))
    counts, gaps = chance.choice([5, 30, 400], 6), np.diff([0, *today, 360])
    round_trip, longest = int((today[fleet:] - today[:-fleet]).min()), int(gaps.max())
    clock = [f"{minute // 60:02}:{minute % 60:02}" for minute in today]
    keys = {"fleet": fleet, "round_trip_minutes": round_trip, "max_headway_minutes": longest, "required": clock[4:5]}
    times, cost = evened(today, counts, **keys)
    assert (times[fleet:] - times[:-fleet]).min() >= round_trip
    assert np.diff([0, *times, 360]).max() <= longest
    assert today[4] in times
    assert cost >= evened(today, counts)[1] - 1e-6 or times[-1] < 360
    assert list(times) != list(today)


def test_one_bus_is_not_sent_out_twice_in_the_busy_hour():
    today, counts = [70, 140, 360], [0, 600, 10, 0, 0, 0]
    assert list(evened(today, counts)[0][:2]) == [90, 120]
    assert np.diff(evened(today, counts, fleet=1, round_trip_minutes=65)[0]).min() >= 65


def doubt_of(day, proposal, **keys):
    """The measured gain, and the part of it that is in doubt on the first line."""
    simulator = Simulator(terminal_of(window=WINDOW, **keys))
    days = [replace(day, service_date=weekday(no)) for no in range(3)]
    history = play_current(simulator, BacktestDays(days, days[:2], days[2:]))
    trial = Trial(simulator, history, Timetable.of({key: [60 * each for each in own] for key, own in proposal.items()}))
    doubt = measure_doubts(trial, counted_share=1)[0]
    return trial.gains[0, 0], *doubt.daily_cost.values()


def boarding_later(day, groups):
    riders, count = arrivals_of(groups), len(groups)
    ones, stops = np.ones(count, np.int64), (PathStop("A", 0), PathStop("B", 300))
    later = LaterRiders(stops, ones, riders.start_s, riders.end_s, riders.passengers, 0 * ones, np.zeros(count))
    return replace(day, later={0: later})


def test_boardings_are_doubted_alike_wherever_they_are():
    today, keys = [30, 120, 180, 270, 360], {"fleet": 1, "round_trip_minutes": 60}
    boardings = dict.fromkeys(zip([0, *today[:-1]], today, strict=True), 60)
    proposal = {"t": [60, 130, 200, 280, 360]}
    gain, lost = doubt_of(day_of(0, boardings, today), proposal, **keys)
    assert lost > max(gain, 0)
    assert doubt_of(boarding_later(day_of(0, {30: 0}, today), boardings), proposal, **keys) == pytest.approx(
        (gain, lost)
    )


def test_a_gain_on_feeders_survives_a_few_boardings_along_the_line():
    """Each bus leaves ten minutes sooner, when its feeder of 50 comes."""
    day = day_of(0, {each - 10: 50 for each in HOURLY}, HOURLY)
    day = boarding_later(day, {(each - 60, each): 5 for each in HOURLY})
    gain, lost = doubt_of(day, {"t": [each - 10 for each in HOURLY]})
    assert gain == pytest.approx(6 * 50 * 10, rel=0.05)
    assert 0 < lost < 0.1 * gain


@pytest.mark.parametrize(("headway", "is_doubted"), [(6, False), (10, False), (15, True), (30, True)])
def test_people_come_at_random_only_where_the_line_is_frequent(headway, is_doubted):
    day = day_of(0, {(each - 60, each): 1200 for each in HOURLY}, range(headway, 361, headway))
    gain, lost = doubt_of(day, {"t": range(3, 361, 3)})
    assert gain == pytest.approx(7200 * (headway - 3) / 2 - 100 * (120 - 360 / headway))
    assert (lost > 1e-6) == is_doubted


def test_a_frequent_line_whose_buses_come_in_pairs_gains_from_even_gaps():
    """Gaps of 2 and 14 minutes give a wait of 6.25, and even ones 4."""
    pairs = [minute for each in range(24, 361, 16) for minute in (each - 2, each)]
    day = day_of(0, {(8, 360): 3520}, pairs)
    gain, lost = doubt_of(day, {"t": range(16, 361, 8)})
    assert gain == pytest.approx(3520 * 2.25)
    assert lost == pytest.approx(0.02 * (3520 * 6.25 + 4400))


def test_two_thin_lines_that_take_turns_are_not_one_frequent_line():
    first, second = range(20, 361, 20), range(10, 361, 20)
    day = day_of(0, {(each - 60, each): 1200 for each in HOURLY}, first, second)
    lines = [{"id": "a", "share": 0.5}, {"id": "b", "share": 0.5}]
    assert doubt_of(day, {"a": range(12, 361, 12), "b": second}, lines=lines)[1] > 0


def test_the_last_periods_riders_are_not_taken_to_miss_the_last_departure():
    """The count ends at 06:00, five minutes after the last bus. One more bus then would seem to carry 50 people."""
    day = day_of(0, {(each - 60, each): 600 for each in HOURLY}, range(5, 356, 5))
    days, simulator = [replace(day, service_date=weekday(no)) for no in range(3)], Simulator(terminal_of(window=WINDOW))
    history = play_current(simulator, BacktestDays(days, days[:2], days[2:]))
    [score] = evened_scores(Trial(simulator, history, Timetable.of({"t": range(300, 21601, 300)})))
    assert score.kpis.unserved == 0
    gain, lost = doubt_of(day, {"t": range(5, 361, 5)})
    assert gain - lost <= -100 + 1e-6


def test_a_few_riders_with_their_own_minute_are_no_pulse_on_a_busy_line():
    """Halving the headway saves 3,600 riders 15 minutes each. Only the margin of 12% of today's cost is in doubt."""
    day = day_of(0, {each - 20: 1 for each in HOURLY}, HOURLY)
    day = boarding_later(day, {(each - 60, each): 600 for each in HOURLY})
    gain, lost = doubt_of(day, {"t": range(30, 361, 30)})
    assert gain == pytest.approx(3600 * 15 - 600)
    assert lost == pytest.approx(0.12 * (3600 * 30 + 6 * 20 + 600))
