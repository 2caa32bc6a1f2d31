"""Seeded networks give the same connections and shifts however they are written, and the two readings agree."""

import random
from collections import Counter

import numpy as np
import pytest

from sop_core.evaluation.connections.model import NO_TRIP
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.retiming.cut import best_shifts
from sop_core.retiming.gaps import find_gaps
from sop_core.retiming.problem import shift_problem
from tests.retiming.networks import by_id, interchanges_of
from tests.retiming.written_networks import WAYS, runs_of, written

pytestmark = pytest.mark.slow


def problem_of(network):
    found, limits = interchanges_of(network), network.config.limits
    gaps, held = find_gaps(network, limits), held_trips(network, limits)
    return found, shift_problem(network, limits, gaps, held, found.connections, found.conditions)


def results(network):
    """Each connection with its dates and its wait, and the best shifts."""
    found, problem = problem_of(network)
    connections, waits, days = found.connections, found.score(found.connections.today), Counter()
    for no, meeting in enumerate(connections.meetings[each] for each in connections.meeting_no):
        anchor = (connections.due_s[no], connections.trip_no[no] != NO_TRIP)
        figures = (round(waits.wait_min[no], 6), round(waits.miss_share[no], 6))
        days[meeting.direction, meeting.line_id, *anchor, *figures] += connections.days[no]
    return days, by_id(network, best_shifts(problem))


def test_equal_writings_give_the_same_connections_and_shifts(tmp_path):
    tried, moved = set(), 0
    for seed in range(12):
        chance, is_timed = random.Random(seed), runs_of(seed)[-1] == 1
        expected = results(written(tmp_path / f"{seed}", seed))
        moved += bool(expected[1])
        for no in range(3):
            ways = {key: chance.choice(values) for key, values in WAYS.items()} | ({"feeds": "one"} if is_timed else {})
            assert results(written(tmp_path / f"{seed}-{no}", seed, **ways)) == expected, (seed, ways)
            tried |= {(key, way) for key, way in ways.items() if key != "rows" or ways["feeds"] == "one"}
    assert tried == {(key, way) for key, ways in WAYS.items() for way in ways}
    assert moved > 8


def test_the_optimisers_rules_and_costs_are_those_of_the_final_check_and_the_score(tmp_path):
    seen = Counter()
    for seed in range(12, 24):
        chance = random.Random(seed)
        network = written(tmp_path / f"{seed}", seed, **{key: chance.choice(ways) for key, ways in WAYS.items()})
        (found, problem), connections = problem_of(network), interchanges_of(network).connections
        best = best_shifts(problem)
        for step in range(25):
            shifts = best.copy()
            for no in chance.sample(np.flatnonzero(problem.highest).tolist(), min(step, 1 + step % 2)):
                shifts[no] = chance.randint(problem.lowest[no], problem.highest[no])
            each = [*shifts, 0]
            keeps_ties = all(each[tie.first] - each[tie.second] <= tie.slack_min for tie in problem.ties)
            shifts_s = {name: 60 * minutes for name, minutes in by_id(network, shifts).items()}
            broken = broken_shift_rules(network.config, network.own, network.feeders, shifts_s)
            assert keeps_ties == (not broken), (seed, shifts_s, broken)
            seen.update({fault.rule for fault in broken} or ["none"])
            if keeps_ties:
                waits = found.score(connections.today.shifted(shifts))
                scored = (waits.weighted_wait_min * waits.riders * connections.days).sum()
                assert problem.waiting.total(shifts) == pytest.approx(scored), seed
                assert problem.cost(shifts) >= problem.cost(best) - 1e-6
    assert seen.keys() >= {"none", "layover", "connection", "seat", "transfer"}
