"""The cut, HiGHS and brute force on seeded small networks. Brute force uses the rule checker and its own score."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.retiming.changes import only_these, rank_changes
from sop_core.retiming.cut import best_shifts
from sop_core.retiming.gaps import find_gaps
from sop_core.retiming.linear_programme import best_shifts_by_highs
from sop_core.retiming.problem import shift_problem
from tests.retiming.networks import by_id, interchanges_of, random_network


def plain_costs(network, shifts):
    """The cost of each row of shifts, worked out rider by rider from the side that has fewer calls."""
    [terminal], [feeder] = network.config.terminals, network.feeders
    costs, from_bus, late = np.zeros(len(shifts)), {}, range(feeder.source.late_minutes + 1)
    for day in sorted(set(network.own.schedule.dates) & set(feeder.schedule.dates)):
        buses = {network.trips.index(each): each for each in network.own.schedule.trips_on(day)}
        costs += network.config.limits.change_cost_minutes * (shifts[:, list(buses)] != 0).sum(axis=1)
        for route, sign in product("rs", (1, -1)):
            calls = [
                (call.departure_s / 60, number)
                for number, bus in buses.items()
                for call in (bus.calls[:-1] if sign == 1 else bus.calls[1:])
                if bus.route_id == route and call.stop_id == "hub"
            ]
            trains = [each for each in feeder.schedule.trips_on(day) if each.id != "night"]
            ready = [train.calls[1].arrival_s / 60 + sign * terminal.transfer_minutes for train in trains]
            trains_near = {each for each in ready if any(abs(at - each) <= 30 for at, _ in calls)}
            buses_near = [(at, number) for at, number in calls if any(abs(at - each) <= 30 for each in ready)]
            if not trains_near:
                continue
            if from_bus.setdefault((route, sign), len({at for at, _ in buses_near}) < len(trains_near)):
                choices = [[sign * (at + shifts[:, no] - each) for each in ready] for at, no in buses_near]
            else:
                choices = [[sign * (at + shifts[:, no] - each) for at, no in calls] for each in trains_near]
            for gaps, minutes in product(map(np.array, choices), late):
                wait = np.where(gaps >= minutes, gaps - minutes, 60).min(axis=0).clip(max=60)
                extra = sum((step.weight - 1) * (wait - step.after_minutes).clip(0) for step in terminal.wait_weights)
                costs += (wait + extra) / len(late)
    return costs


def broken(network, shifts_min):
    shifts_s = {name: 60 * minutes for name, minutes in by_id(network, shifts_min).items()}
    return {each.rule for each in broken_shift_rules(network.config, network.own, network.feeders, shifts_s)}


@pytest.mark.slow
def test_the_cut_and_highs_find_what_brute_force_finds_and_every_rule_binds_somewhere():
    binding = Counter()
    for seed in (*range(70), 145):  # in the last, a timed transfer binds
        network = random_network(seed)
        limits, found = network.config.limits, interchanges_of(network)
        gaps, held = find_gaps(network, limits), held_trips(network, limits)
        problem = shift_problem(network, limits, gaps, held, found.connections, found.conditions)
        every = np.array(list(product(range(-2, 3), repeat=4)))
        costs = plain_costs(network, every)
        alone = set()
        for row in np.lexsort((np.abs(every).sum(axis=1), costs.round(9))):
            if not (rules := broken(network, every[row])):
                break
            alone |= rules if len(rules) == 1 else set()
        binding.update(alone)

        by_cut, by_highs = best_shifts(problem), best_shifts_by_highs(problem)
        assert plain_costs(network, np.array([by_cut, by_highs])) == pytest.approx([costs[row]] * 2), seed
        assert problem.cost(by_cut) == pytest.approx(costs[row]), seed
        assert not broken(network, by_cut) | broken(network, by_highs), seed
        if network.feeders[0].source.late_minutes < 6:  # sevenths are rounded, which may split a tie
            assert np.abs(by_cut).sum() == np.abs(every[row]).sum(), seed

        changes = rank_changes(problem, by_cut)
        for count in range(1, len(changes) + 1):
            some = only_these(by_cut, changes[:count])
            saved = problem.waiting.total(0 * some) - problem.waiting.total(some)
            assert not broken(network, some), seed
            assert sum(each.saved_min for each in changes[:count]) == pytest.approx(saved), seed
        assert only_these(by_cut, changes).tolist() == by_cut.tolist()
    assert binding.keys() >= {"order", "layover", "headway", "connection", "transfer", "clock_face", "hold"}
