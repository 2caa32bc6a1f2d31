"""Splits a retiming into changes, says what each needs, and what stops each trip going further.

A change is a trip's shift together with the shifts that the rules need beside it, unless an earlier change has made
those. The changes are ranked greedily, by what they save for each trip that they move. So the first few always keep
every rule, but they are not proved to be the best few.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from sop_core.evaluation.connections.model import Ints
from sop_core.retiming.components import strong_components
from sop_core.retiming.gaps import Tie
from sop_core.retiming.problem import ShiftProblem, Waiting
from sop_core.retiming.results import Change, Obstacle, first_few

_ROUNDING_MIN = 1e-6
# A change alters what its neighbours save. Weighing them all again is slow in a city, and is done at once only for
# as many changes as a planner reads one by one. After that a neighbour may come later than it deserves.
_CLOSELY_RANKED = 30


def needed_by(problem: ShiftProblem[Waiting], shifts_min: Ints) -> list[tuple[int, int, Tie]]:
    """Each trip that cannot move unless another does, with that other trip and the tie between them."""
    shifts = [*shifts_min.tolist(), 0]
    forward = [(tie.first, tie.second, tie) for tie in problem.ties if shifts[tie.first] > tie.slack_min]
    return forward + [(tie.second, tie.first, tie) for tie in problem.ties if -shifts[tie.second] > tie.slack_min]


def making_room(problem: ShiftProblem[Waiting], shifts_min: Ints) -> dict[int, tuple[int, Tie]]:
    """For each trip whose shift another needs: that other trip, and the tie between them."""
    return {needed: (trip_no, tie) for trip_no, needed, tie in needed_by(problem, shifts_min)}


def rank_changes(problem: ShiftProblem[Waiting], shifts_min: Ints) -> list[Change]:
    """All the shifts as changes: those that a planner has decided, and then the most rewarding first."""
    return list(_Ranking(problem, shifts_min).changes())


def best_few(problem: ShiftProblem[Waiting], shifts_min: Ints, most: int | None) -> Ints:
    """The shifts that a run would propose with `max_changes` at `most`."""
    if most is None:
        return shifts_min
    return only_these(shifts_min, first_few(_Ranking(problem, shifts_min).changes(), most))


def only_these(shifts_min: Ints, changes: Iterable[Change]) -> Ints:
    """The shifts of these changes, with every other trip left where it is."""
    kept = np.zeros_like(shifts_min)
    for change in changes:
        kept[change.trip_nos] = shifts_min[change.trip_nos]
    return kept


def obstacles(problem: ShiftProblem[Waiting], shifts_min: Ints) -> dict[int, Obstacle]:
    """For the number of each trip that moves, what stops it moving one more minute the same way."""
    shifts, can_move = [*shifts_min.tolist(), 0], [*(problem.lowest < problem.highest).tolist(), False]
    tight: dict[int, Tie] = {}
    for tie in (tie for tie in problem.ties if shifts[tie.first] - shifts[tie.second] == tie.slack_min):
        for trip_no, other, way in ((tie.first, tie.second, 1), (tie.second, tie.first, -1)):
            # Of several, a tie to something that cannot give way says the most.
            if way * shifts[trip_no] > 0 and (trip_no not in tight or not can_move[other]):
                tight[trip_no] = tie
    found, further = {}, shifts_min.copy()
    for trip_no in np.flatnonzero(shifts_min).tolist():
        is_later, waiting = shifts[trip_no] > 0, problem.waiting.involving([trip_no])
        is_at_limit = bool(shifts[trip_no] == (problem.highest if is_later else problem.lowest)[trip_no])
        further[trip_no] += 1 if is_later else -1
        # The waiting is known only within the limits.
        gains_no_more = not is_at_limit and waiting.total(further) > waiting.total(shifts_min) - _ROUNDING_MIN
        further[trip_no] = shifts[trip_no]
        found[trip_no] = Obstacle(is_at_limit, tight.get(trip_no), gains_no_more)
    return found


class _Ranking:
    """Makes the shifts a few at a time, from today's timetable on. It counts in groups that can only move as one."""

    def __init__(self, problem: ShiftProblem[Waiting], shifts_min: Ints) -> None:
        self._problem, self._shifts_min, self._made_min = problem, shifts_min, np.zeros_like(shifts_min)
        pairs = np.array([each[:2] for each in needed_by(problem, shifts_min)], dtype=int).reshape(-1, 2)
        self._group_of = strong_components(len(shifts_min), pairs[:, 0], pairs[:, 1])
        self._trips = defaultdict[int, list[int]](list)
        for trip_no in np.flatnonzero(shifts_min).tolist():
            self._trips[int(self._group_of[trip_no])].append(trip_no)
        self._needs, self._needed_by = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        for group, needed in self._group_of[pairs].tolist():
            self._needs[group].add(needed)
            self._needed_by[needed].add(group)
        self._left = set(self._trips)
        self._terms: dict[int, Waiting] = {}  # by group
        self._savings_min: dict[frozenset[int], float] = {}  # since the last shifts were made

    def changes(self) -> Iterator[Change]:
        position_of: dict[int, int] = {}
        for position, (groups, saved_min, is_decided) in enumerate(self._steps()):
            needs = {position_of[needed] for group in groups for needed in self._needs[group] - groups}
            position_of |= dict.fromkeys(groups, position)
            yield Change(self._trip_nos(groups), saved_min, tuple(sorted(needs)), is_decided)

    def _steps(self) -> Iterator[tuple[set[int], float, bool]]:
        """The groups of each change, what they save, and whether a decision forces them."""
        is_forced = (self._problem.lowest > 0) | (self._problem.highest < 0)
        offers = self._offers(set(self._group_of[is_forced].tolist()))
        while offer := self._best(offers):
            yield offer, self._make(offer), True

        offers, stale, count = self._offers(self._left), set[int](), 0
        while offer := self._best(offers):
            if stale and (count < _CLOSELY_RANKED or not self._pays(offer, self._saving_min(offer))):
                self._offers(stale, offers)
                stale = set()
                continue
            groups, saved_min = self._until_it_pays(offer)
            self._offers({each for group in groups for each in self._needed_by[group]}, offers)
            stale |= self._neighbours(groups)
            count += 1
            yield groups, saved_min, False

    def _until_it_pays(self, offer: set[int]) -> tuple[set[int], float]:
        """Makes an offer, and as many of its neighbours' as it takes to save more than moving their trips costs."""
        groups, saved_min, near = set(offer), self._make(offer), list[tuple[float, int]]()
        while not self._pays(groups, saved_min) and (offer := self._best(self._offers(self._neighbours(offer), near))):
            groups, saved_min = groups | offer, saved_min + self._make(offer)
        return groups, saved_min

    def _offers(self, groups: set[int], heap: list[tuple[float, int]] | None = None) -> list[tuple[float, int]]:
        """Adds to a heap what each group, with all that it needs, would now save for each trip."""
        heap = [] if heap is None else heap
        for group in groups & self._left:
            heapq.heappush(heap, (-self._worth_min(self._with_needed(group)), group))
        return heap

    def _best(self, heap: list[tuple[float, int]]) -> set[int]:
        """The best offer in a heap, whose figures may be out of date. It is empty if all are made."""
        while heap:
            loss_min, group = heap[0]
            if group not in self._left:
                heapq.heappop(heap)
            elif (worth_min := self._worth_min(offer := self._with_needed(group))) < -loss_min - _ROUNDING_MIN:
                heapq.heapreplace(heap, (-worth_min, group))
            else:
                return offer
        return set()

    def _with_needed(self, group: int) -> set[int]:
        members, waiting = {group}, [group]
        while waiting:
            more = (self._needs[waiting.pop()] & self._left) - members
            members |= more
            waiting += more
        return members

    def _neighbours(self, groups: set[int]) -> set[int]:
        """The groups that are left, and whose worth changes with these."""
        sharing = self._terms_of(groups).trip_nos()
        near = set(self._group_of[sharing[sharing >= 0]].tolist())
        return near.union(*(self._needed_by[group] for group in groups)) & self._left

    def _trip_nos(self, groups: set[int]) -> list[int]:
        return sorted(trip_no for group in groups for trip_no in self._trips[group])

    def _terms_of(self, groups: set[int]) -> Waiting:
        if len(groups) > 1:
            return self._problem.waiting.involving(self._trip_nos(groups))
        if (group := min(groups)) not in self._terms:
            self._terms[group] = self._problem.waiting.involving(self._trips[group])
        return self._terms[group]

    def _saving_min(self, groups: set[int]) -> float:
        if (key := frozenset(groups)) not in self._savings_min:
            trip_nos, waiting = self._trip_nos(groups), self._terms_of(groups)
            before_min = waiting.total(self._made_min)
            self._made_min[trip_nos] = self._shifts_min[trip_nos]
            self._savings_min[key] = before_min - waiting.total(self._made_min)
            self._made_min[trip_nos] = 0
        return self._savings_min[key]

    def _worth_min(self, groups: set[int]) -> float:
        return self._saving_min(groups) / sum(len(self._trips[group]) for group in groups)

    def _pays(self, groups: set[int], saved_min: float) -> bool:
        return saved_min > float(self._problem.change_cost[self._trip_nos(groups)].sum()) + _ROUNDING_MIN

    def _make(self, groups: set[int]) -> float:
        """Returns what that saves."""
        saved_min, trip_nos = self._saving_min(groups), self._trip_nos(groups)
        self._made_min[trip_nos] = self._shifts_min[trip_nos]
        self._left -= groups
        self._savings_min.clear()
        return saved_min
