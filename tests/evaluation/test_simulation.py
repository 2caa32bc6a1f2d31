import math
import random

import numpy as np
import pytest

from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.vehicles import assign_vehicles
from sop_core.transit.days import Arrivals

HOUR = ("00:00", "01:00")


def arrivals(start_s, end_s, passengers, keys=None):
    keys = np.array(keys or [0] * len(start_s), np.int16)
    return Arrivals(*(np.array(each, float) for each in (start_s, end_s, passengers)), keys, np.full_like(keys, -1))


def play(terminal, people, timetable):
    replayer = Simulator(terminal)
    return replayer.play(replayer.timeline(people), replayer.planned(timetable))


@pytest.mark.parametrize("seed", range(40))
def test_the_replay_equals_boarding_people_one_by_one(seed):
    chance = random.Random(seed)
    groups = [(chance.randrange(3601), chance.randint(1, 6)) for _ in range(chance.randint(1, 12))]
    departures = sorted(chance.choices(range(0, 3601, 60), k=chance.randint(1, 6)))
    capacity = chance.randint(2, 12)

    queue = sorted((time, person) for no, (time, size) in enumerate(groups) for person in range(no * 9, no * 9 + size))
    waits, refused, loads = [], set(), []
    for departure in departures:
        ready = [person for person in queue if person[0] <= departure]
        waits += [departure - time for time, _ in ready[:capacity]]
        refused |= set(ready[capacity:])
        loads.append(len(ready[:capacity]))
        queue = queue[loads[-1] :]
    waits = sorted(waits + [3600 - time for time, _ in queue])

    line = Line(id="a", capacity=capacity, departure_cost=7, wait_cost_per_hour=36, unserved_cost=1000)
    times, sizes = zip(*groups, strict=True)
    [result] = play(Terminal(id="t", window=HOUR, lines=[line]), arrivals(times, times, sizes), {"a": departures})
    assert result.boardings == pytest.approx(loads)
    expected = {
        "mean_wait_min": sum(waits) / len(waits) / 60,
        "p95_wait_min": waits[math.ceil(0.95 * len(waits)) - 1] / 60,
        "max_wait_min": waits[-1] / 60,
        "left_behind": len(refused),
        "unserved": len(queue),
        "max_load_pct": 100 * max(loads) / capacity,
        "total_cost": 7 * len(departures) + sum(waits) / 100 + 1000 * len(queue),
    }
    assert {name: getattr(result.kpis, name) for name in expected} == pytest.approx(expected, abs=1e-5)


def test_an_even_flow_waits_half_the_headway_and_long_waits_weigh_more():
    line = Line(id="a", wait_cost_per_hour=60, wait_weights=[{"after_minutes": 10, "weight": 3}])
    [result] = play(Terminal(id="t", window=HOUR, lines=[line]), arrivals([0], [3600], [60]), {"a": [1200, 2400, 3600]})
    # Half of the 60 wait over 10 minutes, by 5 on average, and those minutes cost 2 more each.
    kpis = result.kpis
    assert (kpis.mean_wait_min, kpis.p95_wait_min, kpis.waiting_cost) == pytest.approx((10, 19, 600 + 30 * 5 * 2))


def test_a_passenger_takes_the_first_line_that_goes_their_way():
    lines = [Line(id="a", destinations=["x", "y"]), Line(id="b", destinations=["y"])]
    people = arrivals([0, 0], [0, 0], [3, 5], keys=[2, 3])
    first, second = play(Terminal(id="t", window=HOUR, lines=lines), people, {"a": [1200], "b": [600]})
    assert [(each.kpis.passengers, each.kpis.mean_wait_min) for each in (first, second)] == [(3, 20), (5, 10)]


def test_a_vehicle_leaves_again_as_soon_as_it_is_back():
    lines = [Line(id="a", round_trip_minutes=20), Line(id="b", round_trip_minutes=10)]
    timetable = {"a": [0, 600, 1200], "b": [1800]}
    assert assign_vehicles(Terminal(id="t", lines=lines), timetable) == {"a": [1, 2, 1], "b": [3]}
    assert assign_vehicles(Terminal(id="t", lines=lines, shared_fleet=2), timetable) == {"a": [1, 2, 1], "b": [2]}
