"""Fits on an hour of ten-minute slots, where a departure costs 100 and a minute's wait 1."""

from dataclasses import replace

import numpy as np
import pytest

from sop_core.evaluation.queues.simulation import Simulator
from sop_core.planning.demand.smoothing import fine_demand, with_straggler
from sop_core.planning.proposals.curves import tradeoff_curve, wait_for_slot
from sop_core.planning.proposals.fitting import NoTimetable, clock_face_premium, fit_timetable
from sop_core.planning.proposals.hindsight import DayJob, solve_days
from sop_core.planning.proposals.model import SolverLimits, TerminalModel
from tests.paper_days import arrivals_of, day_of, minutes_of, terminal_of


def fitted(days, smoothing_minutes=0, **keys):
    model = TerminalModel(terminal_of(**keys), SolverLimits(5, 256))
    timelines = [Simulator(model.terminal).timeline(arrivals_of(day)) for day in days]
    return model, timelines, fit_timetable(model, "weekday", timelines, smoothing_minutes)


@pytest.mark.parametrize(("early", "departures", "cost"), [(2, [50], 180), (3, [10, 50], 200)])
def test_a_departure_runs_when_it_saves_more_than_it_costs(early, departures, cost):
    # Each of the early ones would wait 40 minutes.
    plan = fitted([{10: early, 50: 9}])[2].plans["t"]
    assert (minutes_of(plan.departures_s), plan.cost, plan.status) == (departures, cost, "optimal")


def test_each_day_has_its_own_queue():
    # A mean day of 10 would fit one vehicle, but the day of 20 does not.
    assert minutes_of(fitted([{10: 20}, {10: 0.001}], capacity=10)[2].plans["t"].departures_s) == [10, 20]


def test_a_maximum_wait_that_no_timetable_keeps_is_eased_with_a_note():
    fit = fitted([{10: 30}], capacity=10, max_wait_minutes=10)[2]
    assert (fit.problem.rules[0].max_headway, len(fit.notes)) == (1, 1)


def test_any_other_clash_gives_no_timetable():
    with pytest.raises(NoTimetable, match='line "t" has no weekday timetable'):
        fitted([{10: 1}], departures=3, fleet=1, round_trip_minutes=40)


def test_a_clock_face_costs_the_departure_that_it_repeats():
    model, _, fit = fitted([{10: 50}], window=["00:00", "01:50"], clock_face=True)
    assert minutes_of(fit.plans["t"].departures_s) == [10, 70]
    assert clock_face_premium(model, fit, None) == {"t": 100}


def test_the_curve_counts_the_wait_for_the_next_slot():
    model, timelines, fit = fitted([{7: 4, 46: 6}])
    unsaved = wait_for_slot(model, fit, timelines, 0)
    assert unsaved == pytest.approx((36 * 60, 36))  # 4 x 3 + 6 x 4 minutes
    points = {each.departures: (each.mean_wait_min, each.cost) for each in tradeoff_curve(model, fit, 0, unsaved, 2)}
    assert (points[1], points[2]) == (pytest.approx((19.6, 296)), pytest.approx((3.6, 236)))


def test_smoothing_spreads_an_arrival_in_a_triangle_and_loses_nobody():
    terminal = terminal_of(slot_minutes=1, window=["00:00", "00:06"])
    fine = fine_demand(terminal, [Simulator(terminal).timeline(arrivals_of({3: 9}))])
    assert fine.in_slots(fine.steps, 2)[0, 0].tolist() == [0, 1, 2, 3, 2, 1, 0]


def test_days_that_end_at_different_times_may_end_later_still():
    recorded = np.zeros((3, 1, 7))
    recorded[[0, 1, 2], 0, [2, 2, 4]] = 1
    assert np.flatnonzero((with_straggler(recorded, recorded) - recorded)[0, 0]).tolist() == [6]


def test_hindsight_is_each_days_own_optimum():
    days = [(day_of(no, {minute: 5}, [60]), "weekday") for no, minute in enumerate([10, 40])]
    solved = solve_days(DayJob(terminal_of(), 5, days)).line_days
    assert [minutes_of(each.plan.departures_s) for each in solved] == [[10], [40]]
    assert [(each.hindsight.kpis.total_cost, each.current.kpis.total_cost) for each in solved] == [
        (100, 350),
        (100, 200),
    ]


def test_a_days_passengers_are_in_a_slot_or_set_apart():
    # Ten come evenly from 5 minutes before the window to 15 minutes into it, and a fifth of all take no line.
    start_s, end_s = np.array([[-5, 0, 21, 60, 61, -1], [15, 0, 21, 60, 61, -1]]) * 60.0 + 3600
    arrivals = replace(arrivals_of(dict.fromkeys(range(6), 10)), start_s=start_s, end_s=end_s)
    terminal = terminal_of(window=["01:00", "02:00"], lines=[{"id": "1", "share": 0.8}])
    [day], [apart] = solve_days(DayJob(terminal, 5, [(replace(day_of(0, {}), arrivals=arrivals), "weekday")]))
    assert day.demand.tolist() == [8, 4, 2, 8, 0, 0, 8]
    assert apart == (12.5, 10, 7.5)
