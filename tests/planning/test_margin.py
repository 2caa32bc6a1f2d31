"""The margin against brute force, with waits that are counted here rider by rider. A minute's wait costs 1."""

import random
from itertools import combinations, pairwise
from statistics import fmean

import pytest

from tests.paper_days import config_of, day_of, minutes_of, weekday
from tests.planning.test_region_planner import EXACT, plan_of

CLOSE, DEPARTURE, UNSERVED, ROUND_TRIP = 120, 60, 500, 35
SLOTS = range(0, CLOSE + 1, 10)
KEYS = {
    "window": ["00:00", "02:00"],
    "assume": ["timed_riders"],
    "departure_cost": DEPARTURE,
    "unserved_cost": UNSERVED,
}


def waited(groups, times, capacity=1e9):
    """The minutes that all wait together, and the riders who never leave."""
    minutes, seats, left = 0, dict.fromkeys(sorted(times), capacity), 0
    for ready, people in sorted(groups.items()):
        for _ in range(people):
            if (taken := next((time for time in seats if time >= ready and seats[time]), None)) is None:
                minutes, left = minutes + CLOSE - ready, left + 1
            else:
                minutes, seats[taken] = minutes + taken - ready, seats[taken] - 1
    return minutes, left


def cost(days, times, capacity=1e9):
    outcomes = (waited(groups, times, capacity) for groups in days)
    return DEPARTURE * len(times) + fmean(minutes + UNSERVED * left for minutes, left in outcomes)


def vehicles(times):
    return max(sum(time - ROUND_TRIP < other <= time for other in times) for time in times)


def subsets(items):
    return [each for size in range(1, len(items) + 1) for each in combinations(items, size)]


def margin_of(days, today, **keys):
    recorded = [day_of(number, groups, today) for number, groups in enumerate(days)]
    plan = plan_of(config_of(KEYS | keys, planning=EXACT), {"t": recorded})
    history, by_date = plan.histories["t", "weekday"], {weekday(number): each for number, each in enumerate(days)}
    fitted, scored = ([by_date[day] for day in each] for each in (history.fitted, history.scored))
    return plan.proposals["t", "weekday"].margin, fitted, scored


def after(today, step):
    times = minutes_of(step.times_s)
    return sorted([*today, *times]) if "more" in step.change else [each for each in today if each not in times]


@pytest.mark.parametrize("seed", range(8))
def test_each_step_is_the_best_on_the_earlier_days_and_is_scored_on_the_later(seed):
    chance = random.Random(seed)
    today = [*sorted(chance.sample(range(3, 118, 10), 5)), CLOSE]
    usual = {minute: chance.randint(2, 9) for minute in chance.sample(range(5, CLOSE), 25)}
    days = [{minute: people + chance.randint(-1, 1) for minute, people in usual.items()} for _ in range(7)]
    steps, fitted, scored = margin_of(days, today, round_trip_minutes=ROUND_TRIP)
    assert scored
    more, fewer = [each for each in SLOTS if each not in today], today
    hours = {(0, 3600): lambda time: time < 60, (3600, 7200): lambda time: time >= 60}

    def has_own_gaps(times):
        return all(b - a >= ROUND_TRIP and any(a < each < b for each in today) for a, b in pairwise(times))

    def frees_a_vehicle(times):
        is_apart = not any(a in times and b in times for a, b in pairwise(today))
        return is_apart and vehicles([each for each in today if each not in times]) < vehicles(today)

    choices = {
        ("one more vehicle", (0, 7200)): [[*today, *each] for each in subsets(more) if has_own_gaps(each)],
        ("one fewer vehicle", (0, 7200)): [set(today) - set(each) for each in subsets(fewer) if frees_a_vehicle(each)],
    }
    for period_s, is_in in hours.items():
        choices["one more departure", period_s] = [[*today, each] for each in more if is_in(each)]
        choices["one fewer departure", period_s] = [set(today) - {each} for each in fewer if is_in(each)]
    assert {(each.change, each.period_s) for each in steps} == {key for key, each in choices.items() if each}

    for step in steps:
        times, unpriced = after(today, step), DEPARTURE * (step.change == "one fewer vehicle")
        least = min(cost(fitted, each) - unpriced * len(each) for each in choices[step.change, step.period_s])
        assert cost(fitted, times) - unpriced * len(times) == pytest.approx(least)
        assert step.net_gain.mean == pytest.approx(cost(scored, today) - cost(scored, times))
        more_minutes = fmean(waited(day, times)[0] - waited(day, today)[0] for day in scored)
        assert 60 * step.waiting_hours.mean == pytest.approx(more_minutes)
        assert step.vehicles == vehicles(times) - vehicles(today)


def test_one_more_departure_goes_where_vehicles_are_full():
    day = {10: 50, 45: 12, 100: 5}
    steps, _, _ = margin_of([day] * 7, [10, 50, 120], capacity=30)
    step = next(each for each in steps if each.change == "one more departure")
    assert minutes_of(step.times_s) == [20]
    assert step.net_gain.mean == pytest.approx(cost([day], [10, 50, 120], 30) - cost([day], [10, 20, 50, 120], 30))


def test_a_step_keeps_the_rules_where_it_can_and_else_names_them():
    steps, _, _ = margin_of(
        [{10: 1, 30: 40, 50: 9, 120: 5}] * 7, [10, 50, 120], forbidden=["00:30"], required=["00:10", "02:00"]
    )
    found = {(each.change, each.period_s[0]): (minutes_of(each.times_s), each.breaks) for each in steps}
    assert found["one more departure", 0] == ([40], [])
    assert found["one fewer departure", 0] == ([50], [])
    assert found["one fewer departure", 3600] == ([120], ["required"])


def test_without_a_backtest_a_step_has_no_interval_and_without_today_there_is_none():
    [step, *_], _, _ = margin_of([{10: 9}], [30])
    assert (step.basis, step.net_gain.mean, str(step.net_gain.low)) == ("fitted", 9 * 20 - DEPARTURE, "nan")
    assert margin_of([{10: 9}], None)[0] == []
