"""Routes the riders on a search's result, and says which pairs of places the next search should spare."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import Bools, Ints
from sop_core.evaluation.journeys.comparison import saved_min, share_of, slower_pairs
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import RunJobs
from sop_core.retiming.changes import only_these, rank_changes
from sop_core.retiming.problem import ShiftProblem
from sop_core.retiming.results import all_needs

# Both are judgements. The first leaves the verdict's check some room, since that routes to other destinations.
_AIMED_SLOWER_SHARE = 0.032
_LARGE_SHARE = 0.1  # of the trips that move: a change of so many is tried on its own


class _Outcome(NamedTuple):
    saved_min: float
    slower_share: float
    is_slower: Bools


class Losers:
    """The pairs of places that get slower on one day type."""

    def __init__(self, journeys: Journeys, day_type: str, start: Ints, run_jobs: RunJobs) -> None:
        self.day_type, self._journeys, self._run_jobs = day_type, journeys, run_jobs
        self._before = journeys.minutes(day_type, start, journeys.destinations.fitted, run_jobs)

    def to_spare(self, problem: ShiftProblem[Any], shifts_min: Ints) -> Bools:
        """None of them if they are few enough. Else those of the one large change that is best given up, or all."""
        outcome = self._outcome(shifts_min)
        if outcome.slower_share <= _AIMED_SLOWER_SHARE:
            return np.zeros_like(outcome.is_slower)
        without = map(self._outcome, self._without_each_large_change(problem, shifts_min))
        enough = [each for each in without if each.slower_share <= _AIMED_SLOWER_SHARE]
        return (
            outcome.is_slower & ~max(enough, key=lambda each: each.saved_min).is_slower if enough else outcome.is_slower
        )

    def _outcome(self, shifts_min: Ints) -> _Outcome:
        fitted = self._journeys.destinations.fitted
        weights, before = self._journeys.plain_demand.to(fitted), self._before
        after = self._journeys.minutes(self.day_type, shifts_min, fitted, self._run_jobs)
        is_slower = slower_pairs(before, after)
        return _Outcome(saved_min(weights, before, after), share_of(weights, before, is_slower), is_slower)

    def _without_each_large_change(self, problem: ShiftProblem[Any], shifts_min: Ints) -> Iterator[Ints]:
        """Such a change is a whole line with its clock face, which a search takes or leaves as one."""
        moves = (shifts_min != 0) & (self._journeys.network.days_by_day_type[self.day_type] > 0)
        needs = all_needs(changes := rank_changes(problem, shifts_min))
        for no, change in enumerate(changes):
            if moves[change.trip_nos].sum() >= _LARGE_SHARE * moves.sum() and not change.is_decided:
                yield only_these(shifts_min, (each for at, each in enumerate(changes) if no not in (at, *needs[at])))
