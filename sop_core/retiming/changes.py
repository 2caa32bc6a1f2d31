"""Splits a retiming into changes that can be made one after another, and says what stops each trip going further.

A change is a trip's shift together with the shifts that the rules need beside it. The changes are ranked greedily, by
what they save for each trip that they move. So the first few always keep every rule, but they are not proved to be the
best few.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sop_core.evaluation.connections.model import Ints
from sop_core.retiming.gaps import Tie
from sop_core.retiming.problem import ShiftProblem
from sop_core.retiming.results import Change, Obstacle

_ROUNDING_MIN = 1e-6


def needed_by(problem: ShiftProblem, shifts_min: Ints) -> list[tuple[int, int, Tie]]:
    """Each trip that cannot move unless another does, with that other trip and the tie between them."""
    shifts = [*shifts_min.tolist(), 0]
    forward = [(tie.first, tie.second, tie) for tie in problem.ties if shifts[tie.first] > tie.slack_min]
    return forward + [(tie.second, tie.first, tie) for tie in problem.ties if -shifts[tie.second] > tie.slack_min]


def rank_changes(problem: ShiftProblem, shifts_min: Ints) -> list[Change]:
    """All the shifts as changes, the most rewarding first. Each saves more than it costs to move its trips."""
    groups = _groups(problem, shifts_min)
    taken: set[int] = set()

    def offer(group: int) -> tuple[float, int, set[int]]:
        members = groups.with_needed(group, taken)
        return -groups.saving(members, taken) / sum(len(groups.trips[each]) for each in members), group, members

    queue = [offer(group)[:2] for group in groups.trips]
    heapq.heapify(queue)
    changes: list[Change] = []
    trip_nos: list[int] = []
    saved_min = 0.0
    while queue:
        if (group := heapq.heappop(queue)[1]) in taken:
            continue
        worth, _, members = offer(group)
        if queue and worth > queue[0][0] + _ROUNDING_MIN:
            heapq.heappush(queue, (worth, group))
            continue
        saved_min += groups.saving(members, taken)
        trip_nos += [trip_no for member in sorted(members) for trip_no in groups.trips[member]]
        taken |= members
        for neighbour in {each for member in members for each in groups.neighbours[member]} - taken:
            heapq.heappush(queue, offer(neighbour)[:2])
        # A step that pays only together with a later one is part of the same change.
        if saved_min > float(problem.change_cost[trip_nos].sum()) + _ROUNDING_MIN or len(taken) == len(groups.trips):
            changes.append(Change(trip_nos, saved_min))
            trip_nos, saved_min = [], 0.0
    return changes


def only_these(shifts_min: Ints, changes: Iterable[Change]) -> Ints:
    """The shifts of these changes, with every other trip left where it is."""
    kept = np.zeros_like(shifts_min)
    for change in changes:
        kept[change.trip_nos] = shifts_min[change.trip_nos]
    return kept


def obstacles(problem: ShiftProblem, shifts_min: Ints) -> dict[int, Obstacle]:
    """For the number of each trip that moves, what stops it moving one more minute the same way."""
    shifts, step = np.append(shifts_min, 0), np.append(np.sign(shifts_min), 0)
    alone, _ = _savings(problem, shifts, shifts + step)
    tight: dict[int, Tie] = {}
    for tie in problem.ties:
        if shifts[tie.first] - shifts[tie.second] == tie.slack_min:
            tight |= {trip_no: tie for trip_no, way in ((tie.first, 1), (tie.second, -1)) if step[trip_no] == way}
    return {
        trip_no: Obstacle(
            shifts[trip_no] in (problem.lowest[trip_no], problem.highest[trip_no]),
            tight.get(trip_no) if alone[trip_no] > _ROUNDING_MIN else None,
        )
        for trip_no in np.flatnonzero(shifts_min).tolist()
    }


@dataclass(frozen=True)
class _Groups:
    """The moved trips, in groups that can only move as one."""

    trips: dict[int, list[int]]
    needs: defaultdict[int, set[int]]
    alone: defaultdict[int, float]  # what a group saves if nothing else moves
    together: defaultdict[int, defaultdict[int, float]]  # what two groups save on top of that if both move
    neighbours: defaultdict[int, set[int]]  # the groups whose worth changes once a group has moved

    def with_needed(self, group: int, taken: set[int]) -> set[int]:
        members, waiting = {group}, [group]
        while waiting:
            more = [each for each in self.needs[waiting.pop()] if each not in members and each not in taken]
            members.update(more)
            waiting += more
        return members

    def saving(self, members: set[int], taken: set[int]) -> float:
        return sum(self.alone[member] for member in members) + sum(
            minutes if other in taken else minutes / 2 if other in members else 0.0
            for member in members
            for other, minutes in self.together[member].items()
        )


def _groups(problem: ShiftProblem, shifts_min: Ints) -> _Groups:
    pairs = np.array([each[:2] for each in needed_by(problem, shifts_min)], dtype=int).reshape(-1, 2)
    arcs = csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(shifts_min),) * 2)
    group_of = connected_components(arcs, connection="strong")[1].tolist()
    groups = _Groups(
        {}, defaultdict(set), defaultdict(float), defaultdict(lambda: defaultdict(float)), defaultdict(set)
    )
    shifts = np.append(shifts_min, 0)
    alone, together = _savings(problem, np.zeros_like(shifts), shifts)
    for trip_no in np.flatnonzero(shifts_min).tolist():
        groups.trips.setdefault(group_of[trip_no], []).append(trip_no)
        groups.alone[group_of[trip_no]] += alone[trip_no]
    for trip_no, needed in pairs.tolist():
        groups.needs[group_of[trip_no]].add(group_of[needed])
        groups.neighbours[group_of[needed]].add(group_of[trip_no])
    for first, second, minutes in together:
        one, other = group_of[first], group_of[second]
        for this, that in ((one, other), (other, one)):
            groups.together[this][that] += minutes
            groups.neighbours[this].add(that)
    return groups


def _savings(problem: ShiftProblem, before: Ints, after: Ints) -> tuple[list[float], list[tuple[int, int, float]]]:
    """What each trip saves by going alone from one shift to the other, and what pairs of trips save on top of that."""
    late, at_least, early, below, minutes = problem.waiting
    was_late, was_early = 1 * (before[late] >= at_least), 1 * (before[early] < below)
    turns_late, turns_early = (after[late] >= at_least) - was_late, (after[early] < below) - was_early
    both = -minutes * turns_late * turns_early
    alone = np.zeros(len(before))
    np.add.at(alone, late, np.where(late == early, both, 0) - minutes * turns_late * was_early)
    np.add.at(alone, early, -minutes * turns_early * was_late)
    paired = (both != 0) & (late != early)
    return alone.tolist(), list(zip(late[paired].tolist(), early[paired].tolist(), both[paired].tolist(), strict=True))
