"""The search for whole journeys, on seeded towns."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.worlds.towns import best_by_highs, town
from sop_core.config.retime import Journeys
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.evaluation.journeys import routing
from sop_core.evaluation.journeys.model import find_journeys
from sop_core.evaluation.journeys.routing import run_here
from sop_core.evaluation.journeys.scoring import score_journeys
from sop_core.retiming.objectives import Rules, WholeJourneys
from sop_core.retiming.planner import retime
from tests.retiming.networks import interchanges_of, network, trip


def planned(whole, run_jobs=run_here):
    journeys = find_journeys(whole, {})
    return journeys, retime(interchanges_of(whole), whole.config.limits, journeys, run_jobs)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_comes_near_the_optimum_that_highs_proves(seed):
    whole = town(seed, hours=1, headways_min=[30], max_shift_minutes=2)
    journeys, limits = find_journeys(whole, {}), whole.config.limits
    found = WholeJourneys(Rules.of(interchanges_of(whole), limits, journeys, run_here), limits, journeys, run_here)
    today, cost, best = (
        found.problem.cost(0 * found.shifts_min),
        found.problem.cost(found.shifts_min),
        best_by_highs(found.problem),
    )
    assert best < today
    assert best - 1e-6 <= cost <= best + 0.03 * (today - best)


@pytest.mark.parametrize("seed", range(3))
def test_the_shifts_keep_every_rule_and_shorten_the_journeys(seed):
    whole = town(seed, streets=3, blocks=5, hours=4, keep_clock_faces=seed == 0, keep_span=seed == 2)
    journeys, plan = planned(whole)
    assert not broken_shift_rules(whole.config, whole.own, (), whole.as_seconds(plan.shifts_min))
    assert score_journeys(journeys, plan.shifts_min, (), run_here).by_day_type["weekday"].figures.saved_min > 0


def test_with_all_changes_protected_none_that_costs_a_quarter_of_an_hour_is_lost():
    lost = {}
    for share in (0, 1):
        journeys, plan = planned(town(7, streets=3, blocks=5, hours=4, protected_share=share))
        connections = score_journeys(journeys, plan.shifts_min, (), run_here).by_day_type["weekday"].lost
        lost[share] = [each for each in connections if each.worth_min > 15]
    assert lost[0]
    assert not lost[1]


def test_a_large_town_is_judged_on_destinations_that_the_fit_did_not_see():
    destinations = find_journeys(town(0, streets=5, blocks=10), {}).destinations
    assert len(destinations.unseen) > 20
    assert not set(destinations.unseen) & set(destinations.fitted)
    assert list(destinations.tested) == list(destinations.unseen)


def test_the_result_does_not_depend_on_the_order_in_which_jobs_are_done(monkeypatch):
    monkeypatch.setattr(routing, "_BATCH", 5)
    whole = town(3, streets=3, blocks=5)
    backwards = planned(whole, lambda work, jobs: [work(job) for job in jobs[::-1]][::-1])[1]
    assert backwards.shifts_min.any()
    assert np.array_equal(planned(whole)[1].shifts_min, backwards.shifts_min)


def test_a_meet_at_one_pole_is_priced_and_its_loss_is_counted_even_if_nothing_is_protected():
    """The train's riders would gain if B left sooner, but all of A's reach the hub just as B leaves."""
    buses = [trip("a", "A", A=460, hub=480), trip("b", "B", hub=480, B=500)]
    whole = network(
        buses, [trip("t", "rail", C=450, hub=470)], objective="journeys", protected_share=0, hold_trips=["a"]
    )
    journeys, plan = planned(
        replace(
            whole, config=whole.config.model_copy(update={"journeys": Journeys(station_weight=1, change_minutes=10)})
        )
    )
    assert not plan.shifts_min.any()
    scored = score_journeys(journeys, whole.as_minutes({"b": -60}), (), run_here).by_day_type["weekday"]
    assert [(each.arriving.trip.id, each.leaving.trip.id) for each in scored.lost] == [("a", "b")]
    assert scored.figures.lost_per_1000 > 0
