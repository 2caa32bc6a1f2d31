"""The best few changes. A minute's wait costs 1, and the window is one hour."""

import random

import pytest

from sop_core.evaluation.backtest.scoring import BacktestDays, play_current
from sop_core.evaluation.queues.rules import broken_rules, terminal_rules
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.verdict.trial import Trial
from sop_core.planning.changes.best_changes import apply_moves, best_changes
from sop_core.planning.changes.moves import mean_day
from sop_core.planning.changes.today import Today
from sop_core.planning.results import Move
from sop_core.transit.timetable import Timetable
from tests.paper_days import arrivals_of, day_of, terminal_of

TODAY = [10, 22, 35, 47, 60]
KEYS = {
    "free": {},
    "full vehicles": {"capacity": 25},
    "weights": {"wait_weights": [{"after_minutes": 4, "weight": 6}]},
    "prices by period": {"periods": [{"window": ["00:20", "00:40"], "wait_cost_per_hour": 200, "departure_cost": 5}]},
    "count": {"departures": 5},
    "headways": {"min_headway_minutes": 9, "max_headway_minutes": 15},
    "fleet": {"fleet": 2, "round_trip_minutes": 24},
    "times": {"required": ["00:35"], "forbidden": [["00:12", "00:20"]]},
    "patience": {"max_wait_minutes": 13, "departure_cost": 400},
}


def changes_of(terminal, fitted, scored, current=TODAY, tested=TODAY, **options):
    """The changes when each of five days is like `fitted`, and each of the next three like `scored`."""
    days = [day_of(number, fitted if number < 5 else scored, current) for number in range(8)]
    simulator = Simulator(terminal)
    history = play_current(simulator, BacktestDays(days, days[:5], days[5:]))
    trial = Trial(simulator, history, Timetable.of({"t": [60 * minute for minute in tested]}))
    return best_changes(Today(trial, "weekday", 0), **options)


def every_move(times_s, made):
    slots_s = [each for each in range(0, 3601, 300) if each not in {move.from_s for move in made}]
    yield from (Move(None, each) for each in slots_s)
    for before_s, own_s, after_s in zip([0, *times_s], times_s, [*times_s[1:], 3600], strict=False):
        if own_s not in {move.to_s for move in made}:
            yield from (
                Move(own_s, each) for each in [None, *(each for each in slots_s if before_s <= each <= after_s)]
            )


@pytest.mark.slow
@pytest.mark.parametrize("name", KEYS)
@pytest.mark.parametrize("seed", range(3))
def test_each_move_is_the_best_of_all_that_keep_the_rules(name, seed):
    chance = random.Random(seed)
    groups = {chance.randrange(1, 58): chance.randint(5, 15) for _ in range(10)}
    terminal = terminal_of(**{"slot_minutes": 5, "departure_cost": 40, "assume": ["timed_riders"], **KEYS[name]})
    simulator, rules = Simulator(terminal), terminal_rules(terminal, "weekday")
    timeline = simulator.timeline(arrivals_of(groups))

    def cost(times_s):
        [result] = simulator.play(timeline, simulator.planned(Timetable.of({"t": times_s})))
        too_long = result.kpis.max_wait_min > KEYS[name].get("max_wait_minutes", 60)
        return float("inf") if too_long or broken_rules({"t": times_s}, rules) else result.kpis.total_cost

    changes = changes_of(terminal, groups, groups)
    moves, times_s = changes[-1].moves if changes else [], [60 * minute for minute in TODAY]
    for number in range(len(moves) + 1):
        least = min(cost(apply_moves(times_s, [each])) for each in every_move(times_s, moves[:number]))
        if number < len(moves):
            times_s = apply_moves(times_s, [moves[number]])
            assert cost(times_s) == pytest.approx(least)
    assert len(moves) == 10 or least >= cost(times_s) - 1e-3


def test_moves_are_chosen_on_the_earlier_days_and_scored_on_the_later():
    fitted, scored = {5: 30, 25: 20}, {5: 10, 25: 40}
    changes = changes_of(terminal_of(slot_minutes=5), fitted, scored, current=[15, 35], tested=[5, 25])
    assert [list(map(str, each.moves)) for each in changes] == [
        ["shift 00:15 to 00:05"],
        ["shift 00:15 to 00:05", "shift 00:35 to 00:25"],
    ]
    figures = [(each.cost_gain.mean, each.wait_gain_min, each.share_of_gain) for each in changes]
    assert figures == [pytest.approx((100, 2, 0.2)), pytest.approx((500, 10, 1))]


def test_a_move_that_loses_on_the_later_days_is_not_offered():
    assert changes_of(terminal_of(slot_minutes=5), {5: 30, 35: 20}, {10: 30, 35: 20}, current=[15, 35]) == []


def test_further_moves_that_give_back_part_of_the_gain_are_not_offered():
    # The first move saves 30 riders ten minutes. The second makes 2 riders wait for 00:55, and not 00:35.
    fitted, scored = {5: 30, 25: 20, 55: 20}, {5: 30, 30: 2, 55: 20}
    [change] = changes_of(terminal_of(slot_minutes=5, departures=3), fitted, scored, current=[15, 35, 55])
    assert (change.moves, change.cost_gain.mean) == ([Move(900, 300)], pytest.approx(300))


def test_counts_over_a_period_give_no_gain_for_minutes():
    hourly, lopsided = {(0, 60): 120}, [5, 10, 60]
    assert changes_of(terminal_of(departures=3), hourly, hourly, lopsided) == []
    # From three even departures to four, the mean wait falls from 10 minutes to 7.5.
    first = changes_of(terminal_of(), hourly, hourly, lopsided)[0]
    assert (first.moves[0].action, first.wait_gain_min) == ("add", pytest.approx(2.5))


def test_a_rule_that_today_breaks_does_not_stop_other_moves_and_a_budget_stops_additions():
    terminal, groups = terminal_of(slot_minutes=5, max_headway_minutes=20), {5: 30, 45: 30, 60: 30}
    moves = changes_of(terminal, groups, groups, [10, 60], may_grow=False)
    assert moves == []  # leaving at 00:05 would make the long gap longer
    assert changes_of(terminal, groups, groups, [10, 50, 60], may_grow=False)[0].moves == [Move(3000, 2700)]


def test_counts_over_a_period_do_not_show_that_anyone_misses_the_last_departure():
    hourly = {(0, 60): 12}
    assert changes_of(terminal_of(departure_cost=500), hourly, hourly, [50]) == []


def test_a_move_that_costs_more_says_whom_it_carries():
    people = {30: 10, 60: 4}
    (change,) = changes_of(terminal_of(departure_cost=500, required=["00:30"]), people, people, [30])
    assert (change.moves, change.cost_gain.mean) == ([Move(None, 3600)], -500)
    assert (change.fewer_unserved, change.finding) == (4, "beyond chance")


def test_no_departure_is_added_for_riders_whom_only_smoothing_strands():
    days = [day_of(no, {20: 30, 44 + no % 2: 30}, [20, 45]) for no in range(8)]
    simulator = Simulator(terminal_of(slot_minutes=5, assume=["timed_riders"]))
    history = play_current(simulator, BacktestDays(days, days[:5], days[5:]))
    day = mean_day(simulator, [each.timeline for each in history.fitted], Timetable({"t": (1200, 2700)}), 8)
    assert day.ready[0, day.places([2700])[0]] == pytest.approx(day.ready[0, -1]) == pytest.approx(60, abs=0.1)
