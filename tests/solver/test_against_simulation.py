"""Each compiled copy of the queue in the solver, held equal to the evaluation's reference simulation.

The demand is synthetic. A slot's passengers all become ready at the time of its departures, one second per slot.
"""

import math
from typing import NamedTuple

import numpy as np
import pytest

from sop_core.evaluation.queues.boarding import FIRST_S, LEFT_S, PEOPLE, board
from sop_core.solver import Problem, evaluate
from sop_core.solver.labels.bounds import most_served
from sop_core.solver.labels.passes import NO_BOUNDS, NO_LEVELS, run_pass
from sop_core.solver.labels.pattern_costs import Span, price_patterns
from sop_core.solver.labels.state import NO_MENU, Goal, assign_counters
from sop_core.solver.queues import mean_queues
from sop_core.solver.region import SharedDemand, TerminalProblem
from sop_core.solver.region.greedy_queues import build_queues, queues_after
from sop_core.solver.region.terminal_arrays import build_arrays
from sop_core.solver.seating import seat_groups
from sop_core.solver.tables import build_tables

DAYS, SLOTS, SEEDS = 3, 14, range(25)


class Simulated(NamedTuple):
    queue: np.ndarray  # [slot], of all streams together
    waits: np.ndarray  # in slots, for each batch of passengers
    people: np.ndarray  # in each batch


def simulate(demand, takes, vehicles, seats):
    """One day of `demand` [stream, slot], with `takes` [line, stream], and `vehicles` and `seats` [line, slot]."""
    times = np.arange(SLOTS, dtype=float)
    slots, lines = np.divmod(np.repeat(np.arange(vehicles.size), vehicles.T.ravel()), len(vehicles))
    batches, boardings, _ = board(
        times, times, demand.T.copy(), takes, times[slots], lines, seats[lines, slots], SLOTS - 1.0
    )
    queue = demand.sum(axis=0).cumsum() - np.bincount(slots, boardings, SLOTS).cumsum()
    return Simulated(queue, (batches[:, LEFT_S] - batches[:, FIRST_S]).astype(int), batches[:, PEOPLE])


def simulate_line(problem, departures):
    vehicles = np.bincount(np.array(departures, int), minlength=SLOTS)[None, :]
    seats = np.full((1, SLOTS), math.inf if problem.capacity is None else problem.capacity)
    return [simulate(day[None, :], np.ones((1, 1)), vehicles, seats) for day in problem.days]


def simulated_cost(problem, departures):
    days = simulate_line(problem, departures)
    curve = problem.wait_costs_from(0)
    return problem.departure_cost * len(departures) + np.mean(
        [curve[day.waits] @ day.people + problem.unserved_cost * day.queue[-1] for day in days]
    )


def random_demand(random):
    return random.gamma(1.0, 6.0, (DAYS, SLOTS)) * (random.random((DAYS, SLOTS)) < 0.7)


def random_line(seed, by_age=False):
    """A line whose vehicles often fill up, and a timetable for it."""
    random = np.random.default_rng(seed)
    capacity = None if seed % 5 == 0 else random.uniform(3, 14, SLOTS)
    waiting = {"wait_curve": np.arange(SLOTS) ** 1.5} if by_age else {"wait_cost": 0.7}
    problem = Problem(random_demand(random), capacity, 20, per_slot=2, unserved_cost=9, **waiting)
    return problem, np.repeat(np.arange(SLOTS), random.choice([0, 0, 0, 1, 1, 2], SLOTS)).tolist()


def test_mean_queues():
    for seed in SEEDS:
        problem, departures = random_line(seed)
        timetables = [departures, departures[::-2], []]
        expected = [np.mean([day.queue for day in simulate_line(problem, each)], axis=0) for each in timetables]
        assert mean_queues(problem.days, problem.capacity, timetables) == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("by_age", [False, True])
def test_the_price_of_a_given_timetable(by_age):
    for seed in SEEDS:
        problem, departures = random_line(seed, by_age)
        assert evaluate(problem, departures).cost == pytest.approx(simulated_cost(problem, departures))


@pytest.mark.parametrize("by_age", [False, True])
def test_the_costs_that_the_label_search_adds_up_for_itself(by_age):
    for seed in SEEDS:
        problem, _ = random_line(seed, by_age)
        every_count = Goal(NO_BOUNDS, NO_LEVELS, fewest=0, most=8, ceiling=math.inf, width=2, guided=False)
        found = run_pass(build_tables(problem), assign_counters(problem), NO_MENU, every_count, math.inf)
        assert found.costs == pytest.approx([simulated_cost(problem, found.timetable(count)) for count in range(9)])


def test_the_price_of_a_pattern_that_spans_the_day():
    whole_day = Span(0, np.arange(SLOTS), np.zeros((0, 4), np.int64), queue_price=9.0)
    for seed in SEEDS:
        problem, departures = random_line(seed)
        pattern = np.bincount(departures, minlength=SLOTS).astype(np.int8)[None, :]
        _, scores = price_patterns(build_tables(problem), whole_day, pattern)
        assert scores[0] == pytest.approx(simulated_cost(problem, departures))


def test_the_bound_on_passengers_served_is_what_every_possible_vehicle_carries():
    for seed in SEEDS:
        problem, _ = random_line(seed)
        queues = np.array([day.queue for day in simulate_line(problem, [*range(SLOTS)] * 2)])
        assert pytest.approx(problem.days.cumsum(axis=1) - queues) == most_served(build_tables(problem))[1:].T


def test_the_transportation_model_where_boarding_in_order_is_best():
    for seed in SEEDS[:10]:
        problem, departures = random_line(seed, by_age=True)
        terminal = build_arrays(TerminalProblem({"a": problem}))
        seating = seat_groups(terminal.groups, terminal.seats * terminal.vehicles([departures]))
        assert seating.cost[0] + 20 * len(departures) == pytest.approx(simulated_cost(problem, departures))


@pytest.mark.parametrize(
    ("streams", "capacity"),
    [(["a", "b"], 9), (["ab"], 5), (["a", "b", "ab"], None)],
    ids=["own passengers", "shared passengers", "both, with room for all"],
)
def test_the_greedy_queues_of_the_annealing_search(streams, capacity):
    # The two differ by design only when groups with different choices compete for the last seats of one vehicle.
    takes = np.array([[(line in stream) / len(stream) for stream in streams] for line in "ab"])
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        demand = np.array([random_demand(random) for _ in streams])
        lines = {name: Problem(np.zeros((DAYS, SLOTS)), capacity, unserved_cost=9) for name in "ab"}
        shared = [SharedDemand(tuple(stream), days) for stream, days in zip(streams, demand, strict=True)]
        terminal, vehicles = build_arrays(TerminalProblem(lines, shared)), random.choice([0, 0, 1, 2], (2, SLOTS))
        seats = np.full((2, SLOTS), capacity or math.inf, float)
        expected = np.array([simulate(demand[:, day], takes, vehicles, seats).queue for day in range(DAYS)])
        found = queues_after(build_queues(terminal), vehicles.ravel()).sum(axis=1).T
        assert found == pytest.approx(expected, abs=1e-9)
