"""Finds good shifts for whole journeys: it routes the riders, searches, and routes them again to see who loses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import Day, Load, RunJobs
from sop_core.retiming.annealing import Landscape, anneal
from sop_core.retiming.clashes import pushed_earlier, pushed_later
from sop_core.retiming.components import strong_components
from sop_core.retiming.journey_waits import JourneyWaits, near_misses, tight_meets, waits_of
from sop_core.retiming.losers import Losers
from sop_core.retiming.problem import ShiftProblem
from sop_core.transit.days import Floats

# The effort is a judgement. `benchmarks/journeys.py` measures how near to the optimum it comes.
_RESTARTS = 2
_MOVES_PER_GROUP = 500
_MOST_TERMS = 80_000_000  # that each part of a search counts; a second or two
_FIRST_HEAT_MIN = 4.0  # for each day that a trip runs
_COOLING = 0.005
_EXTRA_WEIGHT = 1.0  # of a slower pair, on top of its own; it doubles with each round
_MOST_ROUNDS = 5


class Search(NamedTuple):
    """One job for a worker."""

    land: Landscape
    start: Ints
    seed: int
    most_terms: int


def fit_journeys(
    journeys: Journeys, rules: ShiftProblem[Any], run_jobs: RunJobs
) -> tuple[ShiftProblem[JourneyWaits], Ints]:
    """The best shifts that are found under some rules, and those rules with the cost that was searched last.

    While too many pairs of places of a day type end up slower, those pairs are given more weight in a further round.
    """
    start = rules.nearest_to_today()
    losers = [Losers(journeys, name, start, run_jobs) for name in journeys.day_types]
    waits = [journey_waits(journeys, name, 1.0, run_jobs) for name in journeys.day_types]
    for round_no in range(_MOST_ROUNDS):
        problem = replace(rules, waiting=JourneyWaits.sum_of(waits))
        [shifts_min] = best_found([problem], start, journeys.network.days_run, run_jobs)
        is_last, weight = round_no == _MOST_ROUNDS - 1, _EXTRA_WEIGHT * 2**round_no
        spared = {} if is_last else {each.day_type: each.to_spare(problem, shifts_min) for each in losers}
        extra = [
            journey_waits(journeys, name, np.where(pairs, weight, 0.0), run_jobs)
            for name, pairs in spared.items()
            if pairs.any()
        ]
        if not extra:
            break
        waits += extra
    return problem, shifts_min


def journey_waits(journeys: Journeys, day_type: str, factors: Floats | float, run_jobs: RunJobs) -> JourneyWaits:
    """The terms of a day type's riders, summed over its planned dates. `factors` scale those of each pair."""
    parts: list[JourneyWaits] = []
    for routed, service in journeys.of_day_type(day_type).items():
        days = [Day(service.hops, np.array(late_s)) for late_s in journeys.lateness]
        early = Day(service.hops, np.full_like(days[0].late_s, -60 * journeys.network.config.limits.max_shift_minutes))
        others = [early, journeys.on_time(service.hops, is_quick=True)]
        *loads, hopeful, quick = journeys.hedged_loads(routed, [*days, *others], factors, run_jobs)
        parts += map(waits_of, days, map(Load.scaled, loads, journeys.lateness.values()))
        parts += [near_misses(service.hops, journeys.lateness, hopeful), tight_meets(service.hops, quick)]
    return JourneyWaits.sum_of(parts)


def best_found(
    problems: Sequence[ShiftProblem[JourneyWaits]],
    start: Ints,
    days_run: Floats,
    run_jobs: RunJobs,
    *,
    is_brief: bool = False,
) -> list[Ints]:
    """For each problem, the best of a few searches. It is never worse than `start`, where its rules allow that."""
    restarts, most_terms = (1, _MOST_TERMS // 3) if is_brief else (_RESTARTS, _MOST_TERMS)
    jobs, groups, starts = [], [], []
    for problem in problems:
        land, group = landscape(problem, days_run)
        groups.append(group)
        starts.append(start if _allows(problem, start) else problem.nearest_to_today())
        by_group = np.zeros_like(land.lowest)
        by_group[group] = starts[-1]
        jobs += [Search(land, by_group, seed, most_terms) for seed in range(restarts + 1)]
    found = iter(run_jobs(search, jobs))
    return [
        min([first, *(next(found)[group] for _ in range(restarts + 1))], key=problem.cost)
        for problem, group, first in zip(problems, groups, starts, strict=True)
    ]


def search(job: Search) -> Ints:
    """With the seed 0 it only takes the gains that lie next to its start."""
    land, start, seed, most_terms = job
    return anneal(land, start, seed, _MOVES_PER_GROUP * len(land.movable) if seed else 0, most_terms, _COOLING).copy()


def _allows(problem: ShiftProblem[JourneyWaits], shifts_min: Ints) -> bool:
    shifts = [*shifts_min.tolist(), 0]
    is_in_range = ((problem.lowest <= shifts_min) & (shifts_min <= problem.highest)).all()
    return bool(is_in_range) and all(shifts[tie.first] - shifts[tie.second] <= tie.slack_min for tie in problem.ties)


def landscape(problem: ShiftProblem[JourneyWaits], days_run: Floats) -> tuple[Landscape, Ints]:
    """The problem with one number for each group of trips that can only move as one, and each trip's group."""
    lowest = np.append(pushed_later(problem.lowest, problem.highest, problem.ties)[0], 0)
    highest = np.append(pushed_earlier(problem.lowest, problem.highest, problem.ties), 0)
    first, second, slack_min = np.array([tie[1:] for tie in problem.ties], dtype=int).reshape(-1, 3).T
    rigid = (first[slack_min == 0] % len(lowest), second[slack_min == 0] % len(lowest))
    group = strong_components(len(lowest), *rigid)
    _, members, group = np.unique(np.where((lowest == 0) & (highest == 0), -1, group), True, True)
    lowest, highest, first, second = lowest[members], highest[members], group[first], group[second]

    can_bind = (highest[first] - lowest[second] > slack_min) & (first != second)
    first, second, slack_min = first[can_bind], second[can_bind], slack_min[can_bind]
    rows = np.concatenate([2 * first + 1, 2 * second])
    order, waits = np.argsort(rows, kind="stable"), problem.waiting.in_groups(group, lowest, highest)
    trips, terms = waits.by_trip
    land = Landscape(
        *(waits.keys, waits.values, np.searchsorted(trips, np.arange(len(members) + 1)), terms),
        first_tie=np.searchsorted(rows[order], np.arange(2 * len(members) + 1)),
        tied=np.concatenate([second, first])[order],
        slack_min=np.tile(slack_min, 2)[order],
        lowest=lowest,
        highest=highest,
        change_cost=np.bincount(group, np.append(problem.change_cost, 0)).astype(float),
        movable=np.flatnonzero(lowest < highest),
        heat_min=np.bincount(group, _FIRST_HEAT_MIN * np.append(days_run, 0)).astype(float),
    )
    return land, group[:-1]
