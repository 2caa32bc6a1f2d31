"""Today's timetable is the one in force, and is compared only on its own days."""

import numpy as np
import pytest

from sop_core.evaluation.backtest.in_force import is_nearer
from sop_core.evaluation.backtest.scoring import BacktestDays, play_current
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.transit.adoptions import Adoption
from tests.paper_days import day_of, minutes_of, terminal_of, weekday

OLD, NEW, THIN = list(range(5, 61, 5)), list(range(3, 60, 5)), [20, 50]


def adopted(number, times, terminal="t"):
    times_s = [[60 * minute for minute in each] for each in (times, OLD)]
    return Adoption(terminal, terminal, "weekday", weekday(number), "", weekday(0), *times_s, "adopt", "line", 1, 1)


def compared(listed, *adoptions):
    """The numbers of the days that are compared, and the last one's schedule."""
    days = [day_of(no, {1: 10}, times, as_run=True) for no, times in enumerate(listed)]
    history = play_current(Simulator(terminal_of()), BacktestDays(days, days[:14], days[14:], adoptions))
    known = {no: day.current[0] for no, day in enumerate(history.final) if day.current[0]}
    return list(known), minutes_of(known[max(known)].departures_s)


@pytest.mark.parametrize(
    ("listed", "adoptions", "first", "today"),
    [
        ([OLD] * 15 + [NEW] * 5, [], 15, NEW),
        ([OLD] * 19 + [NEW], [adopted(19, NEW)], 19, NEW),
        ([OLD] * 18 + [THIN] * 2, [adopted(18, THIN)], 18, THIN),
        ([NEW] * 20, [adopted(16, NEW)], 16, NEW),
        ([NEW] * 20, [adopted(25, NEW)], 0, NEW),
        ([OLD] * 20, [adopted(16, NEW)], 0, OLD),
        ([OLD] * 20, [adopted(17, NEW, "feeder")], 17, OLD),
        ([OLD, OLD, OLD, OLD, NEW] * 4, [], 0, NEW),
        ([OLD] * 10 + [NEW] * 4 + [OLD] * 6, [], 0, OLD),
    ],
    ids=["changed", "one day", "thinner", "listed", "not begun", "never ran", "feeder", "Fridays", "a spell"],
)
def test_only_the_days_of_the_timetable_in_force_are_compared(listed, adoptions, first, today):
    assert compared(listed, *adoptions) == (list(range(first, 20)), today)


def test_the_adopted_times_are_the_schedule_behind_late_departures():
    chance = np.random.default_rng(1)
    ran = [np.array(each) + chance.uniform(0, 0.8, len(each)) for each in [OLD] * 18 + [NEW] * 2]
    assert compared(ran, adopted(18, NEW)) == ([18, 19], NEW)


@pytest.mark.parametrize("late_s", [-30, 0, 120, 210])
@pytest.mark.parametrize("other_s", [-300, 300])
def test_late_vehicles_are_not_taken_for_a_timetable_five_minutes_away(late_s, other_s):
    running_s = np.arange(6, 20) * 3600
    assert is_nearer(running_s + late_s, running_s, running_s + other_s)
    assert not is_nearer(running_s + late_s, running_s + other_s, running_s)
