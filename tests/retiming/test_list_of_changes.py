"""What the list of changes says is true, by the final check, which shares no code with it."""

import random
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from sop_core.evaluation.feeds.unusual_trips import unusual_trips
from sop_core.retiming.changes import only_these, rank_changes
from sop_core.retiming.planner import retime
from sop_core.retiming.problem import ShiftProblem
from sop_core.retiming.results import Change, all_needs
from sop_core.transit.decisions import Decision
from tests.retiming.networks import arrives, best, by_id, interchanges_of, leaves, network, trip
from tests.retiming.test_against_enumeration import broken


def shuttles(seed, **limits):
    """Three vehicles go out and back four times with short layovers, and trains come at random."""
    rng, buses = random.Random(seed), []
    for route in "rst":
        at = 480 + rng.randrange(20)
        for no in range(4):
            back = at + 20 + rng.randint(3, 9)
            buses += [leaves(f"{route}{no}out", at, route, block=route)]
            buses += [arrives(f"{route}{no}in", back + 20, route, block=route)]
            at = back + 20 + rng.randint(3, 9)
    trains = [trip(f"t{at}", "rail", C=at - 9, hub=at, C_=at + 9) for at in rng.sample(range(470, 720), 7)]
    return network(buses, trains, late=rng.choice([0, 2]), keep_span=rng.random() < 0.3, **limits)


def planned(whole):
    return retime(interchanges_of(whole), whole.config.limits)


def test_each_change_keeps_every_rule_with_what_it_needs_and_each_obstacle_is_real():
    seen = Counter()
    for seed in range(12):
        whole = shuttles(seed)
        plan = planned(whole)
        for change, needs in zip(plan.changes, all_needs(plan.changes), strict=True):
            assert not broken(whole, only_these(plan.shifts_min, [change, *(plan.changes[no] for no in needs)])), seed
            assert bool(broken(whole, only_these(plan.shifts_min, [change]))) == bool(needs), seed
            seen["indirect" if len(needs) > len(change.needs) else "needs" if needs else "alone"] += 1
        for trip_no, (is_at_limit, tie, gains_no_more) in plan.obstacles.items():
            further = plan.shifts_min.copy()
            further[trip_no] += np.sign(further[trip_no])
            rules = broken(whole, further)
            assert (is_at_limit, bool(tie)) == ("shift" in rules, bool(rules - {"shift"})), seed
            assert tie.rule in rules if tie else is_at_limit or gains_no_more, seed
            seen[tie and tie.rule, gains_no_more] += 1
    assert seen.keys() >= {"alone", "needs", "indirect", ("layover", True), ("layover", False), (None, True)}


def test_a_looser_limit_gives_what_a_run_with_it_would_propose():
    for seed in range(2):
        for key, value, shifts_min in planned(whole := shuttles(seed, max_changes=2)).looser_limits:
            if key != "keep_span":
                assert by_id(whole, shifts_min) == best(shuttles(seed, max_changes=2, **{key: value})), (seed, key)


def test_what_is_decided_comes_first_and_is_never_left_out():
    buses = [leaves("gains", 478), leaves("bell", 900, "s", block="x"), trip("on", "t", block="x", A=925, B=940)]
    decisions = (Decision("row 2", "bell", min_shift_min=2),)
    for most, shifts in ((2, {"bell": 2, "on": 2, "gains": 4}), (1, {"bell": 2, "on": 2})):
        whole = replace(network(buses, [arrives("train", 480, "rail")], max_changes=most), decisions=decisions)
        plan = planned(whole)
        assert by_id(whole, plan.shifts_min) == shifts
        assert [(each.trip_nos, each.is_decided) for each in plan.changes] == [([1, 2], True), ([0], False)]


class Together(NamedTuple):
    """Each term saves its minutes if all its trips move."""

    terms: dict

    def total(self, shifts_min):
        return -sum(minutes for trips, minutes in self.terms.items() if shifts_min[list(trips)].all())

    def involving(self, trip_nos):
        return Together({trips: minutes for trips, minutes in self.terms.items() if set(trips) & set(trip_nos)})

    def trip_nos(self):
        return np.array([no for trips in self.terms for no in trips], dtype=int)


def test_trips_that_pay_only_together_are_one_change_without_the_others():
    ones, waiting = np.ones(6, dtype=int), Together({(0, 2, 4): 30, (1, 3): 20, (5,): 2})
    changes = rank_changes(ShiftProblem(-ones, ones, [], waiting, ones), ones)
    assert changes == [Change([5], 2), Change([0, 2, 4], 30), Change([1, 3], 20)]


@pytest.mark.parametrize(("school_days", "remarks"), [(19, {}), (12, {2: "runs on only 12 of 20 weekday dates"})])
def test_trips_that_run_once_a_day_or_on_some_dates_stand_out(school_days, remarks):
    buses = [leaves("a", 480), leaves("b", 540), leaves("school", 600, service="term"), leaves("lone", 700, "s")]
    weekdays = [no for no in range(26) if no % 7 < 5]
    days = [{"daily", "term"} if no in weekdays[:school_days] else {"daily"} for no in range(26)]
    whole = network(buses, [arrives("train", 480, "rail")], days=days)
    assert unusual_trips(whole, range(4)) == remarks | {3: "is its line's only trip of the day"}
