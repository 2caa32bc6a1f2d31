"""Riders after the terminal, against cases worked out on paper and a simulation of single riders."""

import random

import numpy as np
import pytest

from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.planning.demand.turnover import turnover
from sop_core.transit.days import Arrivals
from sop_core.transit.later_riders import LaterRiders, PathStop
from sop_core.transit.timetable import Timetable
from tests.evaluation.rider_by_rider import Rider, mean_wait, simulate


def day_of(minutes_to, groups, capacity, back_from=None):
    """A simulator and a timeline. A group is (stop, first minute, last minute, boarding, destination, alighting)."""
    line = Line(id="7", capacity=capacity, wait_cost_per_hour=60)
    simulator = Simulator(Terminal(id="t", window=("00:00", "02:00"), lines=(line,)))
    stops = tuple(
        PathStop(str(no), 60 * each, back_from is not None and no >= back_from) for no, each in enumerate(minutes_to)
    )
    stop_no, first, last, people, destination_no, alighted = (
        np.array(each, float) for each in zip(*groups, strict=True)
    )
    stop_no = stop_no.astype(int)
    start_s, end_s = (60 * (minutes - np.array(minutes_to)[stop_no]) for minutes in (first, last))
    later = LaterRiders(stops, stop_no, start_s, end_s, people, destination_no.astype(int), alighted)
    here = stop_no == 0
    no_key = np.zeros(here.sum(), np.int16)
    arrivals = Arrivals(start_s[here], end_s[here], people[here], no_key, no_key - 1, no_key - 1)
    return simulator, simulator.timeline(arrivals, {0: later})


def play(minutes_to, groups, capacity, departures, back_from=None):
    simulator, timeline = day_of(minutes_to, groups, capacity, back_from)
    return simulator.play(timeline, simulator.planned(Timetable.of({"7": [60 * each for each in departures]})))[0]


def test_a_later_rider_waits_for_the_trip_that_left_so_many_minutes_earlier():
    # The 00:30 passes stop 1 at 00:40, a minute too soon for those of 00:41, who wait for the 01:00.
    kpis = play([0, 10], [(0, 20, 20, 10, 0, 0), (1, 35, 35, 10, 0, 0), (1, 41, 41, 20, 0, 0)], None, [30, 60]).kpis
    assert (kpis.terminal_wait_min, kpis.later_wait_min, kpis.mean_wait_min) == pytest.approx((10, 21, 18.25))
    assert (kpis.passengers, kpis.later_passengers, kpis.waiting_cost) == pytest.approx((40, 30, 730))


def test_counted_alightings_make_room_and_without_them_capacity_binds_only_at_the_terminal():
    groups = [(0, 0, 0, 40, 0, 0), (1, 5, 5, 30, 0, 10), (2, 10, 10, 0, 0, 60)]
    result = play([0, 5, 10], groups, 50, [0, 30])
    assert result.journeys.loads == pytest.approx(np.array([[40, 50, 0], [0, 10, 0]]))
    assert (result.kpis.left_behind, result.kpis.max_load_pct, result.kpis.later_wait_min) == pytest.approx(
        (10, 100, 10)
    )

    result = play([0, 5, 10], [(*group[:5], 0) for group in groups], 50, [0, 30])
    assert (result.journeys.loads, result.kpis.left_behind, result.kpis.max_load_pct) == (None, 0, 80)


@pytest.mark.slow
def test_the_way_back_starts_empty():
    result = play([0, 10, 15, 25], [(0, 0, 0, 50, 4, 0), (2, 15, 15, 50, 3, 0)], 50, [0], back_from=2)
    assert (result.journeys.loads.tolist(), result.kpis.unserved) == ([[50, 50, 50, 0]], 0)


def test_the_fit_counts_a_place_twice_where_it_is_used_twice():
    simulator, timeline = day_of([0, 5, 10], [(0, 0, 120, 300, 1, 0), (1, 5, 125, 300, 2, 0)], 50)
    assert turnover(simulator.terminal, [timeline])[0][1:] == pytest.approx(2)
    simulator, timeline = day_of([0, 5, 10], [(0, 0, 120, 300, 2, 0), (1, 5, 125, 300, 2, 0)], 50)
    assert turnover(simulator.terminal, [timeline])[0] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(10))
def test_crowded_lines_match_a_simulation_of_single_riders(seed):
    rng, minutes_to = random.Random(seed), [0, 3, 7.5, 12, 20]
    stops = [rng.randrange(4) for _ in range(200)]
    riders = [Rider(stop, minutes_to[stop] + rng.randrange(121), rng.randint(stop + 1, 4)) for stop in stops]
    departures = sorted(rng.choices(range(0, 121, 5), k=9))
    loads = simulate(riders, minutes_to, departures, 14, 120)

    groups = [(each.stop, each.minute, each.minute, 1, each.destination, 0) for each in riders]
    result = play(minutes_to, groups, 14, departures)
    assert result.journeys.loads == pytest.approx(np.array(loads), abs=1e-6)
    assert result.kpis.left_behind == pytest.approx(
        sum(each.was_refused for each in riders if each.minute - minutes_to[each.stop] <= departures[-1])
    )
    assert result.kpis.left_behind > 0
    assert result.kpis.unserved == pytest.approx(sum(each.waiting for each in riders))
    assert result.kpis.mean_wait_min == pytest.approx(mean_wait(riders))
    assert result.kpis.later_wait_min == pytest.approx(mean_wait([each for each in riders if each.stop]))
